"""participants.tsv: each subject's groups and scores."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

from ..._pipeline.spelling import is_near, plain_label
from ..._pipeline.tables import MISSING, Table, read_settings, read_table
from ..._utils.messages import listing, warn

_ID = "participant_id"
_MOST_CODES = 4  # so few whole numbers may stand for groups


class People:
    """The rows of some subjects. A derivative may lean on the dataset that holds it."""

    def __init__(self, root: Path, subjects: Sequence[str]) -> None:
        folders = [
            root,
            *([root.parents[1]] if root.parent.name == "derivatives" else []),
        ]
        paths = [folder / "participants.tsv" for folder in folders]
        self._path = next(filter(Path.exists, paths), paths[0])
        whole = Table(str(self._path), {_ID: []})
        if self._path.exists():
            whole = read_table(self._path, _ID)
        rows = _rows_of(subjects, whole)
        if len(whole) and (unknown := [each for each in subjects if each not in rows]):
            warn(f"participants.tsv has no row for {listing(unknown)}.")
        self._subjects, self._table = list(rows), whole.take(rows.values())
        self.columns = [name for name in whole.columns if name != _ID]

    def find(self, typed: str) -> str:
        """Return the column that was meant."""
        if not self.columns:
            raise ValueError(f"There is no column {typed!r}: {self._path} has none.")
        # The error would show the cells, and so put them in the report.
        return self._table.take([]).find(typed)

    def cells(self, column: str) -> dict[str, str]:
        """Return each subject's cell, with any decimal commas as points."""
        cells = self._table.columns[column]
        is_plain = not any(re.search("[,']|[^ -~]", cell) for cell in cells)
        if not is_plain and self._table.share_of_numbers(column) == 1:
            with suppress(ValueError):  # which a test of this column would raise
                numbers = self._table.numbers(column)
                cells = [MISSING if x != x else f"{x:.15g}" for x in numbers]
        return dict(zip(self._subjects, cells, strict=True))

    def groups(self, column: str, named: Sequence[str] = ()) -> dict[str, str]:
        """Return the label of each subject who has one, in its commonest spelling.

        Labels such as AA and Aa stay apart if both are ``named``, or declared.
        """
        cells = {k: v for k, v in self.cells(column).items() if v != MISSING}
        known = {*named, *self._levels(column)}
        declared = Counter(map(plain_label, known & {*cells.values()}))

        def meaning(cell: str) -> str:
            return cell if declared[plain_label(cell)] > 1 else plain_label(cell)

        counts = Counter(sorted(cells.values())).most_common()
        usual = {meaning(cell): cell for cell, _ in reversed(counts)}
        if odd := [repr(cell) for cell, _ in counts if cell not in usual.values()]:
            warn(
                f"In participants.tsv, the {column} {listing(odd)} differs from "
                "another only in case or padding, and is taken as that. To keep them "
                "apart, list them as its Levels in participants.json."
            )
        for first, second in combinations(sorted(usual.values()), 2):
            if is_near(first, second) and not {first, second} <= known:
                warn(
                    f"In participants.tsv, the {column} {first!r} resembles "
                    f"{second!r}, but they count as two groups. If they are one, "
                    "correct the spelling."
                )
        return {subject: usual[meaning(cell)] for subject, cell in cells.items()}

    def values(self, column: str) -> pd.Series:
        """Return a column by subject: numbers, or else categories, with NaN for n/a."""
        cells = set(map(plain_label, self._table.columns[column])) - {MISSING}
        is_declared = cells <= set(map(plain_label, self._levels(column)))
        if is_declared or self._table.share_of_numbers(column) <= 0.5:
            return pd.Series(self.groups(column), dtype="category")
        numbers = pd.Series(self._table.numbers(column), self._subjects)
        codes = numbers.dropna().unique()
        is_coded = 2 < len(codes) <= _MOST_CODES and np.ptp(codes) == len(codes) - 1
        if is_coded and len(codes) < numbers.count():
            warn(
                f"{column} is taken as a score. If its numbers stand for groups, list "
                "them as its Levels in participants.json."
            )
        return numbers

    def _levels(self, column: str) -> list[str]:
        path = self._path.with_suffix(".json")
        described = read_settings(path) if path.exists() else {}
        own = {plain_label(k): v for k, v in described.items()}.get(plain_label(column))
        levels = own.get("Levels") if isinstance(own, dict) else None
        return list(levels) if isinstance(levels, dict) else []


def _rows_of(subjects: Sequence[str], table: Table) -> dict[str, int]:
    """Find each subject's row. Spreadsheets drop leading zeros and change case."""
    typed = table.columns[_ID]
    labels = [re.sub(r"(?i)^sub[-_ ]", "", cell) for cell in typed]
    first = {label: row for row, label in reversed(list(enumerate(labels)))}
    cells = table.rows()
    for row, label in enumerate(labels):
        if label != MISSING and cells[row] != cells[first[label]]:
            raise ValueError(f"{table.name} lists a participant twice: {typed[row]}.")
    rows = {subject: first[subject] for subject in subjects if subject in first}
    # Only a label that resembles no other is beyond doubt.
    loose = {
        each: re.sub(r"^0+(?=\d+$)", "", plain_label(each))
        for each in [*first, *subjects]
    }
    n_rows, n_subjects = (Counter(map(loose.get, each)) for each in (first, subjects))
    by_loose = {loose[label]: row for label, row in first.items()}
    found = {
        each: by_loose[loose[each]]
        for each in subjects
        if each not in rows and n_rows[loose[each]] == n_subjects[loose[each]] == 1
    }
    if found:
        read = [f"{typed[row]} as sub-{each}" for each, row in found.items()]
        warn(f"{table.name} has other spellings, and is read {listing(read, 3)}.")
    return rows | found
