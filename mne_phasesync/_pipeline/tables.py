"""Text files and tables as labs save them. Every error names the file.

What has only one reading is read, with a warning. What has two is an error.
"""

import csv
import io
import json
import re
import tomllib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from .._utils.files import Staged, atomic, to_text
from .._utils.messages import did_you_mean, listing, warn
from .spelling import plain_label

_LARGEST = 100_000_000  # bytes
_DEEPEST = 32

MISSING = "n/a"

_SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas"}
_MOST_ROWS_ABOVE = 50
_BIDS_COLUMNS = {"duration", "status", "trial_type", "type", "value", "x", "y", "z"}
# Full-width digits and signs, and the typographer's minus.
_AS_ASCII = {0xFEE0 + code: code for code in range(33, 127)} | {0x2212: ord("-")}
_NO_NUMBER = {MISSING, "na", "nan", "none", "null", "-"}
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*((?!\1)[.,]\d+)?")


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


@dataclass(frozen=True)
class Table:
    """Columns of text, in which an empty cell is "n/a". ``name`` is for messages."""

    name: str
    columns: dict[str, list[str]]

    @classmethod
    def of_frame(cls, frame: pd.DataFrame, name: str) -> Self:
        """Take the text of each cell."""
        cells = frame.astype(object).where(frame.notna(), MISSING)
        return cls(name, {str(k): list(map(str, v)) for k, v in cells.items()})

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def rows(self) -> list[dict[str, str]]:
        """Return each row's cells by their column."""
        cells = zip(*self.columns.values(), strict=True)
        return [dict(zip(self.columns, row, strict=True)) for row in cells]

    def take(self, rows: Iterable[int]) -> "Table":
        """Return some of the rows."""
        rows = list(rows)
        taken = {name: [own[k] for k in rows] for name, own in self.columns.items()}
        return Table(self.name, taken)

    def find(self, typed: str) -> str:
        """Return the column that was meant, whatever its case."""
        if typed in self.columns:
            return typed
        found = [name for name in self.columns if _plain(name) == _plain(typed)]
        if len(found) != 1:
            raise ValueError(
                f"{self.name} has no column {typed!r}."
                f"{did_you_mean(typed, self.columns)} {self.contents()}"
            )
        return found[0]

    def contents(self) -> str:
        """Return a sentence that lists the columns and their values."""
        parts = [
            f"{name} ({listing(sorted(set(cells)), 6)})" if cells else name
            for name, cells in self.columns.items()
            if name not in ("onset", "duration", "sample", "participant_id")
        ]
        what = "columns and values" if len(self) else "columns"
        return f"Its {what} are: {'; '.join(parts) or 'none'}."

    def share_of_numbers(self, column: str) -> float:
        """Return the share of a column's filled cells that hold a number."""
        cells = [c for c in map(_bare, self.columns[column]) if c not in _NO_NUMBER]
        return sum(map(_is_number, cells)) / max(len(cells), 1)

    def numbers(self, column: str, largest: float = np.inf) -> np.ndarray:
        """Return a column as numbers, with NaN for "n/a".

        ``1,234`` has two readings. The table's other numbers decide between them, or
        else the ``largest`` value that is possible.
        """
        typed = self.columns[column]
        cells = list(map(_bare, typed))
        for text, cell in zip(typed, cells, strict=True):
            if not (cell in _NO_NUMBER or _is_number(cell)):
                raise ValueError(
                    f"{self.name} has the {column} {text!r}. It must be a number, "
                    "such as 1.5, or n/a."
                )
        marks = _decimal_marks(cells) if any("," in c for c in cells) else {"."}
        marks = marks or _decimal_marks(
            _bare(cell) for other in self.columns.values() for cell in other
        )
        values = np.full(len(cells), np.nan)
        for row, cell in enumerate(cells):
            if cell in _NO_NUMBER:
                continue
            value, *others = _readings(cell)
            if others and marks != set(cell) & {".", ","} and others[0] <= largest:
                raise ValueError(
                    f"{self.name} has the {column} {cell!r}, which may be {value:g} or "
                    f"{others[0]:g}. Write it with a decimal point, and no other mark."
                )
            values[row] = value
        for text, value in zip(typed, values, strict=True):
            if np.isinf(value):
                raise ValueError(f"{self.name} has the {column} {text!r}.")
            if not np.isnan(value) and re.search(r"[^0-9eE.+-]", text):
                warn(
                    f"{self.name} has numbers such as {text} in {column}, which is "
                    f"read as {value:.12g}."
                )
                break
        return values


