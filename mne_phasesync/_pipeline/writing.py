"""Write a command's results, among files that take their places together."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from .._results.access import scores_of, summary_table, to_data_frame
from .._results.protocol import ConnectivityContainer
from .._results.sync_test import SyncTest
from .._results.tables import split_complex, write_table
from .._utils.files import Staged


def write_containers(
    staged: Staged,
    result: ConnectivityContainer | SyncTest,
    path: Path,
    pvalues_path: Path | None = None,
) -> None:
    """Write the scores, and a test's p-values."""
    if isinstance(result, SyncTest):
        assert pvalues_path is not None
        staged.hdf5(path, result.observed._write_to)
        staged.hdf5(pvalues_path, result.pvalues._write_to)
    else:
        staged.hdf5(path, result._write_to)


def write_frame(staged: Staged, table: pd.DataFrame, path: Path) -> None:
    """Write a table."""
    with staged.file(path) as temporary:
        write_table(table, temporary)


def write_tables(
    staged: Staged,
    results: Sequence[ConnectivityContainer | SyncTest],
    path: Path,
    full: bool = True,
) -> None:
    """Write one table: of every score, or of the means over epochs and times."""
    has_complex = any(np.iscomplexobj(scores_of(r).values) for r in results)
    with (
        staged.file(path) as temporary,
        open(temporary, "w", encoding="utf-8", newline="") as file,
    ):
        for result in results:
            table = to_data_frame(result) if full else summary_table(result)
            table = split_complex(table) if has_complex else table
            write_table(table, file, header=result is results[0])
