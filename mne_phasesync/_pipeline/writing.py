"""Write a command's results, among files that take their places together."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._results.access import scores_of, summary_table, to_data_frame
from .._results.base import Result, SignalResult
from .._results.sync_test import SyncTest
from .._results.tables import split_complex, write_table
from .._utils.files import Staged


def has_scores(result: object) -> bool:
    """Say whether an analysis gave scores, and not signals or a table."""
    return isinstance(result, Result) and not isinstance(result, SignalResult)


def write_result(staged: Staged, result: Any, path: Path, pvalues_path: Path) -> None:
    """Write a result, or a test's scores and p-values. A table has no such file."""
    if isinstance(result, SyncTest):
        staged.hdf5(path, result.observed._write_to)
        staged.hdf5(pvalues_path, result.pvalues._write_to)
    elif isinstance(result, Result):
        staged.hdf5(path, result._write_to)


def write_frame(staged: Staged, table: pd.DataFrame, path: Path) -> None:
    """Write a table."""
    with staged.file(path) as temporary:
        write_table(table, temporary)


def write_tables(
    staged: Staged, results: Sequence[Any], path: Path, full: bool = True
) -> None:
    """Write one table: of every score, or of the means over epochs and times."""
    scored = filter(has_scores, results)
    has_complex = any(np.iscomplexobj(scores_of(each).values) for each in scored)
    with (
        staged.file(path) as temporary,
        open(temporary, "w", encoding="utf-8", newline="") as file,
    ):
        for result in results:
            if isinstance(table := result, Result):
                is_whole = full or not has_scores(result)
                table = to_data_frame(result) if is_whole else summary_table(result)
            table = split_complex(table) if has_complex else table
            write_table(table, file, header=result is results[0])
