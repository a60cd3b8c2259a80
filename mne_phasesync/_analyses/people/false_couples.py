"""Test real couples against people who were not together."""

from __future__ import annotations

import operator
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import product
from typing import Literal, TypeAlias

import numpy as np
from mne import BaseEpochs
from mne.io import BaseRaw

from ..._compute.engine.signals import Signals, Span
from ..._compute.engine.workers import Workers
from ..._compute.measures import find_measures
from ..._compute.transforms import ModeName
from ..._inputs import Recording
from ..._inputs.channels import members_of, person_of
from ..._inputs.objects import loaded_copy
from ..._inputs.origin import Origin, Sensors
from ..._inputs.pairs import unzipped
from ..._inputs.warning_log import WarningLog
from ..._planning.plan import Plan
from ..._planning.planning import make_plan
from ..._planning.public import public
from ..._planning.request import Request
from ..._planning.run import compute, make_labels, open_recording
from ..._results.labelled import LabelledScores, mean_of_present
from ..._results.stacking import aligned_scores
from ..._results.sync_test import SyncTest
from ..._stats.arrangements import shuffles
from ..._stats.designs.permutations import (
    Fit,
    Fitter,
    Model,
    compare_units,
    one_sample_t,
)
from ..._stats.layout import Layout
from ..._stats.result import scores_in_rows, with_test
from ..._utils.checks import one_of, refuse_unused
from ..._utils.messages import repeats_hidden, unknown, warn
from ..._utils.resources import check_fits
from ..._utils.types import (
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
from ..phase_sync import Synchrony
from .alignment import trial_numbers
from .joining import join_people

Match: TypeAlias = Literal["trial", "condition"]

Dyad: TypeAlias = (
    BaseEpochs | BaseRaw | Mapping[str, BaseEpochs] | Mapping[str, BaseRaw]
)


class Couples:
    """Puts the first person of any dyad beside the second person of any other."""

    def __init__(
        self, dyads: Sequence[Recording], numbers: Sequence[np.ndarray], match: Match
    ) -> None:
        self._dyads = dyads
        first = dyads[0].signals
        self._people = _people(first)
        for number, dyad in enumerate(dyads):
            own = dyad.signals
            if len(self._people) != 2 or set(_people(own)) != set(self._people):
                raise ValueError(
                    f"Dyad {number} has channels of the people {_people(own)}. Each "
                    "needs two people, with the same two labels in join_people."
                )
            if _layout(own) != _layout(first):
                raise ValueError(
                    f"Dyads 0 and {number} differ in their kind, times or sampling "
                    "frequency. Crop and resample them alike."
                )
        if first.continuous:
            self._keys = [each.signals.clean_mask() for each in dyads]
        else:
            self._keys = [
                _trial_keys(each.origin, numbers[k] if match == "trial" else None)
                for k, each in enumerate(dyads)
            ]
        every = product(range(len(dyads)), repeat=2)
        self.amount = min(len(self._shared(*each)[0]) for each in every)
        if self.amount < 2:
            remedy = "Check the BAD annotations."
            if not first.continuous:
                remedy = "Keep more epochs."
            if not first.continuous and match == "trial":
                remedy = (
                    'If their trials came in different orders, pass match="condition".'
                )
            raise ValueError(
                f"Two of the dyads have next to no data in common. {remedy}"
            )

    def recording(self, first: int, second: int) -> Recording:
        """Return the couple whose people come from these dyads."""
        own, places = self._dyads[first], self._shared(first, second)
        sides = [own.signals, self._dyads[second].signals]
        if sides[0].continuous:
            samples = places[0][: self.amount]
            runs = np.split(samples, self._breaks(samples, sides))
            spans = [Span(int(run[0]), int(run[-1]) + 1) for run in runs]
            sides = [replace(s, spans=spans, n_times=spans[-1].stop) for s in sides]
        else:
            kept = (
                (np.arange(self.amount) + 0.5) * len(places[0]) / self.amount
            ).astype(int)
            sides = [s.of_trials(p[kept]) for s, p in zip(sides, places, strict=True)]
        signals = self._beside(*sides)
        known = {
            channel["name"]: channel
            for number, person in zip((first, second), self._people, strict=True)
            for sensors in [self._dyads[number].origin.sensors]
            for channel in (sensors.channels if sensors else ())
            if person_of(channel["name"]) == person
        }
        return replace(
            own,
            signals=signals,
            left_out={},
            origin=Origin(Sensors([known[name] for name in signals.names])),
            counted_names=[],
            onsets=None,
        )

    def _shared(self, first: int, second: int) -> tuple[np.ndarray, np.ndarray]:
        """Return each one's trials that correspond, or the samples clean in both."""
        keys = self._keys[first], self._keys[second]
        if self._dyads[0].signals.continuous:
            length = min(map(len, keys))
            samples = np.flatnonzero(keys[0][:length] & keys[1][:length])
            return samples, samples
        _, own, other = np.intersect1d(keys[0], keys[1], return_indices=True)
        return np.sort(own), other[own.argsort()]

    @staticmethod
    def _breaks(samples: np.ndarray, sides: list[Signals]) -> np.ndarray:
        """Return where a clean stretch of either person begins, after the first."""
        starts = [span.start for side in sides for span in side.spans]
        is_start = np.isin(samples[1:], starts) | (np.diff(samples) > 1)
        return np.flatnonzero(is_start) + 1

    def _beside(self, first: Signals, second: Signals) -> Signals:
        rows = [
            np.flatnonzero([person_of(name) == person for name in side.names])
            for side, person in zip((first, second), self._people, strict=True)
        ]
        every = np.concatenate(rows)

        def read(trials: slice, channels: np.ndarray, samples: slice) -> np.ndarray:
            is_second = channels >= len(rows[0])
            parts = [
                side.read(trials, every[channels[is_own]], samples)
                for side, is_own in ((first, ~is_second), (second, is_second))
                if is_own.any()
            ]
            order = is_second.argsort(kind="stable").argsort()
            return np.concatenate(parts, axis=1).take(order, axis=1)

        names = [first.names[k] for k in rows[0]] + [second.names[k] for k in rows[1]]
        both = replace(first, read=read, names=names)
        if second.dropouts is not None:
            both = replace(both, dropouts=first.dropout_mask() | second.dropouts)
        return both


def _trial_keys(origin: Origin, numbers: np.ndarray | None) -> np.ndarray:
    """Name each trial so that those which correspond have the same name."""
    assert origin.events is not None
    codes = origin.events[:, 2]
    names = {code: name for name, code in (origin.event_id or {}).items()}
    if numbers is None:  # the first of its kind, the second, and so on
        numbers = np.tril(codes == codes[:, np.newaxis]).sum(axis=1)
    return np.array([f"{names[c]} {k}" for c, k in zip(codes, numbers, strict=True)])


def _people(signals: Signals) -> list[str]:
    return list(dict.fromkeys(filter(None, map(person_of, signals.names))))


def _layout(signals: Signals) -> tuple[object, ...]:
    length = None if signals.continuous else signals.n_times
    return signals.sfreq, signals.time(0), length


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
        Number of permutations of the partners. If there are no more ways than that,
        all are listed, and the p-values are exact.
    indices : tuple of two sequences | "between" | None
        Pairs across the two people, by name. The default is all of them.

    Returns
    -------
    test : SyncTest | list of SyncTest
        ``observed`` is the real couples' mean, and ``chance`` the false couples'.
        Single-trial scores are averaged first. ``statistic`` is the t of the real
        couples' scores, minus the means of both their people with all partners, and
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
    return FalseCouples.of(locals()).run(dyads)


@dataclass
class FalseCouples(Synchrony):
    """The scores of real couples, against those of people from different dyads."""

    function, is_tested = "phase_sync_dyads", True

    match: Match

    def open(self, *data: Iterable[Dyad]) -> Recording:
        """Open every dyad, and return the first couple."""
        request, match = self.request, one_of(Match)("match", self.match)
        for measure in find_measures(request.method):
            measure.refuse_unordered()
        listed, warning_log = _joined(*data), WarningLog()
        if isinstance(listed[0], BaseRaw):
            refuse_unused("a Raw has no trials", match=match != "trial")
        _Partners(len(listed), request).arrangements.checked()
        recordings = [open_recording(each, request) for each in listed]
        for each in recordings:
            warning_log.include(each.warning_log)
        recordings = [replace(each, warning_log=warning_log) for each in recordings]
        _check_pairs(request, [name for each in listed for name in each.ch_names])
        self._couples = Couples(
            recordings, _trial_numbers(listed, self.match), self.match
        )
        self._n = len(listed)
        return self._couples.recording(0, 0)

    def plan(self, recording: Recording, workers: Workers) -> Plan:
        """Give every couple the same mends, or those alone would make them differ."""
        with repeats_hidden():
            plans = [self._plan_of(k, k) for k in range(self._n)]
        faults = reduce(operator.or_, (each.faults for each in plans))
        self.request = replace(self.request, faults=faults)
        return plans[0]

    def extent(self, plan: Plan) -> None:
        """Ignore any overlap, since dyads are permuted and not their epochs."""

    def test(self, plan: Plan, tested: Plan, workers: Workers) -> list[LabelledScores]:
        """Score every couple, real or false, and permute the partners."""
        every: list[list[LabelledScores]] = []
        with repeats_hidden():
            for first, second in product(range(self._n), repeat=2):
                own = self._plan_of(first, second)
                own = replace(own, average=own.over_time, warns=first == second)
                results = compute(own, own.pairs(), workers.split(2 * self._n**2))
                if not every:
                    size = 4 * self._n**2 * sum(each.nbytes for each in results)
                    check_fits(size, "All couples' scores", ["decim", "fewer pairs"])
                labels = make_labels(own)
                labels = replace(
                    labels, record=labels.record.with_warning_log(own.warning_log)
                )
                every.append(
                    list(map(LabelledScores, results, map(labels.of, own.measures)))
                )
        threads = workers.split(2 * len(plan.measures))
        return [
            self._test(own, plan.warning_log, threads)
            for own in zip(*every, strict=True)
        ]

    def _plan_of(self, first: int, second: int) -> Plan:
        recording = self._couples.recording(first, second)
        return make_plan(
            recording, _for_channels(self.request, recording.signals.names)
        )

    def _test(
        self,
        scores: Sequence[LabelledScores],
        warning_log: WarningLog,
        workers: Workers,
    ) -> LabelledScores:
        n, request, is_signed = self._n, self.request, scores[0].record.is_signed
        values, pairs, labels, is_directed = aligned_scores(list(scores))
        model = _Partners(n, request, is_signed)
        layout = Layout.of_labels(labels, pairs, is_directed)
        outcome, sizes = compare_units(
            values, model, layout, request, warning_log, workers, is_signed
        )
        is_real = np.eye(n, dtype=bool).ravel()
        real, false = (mean_of_present(values[mask], 0) for mask in (is_real, ~is_real))
        labels = replace(labels, n_epochs_used=scores[0].labels.n_epochs_used)
        return with_test(
            scores_in_rows(real, labels, pairs),
            replace(outcome, chance=false),
            "dyads",
            pairs,
            {"effect_size": sizes},
            n_dyads=n,
            match=self.match,
            surrogate="false_couples",
            n_permutations=request.n_permutations,
            statistic="t",
            two_sided=is_signed,
        )


class _Partners(Model):
    """Values are (first person * n + second person, column). Partners are permuted."""

    def __init__(self, n: int, request: Request, two_sided: bool = False) -> None:
        self._n, self.dof, self.tail = n, n - 1, int(not two_sided)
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
