"""Test synchrony against surrogates."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from .._engine.workers import Workers
from .._inputs import Recording
from .._measures import Kind, Measure
from .._planning.plan import Plan
from .._planning.planning import make_plan
from .._planning.public import per_method
from .._planning.request import Request
from .._planning.run import announce, compute, make_labels, open_recording, working
from .._planning.spectra import spectra_record
from .._results.sync_test import SyncTest, warn_if_out_of_reach
from .._transforms import ModeName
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
from .corrections import memory_factor
from .driver import Verdict
from .evoked import plans_without_evoked
from .layout import Layout
from .nulls import Case, SurrogateNull, TrialShuffle, choose_null
from .overlap import Overlap, plan_extent
from .result import Quantity, make_test, settings_of
from .suitability import is_short
from .surrogate_test import SurrogateTest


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
    request = Request.of(locals())
    return request.one_or_all(surrogate_tests(inst, request))


def surrogate_tests(inst: Data, request: Request) -> list[SyncTest]:
    """Carry out a request, and return a test for each of its methods."""
    whole_number("n_surrogates", request.n_surrogates, minimum=1)
    with working(request) as workers:
        recording = open_recording(inst, request)
        plan = make_plan(recording, request, memory_factor(request, 7))
        if any(measure.circular for measure in plan.measures):
            warn(
                'The p-values of "lag" are those of "plv": they say that there is a '
                'consistent lag, not that it differs from zero. For that, test "imcoh".'
            )
        short = cache(partial(is_short, plan, workers.uncounted()))
        nulls = [
            choose_null(Case.of(replace(plan, measures=[m]), short), request.surrogate)
            for m in plan.measures
        ]
        announce("Testing", plan, plan.pairs())
        kinds = {null.name: null for null in nulls}
        tests: dict[int, _Outcome] = {}
        for name, null in kinds.items():
            places = [k for k, each in enumerate(nulls) if each.name == name]
            own = replace(plan, measures=[plan.measures[k] for k in places])
            found = _against(null, own, recording, workers.split(len(kinds)))
            tests |= dict(zip(places, found, strict=True))
        # Last, so that every record has all the warnings.
        finish = partial(_finish, plan, recording, spectra_record(plan))
        return list(workers.uncounted().map(finish, [tests[k] for k in sorted(tests)]))


class _Outcome(NamedTuple):
    """One measure's test, with its scores if those are not what was tested."""

    measure: Measure
    verdict: Verdict
    observed: np.ndarray | None
    record: dict[str, object]
    evoked: object  # the record of its removal


def _against(
    null: SurrogateNull, plan: Plan, recording: Recording, workers: Workers
) -> list[_Outcome]:
    """Test all of a plan's measures against one null."""
    null.announce()
    whole, pairs, request = plan, plan.pairs(), plan.request
    tested, cycle, overlap = _allow_for_overlap(plan, recording, null)
    if not null.keeps_evoked:
        # To subtract a mean mixes the trials, which only a score of them all can bear.
        is_pooled = null.mixes == "trials"
        how = {"if_found": not is_pooled, "keeps_mixing": null.keeps_mixing}
        plan, tested = plans_without_evoked(plan, tested, is_pooled, **how)
    evoked = plan.findings.mends.pop("evoked", None)
    null = replace(null, case=replace(null.case, n_trials=tested.signals.n_trials))
    has_envelopes = any(m.kind is Kind.ENVELOPE for m in plan.measures)
    if has_envelopes and plan.over_time and not null.keeps_ends:
        tested = replace(tested, trims_ends=True)
    test, layout = (
        SurrogateTest(tested, pairs, null, cycle),
        Layout.of_plan(plan, pairs),
    )
    warn_if_out_of_reach(0.05, test.outline.smallest_p)
    of_all: Sequence[np.ndarray | None] = [None] * len(plan.measures)
    if tested is not plan:
        of_all = compute(plan, pairs.distinct(), workers.uncounted())
    enhanced: dict[str, _Outcome] = {}

    def enhance(measures: list[Measure], k: int) -> Verdict | None:
        with_tfce = replace(request, correction="tfce")
        own = replace(whole, measures=[measures[k]], request=with_tfce, warns=False)
        other = choose_null(Case.of(own, null.case.is_short), request.surrogate)
        if other.case.needs_mixing and not other.keeps_mixing:
            return None
        (enhanced[measures[k].name],) = _against(
            other, own, recording, workers.uncounted()
        )
        return enhanced[measures[k].name].verdict

    def one_pass(
        own: Plan, threads: Workers
    ) -> list[tuple[Verdict, np.ndarray | None]]:
        return test.test(own, layout, threads, partial(enhance, own.measures))

    record = {"surrogate": null.name, "n_surrogates": request.n_surrogates} | overlap
    results = zip(
        plan.measures, tested.in_passes(one_pass, workers), of_all, strict=True
    )
    return [
        enhanced.get(measure.name)
        or _Outcome(measure, verdict, own if full is None else full, record, evoked)
        for measure, (verdict, own), full in results
    ]


def _finish(
    plan: Plan, recording: Recording, spectra: dict[str, object], outcome: _Outcome
) -> SyncTest:
    measure, verdict, observed, record, evoked = outcome
    labels = make_labels(plan, recording)
    labels.parameters.update(spectra)
    labels.parameters["mends"] |= {"evoked": evoked} if evoked else {}
    record = record | settings_of(plan.request, verdict)
    return make_test(
        verdict, Quantity.of(measure), plan.pairs(), labels, record, observed
    )


def _allow_for_overlap(
    plan: Plan, recording: Recording, null: SurrogateNull
) -> tuple[Plan, np.ndarray | None, dict[str, object]]:
    """Return the plan to test, any order in which to rotate it, and the record."""
    if plan.by_epoch:  # no score pools epochs
        return plan, None, {}
    if (overlap := Overlap.find(recording, plan_extent(plan, recording))) is None:
        return plan, None, {}
    can_rotate = isinstance(null, TrialShuffle) and not plan.transform.by_pair
    if can_rotate and overlap.cycle is not None:
        return plan, overlap.cycle, overlap.record(rotated=True)
    return plan.of_trials(overlap.thinned()), None, overlap.record()
