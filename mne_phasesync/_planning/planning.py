"""Check every argument, and decide what to compute, before any work is done."""

from dataclasses import replace
from functools import partial

import numpy as np

from .._engine import budget
from .._engine.signals import Signals
from .._inputs import Recording
from .._inputs.channels import check_enough, find_pairs
from .._measures import Kind, Measure, find_measures
from .._transforms import Sides, Spec, make_transform
from .._transforms.ratio import with_ratio
from .._transforms.stored import Stored
from .._utils.checks import flag, numbers, precision_of, probability, whole_number
from .._utils.messages import unknown
from .limits import check_kinds, check_sampling, check_size
from .plan import Arguments, Plan
from .timing import analysed_spans, make_grid, make_windows


def make_plan(recording: Recording, given: Arguments, memory_factor: int = 1) -> Plan:
    """Turn arguments into a plan that needs ``memory_factor`` times its result.

    With 0, the plan is for coefficients alone, and its pairs are not checked.
    """
    signals = recording.signals
    measures = find_measures(given.method)
    precision = precision_of(given.dtype)
    measures, given = _with_own_options(measures, given)
    if memory_factor:
        check_enough(signals.names)
    indices = find_pairs(given.indices, signals.names, recording.left_out)
    average = flag("average", given.average)
    over_time = _is_over_time(given, measures, signals)
    grid = make_grid(signals, given.tmin, given.tmax, given.decim)
    signals = replace(signals, spans=analysed_spans(signals, grid))
    windows = make_windows(signals, grid, given.window, given.step)
    if all(measure.kind is Kind.SLOPE for measure in measures):
        given = _as_one_band(given, over_time, recording)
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
        fmin=given.fmin,
        fmax=given.fmax,
        bands=given.bands,
        freqs=given.freqs,
    )
    mode, sides = _transform(recording, spec, given)
    plan = Plan(
        signals,
        measures,
        mode,
        sides,
        indices,
        grid,
        windows,
        over_time,
        average,
        precision,
        None if given.pfa is None else probability("pfa", given.pfa),
    )
    if memory_factor:
        check_kinds(plan)
        check_size(plan, memory_factor)
        check_sampling(plan)
    return plan


def _with_own_options(
    measures: list[Measure], given: Arguments
) -> tuple[list[Measure], Arguments]:
    """Move ``n_bins`` from the options to the measures that take it."""
    if all(measure.kind is not Kind.BINNED for measure in measures):
        return measures, given
    options = dict(given.options)
    if (n_bins := options.pop("n_bins", None)) is not None:
        n_bins = whole_number("n_bins", n_bins, minimum=2)
    measures = [
        replace(m, n_bins=n_bins) if m.kind is Kind.BINNED else m for m in measures
    ]
    return measures, replace(given, options=options)


def _as_one_band(given: Arguments, over_time: bool, recording: Recording) -> Arguments:
    """Read the frequencies as a slope needs them: in bands, and finely resolved."""
    if given.mode is None and given.freqs is None and recording.stored_freqs is None:
        given = replace(given, mode="welch" if over_time else "multitaper")
    if given.fmin is not None and given.fmax is not None:
        return replace(given, fmin=np.ravel(given.fmin), fmax=np.ravel(given.fmax))
    if given.bands is None and given.freqs is not None:
        freqs = numbers("freqs", given.freqs)
        return replace(given, bands={"all": (freqs.min(), freqs.max())})
    return given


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


def _transform(recording: Recording, spec: Spec, given: Arguments) -> tuple[str, Sides]:
    if recording.stored_freqs is None or recording.taper_weights is None:
        return make_transform(given.mode, spec, given.options)
    if given.mode is not None or given.options.keys() - {"ratio"}:
        name = min(given.options.keys() - {"ratio"}, default="mode")
        raise TypeError(
            f"An EpochsTFR is already transformed, so {name} does not apply. It takes "
            "no mode and no options."
        )
    make = partial(
        Stored, freqs=recording.stored_freqs, weights=recording.taper_weights
    )
    return "tfr", with_ratio(make, spec, given.options.get("ratio"))
