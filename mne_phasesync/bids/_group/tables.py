"""The group's tables, with rows for every recording."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from ..._pipeline.tables import MISSING
from ..._results.access import summary_table
from ..._results.regions import Regions, by_region
from ..._results.sync_test import as_result
from ..._results.tables import scores_table, split_complex, write_table
from ..._utils.files import Staged
from ..._utils.messages import repeats_hidden
from .._participant.recording import graph_table
from .._settings import GraphRecord
from .entries import COLUMNS, Entry

Traits = dict[str, dict[str, str]]  # each subject's cell, by column of participants.tsv

_ENDS = ("seed", "target")


def write_scores(
    staged: Staged, path: Path, entries: list[Entry], traits: Traits
) -> None:
    """Write each recording's mean for each pair and band."""
    columns = _score_columns(entries)
    if any(entry.regions is not None for entry in entries):
        columns += [f"{end}_region" for end in _ENDS]

    def tables() -> Iterator[tuple[Entry, pd.DataFrame]]:
        for entry in entries:
            table = split_complex(summary_table(entry.result()))
            for end in _ENDS if entry.regions else ():
                table[f"{end}_region"] = table.get(end, table.get("channel")).map(
                    entry.regions
                )
            yield entry, table

    _write(staged, path, tables(), columns, entries, traits)


def write_regions(
    staged: Staged, path: Path, entries: list[Entry], regions: Regions, traits: Traits
) -> None:
    """Write each recording's mean for each pair of regions and band."""
    with repeats_hidden():
        pooled = ((x, by_region(x.scores().summary(), regions)) for x in entries)
        tables = ((x, split_complex(scores_table(own))) for x, own in pooled)
        _write(staged, path, tables, _score_columns(entries), entries, traits)


def _score_columns(entries: list[Entry]) -> list[str]:
    records = [entry.analysis for entry in entries]
    optional = {
        "channel": any(not each.measure.is_of_pairs for each in records),
        "f1": (is_coupling := any(each.kind == "cross_frequency" for each in records)),
        "f2": is_coupling,
        "ratio": any(each.ratio for each in records),
        "value_imag": any(each.measure.limits is None for each in records),
    }
    every = "channel", "band", "freq", "f1", "f2", "method", "ratio", "value"
    return [name for name in (*_ENDS, *every, "value_imag") if optional.get(name, True)]


def graph_tables(
    entries: list[Entry], wanted: GraphRecord
) -> dict[Entry, pd.DataFrame]:
    """Return the graph measures of the entries that have any."""
    tables = {}
    for entry in entries:
        if (table := graph_table(as_result(entry.scores()), wanted)) is not None:
            tables[entry] = table
    return tables


def write_graphs(
    staged: Staged, path: Path, tables: dict[Entry, pd.DataFrame], traits: Traits
) -> None:
    """Write each recording's graph measures, for each band and node."""
    columns = list(dict.fromkeys(name for table in tables.values() for name in table))
    _write(staged, path, iter(tables.items()), columns, list(tables), traits)


def _write(
    staged: Staged,
    path: Path,
    tables: Iterator[tuple[Entry, pd.DataFrame]],
    columns: Sequence[str],
    entries: list[Entry],
    traits: Traits,
) -> None:
    """Put the entities before each table's columns, and the subject's traits after."""
    present = {key for entry in entries for key in entry.labels} - {"sub", "meas"}
    keys = [*(key for key in COLUMNS if key in present), *sorted(present - {*COLUMNS})]
    taken = {*columns, *COLUMNS.values(), "n_trials"}
    entities = {k: COLUMNS.get(k) or (f"entity_{k}" if k in taken else k) for k in keys}
    taken |= {*entities.values()}
    traits = {
        f"participant_{name}" if name in taken else name: cells
        for name, cells in traits.items()
    }
    with (
        staged.file(path) as temporary,
        open(temporary, "w", encoding="utf-8", newline="") as file,
    ):
        for entry, table in tables:
            front = {"participant_id": f"sub-{entry.subject}"}
            front |= {
                name: entry.labels.get(k, MISSING) for k, name in entities.items()
            }
            back = {"n_trials": str(entry.n_trials or MISSING)}
            back |= {
                k: cells.get(entry.subject, MISSING) for k, cells in traits.items()
            }
            table = table.assign(**front, **back).reindex(
                columns=[*front, *columns, *back]
            )
            write_table(table, file, header=entry is entries[0])