def read_table(path: Path, *required: str) -> Table:
    """Read a table whose header, which need not come first, has these columns."""
    lines = io.StringIO(read_text(path)).readlines()
    if not "".join(lines).strip():
        return Table(str(path), {name: [] for name in required})
    try:
        first, separator = _find_header(path, lines, required)
        reader = csv.reader(lines[first:], delimiter=separator, skipinitialspace=True)
        (_, header), *rows = [(first + reader.line_num, row) for row in reader]
    except csv.Error as error:
        raise ValueError(f"{path} is not a valid table: {error}") from None
    names = [" ".join(name.split()) for name in header]
    while not names[-1]:
        names.pop()
    known = {*required, *_BIDS_COLUMNS}
    spelt = [_plain(name) if _plain(name) in known else name for name in names]
    if len(set(filter(None, spelt))) < len(list(filter(None, spelt))):
        raise ValueError(f"{path} has two columns of one name.")
    rows = [(number, row) for number, row in rows if "".join(row).strip()]
    for number, row in rows:
        if fault := _fault(row, header, spelt, separator, required):
            raise ValueError(f"{path}, line {number}, {fault}.")
    oddities = {
        f"is separated by {_SEPARATORS[separator]}": separator != "\t"
        and path.suffix == ".tsv",
        "has rows above its header": "".join(lines[:first]).strip(),
        "has column names in another case or spelling": spelt != names,
        "has a line break in a cell": any("\n" in "".join(row) for _, row in rows),
    }
    if found := [oddity for oddity, holds in oddities.items() if holds]:
        warn(f"{path} {', and '.join(found)}. It is read all the same.")
    padded = [[*map(_cell, row), *[MISSING] * len(spelt)] for _, row in rows]
    columns = {name: [row[k] for row in padded] for k, name in enumerate(spelt) if name}
    return Table(str(path), columns)


def _find_header(
    path: Path, lines: list[str], required: Sequence[str]
) -> tuple[int, str]:
    """Return the header's line, and the separator that gives it most columns."""
    seen: set[str] = set()
    for first in range(min(len(lines), _MOST_ROWS_ABOVE)):
        widths = {}
        for separator in _SEPARATORS:
            following = lines[first : first + _MOST_ROWS_ABOVE]
            row = next(
                csv.reader(following, delimiter=separator, skipinitialspace=True)
            )
            seen |= (names := set(map(_plain, row)))
            if names >= set(required):
                widths[separator] = len(row)
        if widths:
            return first, max(widths, key=widths.__getitem__)
    missing = [name for name in required if name not in seen] or required
    raise ValueError(
        f"{path} has no column {missing[0]!r}. One line must name the columns, "
        "separated by tabs, commas or semicolons."
    )


def _fault(
    row: list[str],
    header: list[str],
    names: list[str],
    separator: str,
    required: Sequence[str],
) -> str:
    """Say why a row cannot be trusted, or return an empty string."""
    # Between commas, even an empty extra cell may come from a decimal comma.
    if "".join(row[len(names) :]).strip() or (separator == "," and row[len(header) :]):
        return "has an extra cell"
    for cell in row:
        # A stray quote swallows the rows below it, with their separators.
        if "\n" in cell.strip() and (
            cell.count(separator) >= len(names) - 1 or cell.endswith("\n")
        ):
            return "has an open quote"
    is_short = len(row) <= max(map(names.index, required))
    if is_short or set(map(_plain, row)) >= set(required):
        return "is not a row of the table"
    return ""


def _plain(name: str) -> str:
    return re.sub("[ -]", "_", plain_label(name))


def _cell(text: str) -> str:
    text = " ".join(text.split()) if "\n" in text else text.strip()
    text = re.sub(r'^="(.*)"$', r"\1", text)  # how spreadsheets keep leading zeros
    return MISSING if text.casefold() in ("", MISSING, "#n/a") else text


def _bare(cell: str) -> str:
    """Drop what makes a spreadsheet keep a number as text."""
    return " ".join(cell.strip("'\"").translate(_AS_ASCII).lower().split())


def _is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell) or _GROUPED.fullmatch(cell))


def _readings(cell: str) -> list[float]:
    """Return the value with a decimal mark, and then that with groups of digits."""
    found = [cell] if _NUMBER.fullmatch(cell) else []
    if grouped := _GROUPED.fullmatch(cell):
        found.append(cell.replace(grouped[1], ""))
    return [float(each.replace(",", ".")) for each in found]


def _decimal_marks(cells: Iterable[str]) -> set[str]:
    """Return the marks that are decimal beyond doubt in some cell."""
    marks = set()
    for cell in cells:
        if grouped := _GROUPED.fullmatch(cell):
            marks |= set((grouped[2] or "")[:1])
        elif _NUMBER.fullmatch(cell):
            marks |= set(cell) & {".", ","}
    return marks
