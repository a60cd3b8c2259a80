"""Test synchrony against surrogates."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._inputs import Recording
from .._measures import Kind
from .._planning.plan import Plan
from .._planning.planning import make_plan
from .._planning.public import per_method
from .._planning.request import Request
from .._planning.run import announce, compute, make_labels, open_recording, working
from .._results.sync_test import SyncTest, warn_if_out_of_reach
from .._transforms import ModeName
from .._utils.checks import whole_number
from .._utils.messages import listing, warn
from .._utils.types import (
    Adjacency,
    Bands,
    ChannelPairs,
    Correction,
    Data,
    Decim,
    Delays,
    Dropouts,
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
from ..pitfalls import PowerWarning
from .corrections import memory_factor
from .neighbours import Layout
from .overlap import Overlap, plan_extent
from .result import Quantity, make_test, settings_of
from .unrelated import Unrelated

# The channels share the distortion at the data's ends, and these surrogates would not.
_MOVE_EDGES = ("time_shift", "phase_randomization", "scramble")


@per_method
def phase_sync_test(
    inst: Data,
    method: Methods = "plv",
    *,
    n_surrogates: int = 1000,
    surrogate: SurrogateName | None = None,
    correction: Correction | None = "max",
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
    both sides. ``"max"`` is the maximum of the raw scores :footcite:p:`Nichols2002`;
    ``"maxz"``, ``"cluster"`` :footcite:p:`Maris2007` and ``"tfce"``
    :footcite:p:`Smith2009` work on their z-scores.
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
        surrogate = _choose_surrogate(request.surrogate, plan)
        tested, cycle, overlap_record = _allow_for_overlap(plan, recording, surrogate)
        has_envelopes = any(m.kind is Kind.ENVELOPE for m in plan.measures)
        if has_envelopes and plan.over_time and surrogate in _MOVE_EDGES:
            tested = replace(tested, trims_ends=True)
        pairs = plan.pairs()
        layout = Layout.of_plan(plan, pairs)
        null = Unrelated(tested, pairs, surrogate, cycle)
        warn_if_out_of_reach(0.05, null.outline.smallest_p)
        announce("Testing", plan, pairs)
        of_all = None
        if tested is not plan:
            of_all = compute(plan, pairs.distinct(), workers.uncounted())
        results = tested.in_passes(
            lambda one_pass, threads: null.test(one_pass, layout, threads), workers
        )
        labels = make_labels(plan, recording)
        drawn = {"surrogate": surrogate, "n_surrogates": request.n_surrogates}

        def finish(k: int) -> SyncTest:
            (verdict, observed), quantity = results[k], Quantity.of(plan.measures[k])
            record = drawn | settings_of(request, verdict) | overlap_record
            observed = observed if of_all is None else of_all[k]
            return make_test(verdict, quantity, pairs, labels, record, observed)

        return list(workers.uncounted().map(finish, range(len(results))))


def _allow_for_overlap(
    plan: Plan, recording: Recording, surrogate: str
) -> tuple[Plan, np.ndarray | None, dict[str, object]]:
    """Return the plan to test, any order in which to rotate it, and the record."""
    if plan.by_epoch:  # no score pools epochs
        return plan, None, {}
    if (overlap := Overlap.find(recording, plan_extent(plan, recording))) is None:
        return plan, None, {}
    can_rotate = surrogate == "trial_shuffle" and not plan.transform.by_pair
    if can_rotate and overlap.cycle is not None:
        return plan, overlap.cycle, overlap.record(rotated=True)
    return plan.of_trials(overlap.thinned()), None, overlap.record()


def _choose_surrogate(surrogate: str | None, plan: Plan) -> str:
    if surrogate is None:
        # A circular shift adds a discontinuity, whose small bias a mean would add up.
        pools = not plan.over_time or (plan.average and plan.signals.n_trials > 1)
        surrogate = "trial_shuffle" if pools else "time_shift"
    if surrogate == "trial_shuffle" and plan.signals.n_trials == 1:
        raise ValueError('There are no trials to shuffle. Use surrogate="time_shift".')
    if surrogate in ("time_shift", "scramble") and not plan.transform.time_resolved:
        raise ValueError(
            f'mode="{plan.mode}" has no time axis for surrogate="{surrogate}". Use '
            '"trial_shuffle" or "phase_randomization".'
        )
    if surrogate == "noise" and not plan.over_time:
        raise ValueError(
            'surrogate="noise" is for single trials. Use over="time", or '
            'surrogate="trial_shuffle".'
        )
    if surrogate == "noise" and (
        plan.mode == "tfr" or plan.request.pfa or np.isnan(plan.transform.axis.lowest)
    ):
        raise ValueError(
            'surrogate="noise" must treat noise as the data were treated, so it needs '
            'unfiltered data, a band, and no pfa. Use surrogate="time_shift".'
        )
    if plan.transform.by_pair and surrogate in ("scramble", "phase_randomization"):
        raise ValueError(
            'A bivariate mode needs "trial_shuffle", "time_shift" or "noise".'
        )
    if surrogate == "time_reversal":
        _check_reversal(plan)
    if surrogate == "scramble":
        warn(
            "Scrambling makes neighbouring samples independent, which those of a "
            'filtered signal are not, so its p-values are too small. Use "time_shift".'
        )
    if any(measure.circular for measure in plan.measures):
        warn(
            'The p-values of "lag" are those of "plv": they say that there is a '
            'consistent lag, not that it differs from zero. For that, test "imcoh".'
        )
    return surrogate


def _check_reversal(plan: Plan) -> None:
    if plan.by_epoch or plan.signals.n_trials == 1:
        raise ValueError(
            'surrogate="time_reversal" reverses whole epochs, so a score must pool '
            "several. Test across trials, or with average=True. Cut a continuous "
            "recording with mne.make_fixed_length_epochs."
        )
    if others := [m.name for m in plan.measures if not m.ignores_zero_lag]:
        raise ValueError(
            f'surrogate="time_reversal" keeps coupling at zero lag, so it cannot test '
            f'{listing(others)}. Use a measure such as "wpli", or another surrogate.'
        )
    if plan.over_time and (blind := [m.name for m in plan.measures if not m.mirror]):
        plan.findings.report(
            PowerWarning,
            f"Reversing an epoch does not change its own {listing(blind)}, so this "
            'test cannot reject. Test across trials, or use "trial_shuffle".',
        )
    if plan.sides.targets is not None or plan.transform.by_pair:
        raise ValueError(
            'surrogate="time_reversal" needs one transform for all channels. Use '
            '"trial_shuffle".'
        )
