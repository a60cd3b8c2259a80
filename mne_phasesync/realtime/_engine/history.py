"""The latest updates, in a fixed amount of memory."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._compute.engine import budget
from ..._inputs.origin import Origin, Sensors
from ..._results.containers import make_container
from ..._results.labelled import LabelledScores, Labels
from ..._results.protocol import ConnectivityContainer
from ..._results.record import Record
from ..._utils.messages import warn
from ..._utils.resources import check_fits
from .buffers import ring_order
from .records import Update, by_method
from .setup import Setup

_DEFAULT_SECONDS = 3600


class History:
    """A ring of each update's time and values."""

    def __init__(self, setup: Setup, seconds: float | None) -> None:
        self._setup = setup
        dtypes = [measure.dtype(np.dtype(float)) for measure in setup.measures]
        n_values = setup.pairs.n_rows * len(setup.bands)
        update_bytes = 8 + n_values * sum(dtype.itemsize for dtype in dtypes)
        rate = setup.sfreq / setup.step
        size = round(min(_DEFAULT_SECONDS * rate, budget.LIVE_QUEUE / update_bytes))
        if seconds is not None:
            size = round(seconds * rate)
            remedies = ["a shorter history", "indices", "a larger step"]
            check_fits(size * update_bytes, f"history={seconds:g} s", remedies)
        # Filled now, since a page's first use can stall an update for milliseconds.
        self._times = np.full(max(size, 1), np.nan)
        self._values = [
            np.full((len(self._times), n_values), np.nan, d) for d in dtypes
        ]
        self._count = 0

    def add(self, update: Update) -> None:
        """Keep a copy of an update, in place of the oldest."""
        slot = self._count % len(self._times)
        self._times[slot] = update.time
        for store, each in zip(self._values, by_method(update), strict=True):
            store[slot] = each.ravel()
        self._count += 1

    def containers(self) -> list[ConnectivityContainer]:
        """Return a container for each method."""
        setup, size = self._setup, len(self._times)
        if not self._count:
            raise ValueError("There is no update yet: the filter and window must fill.")
        if self._count > size:
            warn(
                f"The history holds only the last {size * setup.step / setup.sfreq:g} "
                "s of the run. Raise history=, or write the run to disk with log=."
            )
        order = ring_order(self._count, size)
        return [
            as_container(
                self._times[order],
                store[order],
                setup.names,
                setup.indices,
                replace(setup.record(), measure_name=measure.name),
                setup.mixing.sensors,
            )
            for store, measure in zip(self._values, setup.measures, strict=True)
        ]


def as_container(
    times: np.ndarray,
    values: np.ndarray,
    names: list[str],
    indices: Any,
    record: Record,
    sensors: Sensors | None,
) -> ConnectivityContainer:
    """Wrap values (update, row and band) as the offline call would for a Raw."""
    freqs = np.array(record.freqs)
    labels = Labels(names, indices, freqs, times, False, 1, record, Origin(sensors))
    by_band = values.T.reshape(1, -1, len(freqs), len(times))
    return make_container(LabelledScores(by_band, labels))
