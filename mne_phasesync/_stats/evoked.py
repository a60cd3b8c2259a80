"""Remove the evoked response, which would pass a test as coupling.

Each condition loses its mean over trials. A response also varies in size and latency,
and may do so in several channels together. So each trial also loses its best fit by the
response and its derivative, where the response stands out from the noise.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import ndimage, signal

from .._compute.engine import budget
from .._compute.engine.signals import Mixture, Reader, Signals, Span, split
from .._inputs.warning_log import WarningLog
from .._planning.plan import Plan
from .._planning.samples import SamplePlan
from .._utils.artefacts import FLAT_SECONDS, is_flat, may_have_run, shortest_run
from .._utils.messages import listing, setting

_N_AVERAGES = 16  # of every so-manyth trial, whose spread is the response's noise
_WINDOW = 0.5  # seconds, of the short-time spectra in which a response is sought
_SHORTEST = 16  # samples
_FALSE_ALARM = 0.01  # that noise alone shows a response, in any channel
_ABOVE_NOISE = 6.0  # times its power, for a part of a response that has been found
_BESIDE = 2.0  # and for one beside such a part
_ALIKE = 0.3  # of a shape's power; with less of its own, it only repeats the others
_ROUNDING = 1e-12  # of a channel's power; files store float32


def plans_without_evoked(
    whole: Plan, tested: Plan, is_pooled: bool, **how: Any
) -> tuple[Plan, Plan]:
    """Return the plans of all trials and of the tested ones, as the request says.

    ``is_pooled`` says that trials are rearranged within a sum over them all.
    """
    if whole.request.evoked == "keep":
        return whole, tested
    channels = np.unique(whole.channels_of(whole.pairs().channels))

    def left(plan: Plan, **more: Any) -> Plan:
        signals = without_evoked(
            plan.signals, channels, plan.warning_log, **how, **more
        )
        return plan if signals is plan.signals else replace(plan, signals=signals)

    plan = left(whole)
    if tested is whole and not is_pooled:
        return plan, plan
    return plan, left(replace(tested, warns=False), uncorrelated=is_pooled)


def samples_without_evoked(plan: SamplePlan) -> SamplePlan:
    """Remove any response that is found in the listed channels' samples."""
    recording, channels = plan.recording, np.unique(plan.listed())
    left = without_evoked(recording.signals, channels, recording.warning_log, True)
    return replace(
        plan,
        recording=replace(recording, signals=left),
        signals=replace(plan.signals, read=left.read),
    )


def without_evoked(
    signals: Signals,
    channels: np.ndarray,
    warning_log: WarningLog,
    if_found: bool = False,
    offsets: Sequence[int] = (),
    keeps_mixing: bool = False,
    uncorrelated: bool = False,
) -> Signals:
    """Return signals of which only some channels, in rising order, can be read.

    Every condition loses the shapes of all conditions' responses, so that they stay
    exchangeable. For ranges of time to stay so, give their ``offsets`` in samples.

    A fit of its own would delay each channel's share of a source differently, so under
    ``keeps_mixing`` all get the same. Trials minus their mean are correlated. They are
    ``uncorrelated`` if each condition leaves out a typical one, and the rest lose
    ``1 / (sqrt(n) + 1)`` of it, which is a Householder reflection.
    """
    if min(np.diff(signals.groups)) < 2:
        return signals
    if isinstance(signals.read, Mixture):
        channels = np.arange(len(signals.read.names))
    own = signals.sensors().of_channels(channels)
    response = _Response(own)
    fits = dict(response.fits(offsets, keeps_mixing))
    if if_found and not fits:
        return signals
    if names := response.sole_content():
        raise ValueError(
            f"Every epoch of {listing(names)} is the same, so nothing is left once the "
            "evoked response is removed. To test that response, pass "
            f"{setting('evoked', 'keep')}."
        )
    warning_log.mended(
        "evoked",
        {"fitted": bool(fits)},
        "Removing the evoked response, which is no coupling "
        f"({setting('evoked', 'keep')} leaves it)",
    )

    def read(
        whole: Reader, trials: slice, chosen: np.ndarray, samples: slice, *layer: int
    ) -> np.ndarray:
        data = whole(trials, chosen, samples, *layer)
        rows = channels.searchsorted(chosen)
        index: tuple[Any, ...] = (..., *layer, samples)
        evoked = response.means[index][:, rows][response.conditions[trials]]
        for k, row in enumerate(rows.tolist()):
            if row in fits:
                sizes, shapes = fits[row]
                evoked[:, k] += sizes[trials] @ shapes[:, samples]
        is_live = response.is_live(data, trials, rows, samples)
        return np.subtract(data, evoked, out=data, where=is_live)

    left = signals.through(read)
    if not uncorrelated:
        return left
    kept, every = np.ones(signals.n_trials, bool), slice(0, signals.n_times)
    for mean, trials in zip(response.means, signals.groups, strict=True):
        if (n := trials.stop - trials.start) > 2:
            spare = slice(k := response.typical_trial(trials), k + 1)
            data = left.sensors().read(spare, channels, every)
            is_live = response.is_live(data, spare, np.arange(len(channels)), every)
            mean += np.where(is_live, data, 0)[0] / (math.sqrt(n) + 1)
            kept[spare] = False
    return left.of_trials(np.flatnonzero(kept))


