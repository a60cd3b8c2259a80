"""Test synchrony against surrogates."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from .._compute.engine.pairs import Pairs
from .._compute.engine.workers import Workers
from .._compute.measures import Kind, SpectralMeasure
from .._compute.transforms import ModeName
from .._inputs import Recording
from .._planning.plan import Plan
from .._planning.planning import make_plan
from .._planning.public import per_method
from .._planning.run import announce, compute, make_labels, spectra_record
from .._results.arrays import warn_if_out_of_reach
from .._results.labelled import LabelledScores, Labels
from .._results.sync_test import SyncTest
from .._stats.corrections import memory_factor
from .._stats.driver import TestOutcome
from .._stats.evoked import plans_without_evoked
from .._stats.layout import Layout
from .._stats.nulls.coefficients import SurrogateTest, is_short
from .._stats.nulls.surrogates import Case, SurrogateNull, TrialShuffle, choose_null
from .._stats.overlap import Overlap, plan_extent
from .._stats.result import scores_in_rows, with_test
from .._utils.checks import whole_number
from .._utils.messages import warn
from .._utils.types import (
    Adjacency,
    Bands,
    ChannelPairs,
    Correction,
    Data,
    Decim,
    Delays,
    Dropouts,
    EvokedResponse,
    Indices,
    Methods,
    Notch,
    Numbers,
    Over,
    Picks,
    Precision,
    Seed,
    SurrogateName,
    Verbose,
)
from .phase_sync import Synchrony


@per_method
def phase_sync_test(
    inst: Data,
    method: Methods = "plv",
    *,
    n_surrogates: int = 1000,
    surrogate: SurrogateName | None = None,
    evoked: EvokedResponse = "remove",
    correction: Correction | None = "auto",
    adjacency: Adjacency | None = None,
    cluster_threshold: float | None = None,
    rng: Seed | None = None,
    fmin: Numbers | None = None,
    fmax: Numbers | None = None,
    bands: Bands | None = None,
    freqs: Numbers | None = None,
    mode: ModeName | None = None,
    over: Over | None = None,
    window: float | None = None,
    step: float | None = None,
    average: bool = False,
    notch: Notch = "auto",
    proj: bool = True,
    delays: Delays = "auto",
    dropouts: Dropouts = "remove",
    picks: Picks | None = None,
    indices: Indices | None = None,
    pairs: ChannelPairs | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    decim: Decim = 1,
    pfa: float | None = None,
    dtype: Precision = "float64",
    sfreq: float | None = None,
    names: Sequence[str] | None = None,
    first_time: float | None = None,
    n_jobs: int | None = -1,
    verbose: Verbose | None = None,
    **options: object,
) -> SyncTest | list[SyncTest]:
    """Test phase synchrony against surrogates in which the channels are unrelated.

    Parameters
    ----------
    inst : Epochs | Raw | EpochsTFR | RawTFR | EpochsSpectrum | array
        The data. An array needs ``sfreq``, as in :func:`phase_sync_array`.
    method : str | list of str
        The measures. Each is tested, and corrected, on its own.

    Returns
    -------
    test : SyncTest | list of SyncTest
        A list if ``method`` is one.

    Notes
    -----
    :math:`p = (k + 1) / (n + 1)`, where :math:`k` of :math:`n` surrogates score at
    least as high :footcite:p:`Lachaux1999,Phipson2010`. Signed measures are tested on
    both sides. ``"maxz"`` :footcite:p:`Nichols2002`, ``"cluster"``
    :footcite:p:`Maris2007` and ``"tfce"`` :footcite:p:`Smith2009` work on z-scores, and
    ``"max"`` on the raw scores. The record names the surrogate and the correction that
    were used.
    For ``cohy`` and ``csd`` the p-values, z-scores and chance are those of ``coh``, and
    for ``lag`` those of ``plv``. A signal that is paired with itself has p = 1. Epochs
    that overlap are allowed for, as :doc:`/statistics` describes.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> from mne_phasesync import phase_sync_test, simulation
    >>> epochs = simulation.locked_pairs(rng=0)
    >>> test = phase_sync_test(epochs, bands="alpha", n_surrogates=99, rng=0)
    >>> bool(test.significant()[0, 1].all()), bool(test.significant()[2, 3].any())
    (True, False)
    """
    return SurrogateTesting.of(locals()).run(inst)


class SurrogateTesting(Synchrony):
    """The scores of `phase_sync`, against the null that suits each measure."""

    name, function, is_tested = "test", "phase_sync_test", True

    def plan(self, recording: Recording, workers: Workers) -> Plan:
        """Check the request against the data."""
        whole_number("n_surrogates", self.request.n_surrogates, minimum=1)
        plan = make_plan(recording, self.request, memory_factor(self.request, 7))
        if any(measure.circular for measure in plan.measures):
            warn(
                'The p-values of "lag" are those of "plv": they say that there is a '
                'consistent lag, not that it differs from zero. For that, test "imcoh".'
            )
        return plan

    def extent(self, plan: Plan) -> None:
        """Leave any overlap to each null, since one can rotate the epochs."""

    def test(self, plan: Plan, tested: Plan, workers: Workers) -> list[LabelledScores]:
        """Return the scores with their tests."""
        short = cache(partial(is_short, plan, workers.without_progress()))
        nulls = [
            choose_null(
                Case.of(replace(plan, measures=[m]), short), self.request.surrogate
            )
            for m in plan.measures
        ]
        announce("Testing", plan, plan.pairs())
        kinds = {null.name: null for null in nulls}
        tests: dict[int, _MeasureTest] = {}
        for name, null in kinds.items():
            places = [k for k, each in enumerate(nulls) if each.name == name]
            own = replace(plan, measures=[plan.measures[k] for k in places])
            tests |= zip(
                places, _against(null, own, workers.split(len(kinds))), strict=True
            )
        labels = make_labels(plan).noting(spectra=spectra_record(plan))
        finish = partial(_finish, labels, plan.pairs())
        return list(
            workers.without_progress().map(finish, [tests[k] for k in sorted(tests)])
        )


class _MeasureTest(NamedTuple):
    """One measure's test, with its scores if those are not what was tested."""

    measure: SpectralMeasure
    outcome: TestOutcome
    observed: np.ndarray | None
    record: dict[str, Any]
    evoked: object  # the record of its removal


