"""Text files as labs save them. Every error names the file."""

import json
import re
import tomllib
from pathlib import Path
from typing import Any

from .._utils.encodings import to_text
from .._utils.files import Staged, atomic
from .._utils.messages import warn

_LARGEST = 100_000_000  # bytes
_DEEPEST = 32


def read_text(path: Path) -> str:
    """Return a file's text, with plain line ends."""
    if path.stat().st_size > _LARGEST:
        raise ValueError(
            f"{path} is larger than the {_LARGEST / 1e6:g} MB that a table or a "
            "settings file may have. Is it the right file?"
        )
    if (text := to_text(path.read_bytes())) is None or "\0" in text:
        raise ValueError(f"{path} is not text in a known encoding. Save it as UTF-8.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_settings(path: Path) -> dict[str, Any]:
    """Read JSON, by its suffix, or TOML."""
    kind, parse = (
        ("JSON", json.loads) if path.suffix == ".json" else ("TOML", tomllib.loads)
    )
    text = read_text(path)
    too_deep = ValueError(
        f"{path} has lists or tables nested more than {_DEEPEST} deep. Flatten them."
    )
    try:
        content = parse(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        try:
            content = parse(_mended(text))
        except (ValueError, RecursionError):
            raise ValueError(f"{path} is not valid {kind}: {error}") from None
        warn(
            f"{path} has decimal commas, curly quotes, capitals in true or false, or "
            f"no-break spaces, which {kind} does not allow. It is read all the same."
        )
    if not isinstance(content, dict):
        raise ValueError(f"{path} must hold one object of names and values.")
    if _is_deeper(content, _DEEPEST):
        raise too_deep
    return content


def _is_deeper(value: object, levels: int) -> bool:
    if not isinstance(value, list | dict):
        return False
    inner = value.values() if isinstance(value, dict) else value
    return not levels or any(_is_deeper(each, levels - 1) for each in inner)


def _mended(text: str) -> str:
    """Undo what word processors and habit do. In a list, ``8,5`` stays two numbers."""
    text = re.sub("[\u201c\u201d\u201e]", '"', text).replace("\xa0", " ")
    text = re.sub("[\u2018\u2019]", "'", text)
    alone = r"(?m)^([\w. \t-]+=[ \t]*)({})(?=[ \t]*(#.*)?$)"
    number = r"[+-]?(?![1-9]\d{0,2},\d{3}\b)\d+,\d+(?:[eE][+-]?\d+)?"
    return re.sub(
        alone.format(f"{number}|True|TRUE|False|FALSE"),
        lambda found: found[1] + found[2].lower().replace(",", "."),
        text,
    )


def write_json(
    path: Path, content: dict[str, Any], staged: Staged | None = None
) -> None:
    """Write atomically, or among other files."""
    text = json.dumps(content, indent=2, ensure_ascii=False)
    write_text(path, f"{text}\n", staged)


def write_text(path: Path, text: str, staged: Staged | None = None) -> None:
    """Write UTF-8 atomically, or among other files."""
    with (staged.file if staged else atomic)(path) as temporary:
        temporary.write_text(text, encoding="utf-8")
