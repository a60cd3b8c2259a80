"""Check every argument, and decide what to compute, before any work is done."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from typing import Any, TypeVar

import numpy as np

from .._engine.pairs import Pairs, make_pairs
from .._engine.scorer import Averaging, Scorer
from .._engine.signals import Grid, Signals, Windows
from .._engine.workers import Workers
from .._inputs import Recording
from .._inputs.channels import check_enough, find_pairs
from .._measures import Measure, find_measures
from .._transforms import Request, Transform, make_transform
from .._transforms.filter_bank import FilterBank
from .._transforms.stored import Stored
from .._utils.checks import flag, precision_of, probability
from .._utils.memory import check_fits
from .._utils.messages import unknown, warn
from .timing import analysed_spans, make_grid, make_windows, warn_if_under_a_cycle

Result = TypeVar("Result")

_FEW_EPOCHS = 10


@dataclass(frozen=True, kw_only=True)
class Arguments:
    """The arguments of `phase_sync`, as they were given."""

    method: Any = "plv"
    fmin: Any = None
    fmax: Any = None
    bands: Any = None
    freqs: Any = None
    mode: Any = None
    over: Any = None
    window: Any = None
    step: Any = None
    average: Any = False
    indices: Any = None
    tmin: Any = None
    tmax: Any = None
    decim: Any = 1
    dtype: Any = "float64"
    pfa: Any = None
    options: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def from_keywords(
        cls, keywords: dict[str, Any], seed: int | None = None
    ) -> "Arguments":
        """Take other keywords as options. A random mode shares a test's ``seed``."""
        if seed is not None and keywords.get("mode") == "robust":
            keywords = keywords | {"rng": seed}
        own = {each.name for each in fields(cls)} - {"options"}
        return cls(
            **{name: value for name, value in keywords.items() if name in own},
            options={k: value for k, value in keywords.items() if k not in own},
        )


@dataclass(frozen=True)
class Plan:
    """A call whose arguments have all been checked."""

    signals: Signals
    measures: list[Measure]
    mode: str
    transform: Transform
    indices: tuple[list[int], list[int]] | None
    grid: Grid
    windows: Windows | None
    over_time: bool
    average: bool
    precision: np.dtype
    pfa: float | None

    @property
    def by_epoch(self) -> bool:
        """Whether the result has an entry for each epoch."""
        return self.over_time and not self.average and not self.signals.continuous

    @property
    def times(self) -> np.ndarray | None:
        """The result's times, if it has any."""
        if self.windows is not None:
            return np.asarray(self.signals.time(self.windows.centres))
        if self.over_time or not self.transform.time_resolved:
            return None
        return np.asarray(self.signals.time(self.grid.samples))

    def shape(self, n_rows: int) -> tuple[int, int, int, int]:
        """Return the number of epochs, rows, frequencies and times in the result."""
        times = self.times
        return (
            self.signals.n_trials if self.by_epoch else 1,
            n_rows,
            len(self.transform.axis.freqs),
            1 if times is None else len(times),
        )

    def in_passes(
        self, work: Callable[["Plan", Workers], list[Result]], workers: Workers
    ) -> list[Result]:
        """Do some work for each set of measures that can share a pass."""
        kinds = dict.fromkeys(measure.kind for measure in self.measures)
        results = {}
        for kind in kinds:
            part = replace(self, measures=[m for m in self.measures if m.kind is kind])
            results[kind] = iter(work(part, workers.part(1 / len(kinds))))
        return [next(results[measure.kind]) for measure in self.measures]

    def pairs(self) -> Pairs:
        """Return the pairs to compute."""
        return make_pairs(self.indices, len(self.signals.names))

    def scorer(self, pairs: Pairs) -> Scorer:
        """Return what turns coefficients into the scores of some pairs."""
        averaging = Averaging(self.over_time, self.windows, self.average)
        return Scorer(self.measures, pairs, self.precision, averaging)


def make_plan(recording: Recording, given: Arguments, copies: int = 1) -> Plan:
    """Turn arguments into a plan that needs room for some ``copies`` of its result."""
    signals = recording.signals
    measures = find_measures(given.method)
    precision = precision_of(given.dtype)
    check_enough(signals.names)
    indices = find_pairs(given.indices, signals.names, recording.left_out)
    average = flag("average", given.average)
    over_time = _is_over_time(given, measures, signals)
    grid = make_grid(signals, given.tmin, given.tmax, given.decim)
    signals = replace(signals, spans=analysed_spans(signals, grid))
    windows = make_windows(signals, grid, given.window, given.step)
    request = Request(
        signals.sfreq,
        n_times=max(stop - start for start, stop in signals.spans),
        n_kept=grid.stop - grid.start,
        continuous=signals.continuous,
        is_complex=signals.is_complex,
        over_time=over_time,
        precision=precision,
        fmin=given.fmin,
        fmax=given.fmax,
        bands=given.bands,
        freqs=given.freqs,
    )
    mode, transform = _transform(recording, request, given)
    plan = Plan(
        signals,
        measures,
        mode,
        transform,
        indices,
        grid,
        windows,
        over_time,
        average,
        precision,
        None if given.pfa is None else probability("pfa", given.pfa),
    )
    _check_size(plan, copies)
    _check_sampling(plan)
    return plan


