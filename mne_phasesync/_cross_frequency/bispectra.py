"""The bispectrum and the bicoherence."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

import numpy as np
from scipy.stats import false_discovery_control

from .._engine.screening import screen
from .._engine.workers import Workers
from .._inputs.origin import Origin
from .._planning.public import (
    public,
)
from .._planning.request import Request
from .._planning.run import working
from .._planning.samples import SamplePlan
from .._results.records import as_saved
from .._results.sync_test import warn_if_out_of_reach
from .._stats.result import smallest_p
from .._stats.tally import Tally
from .._transforms.tapers import TaperName
from .._utils.checks import choice, flag, whole_number
from .._utils.types import (
    ChannelPairs,
    Correction,
    Data,
    Indices,
    Picks,
    Seed,
    Verbose,
)
from .result import CrossFrequency
from .triples import Grid, Segmenter, Triples


@public
def bispectrum(
    inst: Data,
    f1: Sequence[float],
    f2: Sequence[float],
    *,
    normalize: bool = True,
    method: Literal["direct", "indirect"] = "direct",
    segment: float | None = None,
    taper: TaperName = "hann",
    smooth: int = 1,
    max_lag: float | None = None,
    picks: Picks | None = None,
    indices: Indices | None = None,
    pairs: ChannelPairs | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    n_surrogates: int = 0,
    correction: Correction | None = None,
    rng: Seed | None = None,
    sfreq: float | None = None,
    names: Sequence[str] | None = None,
    first_time: float | None = None,
    n_jobs: int | None = -1,
    verbose: Verbose | None = None,
) -> CrossFrequency:
    """Measure whether the phase at ``f1 + f2`` follows the sum of those at each.

    Parameters
    ----------
    inst : Epochs | Raw | array
        The data. BAD spans are left out, and epochs are pooled.
    f1, f2 : tuple of float
        The lowest and highest frequency on each axis. The result is NaN where their sum
        reaches the Nyquist frequency.
    normalize : bool
        Whether to return the bicoherence, or else the complex bispectrum.
    method : "direct" | "indirect"
        From triple products of spectra, or from third-order cumulants.
    segment : float | None
        The seconds in each segment; by default one epoch, or 1 s of a ``Raw``.
        Segments do not overlap, and each loses its mean.
    taper : str
        The window of each segment. For the indirect method, the lag window is the
        triple correlation ``sum(w[t] w[t + a] w[t + b])`` of this window ``w``.
    smooth : int
        For the direct method, an odd number of bins to average along both axes.
    max_lag : float | None
        For the indirect method, the length of ``w``; by default half a segment.
    indices : tuple of two sequences | None
        The seed gives ``f1`` and ``f2``, and the target their sum. The default is each
        picked channel with itself.
    tmin, tmax : float | None
        The time range.
    n_surrogates : int
        Shuffles of the target's segments. With none, the plain direct method has exact
        p-values for Gaussian data, and the others have none.
    correction : "max" | "fdr" | None
        As in :func:`phase_sync_test`; ``"max"`` needs surrogates.

    Returns
    -------
    result : CrossFrequency
        ``phase`` is the biphase. The p-values are always the bicoherence's. They are
        NaN in the lowest bin or so, where the taper makes ``f2`` overlap ``f1 + f2``.

    Notes
    -----
    ``B = E[X(f1) X(f2) conj(Y(f1 + f2))]``, of unscaled Fourier transforms (Seraj 2016,
    section 1.4). The bicoherence is
    ``|B| / sqrt(E[|X(f1) X(f2)|^2] E[|Y(f1 + f2)|^2])``, from 0 to 1. For ``N``
    segments, ``p = (1 - b^2)^(N - 1)``. Steady tones at these frequencies look coupled
    whether or not they interact.
    """
    request = Request.of(locals())
    normalize, correction = flag("normalize", normalize), request.correction
    indirect = choice("method", method, ("direct", "indirect")) == "indirect"
    if whole_number("smooth", smooth, minimum=1) % 2 == 0:
        raise ValueError(f"smooth must be an odd number of bins, got {smooth}.")
    if smooth > 1 if indirect else max_lag is not None:
        raise ValueError(
            'smooth goes with method="direct", and max_lag with "indirect".'
        )
    is_exact = not (indirect or smooth > 1 or n_surrogates)
    if correction and not n_surrogates and (correction == "max" or not is_exact):
        raise ValueError(f'Here correction="{correction}" needs n_surrogates.')
    if n_surrogates:
        warn_if_out_of_reach(0.05, smallest_p(n_surrogates))
    with working(request) as workers:
        plan = SamplePlan.of(inst, request, paired=False)
        signals, listed = plan.signals, plan.listed()
        segmenter = Segmenter(signals, segment, taper, indirect, max_lag)
        grid = Grid.of(f1, f2, segmenter.n_fft, signals.sfreq, smooth)
        screen(signals, np.unique(listed), signals.spans, workers.uncounted())
        values, phases, tally, counts = _score(
            segmenter, grid, listed, n_surrogates, request.seed, workers
        )
    pvalues = tally.pvalues(correction) if n_surrogates else None
    if is_exact:
        pvalues = (1 - tally.strengths**2) ** (counts[:, np.newaxis, np.newaxis] - 1)
        if correction and (valid := ~np.isnan(pvalues)).any():
            pvalues[valid] = false_discovery_control(pvalues[valid])
    used = plan.parameters() | segmenter.settings
    used |= {"estimator": method, "smooth": int(smooth), "n_segments": counts.tolist()}
    used |= {"n_surrogates": n_surrogates, "correction": correction}
    used["rng"] = request.seed if n_surrogates else None
    lows, highs = (bins * signals.sfreq / segmenter.n_fft for bins in grid.axes())
    return CrossFrequency(
        tally.observed if normalize else values,
        lows,
        highs,
        [(signals.names[a], signals.names[b]) for a, b in listed],
        "bicoherence" if normalize else "bispectrum",
        as_saved(used),
        phases,
        pvalues,
        tally.zscores() if n_surrogates else None,
        _origin=Origin(plan.recording.origin.sensors),
    )


def _score(
    segmenter: Segmenter,
    grid: Grid,
    pairs: list[tuple[int, int]],
    n_surrogates: int,
    seed: int,
    workers: Workers,
) -> tuple[np.ndarray, np.ndarray, Tally, np.ndarray]:
    """Return bispectra, biphases, the bicoherences' tally and each pair's segments."""
    shape = (len(pairs), *map(len, grid.axes()))
    values, counts = np.empty(shape, complex), np.empty(len(pairs), int)
    tally = Tally(np.empty(shape), np.empty(shape), n_surrogates)
    phases, testable = np.empty(shape), segmenter.testable(grid)

    def run(number: int) -> Tally:
        triples = Triples(*segmenter.spectra(pairs[number], grid.n_bins), grid)
        values[number], counts[number] = triples.mean, triples.n_segments
        observed = triples.normalised(values[number])
        phases[number] = np.angle(values[number])
        subset, rng = (
            Tally(observed, np.where(testable, observed, np.nan), n_surrogates),
            np.random.default_rng([seed, number]),
        )
        for step in range(n_surrogates):
            workers.check()
            scores = triples.normalised(
                triples.shuffled(rng.permutation(triples.n_segments))
            )
            subset.add(step, scores[np.newaxis], scores[np.newaxis])
        return subset

    for number, subset in enumerate(workers.map(run, range(len(pairs)))):
        tally.observed[number], tally.strengths[number] = (
            subset.observed,
            subset.strengths,
        )
        if n_surrogates:
            tally.merge(number, 0, subset)
    return values * segmenter.scale, phases, tally, counts