class _Response:
    """``means`` is (condition, channel, ..., sample). Flat samples take no part."""

    def __init__(self, signals: Signals) -> None:
        self._signals, self._channels = signals, np.arange(len(signals.names))
        self._is_real = not signals.is_complex
        self._dead: np.ndarray | None = None  # (trial, channel, sample), if any are
        sizes = np.diff(signals.groups).ravel()
        self.conditions = np.repeat(np.arange(len(sizes)), sizes)
        self._powers = np.zeros((signals.n_trials, len(self._channels)))
        self._counts = [np.bincount(np.arange(n) % self._n_averages) for n in sizes]
        means, self._averages = zip(*map(self._average, signals.groups), strict=True)
        self.means = np.array(means)

    @property
    def _n_averages(self) -> int:
        return _N_AVERAGES if self._is_real else 2

    def is_live(
        self, data: np.ndarray, trials: slice, rows: np.ndarray, samples: slice
    ) -> np.ndarray | bool:
        """Say which of the values that were read have a phase, and so a response."""
        if not self._is_real:
            return np.isfinite(data) & (data != 0)
        return True if self._dead is None else ~self._dead[trials, rows, samples]

    def _chunks(self, trials: Span, rows: np.ndarray) -> Iterator[tuple[slice, ...]]:
        signals = self._signals
        size = 16 * len(rows) * signals.n_times * signals.n_layers
        for some in split(*trials, budget.WORKSPACE // size):
            yield slice(*some), slice(0, signals.n_times)

    def _note_dead(self, data: np.ndarray, trials: slice) -> None:
        signals, channels = self._signals, self._channels
        dead = ~np.isfinite(data)
        dead[is_flat(data) | signals.is_spike_train(channels)] = True
        if may_have_run(data, round(shortest_run(FLAT_SECONDS, signals.sfreq))).any():
            dead |= signals.is_dead(data, channels)
        if signals.dropouts is not None:
            dead |= signals.dropouts[trials, np.newaxis]
        if dead.any():
            if self._dead is None:
                self._dead = np.zeros((signals.n_trials, *data.shape[1:]), bool)
            self._dead[trials] = dead

    def _average(self, condition: Span) -> tuple[np.ndarray, np.ndarray]:
        """Return the mean, and those of every so-manyth trial."""
        n = min(self._n_averages, condition.stop - condition.start)
        sums = counts = np.empty(0)
        for trials, samples in self._chunks(condition, self._channels):
            data = self._signals.read(trials, self._channels, samples)
            if self._is_real:
                self._note_dead(data, trials)
            is_live = self.is_live(data, trials, self._channels, samples)
            is_live = np.broadcast_to(is_live, data.shape)
            self._powers[trials] = data.reshape(*data.shape[:2], -1).var(axis=-1)
            if not sums.size:
                sums = np.zeros((n, *data.shape[1:]), data.dtype)
                counts = np.zeros(sums.shape, np.int32)
            first = trials.start - condition.start
            for k, (trial, live) in enumerate(zip(data, is_live, strict=True), first):
                np.add(sums[k % n], trial, out=sums[k % n], where=live)
                counts[k % n] += live
        mean = sums.sum(axis=0) / np.maximum(counts.sum(axis=0), 1)
        return mean, np.where(counts > 0, sums / np.maximum(counts, 1), mean)

    def typical_trial(self, trials: Span) -> int:
        """Return the trial whose power is nearest to the median in every channel."""
        logs = np.log(np.nan_to_num(self._powers[slice(*trials)]) + 1e-300)
        distances = np.abs(logs - np.median(logs, axis=0)).max(axis=1)
        return trials.start + int(distances.argmin())

    def sole_content(self) -> list[str]:
        """Name the channels that hold a response, and nothing else."""
        is_same = np.ones(len(self._channels), bool)
        for mean, averages in zip(self.means, self._averages, strict=True):
            rows = len(mean), -1
            noise = np.abs(averages - mean).max(axis=0).reshape(rows).max(axis=1)
            is_same &= noise**2 < _ROUNDING * mean.reshape(rows).var(axis=1)
        return [self._signals.names[k] for k in np.flatnonzero(is_same)]

    def fits(
        self, offsets: Sequence[int], is_common: bool
    ) -> Iterator[tuple[int, tuple[np.ndarray, np.ndarray]]]:
        """Yield each channel with a response, its trials' sizes, and the shapes."""
        if not self._is_real or self._signals.n_times < _SHORTEST:
            return
        found: dict[int, list[np.ndarray]] = {}
        for averages, counts in zip(self._averages, self._counts, strict=True):
            for row, both in self._shapes(averages, counts):
                own = [both, np.gradient(both, axis=-1)]
                own = [each / np.sqrt(np.abs(np.vecdot(*each))) for each in own]
                own += [_moved(each, offset) for each in own for offset in offsets]
                found.setdefault(row, []).extend(own)
        if not found:
            return
        if is_common:
            every = np.concatenate(list(found.values())).swapaxes(0, 1)
            rows = self._channels
            solved = [_least_squares(*every)] * len(rows)
        else:
            rows = np.array(sorted(found))
            solved = [
                _least_squares(*np.swapaxes(found[k], 0, 1)) for k in sorted(found)
            ]
        sizes: list[list[np.ndarray]] = [[] for _ in rows]
        for trials, samples in self._chunks(Span(0, self._signals.n_trials), rows):
            data = self._signals.read(trials, rows, samples)
            data -= self.means[:, rows][self.conditions[trials]]
            data = np.where(self.is_live(data, trials, rows, samples), data, 0)
            data -= data.mean(axis=-1, keepdims=True)
            for k, (weights, _) in enumerate(solved):
                sizes[k].append(data[:, k] @ weights.T)
        for row, parts, (_, shapes) in zip(rows.tolist(), sizes, solved, strict=True):
            yield row, (np.concatenate(parts), shapes)

    def _shapes(
        self, averages: np.ndarray, counts: np.ndarray
    ) -> Iterator[tuple[int, np.ndarray]]:
        """Yield the responses minus their noise, divided by the noise's spectrum."""
        n_times = self._signals.n_times
        length = min(max(round(_WINDOW * self._signals.sfreq), _SHORTEST), n_times)
        n_cells = self.means.size
        for first, stop in split(
            0, averages.shape[1], budget.WORKSPACE // (32 * averages[:, 0].size)
        ):
            some = averages[:, first:stop]
            some = some - some.mean(axis=-1, keepdims=True)
            spectra = signal.stft(some, nperseg=length, boundary="even")[2]
            mean = np.tensordot(counts / counts.sum(), spectra, 1)
            noise = np.tensordot(counts, np.abs(spectra - mean) ** 2, 1)
            noise /= (len(counts) - 1) * counts.sum()
            usual = noise.mean(axis=-1, keepdims=True)
            # Above a low-pass there is only rounding error, which must get no weight.
            usual += 1e-6 * usual.mean(axis=1, keepdims=True) + np.finfo(float).tiny
            ratios = np.abs(mean) ** 2 / np.maximum(noise, usual)
            is_found = ratios.max(axis=(1, 2)) > math.log(n_cells / _FALSE_ALARM)
            for k in np.flatnonzero(is_found).tolist():
                near = ndimage.maximum_filter(ratios[k], 3) > _ABOVE_NOISE
                kept = mean[k] * (near & (ratios[k] > _BESIDE))
                both = signal.istft([kept, kept / usual[k]], nperseg=length)[1]
                yield first + k, both[:, :n_times]


def _moved(shapes: np.ndarray, offset: int) -> np.ndarray:
    padded = np.pad(shapes, [(0, 0), (abs(offset), abs(offset))])
    return padded[:, abs(offset) - offset :][:, : shapes.shape[1]]


def _least_squares(
    shapes: np.ndarray, whitened: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the weights that give each shape's size in coloured noise, and shapes."""
    left, sizes, right = np.linalg.svd(whitened @ shapes.T)
    rank = np.count_nonzero(sizes > _ALIKE)
    return (left[:, :rank] / sizes[:rank]).T @ whitened, right[:rank] @ shapes
