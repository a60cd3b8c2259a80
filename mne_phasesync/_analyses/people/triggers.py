"""Match two recordings' triggers, whose clocks may differ and drift."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

# Two amplifiers' intervals between the same triggers agree within these.
JITTER_SECONDS, DRIFT = 0.05, 1e-3
_PRECISE, _FEWEST_PRECISE = 0.005, 4  # seconds, as no two people's own actions are
_ROUNDING = 0.4  # samples, by which two amplifiers' stamps of one trigger differ
_STEP = 4  # times the triggers' jitter, by which their offset jumps at a loss
_N_ANCHORS = 4  # of one recording's triggers, of which the other must have one
_N_RIVALS = 8  # alignments with equally many matches that are compared
_MOST, _NEARLY_ALL = 0.8, 0.9  # of the triggers that fall within both recordings


class Triggers(NamedTuple):
    """Rising times in seconds, with their labels."""

    times: np.ndarray
    labels: np.ndarray

    def take(self, chosen: np.ndarray) -> "Triggers":
        """Return some of them."""
        return Triggers(self.times[chosen], self.labels[chosen])


class AmbiguousError(ValueError):
    """The triggers fit more than one alignment equally well."""


def matched_runs(
    a: Triggers, b: Triggers, expected: float | None, sample: float
) -> list[np.ndarray]:
    """Return the triggers that both have, as positions (2, trigger) in each.

    There is a run of them for each offset between the clocks: a pause or lost samples
    begin another. ``expected`` is the offset by which ``b`` is thought to lag, and
    stands if the triggers bear it out. ``sample`` is the length of one, in seconds.
    """
    found = _match(a, b, expected, sample)
    if found.shape[1] < 2:
        return [found] if found.size else []

    def further(side: np.ufunc) -> list[np.ndarray]:
        rest = beyond(a, b, found, side)
        if min(map(len, rest)) < _FEWEST_PRECISE:
            return []
        runs = matched_runs(a.take(rest[0]), b.take(rest[1]), None, sample)
        return [
            np.array([rest[0][run[0]], rest[1][run[1]]])
            for run in runs
            if run.shape[1] >= _FEWEST_PRECISE
        ]

    return [*further(np.less), found, *further(np.greater)]


def beyond(
    a: Triggers, b: Triggers, run: np.ndarray, side: np.ufunc
) -> list[np.ndarray]:
    """Return each one's triggers of a run's labels that lie on one side of the run."""
    return [
        np.flatnonzero(
            side(each.times, each.times[own[0 if side is np.less else -1]])
            & np.isin(each.labels, b.labels[run[1]])
        )
        for each, own in zip((a, b), run, strict=True)
    ]


def _match(
    a: Triggers, b: Triggers, expected: float | None, sample: float
) -> np.ndarray:
    """Return the longest run."""
    if not (labels := np.intersect1d(a.labels, b.labels)).size:
        return np.empty((2, 0), int)

    def partners(offsets: np.ndarray) -> np.ndarray:
        return np.transpose(list(_follow(a, b, offsets)))

    if expected is not None:
        found = _of_shared_labels(a, b, partners(np.array([expected]))[0], sample)
        if found.size and _share(a, b, found) >= _MOST:
            return found
    differences = [
        np.subtract.outer(*sides).ravel()
        for label in labels
        for x, y in [(a.times[a.labels == label], b.times[b.labels == label])]
        for sides in ((x, _anchors(y)), (_anchors(x), y))
    ]
    offsets = np.unique(np.concatenate(differences).round(2))
    counts = np.zeros(len(offsets), int)
    for each in _follow(a, b, offsets):
        counts += each >= 0
    best = offsets[counts == counts.max()]
    first, *rivals = partners(best[:: -(-len(best) // _N_RIVALS)])
    found = _of_shared_labels(a, b, first, sample)
    # A rival that leaves these unmatched is the other side of a pause.
    others = [each[found[1]] for each in rivals if found.size]
    if any(((x >= 0) & (x != found[0])).mean() > 0.5 for x in others):
        raise AmbiguousError(
            "The people's triggers are so regular that they fit several alignments. "
            'Crop each recording to the same trigger, and pass align="order".'
        )
    return found


def _anchors(times: np.ndarray) -> np.ndarray:
    """Return the first few, and some from all over in case of an early pause."""
    return np.r_[times[:_N_ANCHORS], times[:: -(-len(times) // _N_ANCHORS)]]


def _follow(a: Triggers, b: Triggers, offsets: np.ndarray) -> Iterator[np.ndarray]:
    """For each trigger of ``b``, yield its partner in ``a`` under each offset, or -1.

    An offset moves with each match, and so follows a drift.
    """
    offsets, matched_at = offsets.copy(), np.full(len(offsets), b.times[0])
    by_label = {label: np.flatnonzero(a.labels == label) for label in set(b.labels)}
    for time, label in zip(*b, strict=True):
        if not (own := by_label[label]).size:
            yield np.full(len(offsets), -1)
            continue
        times, wanted = a.times[own], time + offsets
        nearest = ((times[1:] + times[:-1]) / 2).searchsorted(wanted)
        errors = times[nearest] - wanted
        allowed = JITTER_SECONDS + DRIFT * (time - matched_at)
        interval = np.ptp(times) / (len(own) - 1) if len(own) > 1 else np.inf
        is_match = np.abs(errors) <= np.minimum(allowed, interval / 4)
        matched_at[is_match] = time
        offsets[is_match] += errors[is_match] / 2
        yield np.where(is_match, own[nearest], -1)


def _of_shared_labels(
    a: Triggers, b: Triggers, partners: np.ndarray, sample: float
) -> np.ndarray:
    """Keep the labels that mark one event for both, and not each person's own."""
    found = np.array([partners[partners >= 0], np.flatnonzero(partners >= 0)])
    found = found[:, np.unique(found[0], return_index=True)[1]]

    def is_shared(own: np.ndarray) -> bool:
        if own.shape[1] >= _FEWEST_PRECISE:
            steps = np.diff(a.times[own[0]]), np.diff(b.times[own[1]])
            allowed = _PRECISE + sample + DRIFT * steps[0] / 2
            if (np.abs(steps[0] - steps[1]) <= allowed).mean() >= _MOST:
                return True
        fewer = min(np.isin(each.labels, b.labels[own[1]]).sum() for each in (a, b))
        return 2 * own.shape[1] > fewer and _share(a, b, own) >= _NEARLY_ALL

    labels = b.labels[found[1]]
    kept = [each for each in set(labels) if is_shared(found[:, labels == each])]
    return _without_strays(a, b, found[:, np.isin(labels, kept)], sample)


