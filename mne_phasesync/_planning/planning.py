"""Check a request against the data, and decide what to compute, before any work."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import mne
import numpy as np

from .._compute.engine import budget
from .._compute.engine.groups import Group
from .._compute.engine.signals import Signals, Span
from .._compute.measures import Kind, SpectralMeasure, find_measures
from .._compute.transforms import Sides, Spec, Transform, make_transform
from .._compute.transforms.base import with_ratio
from .._compute.transforms.emd import ModesInRanges
from .._compute.transforms.hilbert import Unfiltered
from .._compute.transforms.stored import Stored, StoredSpectrum
from .._inputs import Recording
from .._inputs.channels import (
    check_enough,
    find_members,
    find_pairs,
    groups_across_people,
)
from .._utils.checks import MOST_BINS, numbers, refuse_unused, whole_number
from .._utils.messages import advice, did_you_mean, listing, setting
from .._utils.types import CheckedIndices
from .diagnosis import Passes, Regression, Use, check_data
from .diagnosis.rank import refuse_shared_dimension
from .limits import (
    check_kinds,
    check_sampling,
    check_size,
    decimated,
    largest_decim,
    safe_decim,
    without_short_stretches,
)
from .plan import Plan
from .request import Request
from .timing import analysed_spans, make_grid, make_windows


def make_plan(
    recording: Recording,
    request: Request,
    memory_factor: int = 1,
    regresses: Regression | None = None,
) -> Plan:
    """Turn a request into a plan that needs ``memory_factor`` times its result.

    With 0, the plan is for coefficients alone, and its pairs are not checked.
    """
    signals = recording.signals
    if recording.is_spectrum:
        _refuse_time(request)
    measures = find_measures(request.method)
    precision = np.dtype(request.dtype)
    measures, request = _with_own_options(measures, request)
    if memory_factor:
        check_enough(signals.names)
    groups, indices, request = _nodes(recording, measures, request)
    over_time = _is_over_time(request, measures, signals)
    grid = make_grid(signals, request.tmin, request.tmax)
    signals = replace(signals, spans=analysed_spans(signals, grid))
    windows = make_windows(signals, grid, request.window, request.step)
    if all(measure.kind is Kind.SLOPE for measure in measures):
        request = _as_one_band(request, over_time, recording)
    spec = Spec(
        signals.sfreq,
        n_times=max(stop - start for start, stop in signals.spans),
        n_kept=grid.stop - grid.start,
        continuous=signals.continuous,
        is_complex=signals.is_complex,
        over_time=over_time,
        precision=precision,
        workspace_bytes=budget.WORKSPACE,
        cache_bytes=budget.CACHE,
        fmin=request.fmin,
        fmax=request.fmax,
        bands=request.bands,
        freqs=request.freqs,
    )
    mode, sides = _transform(recording, spec, request)
    at_full_rate = Plan(
        signals,
        measures,
        mode,
        sides,
        indices,
        grid,
        windows,
        over_time,
        request.average,
        precision,
        request,
        recording,
        groups=groups,
    )
    decim = largest_decim(at_full_rate) if request.decim == "auto" else request.decim
    if decim > 1 and not sides.seeds.time_resolved:
        raise ValueError(f"{setting('mode', mode)} has no time axis for decim to thin.")
    plan = decimated(at_full_rate, decim)
    if memory_factor:
        check_kinds(plan)
        check_size(plan, memory_factor)
    uses = _uses(plan, memory_factor > 0, regresses)
    signals, faults = check_data(recording, request, signals, *uses)
    if faults.has_offsets:
        _, sides = _transform(recording, replace(spec, has_offsets=True), request)
    plan = replace(at_full_rate, signals=signals, sides=sides, faults=faults)
    plan = decimated(plan, safe_decim(plan, decim, faults.width))
    if memory_factor:
        plan = without_short_stretches(plan)
        check_sampling(plan)
    if indices and any(measure.name == "cacoh" for measure in measures):
        ends = ([groups[k] for k in side] for side in indices)
        refuse_shared_dimension(recording, zip(*ends, strict=True))
    if recording.sources and (
        signed := [m.name for m in measures if m.follows_polarity]
    ):
        mne.utils.logger.info(
            "A source's sign is arbitrary, so its lags are known only up to pi, and "
            f"the sign of {listing(signed)} does not say which source leads."
        )
    return plan


def _uses(plan: Plan, is_paired: bool, regresses: Regression | None) -> list[Use]:
    """Say what the seeds' transform, and the targets', take from the data."""
    signals = plan.signals
    sides = plan.sides
    grid = plan.grid
    recording = plan.recording
    ends = plan.channels_of(np.array(plan.indices or [range(len(signals.names))] * 2))
    groups = [(sides.seeds, ends, 1)]
    if sides.targets is not None:
        n, m = sides.ratio or (1, 1)
        groups = [(sides.seeds, ends[0], n), (sides.targets, ends[1], m)]
    is_unfiltered = isinstance(sides.seeds, Unfiltered)
    is_reduced = plan.grid.decim > 1 or recording.stored_freqs is not None
    # Segments are far apart by design, and complex arrays may be bare phasors.
    may_alias = plan.over_time and is_paired and is_reduced and sides.seeds.hop == 1
    is_bare = signals.is_complex and recording.origin.sensors is None
    reads_lags = is_paired and any(m.reads_lags for m in plan.measures)
    has_pairs = is_paired and sides.targets is None and not plan.groups

    def pads_with_zeros(transform: Transform) -> bool:
        is_chosen = (plan.request.options or {}).get("pad") is not None
        edges, reach = np.ravel(signals.spans), transform.reach
        is_reached = (edges > grid.start - reach) & (edges < grid.stop + reach)
        return transform.pads_with_zeros and not is_chosen and bool(is_reached.any())

    return [
        Use(
            own,
            np.unique(channels),
            Passes.of(transform, signals.sfreq),
            Span(grid.start, grid.stop),
            fewest=min(1 + has_pairs, len(np.unique(channels))),
            is_fitted_whole=isinstance(transform, ModesInRanges),
            needs_narrow_band=is_unfiltered and not is_bare,
            pads_with_zeros=pads_with_zeros(transform),
            aliased_harmonic=factor if may_alias else None,
            reads_lags=reads_lags,
            regresses=regresses,
        )
        for own in signals.by_group()
        for transform, channels, factor in groups
    ]


def _refuse_time(request: Request) -> None:
    over_time = request.over == "time" or request.window is not None
    if over_time or any(m.over_time_only for m in find_measures(request.method)):
        raise ValueError(
            "An EpochsSpectrum has no time to average over. Use a measure across "
            "trials, or pass the Epochs."
        )
    refuse_unused(
        "an EpochsSpectrum has no time axis. Crop the Epochs instead",
        tmin=request.tmin is not None,
        tmax=request.tmax is not None,
    )


def _nodes(
    recording: Recording, measures: list[SpectralMeasure], request: Request
) -> tuple[list[Group], tuple[list[int], list[int]] | None, Request]:
    """Return any groups of channels, the pairs, and the request without its rank."""
    sides, options = request.seeds_and_targets, dict(request.options or {})
    if all(measure.kind is not Kind.GROUPS for measure in measures):
        return (
            [],
            find_pairs(sides, recording.signals.names, recording.left_out),
            request,
        )
    grouping = find_groups(measures, sides, options.pop("rank", None), recording)
    return *grouping, replace(request, options=options)


def _with_own_options(
    measures: list[SpectralMeasure], request: Request
) -> tuple[list[SpectralMeasure], Request]:
    """Move ``n_bins`` from the options to the measures that take it."""
    if all(measure.kind is not Kind.BINNED for measure in measures):
        return measures, request
    options = dict(request.options or {})
    if (n_bins := options.pop("n_bins", None)) is not None:
        n_bins = whole_number("n_bins", n_bins, minimum=2, maximum=MOST_BINS)
    measures = [
        replace(m, n_bins=n_bins) if m.kind is Kind.BINNED else m for m in measures
    ]
    return measures, replace(request, options=options)


def _as_one_band(request: Request, over_time: bool, recording: Recording) -> Request:
    """Read the frequencies as a slope needs them: in bands, and finely resolved."""
    if (
        request.mode is None
        and request.freqs is None
        and recording.stored_freqs is None
    ):
        request = replace(request, mode="welch" if over_time else "multitaper")
    if request.fmin is not None and request.fmax is not None:
        return replace(
            request, fmin=np.ravel(request.fmin), fmax=np.ravel(request.fmax)
        )
    if request.bands is None and request.freqs is not None:
        freqs = numbers("freqs", request.freqs)
        return replace(request, bands={"all": (freqs.min(), freqs.max())})
    return request


def _is_over_time(
    request: Request, measures: list[SpectralMeasure], signals: Signals
) -> bool:
    reasons = [
        f"{setting('method', each.name)}" for each in measures if each.over_time_only
    ]
    reasons += ["window"] * (request.window is not None)
    is_usual = signals.n_times > 1 and any(m.kind is Kind.ENVELOPE for m in measures)
    if request.over == "time" or (
        request.over is None and (reasons or is_usual or signals.continuous)
    ):
        return True
    if signals.continuous:
        raise ValueError(
            f"A continuous recording has no trials. Use {setting('over', 'time')}, or "
            "cut it into epochs, for example with "
            + advice("mne.make_fixed_length_epochs.", "--events, --tmin and --tmax.")
        )
    if reasons:
        raise ValueError(
            f"{reasons[0]} averages over time, so it cannot go with "
            f"{setting('over', 'trials')}. For the mean over trials, use "
            f"{setting('over', 'time')} with {setting('average', True)}."
        )
    if request.average:
        raise ValueError(
            f"{setting('average', True)} is the mean of single-trial scores, which "
            f"needs {setting('over', 'time')}. Across trials there is one score "
            "already."
        )
    if signals.n_trials == 1:
        raise ValueError(
            "Synchrony across trials needs more than one epoch: with one, any two "
            f"signals are perfectly locked. Use {setting('over', 'time')} for a single "
            "trial."
        )
    return False


def _transform(recording: Recording, spec: Spec, request: Request) -> tuple[str, Sides]:
    options = request.options or {}
    if recording.stored_freqs is None or recording.taper_weights is None:
        return make_transform(
            request.mode, spec, options, request.seed, request.arguments
        )
    if request.mode is not None or options.keys() - {"ratio"}:
        name = min(options.keys() - {"ratio"}, default="mode")
        hint = did_you_mean(name, (), set(request.arguments) - {name})
        raise TypeError(
            f"These data are already transformed, so {name} does not apply. They take "
            f"no mode and no options.{hint}"
        )
    mode, kind = (
        ("spectrum", StoredSpectrum) if recording.is_spectrum else ("tfr", Stored)
    )
    make = partial(kind, freqs=recording.stored_freqs, weights=recording.taper_weights)
    # Decimated coefficients hold frequencies beyond their own Nyquist frequency.
    return mode, with_ratio(make, replace(spec, sfreq=np.inf), options.get("ratio"))


class Grouping(NamedTuple):
    """Each distinct group, and the pairs as positions among those."""

    groups: list[Group]
    indices: tuple[list[int], list[int]]


def find_groups(
    measures: list[SpectralMeasure],
    sides: CheckedIndices | None,
    rank: object,
    recording: Recording,
) -> Grouping:
    """Check the pairs of a request for measures between groups."""
    if others := [m.name for m in measures if m.kind is not Kind.GROUPS]:
        raise ValueError(
            f"The measures between groups of channels cannot share a call with "
            f"{listing(others)}. Make two calls."
        )
    names, left_out = recording.signals.names, recording.left_out
    if sides == "between":
        sides = groups_across_people(names)
    if sides is None:
        raise ValueError(
            f"{setting('method', measures[0].name)} is between two groups of channels. "
            "Give them "
            + advice(
                'as indices=([["C3", "CP3"]], [["C4", "CP4"]]).',
                "as --pair C3+CP3 C4+CP4.",
            )
        )
    members = [find_members(end, names, left_out) for side in sides for end in side]
    groups: dict[frozenset[int], Group] = {}
    sensors = recording.origin.sensors
    for own, most in zip(members, _ranks(rank, len(sides[0])), strict=True):
        types = [sensors.channels[k]["type"] if sensors else "" for k in own]
        group = Group(
            own, min(most or len(own), len(own)), tuple(map(types.index, types))
        )
        if groups.setdefault(frozenset(own), group).rank != group.rank:
            raise ValueError(
                f"rank differs between the pairs of {'+'.join(names[k] for k in own)}. "
                "Give each group one rank, or make a call for each."
            )
    places = {key: k for k, key in enumerate(groups)}
    ends = [places[frozenset(own)] for own in members]
    half = len(ends) // 2
    return Grouping(list(groups.values()), (ends[:half], ends[half:]))


def _ranks(rank: object, n_pairs: int) -> list[int | None]:
    """Return the rank of each seed and then of each target."""
    if rank is None:
        return [None] * (2 * n_pairs)
    given = np.array(rank, object)
    if given.shape not in ((), (2, n_pairs)):
        raise ValueError(
            "rank must be one number, or (seeds' ranks, targets' ranks) with "
            f"{n_pairs} of each; got {rank!r}."
        )
    ranks = np.broadcast_to(given, (2, n_pairs)).flat
    return [whole_number("rank", each, minimum=1) for each in ranks]
