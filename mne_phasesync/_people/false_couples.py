"""Test real couples against people who were not together."""

from __future__ import annotations

import math
import operator
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import reduce
from itertools import product
from typing import TypeAlias

import numpy as np
from mne import BaseEpochs
from mne.io import BaseRaw

from .._engine.workers import Workers
from .._inputs import Recording
from .._inputs.channels import members_of
from .._inputs.findings import Findings
from .._inputs.objects import loaded_copy
from .._inputs.people import person_of
from .._measures import Measure, find_measures
from .._planning.pairs import unzipped
from .._planning.plan import Plan
from .._planning.planning import make_plan
from .._planning.public import public
from .._planning.request import Request
from .._planning.run import compute, make_labels, open_recording, working
from .._results.labelled import LabelledScores, mean_of_present
from .._results.matching import without_epochs
from .._results.sync_test import SyncTest
from .._stats.arrangements import shuffles
from .._stats.contrast import refuse_unordered
from .._stats.group import aligned_scores
from .._stats.layout import Layout
from .._stats.permutations import Fit, Fitter, Model, compare_units, one_sample_t
from .._stats.result import Quantity, make_test, settings_of
from .._transforms import ModeName
from .._utils.checks import one_of, refuse_unused
from .._utils.memory import check_fits
from .._utils.messages import repeats_hidden, unknown, warn
from .._utils.types import (
    Adjacency,
    Bands,
    ChannelPairs,
    Correction,
    Decim,
    Delays,
    Dropouts,
    End,
    Indices,
    Methods,
    Notch,
    Numbers,
    Over,
    Picks,
    Precision,
    Seed,
    Verbose,
)
from .alignment import trial_numbers
from .couples import Couples, Match
from .joining import join_people

Dyad: TypeAlias = (
    BaseEpochs | BaseRaw | Mapping[str, BaseEpochs] | Mapping[str, BaseRaw]
)


@public
def phase_sync_dyads(
    dyads: Iterable[Dyad],
    method: Methods = "plv",
    *,
    match: Match = "trial",
    n_permutations: int = 1000,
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
    dtype: Precision = "float64",
    n_jobs: int | None = -1,
    verbose: Verbose | None = None,
    **options: object,
) -> SyncTest | list[SyncTest]:
    """Test whether real couples are more in synchrony than false ones.

    A false couple is one dyad's first person with another's second. They did the same
    task but never met, so what a shared stimulus alone causes is part of the null
    :footcite:p:`Burgess2013`.

    Parameters
    ----------
    dyads : list of Epochs | list of Raw
        Each is from :func:`join_people`, with the same two labels, or is the dict that
        it takes. Crop every ``Raw`` to start at the same moment of the task. A pair
        that some dyads lack is tested in the others.
    method : str | list of str
        The measures, other than ``"lag"``, ``"cohy"`` and ``"csd"``.
    match : "trial" | "condition"
        Which epochs a false couple pairs. ``"trial"`` takes those with the same
        condition and the same place in the list of events (``epochs.selection``), and
        suits a task that is the same for all. ``"condition"`` pairs each condition's
        epochs in their order, and suits trials that are alike but were shuffled.
    n_permutations : int
        How often the partners are dealt afresh. If there are no more ways than that,
        all are listed, and the p-values are exact.
    indices : tuple of two sequences | "between" | None
        Pairs across the two people, by name. The default is all of them.

    Returns
    -------
    test : SyncTest | list of SyncTest
        ``observed`` is the real couples' mean, and ``chance`` the false couples'.
        Single-trial scores are averaged first. ``statistic`` is the t of the real
        couples' scores, less the means of both their people with all partners, and
        ``effect_size`` its Cohen's d.

    See Also
    --------
    join_people, phase_sync_test

    Notes
    -----
    All :math:`n^2` couples are scored on equally many epochs or clean seconds, as many
    as the poorest has, since most measures are higher for less data. A measure with no
    sign is tested above chance only. With :math:`n` dyads p cannot fall below
    :math:`1 / n!`. Mains and movements that two people share are real synchrony to this
    test.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> from mne_phasesync import simulation
    >>> def dyad(seed):  # A1 is locked to A2, and B1 and B2 are not
    ...     epochs = simulation.locked_pairs(n_epochs=12, rng=seed)
    ...     return {"a": epochs.copy().pick([0, 2]), "b": epochs.copy().pick([1, 3])}
    >>> dyads = [dyad(seed) for seed in range(6)]
    >>> test = phase_sync_dyads(dyads, "splv", bands="alpha", rng=0)
    >>> test.significant().ravel().tolist()
    [True, False, False, False]
    """
    request = Request.of(locals())
    one_of(Match)("match", match)
    measures = find_measures(request.method)
    refuse_unordered(measures)
    with working(request) as workers:
        listed, findings = _joined(dyads), Findings()
        if isinstance(listed[0], BaseRaw):
            refuse_unused("a Raw has no trials", match=match != "trial")
        model = _Partners(len(listed), request)
        model.arrangements.checked()
        recordings = [open_recording(each, request) for each in listed]
        for each in recordings:
            findings.include(each.findings)
        recordings = [replace(each, findings=findings) for each in recordings]
        _check_pairs(request, [name for each in listed for name in each.ch_names])
        couples = Couples(recordings, _trial_numbers(listed, match), match)
        scores = _score_all(couples, len(listed), request, workers.split(2))
        record = {"n_dyads": len(listed), "match": match, "surrogate": "false_couples"}
        tests = [
            _test(
                measure,
                own,
                record,
                request,
                findings,
                workers.split(2 * len(measures)),
            )
            for measure, own in zip(measures, zip(*scores, strict=True), strict=True)
        ]
    return request.one_or_all(tests)


