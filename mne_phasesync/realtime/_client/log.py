"""A run on disk: a table that grows line by line, and a JSON file that describes it."""

from __future__ import annotations

import json
import os
import threading
import time
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from ..._compute.measures import find_measures
from ..._inputs.origin import Sensors
from ..._results.protocol import ConnectivityContainer
from ..._results.record import Record
from ..._results.tables import not_a_formula
from ..._results.upgrades import LOG_VERSION, upgrade_log
from ..._utils.entries import version_stamp
from ..._utils.files import atomic
from ..._utils.messages import warn
from ..._utils.types import FileName
from .._engine.history import as_container
from .._engine.records import (
    Firing,
    PairList,
    Trial,
    Update,
    one_line,
    pair_labels,
    signal_columns,
    value_columns,
)
from .._engine.setup import Setup

_FIRST_COLUMNS = ["time", "kind", "label", "latency", "flags"]
_KINDS = ("update", "before", "after", "firing")
_SYNC_SECONDS = 2.0
NOT_SHOWN = (np.nan, np.nan)


def sidecar(path: Path) -> Path:
    """Return the path of a log's description."""
    return path.with_name(f"{path.name}.json")


def _later_columns(bands: list[str], names: list[str]) -> list[str]:
    """Return the columns that version 2 added."""
    return [*signal_columns(bands, names), "feedback", "threshold"]


def _plain(value: object) -> object:
    """Return what JSON can hold, with null for NaN."""
    if isinstance(value, np.ndarray | np.generic):
        return np.where(np.isfinite(value), value, np.array(None)).tolist()
    return str(value)


class Log:
    """Writes each row through to the operating system before it is shown.

    ``settings`` go into the description, beside those of the engine's setup.
    """

    def __init__(
        self, path: Path, setup: Setup, settings: Mapping[str, object]
    ) -> None:
        self._path, self._setup, self._pairs = path, setup, PairList(setup)
        pairs, mixing = self._pairs, setup.mixing
        self._description = version_stamp(LOG_VERSION) | {
            "methods": [measure.name for measure in setup.measures],
            "as_list": setup.as_list,
            "names": setup.names,
            "indices": [pairs.seeds, pairs.targets],
            "all_pairs": setup.indices is None,
            "sensors": mixing.sensors and mixing.sensors.record(),
            "inputs": mixing.input_names,
            "weights": mixing.matrix,
            **settings,
        }
        self._notes: dict[str, list[object]] = {
            "calibrations": [],
            "chance_levels": [],
            "displays": [],
            "mends": [],
        }
        self._describing = threading.Lock()
        self._columns = pairs.columns + _later_columns(pairs.bands, setup.names)
        self._numbers = "\t%.7g" * len(self._columns) + "\n"
        self._synced = time.monotonic()
        self._file: TextIO | None = None
        if not path.exists():  # an earlier log stays until this run has a row
            self._open()

    def _open(self) -> TextIO:
        with self._describing:
            self._describe()
            file = open(self._path, "w", encoding="utf-8", newline="")  # noqa: SIM115
            file.write("\t".join(map(one_line, _FIRST_COLUMNS + self._columns)) + "\n")
            self._file = file
        return file

    def note(self, key: str, entry: Mapping[str, object]) -> None:
        """Add to a list in the description; any thread may call this."""
        with self._describing:
            self._notes[key].append(entry)
            # Once it is closed, the path may be another run's.
            if self._file is not None and not self._file.closed:
                self._describe()

    def _describe(self) -> None:
        parameters = {"parameters": self._setup.record().to_dict()}  # a mend changes it
        text = json.dumps(
            self._description | parameters | self._notes, indent=1, default=_plain
        )
        with atomic(sidecar(self._path)) as temporary:
            temporary.write_text(text, "utf-8")

    def write(
        self,
        updates: list[Update],
        shown: list[tuple[float, float]],
        events: Iterable[Trial | Firing],
    ) -> None:
        """Append a row for each update and firing, and two for each trial.

        ``shown`` has the window's value and threshold for each update.
        """
        rows = [
            self._row(update.time, "update", "", update, each)
            for update, each in zip(updates, shown, strict=True)
        ]
        for event in events:
            if isinstance(event, Firing):
                rows.append(self._row(event.time, "firing", event.label, event.update))
            else:
                rows.append(self._row(event.time, "before", event.label, event.before))
                rows.append(self._row(event.time, "after", event.label, event.after))
        if not rows:
            return
        file = self._file or self._open()
        file.writelines(rows)
        file.flush()
        if time.monotonic() - self._synced > _SYNC_SECONDS:
            os.fsync(file.fileno())
            self._synced = time.monotonic()

    def close(self) -> None:
        """Close the table."""
        if self._file is not None:
            self._file.close()

    def _row(
        self,
        when: float,
        kind: str,
        label: str,
        update: Update,
        shown: tuple[float, float] = NOT_SHOWN,
    ) -> str:
        label = not_a_formula(one_line(label))
        fields = repr(when), kind, label, f"{update.latency:.6f}"
        parts = self._pairs.values(update), update.phase.T, update.amplitude.T, shown
        numbers = self._numbers % tuple(np.concatenate(parts, axis=None).tolist())
        return "\t".join([*fields, ",".join(update.flags)]) + numbers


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
    For lags, phases, flags, trials and firings, read the table itself with
    ``pandas.read_csv(path, sep="\t")``.

    Examples
    --------
    >>> from mne_phasesync import realtime
    >>> con = realtime.read_log("run.tsv")  # doctest: +SKIP
    """
    path = Path(path)
    if not path.is_file():
        raise FileNotFoundError(f"There is no log at {path}.")
    described = _description(path)
    measures = find_measures(described["methods"])
    names, (seeds, targets) = described["names"], described["indices"]
    record = Record.from_dict(described["parameters"])
    bands = [band.label for band in record.bands]
    columns = value_columns(measures, bands, pair_labels(names, seeds, targets))
    later = [] if described["ends_with_lags"] else _later_columns(bands, names)
    times, rows = _updates(path, columns + later)
    by_band = rows[:, : len(columns)].reshape(len(rows), -1, len(bands), len(seeds))
    series = iter(by_band.transpose(1, 0, 3, 2))
    containers, sensors = [], Sensors.from_record(described.get("sensors"))
    for measure in measures:
        values = next(series) if measure.limits else next(series) + 1j * next(series)
        indices = None if described["all_pairs"] else (seeds, targets)
        if indices is None:
            matrix = np.zeros(
                (len(values), len(names), len(names), len(bands)), values.dtype
            )
            matrix[:, seeds, targets] = values
            matrix[:, targets, seeds] = (
                measure.mirror(values) if measure.mirror else values
            )
            values = matrix
        containers.append(
            as_container(
                times,
                values.reshape(len(values), -1),
                names,
                indices,
                replace(record, measure_name=measure.name),
                sensors,
            )
        )
    return containers if described["as_list"] else containers[0]


def _description(path: Path) -> dict[str, Any]:
    try:
        return upgrade_log(json.loads(sidecar(path).read_text("utf-8-sig")), path)
    except FileNotFoundError:
        raise FileNotFoundError(
            f"{sidecar(path)}, which describes the log, is missing."
        ) from None
    except (
        json.JSONDecodeError,
        UnicodeError,
        RecursionError,
        KeyError,
        TypeError,
    ) as error:
        raise ValueError(
            f"{sidecar(path)} does not describe a log: {error!r}"
        ) from None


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
