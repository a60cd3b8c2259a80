"""Text files as labs save them. Every error names the file."""

import codecs
import json
import re
import tomllib
from pathlib import Path
from typing import Any

from .._utils.files import Staged, atomic
from .._utils.messages import warn


def read_text(path: Path) -> str:
    """Decode by the byte-order mark, or as UTF-8, or else as Windows' Latin-1."""
    content = path.read_bytes()
    is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    for encoding in ("utf-16" if is_wide else "utf-8-sig", "cp1252", "latin-1"):
        try:
            text = content.decode(encoding)
            break
        except UnicodeError:
            continue
    if "\0" in text:
        raise ValueError(f"{path} is not text in a known encoding. Save it as UTF-8.")
    if not encoding.startswith("utf"):
        warn(f"{path} is not UTF-8, and is read as Latin-1. Check its accented names.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_settings(path: Path) -> dict[str, Any]:
    """Read JSON, by its suffix, or TOML."""
    kind, parse = (
        ("JSON", json.loads) if path.suffix == ".json" else ("TOML", tomllib.loads)
    )
    text = read_text(path)
    try:
        content = parse(text)
    except ValueError as error:
        try:
            content = parse(_mended(text))
        except ValueError:
            raise ValueError(f"{path} is not valid {kind}: {error}") from None
        warn(
            f"{path} has decimal commas, curly quotes, capitals in true or false, or "
            f"no-break spaces, which {kind} does not allow. It is read all the same."
        )
    if not isinstance(content, dict):
        raise ValueError(f"{path} must hold one object of names and values.")
    return content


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
