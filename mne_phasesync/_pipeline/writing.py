"""Write a command's results. Each file is written whole, or not at all."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from .._results.access import observed_scores, summary_table, to_data_frame
from .._results.protocol import ConnectivityContainer
from .._results.sync_test import SyncTest
from .._results.tsv import split_complex, write_table
from .._utils.files import atomic


def write_containers(
    result: ConnectivityContainer | SyncTest, path: Path, pvalues_path: Path | None
) -> None:
    """Write the scores, and a test's p-values."""
    if isinstance(result, SyncTest):
        assert pvalues_path is not None
        files = {path: result.observed, pvalues_path: result.pvalues}
    else:
        files = {path: result}
    for target, con in files.items():
        with atomic(target) as temporary:
            con.save(temporary)


def write_tables(
    results: Sequence[ConnectivityContainer | SyncTest], path: Path, full: bool = True
) -> None:
    """Write one table: of every score, or of the means over epochs and times."""
    has_complex = any(np.iscomplexobj(observed_scores(r).values) for r in results)
    with (
        atomic(path) as temporary,
        open(temporary, "w", encoding="utf-8", newline="") as file,
    ):
        for result in results:
            table = to_data_frame(result) if full else summary_table(result)
            table = split_complex(table) if has_complex else table
            write_table(table, file, header=result is results[0])
