"""A run on disk: a table that grows line by line, and a JSON file that describes it."""

from __future__ import annotations

import json
import os
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from .._inputs.origin import Sensors
from .._measures import Measure, find_measures
from .._results.protocol import ConnectivityContainer
from .._results.records import check_version, stamp
from .._utils.files import atomic
from .._utils.messages import warn
from .._utils.types import FileName
from ._history import as_container
from ._records import Trial, Update
from ._setup import Setup

FORMAT_VERSION = 1
_FIRST_COLUMNS = ["time", "kind", "label", "latency", "flags"]
_KINDS = ("update", "before", "after")
_SYNC_SECONDS = 2.0


def sidecar(path: Path) -> Path:
    """Return the path of a log's description."""
    return path.with_name(f"{path.name}.json")


def one_line(text: str) -> str:
    """Keep text from the stream from breaking a row, or a terminal."""
    return "".join(c if c.isprintable() and c != '"' else " " for c in text)


def _value_columns(measures: list[Measure], pairs: list[str]) -> list[str]:
    series = []
    for measure in measures:
        parts = [""] if measure.limits else ["_real", "_imag"]
        series += [measure.name + part for part in parts]
    return [f"{name}:{pair}" for name in (*series, "mean_lag") for pair in pairs]


def _pair_labels(names: list[str], seeds: list[int], targets: list[int]) -> list[str]:
    return [f"{names[a]}-{names[b]}" for a, b in zip(seeds, targets, strict=True)]


class PairList:
    """The listed pairs, or each distinct pair once, as flat outputs need them."""

    def __init__(self, setup: Setup) -> None:
        n_names = len(setup.names)
        ends = setup.indices or [side.tolist() for side in np.triu_indices(n_names, 1)]
        self.seeds, self.targets = ends
        self.labels = _pair_labels(setup.names, *ends)
        self._where: Any = slice(None) if setup.indices else tuple(np.array(ends))
        self.columns = _value_columns(setup.measures, self.labels)

    def values(self, update: Update) -> np.ndarray:
        """Return (series, pair), followed by a row of lags."""
        arrays = update.values if isinstance(update.values, list) else [update.values]
        rows = []
        for array in (*arrays, update.lag):
            row = array[self._where]
            rows += [row.real, row.imag] if np.iscomplexobj(row) else [row]
        return np.array(rows)


class Log:
    """Writes each row through to the operating system before it is shown."""

    def __init__(self, path: Path, setup: Setup) -> None:
        self._pairs = pairs = PairList(setup)
        description = stamp(FORMAT_VERSION) | {
            "methods": [measure.name for measure in setup.measures],
            "as_list": setup.as_list,
            "names": setup.names,
            "indices": [pairs.seeds, pairs.targets],
            "all_pairs": setup.indices is None,
            "parameters": setup.parameters(),
            "sensors": setup.sensors.record(),
        }
        with atomic(sidecar(path)) as temporary:
            temporary.write_text(json.dumps(description, indent=1), "utf-8")
        self._file = open(path, "w", encoding="utf-8", newline="")  # noqa: SIM115
        columns = pairs.columns
        self._file.write("\t".join(map(one_line, _FIRST_COLUMNS + columns)) + "\n")
        self._numbers = "\t%.7g" * len(columns) + "\n"
        self._synced = time.monotonic()

    def write(self, records: Iterable[Update | Trial]) -> None:
        """Append a row for each update, and two for each trial."""
        for record in records:
            if isinstance(record, Update):
                self._row(record.time, "update", "", record)
            else:
                self._row(record.time, "before", record.label, record.before)
                self._row(record.time, "after", record.label, record.after)
        self._file.flush()
        if time.monotonic() - self._synced > _SYNC_SECONDS:
            os.fsync(self._file.fileno())
            self._synced = time.monotonic()

    def close(self) -> None:
        """Close the table."""
        self._file.close()

    def _row(self, when: float, kind: str, label: str, update: Update) -> None:
        fields = repr(when), kind, one_line(label), f"{update.latency:.6f}"
        numbers = self._numbers % tuple(self._pairs.values(update).ravel().tolist())
        self._file.write("\t".join([*fields, ",".join(update.flags)]) + numbers)


