"""The bispectrum and the bicoherence."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np

from .._engine.screening import screen
from .._engine.signals import Span
from .._engine.workers import Workers
from .._inputs.origin import Origin
from .._planning.diagnosis import Passes, Use
from .._planning.diagnosis.outliers import (
    by_epoch_or_time,
    check_outliers,
    spectrum_powers,
)
from .._planning.public import (
    public,
)
from .._planning.request import Request
from .._planning.run import working
from .._planning.samples import SamplePlan
from .._results.records import as_saved
from .._stats.arrangements import Arrangements, random_turns
from .._stats.corrections import corrected_formula
from .._stats.driver import Block, Null, Round, Task, run_test
from .._stats.layout import Layout
from .._stats.overlap import Overlap
from .._stats.tally import Observed
from .._transforms.tapers import TaperName
from .._utils.checks import choice, flag, whole_number
from .._utils.types import (
    Adjacency,
    ChannelPairs,
    Correction,
    Data,
    Delays,
    Dropouts,
    Indices,
    Notch,
    Picks,
    Seed,
    Verbose,
)
from .result import CrossFrequency
from .triples import Grid, Segmenter, Triples

_DRAWS_AT_ONCE = 256  # since each batch takes the spectra again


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
    notch: Notch = "auto",
    proj: bool = True,
    delays: Delays = "auto",
    dropouts: Dropouts = "remove",
    picks: Picks | None = None,
    indices: Indices | None = None,
    pairs: ChannelPairs | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    n_surrogates: int = 0,
    correction: Correction | None = "auto",
    adjacency: Adjacency | None = None,
    cluster_threshold: float | None = None,
    rng: Seed | None = None,
    sfreq: float | None = None,
    names: Sequence[str] | None = None,
    first_time: float | None = None,
    n_jobs: int | None = -1,
    verbose: Verbose | None = None,
) -> CrossFrequency:
    r"""Measure whether the phase at ``f1 + f2`` follows the sum of those at each.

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
        Each turns the target's segments by random phases, and keeps their sizes. With
        none, the plain direct method has the same test from a formula, and the others
        have no p-values.
    correction : "auto" | "max" | "maxz" | "cluster" | "tfce" | "fdr" | None
        As in :func:`phase_sync_test`. With no surrogates, ``"auto"`` is Bonferroni's
        correction, and ``"fdr"`` is the only other.

    Returns
    -------
    result : CrossFrequency
        ``phase`` is the biphase. The p-values are always the bicoherence's. They are
        NaN in the lowest bin or so, where the taper makes ``f2`` overlap ``f1 + f2``.

    Notes
    -----
    With the triple products :math:`T = X(f_1) X(f_2) \bar Y(f_1 + f_2)` of unscaled
    Fourier transforms, the bispectrum is their mean over the segments, :math:`B`
    :footcite:p:`Kim1979,Seraj2016`. The bicoherence, from 0 to 1, is

    .. math:: \frac{|B|}{\sqrt{\langle |X(f_1) X(f_2)|^2 \rangle
              \langle |Y(f_1 + f_2)|^2 \rangle}}.

    Steady tones at these frequencies look coupled whether or not they interact.

    The p-value's formula is Rayleigh's test of the triple products, which allows for
    some being louder. Under random phases, :math:`|\sum T|^2 / \sum |T|^2` has the mean
    1 and the variance :math:`1 - \sum |T|^4 / (\sum |T|^2)^2`, and the p-value is from
    the gamma distribution with those, in Wilson and Hilferty's approximation.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> from mne_phasesync import simulation
    >>> epochs = simulation.modulated_rhythm(rng=0)  # side bands at 30 and 50 Hz
    >>> result = epochs.phase_sync.bispectrum((10, 10), (40, 40), picks="A")
    >>> result.significant().item()
    True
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
    has_formula = not (indirect or smooth > 1 or n_surrogates)
    if not n_surrogates and correction not in (None, "auto", *["fdr"] * has_formula):
        raise ValueError(f'Here correction="{correction}" needs n_surrogates.')
    with working(request) as workers:
        plan = SamplePlan.of(inst, request, paired=False)
        signals, listed = plan.signals, plan.listed()
        segmenter = Segmenter(signals, segment, taper, indirect, max_lag)
        grid = Grid.of(f1, f2, segmenter.n_fft, signals.sfreq, smooth)
        screen(signals, np.unique(listed), signals.spans, workers.uncounted())
        lows, highs = (bins * signals.sfreq / segmenter.n_fft for bins in grid.axes())
        resolution = signals.sfreq / segmenter.n_fft
        plan = plan.checked(request, *_uses(plan, lows, highs, resolution))
        segmenter = segmenter.of(signals := plan.signals)
        overlap = None
        if has_formula or n_surrogates:
            overlap = Overlap.find(plan.recording, np.diff(signals.spans).sum())
        tested, brief = segmenter, workers.uncounted() if n_surrogates else workers
        scores = test = _score(
            grid, listed, segmenter, has_formula and not overlap, brief
        )
        if overlap is not None:
            if len(overlap.kept) * len(segmenter.times) < 2:
                overlap.warn("is too few, so the p-values are NaN")
            tested = segmenter.of(signals.of_trials(overlap.thinned(fewest=1)))
            test = _score(grid, listed, tested, has_formula, workers.uncounted())
        is_removed = _is_removed(plan, lows, highs)
        for each in (scores, test):
            for values in (each.values, each.bicoherences, each.pvalues):
                values[is_removed] = np.nan
        verdict = None
        if n_surrogates:
            n_segments = len(test.powers)
            turns = random_turns(n_segments, n_surrogates, request.seed).checked()
            (verdict,) = run_test(
                [Observed(np.where(tested.testable(grid), test.bicoherences, np.nan))],
                _turned(grid, listed, tested, turns),
                Layout.of_listed(plan, lows, highs),
                request,
                plan.recording.findings,
                workers,
            )
        names = [signals.names[channel] for channel in np.ravel(listed)]
        terms = by_epoch_or_time(scores.powers, signals.n_trials, segmenter.times)
        check_outliers(plan.recording.findings, *terms, names)
    pvalues, in_force = verdict.pvalues if verdict else None, None
    if has_formula:
        pvalues, in_force = corrected_formula(test.pvalues, correction)
    used = (
        plan.parameters() | segmenter.settings | (overlap.record() if overlap else {})
    )
    used |= {"estimator": method, "smooth": int(smooth), "n_segments": scores.counts}
    used |= {"n_surrogates": n_surrogates, "correction": in_force}
    used["n_epochs"] = signals.n_trials
    used["rng"] = request.seed if n_surrogates else None
    return CrossFrequency(
        scores.bicoherences if normalize else scores.values * segmenter.scale,
        lows,
        highs,
        [(signals.names[a], signals.names[b]) for a, b in listed],
        "bicoherence" if normalize else "bispectrum",
        as_saved(used | (verdict.record if verdict else {})),
        np.angle(scores.values),
        pvalues,
        verdict.zscores if verdict else None,
        _origin=Origin(plan.recording.origin.sensors),
        _clusters=verdict.clusters if verdict else None,
    )