def _against(null: SurrogateNull, plan: Plan, workers: Workers) -> list[_MeasureTest]:
    """Test all of a plan's measures against one null."""
    null.announce()
    whole, pairs, request = plan, plan.pairs(), plan.request
    tested, cycle, overlap = _allow_for_overlap(plan, null)
    if not null.keeps_evoked:
        # To subtract a mean mixes the trials, which only a score of them all can bear.
        is_pooled = null.mixes == "trials"
        how = {"if_found": not is_pooled, "keeps_mixing": null.keeps_mixing}
        plan, tested = plans_without_evoked(plan, tested, is_pooled, **how)
    evoked = plan.warning_log.mends.pop("evoked", None)
    null = replace(null, case=replace(null.case, n_trials=tested.signals.n_trials))
    has_envelopes = any(m.kind is Kind.ENVELOPE for m in plan.measures)
    if has_envelopes and plan.over_time and not null.keeps_ends:
        tested = replace(tested, trims_ends=True)
    test = SurrogateTest(tested, pairs, null, cycle)
    layout = Layout.of_plan(plan, pairs)
    warn_if_out_of_reach(0.05, test.null_size.smallest_p)
    of_all: Sequence[np.ndarray | None] = [None] * len(plan.measures)
    if tested is not plan:
        of_all = compute(plan, pairs.distinct(), workers.without_progress())
    enhanced: dict[str, _MeasureTest] = {}

    def enhance(measures: list[SpectralMeasure], k: int) -> TestOutcome | None:
        with_tfce = replace(request, correction="tfce")
        own = replace(whole, measures=[measures[k]], request=with_tfce, warns=False)
        other = choose_null(Case.of(own, null.case.is_short), request.surrogate)
        if other.case.needs_mixing and not other.keeps_mixing:
            return None
        (enhanced[measures[k].name],) = _against(other, own, workers.without_progress())
        return enhanced[measures[k].name].outcome

    def one_pass(
        own: Plan, threads: Workers
    ) -> list[tuple[TestOutcome, np.ndarray | None]]:
        return test.test(own, layout, threads, partial(enhance, own.measures))

    record = {
        "surrogate": null.name,
        "n_surrogates": request.n_surrogates,
        "overlap": overlap,
    }
    results = zip(
        plan.measures, tested.in_passes(one_pass, workers), of_all, strict=True
    )
    return [
        enhanced.get(measure.name)
        or _MeasureTest(measure, outcome, own if full is None else full, record, evoked)
        for measure, (outcome, own), full in results
    ]


def _finish(labels: Labels, pairs: Pairs, test: _MeasureTest) -> LabelledScores:
    measure, outcome, observed, record, evoked = test
    labels = labels.of(measure).noting(mends={"evoked": evoked} if evoked else {})
    scores = scores_in_rows(
        outcome.scores if observed is None else observed, labels, pairs
    )
    return with_test(scores, outcome, "surrogates", pairs, **record)


def _allow_for_overlap(
    plan: Plan, null: SurrogateNull
) -> tuple[Plan, np.ndarray | None, dict[str, object] | None]:
    """Return the plan to test, any order in which to rotate it, and the record."""
    if plan.by_epoch:  # no score pools epochs
        return plan, None, None
    if (overlap := Overlap.find(plan.recording, plan_extent(plan))) is None:
        return plan, None, None
    can_rotate = isinstance(null, TrialShuffle) and not plan.transform.by_pair
    if can_rotate and overlap.cycle is not None:
        return plan, overlap.cycle, overlap.record(rotated=True)
    return plan.of_trials(overlap.thinned()), None, overlap.record()