def read_log(path: FileName) -> ConnectivityContainer | list[ConnectivityContainer]:
    r"""Read the updates of a logged run, also one that crashed or is still going.

    Parameters
    ----------
    path : path-like
        The table that ``SyncClient(log=...)`` or ``mne-phasesync live --out`` wrote.
        Its ``.json`` file must lie beside it.

    Returns
    -------
    con : mne_connectivity.SpectroTemporalConnectivity | list of them
        As from :meth:`LiveSync.history`; a list if the methods were given as one.

    Notes
    -----
    For lags, flags and trials, read the table itself with
    ``pandas.read_csv(path, sep="\t")``.
    """
    path = Path(path)
    if not path.is_file():
        raise FileNotFoundError(f"There is no log at {path}.")
    described = _description(path)
    measures = find_measures(described["methods"])
    names, (seeds, targets) = described["names"], described["indices"]
    columns = _value_columns(measures, _pair_labels(names, seeds, targets))
    times, rows = _updates(path, columns)
    series = iter(rows.reshape(len(rows), -1, len(seeds)).swapaxes(0, 1))
    containers, sensors = [], Sensors.from_record(described.get("sensors"))
    for measure in measures:
        values = next(series) if measure.limits else next(series) + 1j * next(series)
        indices = None if described["all_pairs"] else (seeds, targets)
        if indices is None:
            matrix = np.zeros((len(values), len(names), len(names)), values.dtype)
            matrix[:, seeds, targets] = values
            matrix[:, targets, seeds] = (
                measure.mirror(values) if measure.mirror else values
            )
            values = matrix.reshape(len(values), -1)
        containers.append(
            as_container(
                times,
                values,
                measure.name,
                names,
                indices,
                described["parameters"],
                sensors,
            )
        )
    return containers if described["as_list"] else containers[0]


def _description(path: Path) -> dict[str, Any]:
    try:
        described = json.loads(sidecar(path).read_text("utf-8-sig"))
        check_version(described, FORMAT_VERSION, path)
    except FileNotFoundError:
        raise FileNotFoundError(
            f"{sidecar(path)}, which describes the log, is missing."
        ) from None
    except (json.JSONDecodeError, UnicodeError, KeyError, TypeError) as error:
        raise ValueError(
            f"{sidecar(path)} does not describe a log: {error!r}"
        ) from None
    return dict(described)


def _updates(path: Path, columns: list[str]) -> tuple[np.ndarray, np.ndarray]:
    times, rows = [], []
    with open(path, encoding="utf-8-sig", errors="replace") as file:
        _check_header(path, next(file, "").rstrip("\n").split("\t"), columns)
        for number, line in enumerate(file, 2):
            if not line.strip():
                continue
            if not line.endswith("\n"):
                warn(f"The last line of {path} is unfinished, and was left out.")
                break
            try:
                when, kind, numbers = _parse_row(line, len(columns))
            except ValueError:
                raise ValueError(
                    f"Line {number} of {path} is not a time, one of the kinds "
                    f"{', '.join(_KINDS)}, and {len(columns)} numbers. Mend or "
                    "remove it."
                ) from None
            if kind == "update":
                times.append(when)
                rows.append(numbers)
    if not rows:
        raise ValueError(f"{path} holds no update.")
    return np.array(times), np.array(rows)


def _check_header(path: Path, header: list[str], columns: list[str]) -> None:
    n_first = len(_FIRST_COLUMNS)
    if header[:n_first] != _FIRST_COLUMNS:
        raise ValueError(
            f"{path} is not a log: it lacks the tab-separated UTF-8 header."
        )
    if header[n_first:] != [one_line(column) for column in columns]:
        raise ValueError(
            f"The columns of {path} are not those that {sidecar(path).name} describes. "
            "Use the two files as the run wrote them, or read the table with pandas."
        )


def _parse_row(line: str, n_numbers: int) -> tuple[float, str, np.ndarray]:
    fields = line.rstrip("\n").split("\t")
    numbers = np.array(fields[len(_FIRST_COLUMNS) :], float).reshape(n_numbers)
    when, kind = float(fields[0]), fields[1]
    if kind not in _KINDS or not np.isfinite(when):
        raise ValueError(line)
    return when, kind, numbers
