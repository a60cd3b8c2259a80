"""Which of several people's epochs are simultaneous."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd
from mne import Annotations, BaseEpochs
from mne.io import BaseRaw
from mne.io.eeglab.eeglab import EpochsEEGLAB

from ..._inputs.objects import cuts, event_rate
from .triggers import DRIFT, JITTER_SECONDS, AmbiguousError, Triggers, matched_runs

Alignment: TypeAlias = Literal["sample", "time", "order"]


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
    people: Mapping[str, BaseEpochs], align: Alignment | None
) -> tuple[list[np.ndarray], bool]:
    """Return each one's positions of the epochs that everyone has.

    Also say whether it took their triggers' intervals, or their cuts, to find those.
    """
    for label, each in people.items():
        if len(np.unique(each.events[:, 0])) < len(each):
            raise ValueError(f"{label} has an epoch twice. Keep one for each event.")
    every = list(people.values())
    rate = min(map(event_rate, every))
    times, restored, is_whole = zip(*map(_event_times, every), strict=True)
    offsets = clock_offsets(people, align or "sample")
    seconds = [t + x + y for t, x, y in zip(times, restored, offsets, strict=True)]
    if align == "order":
        chosen, is_sound = _by_order(every, seconds)
        needs_triggers = not (is_sound or any(map(_is_renumbered, every)))
    else:
        chosen = _shared([t * rate for t in seconds])
        is_sound = _codes_agree(every, chosen)
        is_few = 2 * len(chosen[0]) < min(map(len, every))
        needs_triggers = align != "sample" and (is_few or not is_sound)
        needs_triggers &= _can_identify(every[0], seconds[0], rate)
    found = _by_triggers(every, seconds, rate) if needs_triggers else [np.empty(0)]
    if is_by_triggers := len(found[0]) > max(2 * len(chosen[0]) * is_sound, 2):
        chosen = found
    else:
        _refuse_doubts(people, chosen, is_sound, align, seconds[0], rate)
    is_kept = np.all(
        [x[rows] for x, rows in zip(is_whole, chosen, strict=True)], axis=0
    )
    return [rows[is_kept] for rows in chosen], is_by_triggers or any(
        map(np.any, restored)
    )


def _can_identify(epochs: BaseEpochs, seconds: np.ndarray, rate: float) -> bool:
    """Say whether the events have a pattern, by which another's can be recognised."""
    has_pattern = len(set(epochs.events[:, 2])) > 1 or not _is_regular(seconds, rate)
    return has_pattern and not _is_renumbered(epochs)


def _event_times(epochs: BaseEpochs) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return them, the time cut out before each, and which epochs hold no cut."""
    times = epochs.events[:, 0] / event_rate(epochs)
    onsets, seconds = cuts(epochs.annotations or Annotations([], [], []), np.inf)
    is_inside = (np.c_[times + epochs.tmin] < onsets) & (
        onsets < np.c_[times + epochs.tmax]
    )
    return (
        times,
        (np.c_[times] >= onsets) @ np.nan_to_num(seconds),
        ~is_inside.any(axis=1),
    )


def _is_regular(seconds: np.ndarray, rate: float) -> bool:
    """Say whether events lie on a grid, so that their intervals identify none."""
    gaps = np.diff(np.sort(seconds)) * rate
    steps = np.rint(gaps / gaps.min(initial=np.inf))
    return not gaps.size or bool((np.abs(gaps - steps * gaps.min()) <= steps).all())


def _codes_agree(every: list[BaseEpochs], chosen: list[np.ndarray]) -> bool:
    """Say whether each code of the first person goes with one of everyone else's."""
    codes = [each.events[rows, 2] for each, rows in zip(every, chosen, strict=True)]
    return len(set(zip(*codes, strict=True))) == min(len(set(own)) for own in codes)


def _by_order(
    every: list[BaseEpochs], seconds: list[np.ndarray]
) -> tuple[list[np.ndarray], bool]:
    """Use the numbering of trials under which their intervals agree, if one does."""

    def is_sound(chosen: list[np.ndarray]) -> bool:
        gaps = np.diff([t[rows] for t, rows in zip(seconds, chosen, strict=True)])
        allowed = JITTER_SECONDS + DRIFT * np.abs(gaps[0])
        return (np.ptp(gaps, axis=0) <= allowed).all() and _codes_agree(every, chosen)

    numberings = [e.selection for e in every], [trial_numbers(e)[0] for e in every]
    chosen = max(
        map(_shared, numberings), key=lambda rows: (is_sound(rows), len(rows[0]))
    )
    return chosen, bool(is_sound(chosen))


def _by_triggers(
    every: list[BaseEpochs], seconds: list[np.ndarray], rate: float
) -> list[np.ndarray]:
    """Match the events by their intervals and codes."""
    orders = [t.argsort() for t in seconds]
    first, *others = (
        Triggers(t, each.events[:, 2]).take(order)
        for each, t, order in zip(every, seconds, orders, strict=True)
    )
    found = np.full((len(every), len(every[0])), -1)
    found[0] = np.arange(len(every[0]))
    for own, triggers, order in zip(found[1:], others, orders[1:], strict=True):
        with suppress(AmbiguousError):  # which leaves it to the clocks, or is refused
            for run in matched_runs(first, triggers, None, 1 / rate):
                own[orders[0][run[0]]] = order[run[1]]
    return list(found[:, (found >= 0).all(axis=0)])


def _refuse_doubts(
    people: Mapping[str, BaseEpochs],
    chosen: list[np.ndarray],
    is_sound: bool,
    align: Alignment | None,
    seconds: np.ndarray,
    rate: float,
) -> None:
    if not chosen[0].size:
        raise ValueError(
            f'With align="{align or "sample"}", no epoch is in every recording. If '
            'their clocks differ and they have the same triggers, pass align="order".'
        )
    if align == "sample":
        return
    # Irregular events that coincide to the sample prove that there is one clock.
    is_proven = not _is_regular(seconds[chosen[0]], rate) and (
        is_sound or align != "order"
    )
    if is_proven:
        return
    every = people.values()
    remedy = (
        "Give everyone's epochs the events of their recording, with a gap for each "
        "one dropped. If epochs at the same sample are simultaneous, pass "
        'align="sample".'
    )
    if not is_sound:
        raise ValueError(
            "The matched epochs differ in their event codes or their intervals, as "
            f"after a lost trigger or a dropped epoch that left no gap. {remedy}"
        )
    if len({len(each.drop_log) for each in every}) > 1 and any(
        map(_is_renumbered, every)
    ):
        raise ValueError(
            "The people have different numbers of epochs, and their events do not say "
            f"which were dropped. {remedy}"
        )
    if align is None and clock_offsets(people, "time").any():
        raise ValueError(
            "The recordings have different values of meas_date, so equal sample "
            "numbers may not be simultaneous. If they have the same triggers, pass "
            'align="order". If their dates are exact, pass "time", and if they have '
            'one clock, "sample".'
        )


def _is_renumbered(epochs: BaseEpochs) -> bool:
    """Say whether the events only count the epochs, as from an array or from EEGLAB."""
    is_counted = np.array_equal(epochs.events[:, 0], epochs.selection)
    return is_counted or isinstance(epochs, EpochsEEGLAB)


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