class _Partners(Model):
    """Values are (first person * n + second person, column); the partners are dealt."""

    def __init__(self, n: int, request: Request, two_sided: bool = False) -> None:
        self._n, self.dof, self.two_sided = n, n - 1, two_sided
        self.arrangements = shuffles(
            np.arange(n), request.n_permutations, request.seed, False
        )

    def fitter(self, columns: np.ndarray) -> Fitter:
        residuals = columns.reshape(self._n, self._n, -1)
        for axis in (0, 1):  # some people score high with any partner
            residuals = residuals - mean_of_present(residuals, axis)
        return lambda partners: one_sample_t(residuals[np.arange(self._n), partners])

    def effect_sizes(self, columns: np.ndarray, fit: Fit) -> np.ndarray:
        return fit.statistics / np.sqrt(fit.dof + 1)


def _joined(dyads: Iterable[Dyad]) -> list[BaseEpochs | BaseRaw]:
    is_list = isinstance(dyads, Iterable) and not isinstance(
        dyads, Mapping | BaseEpochs
    )
    listed = (
        [join_people(x) if isinstance(x, Mapping) else x for x in dyads]
        if is_list
        else []
    )
    if not listed or not all(isinstance(each, BaseEpochs | BaseRaw) for each in listed):
        raise TypeError(
            "dyads must be a list of what join_people returns. To test one dyad, use "
            'phase_sync_test with indices="between".'
        )
    if len(listed) < 2:
        raise ValueError("False couples need at least 2 dyads, and a test about 5.")
    return [each if each.preload else loaded_copy(each) for each in listed]


def _trial_numbers(dyads: list[BaseEpochs | BaseRaw], match: Match) -> list[np.ndarray]:
    """Return the place of each dyad's epochs in the task."""
    if match != "trial" or not all(isinstance(each, BaseEpochs) for each in dyads):
        return []
    selections = [each.selection for each in dyads]
    numbers, counts = zip(*map(trial_numbers, dyads), strict=True)
    matches = set(zip(np.concatenate(selections), np.concatenate(numbers), strict=True))
    if len(matches) == len(dict(matches)) == len({number for _, number in matches}):
        return selections
    has_one_task = len(set(counts)) == 1
    warn(
        "The dyads' lists of events differ in what their epochs ignore, so it is not "
        "certain which trials correspond. They are matched by their place among "
        f"{'the events that are not ignored' if has_one_task else 'all the events'}. "
        "If that is wrong, a shared stimulus passes for coupling. Cut the epochs from "
        "the task's events alone, and remove epochs with drop()."
    )
    return list(numbers) if has_one_task else selections


