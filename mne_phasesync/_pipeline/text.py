"""Text files as labs save them. Every error names the file."""

import codecs
import csv
import io
import json
import re
import tomllib
from pathlib import Path
from typing import Any

from .._utils.files import atomic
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
        raise ValueError(f"{path} is not valid {kind}: {error}") from None
    if not isinstance(content, dict):
        raise ValueError(f"{path} must hold one object of names and values.")
    return content


def read_tsv(path: Path, *required: str) -> list[dict[str, str]]:
    """Return the rows, with empty fields as "n/a"."""
    try:
        reader = csv.reader(io.StringIO(read_text(path)), delimiter="\t")
        lines = [(reader.line_num, [field.strip() for field in row]) for row in reader]
    except csv.Error as error:
        raise ValueError(f"{path} is not a valid table: {error}") from None
    lines = [(number, fields) for number, fields in lines if any(fields)]
    if not lines:
        return []
    known = {*required, "status", "trial_type", "value"}
    plain = {name: re.sub("[ -]", "_", name.lower()) for name in lines[0][1]}
    header = [plain[name] if plain[name] in known else name for name in lines[0][1]]
    while not header[-1]:
        header.pop()
    if missing := [name for name in required if name not in header]:
        raise ValueError(
            f"{path} has no column {missing[0]!r}. Its first line must name the "
            "columns, separated by tabs."
        )
    if len(set(header)) < len(header):
        raise ValueError(f"{path} has two columns of one name.")
    rows = []
    for number, fields in lines[1:]:
        if any(fields[len(header) :]) or any("\n" in field for field in fields):
            raise ValueError(
                f"{path}, line {number}, has an extra cell or an open quote."
            )
        if (
            len(fields) < sum(name in required for name in header)
            or fields == lines[0][1]
        ):
            raise ValueError(f"{path}, line {number}, is not a row of the table.")
        padded = [field or "n/a" for field in fields] + ["n/a"] * len(header)
        rows.append(dict(zip(header, padded, strict=False)))
    return rows


def write_json(path: Path, content: dict[str, Any]) -> None:
    """Write atomically."""
    with atomic(path) as temporary:
        text = json.dumps(content, indent=2, ensure_ascii=False)
        temporary.write_text(f"{text}\n", encoding="utf-8")
