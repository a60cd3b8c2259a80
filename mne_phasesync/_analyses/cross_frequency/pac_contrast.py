"""Compare phase-amplitude coupling between two conditions."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from ..._compute.engine.signals import Span, split
from ..._compute.engine.workers import Workers
from ..._compute.measures import MEASURES_OF
from ..._inputs import Recording
from ..._planning.conditions import open_conditions
from ..._planning.public import public
from ..._planning.samples import SamplePlan
from ..._results.labelled import LabelledScores
from ..._results.spectra import CrossFrequency, coupling_scores
from ..._stats.designs.trials import FIRST, SECOND, Rows, TwoConditions
from ..._stats.driver import Block, Round, Rounds, Task, run_test
from ..._stats.evoked import samples_without_evoked
from ..._stats.layout import Layout
from ..._stats.overlap import Overlap
from ..._stats.result import with_test
from ..._stats.tally import Observed
from ..._utils.checks import choice
from ..._utils.resources import check_fits
from ..._utils.types import (
    Adjacency,
    ChannelPairs,
    Correction,
    Data,
    Delays,
    Dropouts,
    EvokedResponse,
    Indices,
    Notch,
    Numbers,
    Picks,
    Seed,
    Verbose,
)
from .bands import PairSpectra, Row
from .comodulogram import Comodulograms, check_waveforms
from .indices import pooled_score
from .pac import PhaseAmplitude

_BATCH = 64


@public
def phase_amplitude_contrast(
    inst: Data,
    other: Data,
    phase_freqs: Numbers,
    amp_freqs: Numbers,
    method: str = "mi",
    *,
    phase_bandwidth: float = 2.0,
    amp_bandwidth: float | None = None,
    n_bins: int = 18,
    notch: Notch = "auto",
    proj: bool = True,
    delays: Delays = "auto",
    dropouts: Dropouts = "remove",
    picks: Picks | None = None,
    indices: Indices | None = None,
    pairs: ChannelPairs | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    n_permutations: int = 1000,
    evoked: EvokedResponse = "remove",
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
    """Test whether phase-amplitude coupling differs between two sets of epochs.

    It is a permutation test of the trials :footcite:p:`Maris2007`.

    Parameters
    ----------
    inst, other : Epochs | array
        The two conditions, unfiltered, with the same channels and times.
    phase_freqs, amp_freqs : sequence of float
        The centres of the bands.
    method : "mi" | "mvl" | "nmvl" | "ndpac" | "plv"
        The measure, as in :func:`phase_amplitude_coupling`.
    phase_bandwidth, amp_bandwidth, n_bins, indices
        As there too.

    Returns
    -------
    result : CrossFrequency
        ``data`` is the first condition's coupling minus the second's, and ``phase`` the
        preferred phase of both together. The test is two-sided.

    See Also
    --------
    phase_amplitude_coupling, phase_sync_contrast

    Notes
    -----
    The epochs are permuted between two sets of the same sizes, so the bias of the
    smaller one cannot pass as an effect; ``chance`` is that bias. ``"max"`` is the
    maximum of ``|data - chance|``, and the other corrections work on z-scores.
    ``effect_size`` is Cohen's d, as in :func:`phase_sync_contrast`. ``"mvl"`` grows
    with the fast rhythm's power, so a change in power alone passes with it.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> from mne_phasesync import phase_amplitude_contrast, simulation
    >>> strong, weak = (
    ...     simulation.modulated_rhythm(depth=depth, n_epochs=20, rng=seed)
    ...     for seed, depth in enumerate((0.9, 0.1))
    ... )
    >>> test = phase_amplitude_contrast(strong, weak, [10], [40], rng=0)
    >>> test.significant().ravel().tolist()  # B has no coupling within itself
    [True, False]
    """
    choice("method", method, [name for name in MEASURES_OF["pac"] if name != "erpac"])
    return CouplingContrast.of(locals() | {"jitters": {"n_iter": 0}}).run(inst, other)


class CouplingContrast(PhaseAmplitude):
    """The difference between two conditions' comodulograms."""

    name, function, is_tested = "pac_contrast", "phase_amplitude_contrast", True

    def open(self, *data: Data) -> Recording:
        """Return both conditions' trials as one recording."""
        return open_conditions(*data, request=self.request)

    def without_overlap(self, plan: SamplePlan, overlap: Overlap) -> SamplePlan:
        """Return the plan of the epochs that can be tested."""
        return plan.of_trials(overlap.thinned())

    def test(
        self, plan: SamplePlan, tested: SamplePlan, workers: Workers
    ) -> list[LabelledScores]:
        """Permute the trials between the conditions."""
        request, rows, signals = self.request, self._rows, plan.signals
        (method,) = request.methods
        brief = workers.without_progress()
        third = workers.split(3)
        if request.evoked == "remove":
            plan = samples_without_evoked(plan)
        chosen = self.overlap.kept if self.overlap else np.arange(signals.n_trials)
        is_first = np.arange(signals.n_trials) < signals.conditions[0].stop
        conditions = TwoConditions(int(is_first[chosen].sum()), len(chosen), request)
        maps = self._comodulograms(plan, third)
        sums = _trial_sums(maps, rows, method, signals.n_trials, third)
        difference = np.subtract(
            *_scores(sums, method, np.array([is_first, ~is_first]))
        )
        difference[is_absent := np.isnan(maps.scores[0])] = np.nan
        permuter = partial(_rounds, sums := sums[:, chosen], method)
        a, b = _scores(sums, method, conditions.labels == np.c_[[FIRST, SECOND]])
        a[is_absent] = np.nan
        biases = conditions.biases([a - b], permuter, brief)
        observed = Observed(a - b, True, biases[0], chance=biases[0])
        null = conditions.arrangements.null(permuter(conditions.arrangements.rows))
        layout = Layout.of_coupling(self._labels)
        warning_log = plan.recording.warning_log
        (outcome,) = run_test([observed], null, layout, request, warning_log, third)
        check_waveforms(plan, maps, rows, outcome)
        (sizes,) = conditions.effect_sizes(([a], [b]), biases, permuter, brief)
        labels = self._labels.then("difference", measure_name=method)
        return [
            with_test(
                coupling_scores(difference, labels, phase=maps.phase),
                outcome,
                "contrast",
                maps={"effect_size": sizes},
                n_epochs=np.diff(signals.conditions).ravel().tolist(),
                n_permutations=request.n_permutations,
            )
        ]


