"""Time shifts: all of them from one FFT, and the signals for which they fail."""

from collections.abc import Iterator

import numpy as np
from scipy import fft

from ..._compute.engine import budget
from ..._compute.engine.cache import CachedCoefficients, Region
from ..._compute.engine.scorer import Scorer
from ..._compute.engine.signals import Span, split
from ..._compute.engine.source import Source
from ..._compute.engine.workers import Workers
from ..._compute.measures import Kind, Sum, Sums
from ..driver import Block, Round, Task
from ..resampling import Resampling
from .draws import Draws

_BY_FFT = {Sum.PHASE, Sum.CROSS, Sum.POWER}
_FEWEST = 50  # below this many surrogates the pair loop is quicker
SHIFTS_AT_ONCE = 1024
FEWEST_SHIFTS = 4  # that differ, for a test that can be trusted
_LONG_SECONDS = 10.0
_NEAR = 0.025  # of the length, on each side of no shift


def well_shifted(
    shifts: np.ndarray, ends: np.ndarray, n_cells: int, shifted_duration: float
) -> np.ndarray | None:
    """Say which of (surrogate, trial, pair, 1, 1) belong in the maximum; None is all.

    Among many pairs, some always draw nearly the same shift and stay coupled, and they
    would set every maximum. In a long recording they are few enough to leave out.
    ``shifted_duration`` is in seconds; 0 keeps near-equal shifts in the maximum.
    """
    if shifted_duration < _LONG_SECONDS:
        return None
    lags = (shifts[..., ends[0]] - shifts[..., ends[1]]) / n_cells % 1
    return (np.abs(lags - 0.5) < 0.5 - _NEAR)[..., np.newaxis, np.newaxis]


def fft_applies(source: Source, scorer: Scorer) -> bool:
    """Say whether every sum that is needed is a cross-correlation."""
    averaging = scorer.averaging
    needs = {need for measure in scorer.measures for need in measure.needs}
    return (
        averaging.over_time
        and averaging.windows is None
        and averaging.n_blocks == 1
        and needs <= _BY_FFT
        and scorer.kind in (Kind.SUMS, Kind.WEIGHTED)
        and source.n_tapers == 1
    )


def fft_pays(cached: CachedCoefficients, scorer: Scorer, n_surrogates: int) -> bool:
    """Say whether it also fits these coefficients, and beats the pair loop."""
    return (
        fft_applies(cached.like, scorer)
        and n_surrogates >= _FEWEST
        and all(coefs.all() for coefs in cached.coefs)
    )


def shifts_by_fft(
    resampling: Resampling,
    scorer: Scorer,
    draws: Draws,
    shifted_duration: float,
    batch: Region,
    cached: CachedCoefficients,
    wanted: Span,
    workers: Workers,
) -> Iterator[Round]:
    """Yield tasks for the same surrogates that the pair loop would give."""
    regions, n_cells = resampling.regions(cached), cached.coefs[0].shape[-1]
    runs = split(*wanted, SHIFTS_AT_ONCE)

    def blocks(of: _Correlator, shifts: np.ndarray, pairs: Span) -> Iterator[Block]:
        ends = scorer.pairs.ends[:, slice(*pairs)]
        kept = well_shifted(shifts, ends, n_cells, shifted_duration)
        yield Block(of.scores(shifts, pairs), None, kept)

    for region in regions:
        own, place = cached.within(region), region.shifted(batch)
        correlator = _Correlator(own, scorer)
        epochs, _, *rest = resampling.index(place)
        limit = budget.TASK // (16 * own.like.n_trials * max(n_cells, SHIFTS_AT_ONCE))
        for run in runs:
            shifts = draws.shifts(run, place.trials, n_cells)
            tasks = [
                Task(
                    run, (epochs, slice(*some), *rest), blocks(correlator, shifts, some)
                )
                for some in split(0, len(scorer.pairs), limit)
            ]
            yield tasks, workers.split(len(regions) * len(runs))


class _Correlator:
    def __init__(self, cached: CachedCoefficients, scorer: Scorer) -> None:
        self._scorer, self._like = scorer, cached.like
        needs = {need for measure in scorer.measures for need in measure.needs}
        self._layers: list[dict[Sum, np.ndarray]] = []
        for tapered in cached.coefs:
            coefs, layer = tapered[:, :, 0], {}
            if Sum.PHASE in needs:
                layer[Sum.PHASE] = fft.fft(coefs / np.abs(coefs))
            if Sum.CROSS in needs:
                layer[Sum.CROSS] = fft.fft(coefs)
            layer[Sum.POWER] = np.vecdot(coefs, coefs).real
            self._layers.append(layer)
        self._n_cells = cached.coefs[0].shape[-1]

    def scores(self, shifts: np.ndarray, pairs: Span) -> list[np.ndarray]:
        """Return (surrogate, epoch, pair, band, 1) for each measure."""
        seeds, targets = self._scorer.pairs.ends[:, slice(*pairs)]
        lags = (shifts[..., seeds] - shifts[..., targets]) % self._n_cells
        lags += self._n_cells * np.arange(lags[0].size).reshape(lags[0].shape)
        results = [
            np.zeros((*lags.shape, len(self._like.bands), 1), self._like.precision)
            for _ in self._scorer.measures
        ]
        for band, layers in enumerate(self._like.bands):
            for layer in layers:
                sums = self._sums(self._layers[layer], seeds, targets, lags)
                for measure, out in zip(self._scorer.measures, results, strict=True):
                    out[..., band, 0] += measure.score(sums) / len(layers)
        if self._scorer.averaging.average:
            return [scores.mean(axis=1, keepdims=True) for scores in results]
        return results

    def _sums(
        self,
        layer: dict[Sum, np.ndarray],
        seeds: np.ndarray,
        targets: np.ndarray,
        lags: np.ndarray,
    ) -> Sums:
        sums = Sums(self._like.precision)
        sums[Sum.COUNT] = np.full((1, 1), float(self._n_cells))
        for key, values in layer.items():
            seed, target = values[:, seeds], values[:, targets]
            if key is Sum.POWER:
                sums[key] = np.array([seed, target], float)
            else:
                seed *= np.conjugate(target, out=target)
                chosen = fft.ifft(seed, overwrite_x=True).ravel().take(lags)
                sums[key] = np.array([chosen.real, chosen.imag], float)
        return sums


def distinct_shifts(layers: list[np.ndarray]) -> np.ndarray:
    """Estimate, as (layer, channel), how many shifts are unlike one another.

    Each layer is (trial, channel, taper, cell). The estimate is the number of Fourier
    bins over which the phasor's power is spread. A periodic signal has one or two.
    """
    counts = []
    for coefs in layers:
        sample = coefs[:8, :, 0, : 2**14]
        with np.errstate(invalid="ignore"):
            power = np.abs(fft.fft(np.sign(sample))).astype(float) ** 2
            spread = power.sum(-1) ** 2 / (power**2).sum(-1)
        counts.append(np.median(np.nan_to_num(spread, nan=np.inf), axis=0))
    return np.array(counts)
