"""The bispectrum and the bicoherence."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from ..._compute.engine.screening import screen
from ..._compute.engine.signals import Span
from ..._compute.engine.workers import Workers
from ..._compute.transforms.tapers import TaperName
from ..._description.facts import Facts
from ..._description.measures import directed_pairs, measure_names
from ..._description.modes import taper_name
from ..._description.nulls import compared_with
from ..._inputs import Recording
from ..._planning.diagnosis import Passes, Use
from ..._planning.diagnosis.outliers import (
    by_epoch_or_time,
    check_outliers,
    spectrum_powers,
)
from ..._planning.public import public
from ..._planning.samples import SamplePlan
from ..._results.labelled import LabelledScores
from ..._results.record_parts import Testing
from ..._results.spectra import CrossFrequency, coupling_scores
from ..._stats.arrangements import Arrangements, random_phases
from ..._stats.driver import Block, Null, Round, Task, run_test
from ..._stats.layout import Layout
from ..._stats.overlap import Overlap
from ..._stats.result import with_formula, with_test
from ..._stats.tally import Observed
from ..._utils.checks import as_list, choice, flag, whole_number
from ..._utils.messages import series, span
from ..._utils.types import (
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
from ..runner import Analysis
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
    return Bispectrum.of(locals()).run(inst)


@dataclass
class Bispectrum(Analysis[SamplePlan]):
    """The mean triple product of segments' spectra, or its normalised size."""

    name, function = "bispectrum", "bispectrum"

    f1: Sequence[float]
    f2: Sequence[float]
    normalize: bool
    method: str
    segment: float | None
    taper: TaperName
    smooth: int
    max_lag: float | None

    def __post_init__(self) -> None:
        flag("normalize", self.normalize)
        self._indirect = (
            choice("method", self.method, ("direct", "indirect")) == "indirect"
        )
        if whole_number("smooth", self.smooth, minimum=1) % 2 == 0:
            raise ValueError(
                f"smooth must be an odd number of bins, got {self.smooth}."
            )
        if self.smooth > 1 if self._indirect else self.max_lag is not None:
            raise ValueError(
                'smooth goes with method="direct", and max_lag with "indirect".'
            )
        correction, n_surrogates = self.request.correction, self.request.n_surrogates
        self._has_formula = not (self._indirect or self.smooth > 1 or n_surrogates)
        if not n_surrogates and correction not in (
            None,
            "auto",
            *["fdr"] * self._has_formula,
        ):
            raise ValueError(f'Here correction="{correction}" needs n_surrogates.')

    @property
    def is_tested(self) -> bool:
        """Whether there are surrogates, or a formula for the p-values."""
        return self._has_formula or super().is_tested

    def plan(self, recording: Recording, workers: Workers) -> SamplePlan:
        """Check the request against the data, and choose the segments and the bins."""
        plan = SamplePlan.of(recording, self.request, paired=False)
        signals = plan.signals
        self._segmenter = Segmenter(
            signals, self.segment, self.taper, self._indirect, self.max_lag
        )
        n_fft = self._segmenter.n_fft
        self._grid = Grid.of(self.f1, self.f2, n_fft, signals.sfreq, self.smooth)
        screen(signals, np.unique(plan.listed()), signals.spans, workers)
        self._freqs = [bins * signals.sfreq / n_fft for bins in self._grid.axes()]
        return plan.checked(
            self.request, *_uses(plan, self._freqs, signals.sfreq / n_fft)
        )

    def scores(self, plan: SamplePlan, workers: Workers) -> list[LabelledScores]:
        """Score each pair."""
        signals, segmenter = plan.signals, self._segmenter
        self._whole = found = self._score(
            plan, self._has_formula and not self.overlap, workers
        )
        names = [signals.names[channel] for channel in np.ravel(plan.listed())]
        terms = by_epoch_or_time(found.powers, signals.n_trials, segmenter.times)
        check_outliers(plan.recording.warning_log, *terms, names)
        labels = plan.coupling_labels(
            *self._freqs,
            analysis=self.name,
            measure_name="bicoherence" if self.normalize else "bispectrum",
            n_segments=found.counts.tolist(),
            settings=segmenter.settings
            | {"estimator": self.method, "smooth": int(self.smooth)},
        )
        values = (
            found.bicoherences if self.normalize else found.values * segmenter.scale
        )
        return [coupling_scores(values, labels, phase=np.angle(found.values))]

    def without_overlap(self, plan: SamplePlan, overlap: Overlap) -> SamplePlan:
        """Return the plan of the epochs that can be tested, if only one."""
        if len(overlap.kept) * len(self._segmenter.times) < 2:
            overlap.warn("is too few, so the p-values are NaN")
        return plan.of_trials(overlap.thinned(fewest=1))

    def test(
        self, plan: SamplePlan, tested: SamplePlan, workers: Workers
    ) -> list[LabelledScores]:
        """Test by Rayleigh's formula, or against segments with random phases."""
        request, grid, brief = self.request, self._grid, workers.without_progress()
        (scores,) = self.scores(plan, workers if self._has_formula else brief)
        own = (
            self._whole
            if tested is plan
            else self._score(tested, self._has_formula, brief)
        )
        if self._has_formula:
            return [with_formula(scores, own.pvalues, request.correction)]
        segmenter = self._segmenter.of(tested.signals)
        turns = random_phases(
            len(own.powers), request.n_surrogates, request.seed
        ).checked()
        observed = np.where(segmenter.testable(grid), own.bicoherences, np.nan)
        (outcome,) = run_test(
            [Observed(observed)],
            _turned(grid, plan.listed(), segmenter, turns),
            Layout.of_coupling(scores.labels),
            request,
            plan.recording.warning_log,
            workers,
        )
        outcome = replace(
            outcome, chance=outcome.chance * (1 if self.normalize else np.nan)
        )
        return [
            with_test(scores, outcome, "surrogates", n_surrogates=request.n_surrogates)
        ]

    def _score(self, plan: SamplePlan, has_formula: bool, workers: Workers) -> _Scores:
        segmenter = self._segmenter.of(plan.signals)
        found = _score(self._grid, plan.listed(), segmenter, has_formula, workers)
        is_removed = _is_removed(plan, *self._freqs)
        for values in (found.values, found.bicoherences, found.pvalues):
            values[is_removed] = np.nan
        return found

    @staticmethod
    def sentences(facts: Facts) -> Iterator[str]:
        """Say what was computed."""
        settings, axes = facts.record.settings, facts.axes
        window, counts = taper_name(settings["taper"]), as_list(facts.record.n_segments)
        how = f"by the direct method, under a {window} window"
        if settings["estimator"] == "indirect":
            how = (
                f"from third-order moments up to a lag of {settings['max_lag']:g} s, "
                f"with a lag window that was made from a {window} window"
            )
        count = "" if facts.record.pooled else f"{span(min(counts), max(counts))} "
        yield (
            f"{directed_pairs(facts)}, we computed {measure_names(facts)} between "
            f"{series(axes.freqs or [], 'Hz')} and {series(axes.f2 or [], 'Hz')}. It "
            f"was estimated in {count}segments of {settings['segment']:g} s, {how}."
        )
        if (smooth := settings["smooth"]) > 1:
            yield f"It was smoothed over {smooth} by {smooth} bins."

    @staticmethod
    def null_sentences(facts: Facts, test: Testing) -> Iterator[str]:
        """Say what the scores were compared with."""
        how = "the target's segments were turned by random phases"
        yield compared_with(test, how, "Rayleigh's test of the triple products")


def _uses(plan: SamplePlan, freqs: list[np.ndarray], resolution: float) -> list[Use]:
    """Say what the seeds and the targets give."""
    (seeds, targets), (lows, highs) = map(np.unique, np.transpose(plan.listed())), freqs
    sums = np.unique(np.add.outer(lows, highs).round(9))
    nyquist = plan.signals.sfreq / 2
    sides = [(seeds, np.union1d(lows, highs)), (targets, sums[sums < nyquist])]
    return [
        Use(plan.signals, channels, Passes.between(np.c_[own, own], resolution))
        for channels, own in sides
        if own.size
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