def _trial_sums(
    maps: Comodulograms, rows: list[Row], method: str, n_trials: int, workers: Workers
) -> np.ndarray:
    """Return (pair, trial, phase band, amplitude band, term); zero where none count."""
    assert maps.amplitudes is not None
    n_pairs, *inner, n_bins = maps.amplitudes.shape
    shape = (n_pairs, n_trials, *inner, 2 * n_bins if method == "mi" else 7)
    check_fits(
        16 * math.prod(shape), "The trials' sums", ["picks", "fewer frequencies"]
    )
    sums = np.zeros(shape)

    def run(number: int, trials: np.ndarray, spectra: PairSpectra, k: int) -> None:
        own = maps.coupling(spectra, rows[k]).trial_sums(method, len(rows[k].columns))
        sums[number, :, k][np.ix_(trials, rows[k].columns)] = own

    for pair in maps.spectra():
        workers.split(n_pairs).run(partial(run, *pair), maps.places)
    return sums


def _scores(sums: np.ndarray, method: str, chosen: np.ndarray) -> np.ndarray:
    """Return (set, pair, phase band, amplitude band), for masks (set, trial)."""
    pooled_sums = chosen.astype(float) @ sums.reshape(*sums.shape[:2], -1)
    pooled_sums = pooled_sums.reshape(len(sums), len(chosen), *sums.shape[2:])
    with np.errstate(invalid="ignore", divide="ignore"):
        return pooled_score(method, pooled_sums).swapaxes(0, 1)


def _rounds(sums: np.ndarray, method: str, rows: Rows) -> Rounds:
    def blocks(pair: int, draws: Span) -> Iterator[Block]:
        for some in split(*draws, _BATCH):
            labels, own = rows(some), sums[pair : pair + 1]
            scores = _scores(own, method, labels == FIRST)
            if SECOND in labels:
                scores -= _scores(own, method, labels == SECOND)
            yield Block([scores[:, 0]])

    def rounds(draws: Span, workers: Workers) -> Iterator[Round]:
        yield [Task(draws, (k,), blocks(k, draws)) for k in range(len(sums))], workers

    return rounds