def _listed_pairs(request: Request) -> list[tuple[End, End]] | None:
    sides = request.seeds_and_targets
    return (
        None if sides is None or sides == "between" else list(zip(*sides, strict=True))
    )


def _check_pairs(request: Request, names: list[str]) -> None:
    for pair in _listed_pairs(request) or ():
        people = []
        for members in (members_of(end, names) for end in pair):
            for name in members:
                if not isinstance(name, str):
                    raise ValueError(
                        "Give the pairs by name: positions differ between dyads."
                    )
                if name not in names:
                    raise ValueError(unknown("channel", name, dict.fromkeys(names)))
            people.append({person_of(str(name)) for name in members})
        if not people[0].isdisjoint(people[1]):
            raise ValueError(
                f"The pair {pair} is not across the two people, so no false couple "
                "changes it. Test it with phase_sync_test."
            )


def _for_channels(request: Request, names: list[str]) -> Request:
    """Return the request for those of its pairs that a couple has."""
    if (listed := _listed_pairs(request)) is None:
        return replace(request, indices="between")
    present = [
        pair
        for pair in listed
        if all(name in names for end in pair for name in members_of(end, names))
    ]
    if not present:
        raise ValueError(
            "In one dyad, every pair has a channel that is bad or missing. Leave that "
            "dyad out, or list more pairs."
        )
    return replace(request, pairs=None, indices=unzipped(present))


def _score_all(
    couples: Couples, n: int, request: Request, workers: Workers
) -> list[list[LabelledScores]]:
    """Return each couple's scores for each measure, as means over any epochs."""
    every: list[list[LabelledScores]] = []

    def plan_of(recording: Recording) -> Plan:
        return make_plan(recording, _for_channels(request, recording.signals.names))

    with repeats_hidden():
        # Every couple gets the same mends, or those alone would make them differ.
        found = [plan_of(couples.recording(k, k)).faults for k in range(n)]
        request = replace(request, faults=reduce(operator.or_, found))
        for first, second in product(range(n), repeat=2):
            plan = plan_of(recording := couples.recording(first, second))
            plan = replace(plan, average=plan.over_time, warns=first == second)
            results = compute(plan, plan.pairs(), workers.split(n * n))
            if not every:
                size = 4 * n * n * sum(each.nbytes for each in results)
                check_fits(size, "All couples' scores", ["decim", "fewer pairs"])
            labels = make_labels(plan, recording)
            every.append(
                [
                    LabelledScores(values, measure.name, labels)
                    for values, measure in zip(results, plan.measures, strict=True)
                ]
            )
    return every


def _test(
    measure: Measure,
    scores: tuple[LabelledScores, ...],
    record: Mapping[str, object],
    request: Request,
    findings: Findings,
    workers: Workers,
) -> SyncTest:
    n, is_signed = math.isqrt(len(scores)), measure.mirror is not None
    values, pairs, labels, is_directed = aligned_scores(list(scores), measure.mirror)
    verdict, effect_size = compare_units(
        values,
        _Partners(n, request, is_signed),
        Layout.of_labels(labels, pairs, is_directed),
        request,
        findings,
        workers,
        is_signed,
    )
    is_real = np.eye(n, dtype=bool).ravel()
    real, false = (mean_of_present(values[mask], 0) for mask in (is_real, ~is_real))
    verdict = replace(verdict, scores=real, chance=false)
    record = {**record, "n_permutations": request.n_permutations, "statistic": "t"}
    record |= {"two_sided": is_signed} | settings_of(request, verdict)
    labels = without_epochs(labels, warnings=findings.record())
    labels = replace(labels, n_epochs_used=scores[0].labels.n_epochs_used)
    quantity = Quantity.of(measure)
    return make_test(verdict, quantity, pairs, labels, record, effect_size=effect_size)