def _uses(
    plan: SamplePlan, lows: np.ndarray, highs: np.ndarray, resolution: float
) -> list[Use]:
    """Say what the seeds and the targets give."""
    seeds, targets = map(np.unique, np.transpose(plan.listed()))
    sums, nyquist = (
        np.unique(np.add.outer(lows, highs).round(9)),
        plan.signals.sfreq / 2,
    )
    sides = [(seeds, np.union1d(lows, highs)), (targets, sums[sums < nyquist])]
    return [
        Use(plan.signals, channels, Passes.between(np.c_[freqs, freqs], resolution))
        for channels, freqs in sides
        if freqs.size
    ]


def _is_removed(plan: SamplePlan, lows: np.ndarray, highs: np.ndarray) -> np.ndarray:
    """Say, as (pair, f1, f2), where one of the three frequencies was filtered out."""
    seeds, targets = np.transpose(plan.listed())

    def at(channels: np.ndarray, freqs: np.ndarray) -> np.ndarray:
        distinct, places = np.unique(freqs, return_inverse=True)
        mask = plan.signals.is_removed(channels, [(f, f) for f in distinct])
        return mask[:, places.reshape(freqs.shape)]

    sums = np.add.outer(lows, highs).round(9)
    return at(seeds, np.c_[lows]) | at(seeds, highs[np.newaxis]) | at(targets, sums)


class _Scores(NamedTuple):
    values: np.ndarray  # the bispectra
    bicoherences: np.ndarray
    pvalues: np.ndarray  # from the formula, or NaN
    counts: np.ndarray  # of each pair's segments
    powers: np.ndarray  # (segment, end of a pair, band)


def _score(
    grid: Grid,
    pairs: list[tuple[int, int]],
    segmenter: Segmenter,
    has_formula: bool,
    workers: Workers,
) -> _Scores:
    shape = (len(pairs), *map(len, grid.axes()))
    values, counts = np.empty(shape, complex), np.empty(len(pairs), int)
    bicoherences, pvalues = np.empty(shape), np.full(shape, np.nan)
    testable = segmenter.testable(grid)

    def run(number: int) -> np.ndarray:
        seeds, targets, is_live = segmenter.spectra(pairs[number], grid.n_bins)
        triples = Triples(seeds, targets, grid)
        values[number], counts[number] = triples.mean, triples.n_segments
        bicoherences[number] = triples.normalised(values[number])
        if has_formula:
            pvalues[number] = np.where(testable, triples.pvalues(), np.nan)
        return _segment_powers([seeds, targets], is_live, grid)

    powers = np.concatenate(list(workers.map(run, range(len(pairs)))), axis=1)
    return _Scores(values, bicoherences, pvalues, counts, powers)


def _turned(
    grid: Grid, pairs: list[tuple[int, int]], segmenter: Segmenter, turns: Arrangements
) -> Null:
    """Turn every pair's segments alike, which keeps the dependence between pairs."""

    def blocks(pair: tuple[int, int], draws: Span) -> Iterator[Block]:
        seeds, targets, is_live = segmenter.spectra(pair, grid.n_bins)
        triples = Triples(seeds, targets, grid)
        for number in range(*draws):
            angles = np.angle(turns.rows(Span(number, number + 1))[0, is_live])
            yield Block([triples.normalised(triples.turned(angles))[np.newaxis]])

    def rounds(draws: Span, workers: Workers) -> Iterator[Round]:
        yield (
            [Task(draws, (k,), blocks(p, draws)) for k, p in enumerate(pairs)],
            workers,
        )

    return turns.null(rounds, _DRAWS_AT_ONCE)


def _segment_powers(
    spectra: list[np.ndarray], is_live: np.ndarray, grid: Grid
) -> np.ndarray:
    """Return (segment, channel, band) from the lowest bin used; zero where flat."""
    first = min(grid.lows.start, grid.highs.start)
    power = np.zeros((len(is_live), len(spectra), grid.n_bins - first))
    for place, each in enumerate(spectra):
        used = each[..., first:]
        power[is_live, place] = (used.real**2 + used.imag**2).sum(axis=1)
    return spectrum_powers(power)