def _without_strays(
    a: Triggers, b: Triggers, found: np.ndarray, sample: float
) -> np.ndarray:
    """Leave out what matches by chance, where the clocks have another offset."""
    if found.shape[1] < _FEWEST_PRECISE:
        return found
    while step := _step(a.times[found[0]], b.times[found[1]], sample):
        found = max(np.split(found, [step], axis=1), key=np.size)
    found = found[:, fit_clock(a.times[found[0]], b.times[found[1]], sample).is_kept]
    ranks = [
        np.isin(each.labels, b.labels[found[1]]).cumsum()[own]
        for each, own in zip((a, b), found, strict=True)
    ]
    is_apart = np.diff(ranks).min(axis=0) > _FEWEST_PRECISE
    return max(np.split(found, np.flatnonzero(is_apart) + 1, axis=1), key=np.size)


def _step(first: np.ndarray, second: np.ndarray, sample: float) -> int:
    """Return the first trigger after a loss too short to spoil a match, or 0."""
    lags, n = first - second, _FEWEST_PRECISE
    if len(lags) < 2 * n:
        return 0
    # Over few triggers if there are few, so that most of these slopes hold no step.
    far = max(min(n, len(lags) // 4), 1)
    spans = np.maximum(first[far:] - first[:-far], sample)
    lags = lags - first * np.median((lags[far:] - lags[:-far]) / spans)
    changes = np.abs(np.diff(lags))
    levels = np.median(sliding_window_view(lags, n), axis=1)
    steps = np.abs(levels[n:] - levels[:-n])
    is_clear = steps > _STEP * max(np.median(changes), _ROUNDING * sample)
    return (
        n + int((is_clear * changes[n - 1 : 1 - n]).argmax()) if is_clear.any() else 0
    )


class ClockFit(NamedTuple):
    """The first clock minus the second is ``offset + drift * first``, with a jitter."""

    drift: float
    offset: float
    jitter: float
    is_kept: np.ndarray  # the triggers that lie on that line


def fit_clock(first: np.ndarray, second: np.ndarray, sample: float) -> ClockFit:
    """Fit two or more triggers, of which a few may have come late or be strays."""
    lags, half = first - second, len(first) // 2
    spans = np.maximum(first[half:] - first[:-half], sample)
    drift = np.median((lags[half:] - lags[:-half]) / spans)
    errors = np.abs(lags - drift * first - np.median(lags - drift * first))
    jitter = max(1.5 * np.median(errors), _ROUNDING * sample)
    is_kept = errors <= 4 * jitter
    times, lags = first[is_kept], lags[is_kept]
    drift = (times - times.mean()) @ lags / (len(times) * times.var() + sample**2)
    return ClockFit(drift, (lags - drift * times).mean(), jitter, is_kept)


def _share(a: Triggers, b: Triggers, found: np.ndarray) -> float:
    """Return the share that is matched, of these labels while both have triggers."""
    offset = np.median(a.times[found[0]] - b.times[found[1]])
    start = max(a.times[0], b.times[0] + offset) - 1
    stop = min(a.times[-1], b.times[-1] + offset) + 1
    counts = [
        (
            np.isin(own.labels, b.labels[found[1]]) & (times > start) & (times < stop)
        ).sum()
        for own, times in ((a, a.times), (b, b.times + offset))
    ]
    return found.shape[1] / max(min(counts), 1)
