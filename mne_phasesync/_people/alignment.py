"""Which of several people's samples and epochs are simultaneous."""

from collections.abc import Mapping, Sequence
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd
from mne import BaseEpochs
from mne.io import BaseRaw

from .._inputs.objects import event_rate
from .._utils.messages import warn

Alignment: TypeAlias = Literal["sample", "time", "order"]

# Two amplifiers' intervals between the same triggers agree within these.
_JITTER_SECONDS, _DRIFT = 0.05, 5e-4


def clock_offsets(
    people: Mapping[str, BaseEpochs | BaseRaw], align: Alignment
) -> np.ndarray:
    """Return the seconds by which each one's sample 0 follows the first person's."""
    dates = [each.info["meas_date"] for each in people.values()]
    if None in dates:
        return np.zeros(len(dates))
    offsets = np.array([(date - dates[0]).total_seconds() for date in dates])
    return offsets if align == "time" else 0 * offsets


def trial_numbers(epochs: BaseEpochs) -> tuple[np.ndarray, int]:
    """Return each epoch's place among the events not ignored, and their count.

    Unlike ``selection``, it does not count markers outside ``event_id``. But MNE also
    marks as ignored the epochs that indexing left out, so neither is always right.
    """
    counted = np.flatnonzero([reasons != ("IGNORED",) for reasons in epochs.drop_log])
    return counted.searchsorted(epochs.selection), len(counted)


def matched_epochs(
    people: Mapping[str, BaseEpochs], align: Alignment
) -> list[np.ndarray]:
    """Return each person's positions of the epochs that everyone has."""
    every = list(people.values())
    seconds = [each.events[:, 0] / event_rate(each) for each in every]
    for label, own in zip(people, seconds, strict=True):
        if len(np.unique(own)) < len(own):
            raise ValueError(f"{label} has an epoch twice. Keep one for each event.")
    if align == "order":
        chosen = _by_order(every, seconds)
    else:
        rate, offsets = min(map(event_rate, every)), clock_offsets(people, align)
        chosen = _shared(
            [(t + x) * rate for t, x in zip(seconds, offsets, strict=True)]
        )
    if not chosen[0].size:
        raise ValueError(
            f'With align="{align}", no epoch is in every recording. If their clocks '
            'differ and they have the same triggers, pass align="order".'
        )
    return chosen


def _by_order(every: list[BaseEpochs], seconds: list[np.ndarray]) -> list[np.ndarray]:
    """Use the numbering of trials under which their intervals agree."""

    def breaks(chosen: list[np.ndarray]) -> np.ndarray:
        gaps = np.diff([t[rows] for t, rows in zip(seconds, chosen, strict=True)])
        allowed = _JITTER_SECONDS + _DRIFT * np.abs(gaps[0])
        return np.flatnonzero(np.ptp(gaps, axis=0) > allowed)

    numberings = [e.selection for e in every], [trial_numbers(e)[0] for e in every]
    chosen = max(
        map(_shared, numberings), key=lambda rows: (not breaks(rows).size, len(rows[0]))
    )
    if (unlike := breaks(chosen)).size:
        warn(
            "The people's intervals between the matched epochs differ, first after "
            f"epoch {unlike[0]}. If a trigger was lost or added there, the later "
            "epochs are not simultaneous. Cut everyone's epochs from the same list of "
            "triggers."
        )
    return chosen


def _shared(keys: Sequence[np.ndarray]) -> list[np.ndarray]:
    # Rounding to the slower rate moves an event by up to half a sample.
    found = np.array([_nearest(own, keys[0], 0.5 + 1e-6) for own in keys])
    return list(found[:, (found >= 0).all(axis=0)])


def _nearest(values: np.ndarray, wanted: np.ndarray, tolerance: float) -> np.ndarray:
    """Return the position of the value nearest to each, or -1 if it is too far."""
    order = values.argsort()
    index = pd.Index(values[order].astype(float))
    places = index.get_indexer(wanted.astype(float), "nearest", tolerance=tolerance)
    return np.append(order, -1)[places]