def _is_over_time(given: Arguments, measures: list[Measure], signals: Signals) -> bool:
    if given.over not in (None, "trials", "time"):
        raise ValueError(unknown("value of over", given.over, ("trials", "time")))
    reasons = [f'method="{each.name}"' for each in measures if each.over_time_only]
    reasons += ["window"] * (given.window is not None)
    if given.over == "time" or (given.over is None and (reasons or signals.continuous)):
        return True
    if signals.continuous:
        raise ValueError(
            'A continuous recording has no trials. Use over="time", or cut it into '
            "epochs, for example with mne.make_fixed_length_epochs."
        )
    if reasons:
        raise ValueError(
            f'{reasons[0]} averages over time, so it cannot go with over="trials". For '
            'the mean over trials, use over="time" with average=True.'
        )
    if given.average:
        raise ValueError(
            'average=True is the mean of single-trial scores, which needs over="time". '
            "Across trials there is one score already."
        )
    if signals.n_trials == 1:
        raise ValueError(
            "Synchrony across trials needs more than one epoch: with one, any two "
            'signals are perfectly locked. Use over="time" for a single trial.'
        )
    return False


def _transform(
    recording: Recording, request: Request, given: Arguments
) -> tuple[str, Transform]:
    if recording.stored_freqs is None or recording.taper_weights is None:
        return make_transform(given.mode, request, given.options)
    if given.mode is not None or given.options:
        name = next(iter(given.options), "mode")
        raise TypeError(
            f"An EpochsTFR is already transformed, so {name} does not apply. It takes "
            "no mode and no options."
        )
    return "tfr", Stored(request, recording.stored_freqs, recording.taper_weights)


def _check_size(plan: Plan, copies: int) -> None:
    n_rows = len(plan.indices[0]) if plan.indices else len(plan.signals.names) ** 2
    axis_names = ("epochs", "pairs", "frequencies", "times")
    shape = dict(zip(axis_names, plan.shape(n_rows), strict=True))
    item_bytes = sum(each.dtype(plan.precision).itemsize for each in plan.measures)
    if plan.average or plan.transform.axis.members:  # angles are averaged as phasors
        item_bytes += sum(
            2 * plan.precision.itemsize * m.circular for m in plan.measures
        )
    remedies = ["indices or picks for fewer pairs", "bands in place of freqs"]
    if plan.times is not None:
        remedies += ["tmin and tmax", "a larger step" if plan.windows else "decim"]
    remedies += ["average=True"] * plan.by_epoch
    remedies += ['dtype="float32"'] * (plan.precision.itemsize > 4)
    axes = " x ".join(f"{n} {name}" for name, n in shape.items() if n > 1)
    what = f"The result ({axes})" + " and its statistics" * (copies > 1)
    check_fits(math.prod(shape.values()) * item_bytes * copies, what, remedies)


def _check_sampling(plan: Plan) -> None:
    """Check that the average has enough terms to mean something."""
    signals, grid = plan.signals, plan.grid
    if plan.pfa and not (plan.transform.filters and plan.transform.n_tapers == 1):
        raise ValueError(
            "pfa compares a filter's output with the spectrum beside it, so it needs "
            'unfiltered data and a mode such as "hilbert" with a band, or "morlet".'
        )
    if not plan.over_time:
        if grid.decim > 1 and not plan.transform.time_resolved:
            raise ValueError(f'mode="{plan.mode}" has no time axis for decim to thin.')
        if signals.n_trials < _FEW_EPOCHS:
            chance = math.sqrt(math.pi / (4 * signals.n_trials))
            warn(
                f"With only {signals.n_trials} epochs the scores are noisy, and most "
                "are biased upwards: unrelated signals give a PLV of about "
                f'{chance:.2f}. Use more epochs, or an unbiased method such as "ppc".'
            )
        return
    if grid.n_cells < 2:
        raise ValueError(
            "An average over time needs at least 2 samples, and the time range holds "
            "one. Widen tmin and tmax, or lower decim."
        )
    n_samples = plan.windows.length if plan.windows else grid.stop - grid.start
    warn_if_under_a_cycle(n_samples / signals.sfreq, plan.transform.axis.lowest)
    if isinstance(plan.transform, FilterBank):
        lengths = np.diff(signals.spans).ravel()
        share = lengths[lengths < plan.transform.reach].sum() / lengths.sum()
        if 0.1 < share < 1:
            warn(
                f"{share:.0%} of the clean samples lie in stretches shorter than half "
                "the filter, where phases depend on the padding. Cover such stretches "
                "with BAD annotations, or use a shorter filter."
            )
