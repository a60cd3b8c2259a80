"""Monte Carlo estimates of the instantaneous envelope, phase and frequency."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal, cast, get_args

import numpy as np

from ..._compute.engine import budget
from ..._compute.engine.signals import Grid, Signals, Span, split
from ..._compute.engine.source import Source, screened_gains, transformed
from ..._compute.engine.workers import Workers
from ..._compute.kernels.robust import accumulate, half_sample_mode
from ..._compute.transforms.robust import Ensemble, Perturbation, polar_form
from ..._description.facts import Facts
from ..._description.modes import mode_sentences
from ..._inputs import Recording
from ..._inputs.recording import ArrayReader
from ..._planning.plan import Plan
from ..._planning.public import public
from ..._planning.samples import SamplePlan
from ..._utils.checks import choice
from ..._utils.resources import Scratch, check_fits
from ..._utils.types import Data, Delays, Dropouts, Notch, Picks, Seed, Verbose
from ..runner import Analysis
from .result import RobustPhase, ensemble_plan

Estimate = Literal["mean", "mode"]

_BATCH = 50  # filters in memory at once
_CHANNELS = 8  # in a task; FFTs run faster side by side
_SAMPLES = 2**12  # of each, in a task


@public
def robust_phase(
    inst: Data,
    fmin: float,
    fmax: float,
    *,
    n_iter: int = 50,
    center_jitter: float = 0.01,
    bandwidth_jitter: float = 0.05,
    dither: float = 0.0,
    estimate: Estimate = "mean",
    rng: Seed | None = None,
    notch: Notch = "auto",
    proj: bool = True,
    delays: Delays = "auto",
    dropouts: Dropouts = "remove",
    picks: Picks | None = None,
    sfreq: float | None = None,
    names: Sequence[str] | None = None,
    first_time: float | None = None,
    n_jobs: int | None = -1,
    verbose: Verbose | None = None,
    **options: object,
) -> RobustPhase:
    """Estimate envelope, phase and frequency, with their spread over similar filters.

    Parameters
    ----------
    inst : Raw | Epochs | array
        The unfiltered data. An array is ``([n_epochs, [n_signals,]] n_times)``.
    fmin, fmax : float
        The band, in Hz.
    estimate : "mean" | "mode"
        How the envelopes and frequencies are combined. The mode is the half-sample
        mode. The phase is always the circular mean.
    **options
        The filter's options, as in ``mode="hilbert"``. See :doc:`/modes`.

    Returns
    -------
    result : RobustPhase

    Notes
    -----
    This is algorithm 1 of :footcite:t:`Sameni2017`. With no jitter and no dither it is
    the analytic signal of ``mode="hilbert"``, and every spread is zero. The spreads say
    how much an estimate depends on choices that should not matter. They scale with the
    jitters, and are not the error that background activity causes; for that, see
    :meth:`RobustPhase.reliable`.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> import numpy as np
    >>> tone = np.sin(2 * np.pi * 10 * np.arange(2000) / 200)
    >>> result = robust_phase(tone, 8, 13, sfreq=200, rng=0)
    >>> round(float(result.frequency[1000]), 2)
    10.0
    """
    options |= asdict(Perturbation.among(locals()))
    is_single = isinstance(inst, np.ndarray) and inst.ndim == 1
    return RobustEstimation.of(locals()).run(inst)


@dataclass
class RobustEstimation(Analysis[Plan]):
    """The envelope, phase and frequency of each signal, over perturbed filters."""

    name, function = "robust", "robust_phase"

    estimate: Estimate
    is_single: bool  # the data are one signal, with no axis of channels

    def plan(self, recording: Recording, workers: Workers) -> Plan:
        """Check the request against the data."""
        choice("estimate", self.estimate, get_args(Estimate))
        signals = recording.signals
        if not (signals.names and signals.spans):
            raise ValueError(
                "No clean samples are picked. Check picks and annotations."
            )
        size = 8 * 11 * signals.n_trials * len(signals.names) * signals.n_times
        remedies = ["picks for fewer channels", "cropping or resampling the data"]
        check_fits(size, "The robust phase", remedies)
        return ensemble_plan(recording, self.request)

    def scores(self, plan: Plan, workers: Workers) -> list[Any]:
        """Filter with each member of the ensemble."""
        n_axes = 3 - plan.signals.continuous - self.is_single
        return [estimate_phase(plan, self.estimate, workers, n_axes)]

    @staticmethod
    def sentences(facts: Facts) -> Iterator[str]:
        """Say what was computed."""
        settings = facts.record.settings
        yield from mode_sentences(facts)
        kind = {"mean": "means", "mode": "half-sample modes"}[settings["estimate"]]
        yield (
            "The phase was the circular mean of these estimates, and the envelope and "
            f"the instantaneous frequency were their {kind}."
        )
        for seconds in settings["smoothing"]:
            yield f"The estimates were smoothed with a time constant of {seconds:g} s."


def estimate_phase(
    plan: Plan, estimate: Estimate, workers: Workers, n_axes: int = 3
) -> RobustPhase:
    """Return the estimates with the last ``n_axes`` of (trial, channel, sample)."""
    signals, ensemble = plan.signals, cast("Ensemble", plan.transform)
    shape = (signals.n_trials, len(signals.names), signals.n_times)
    channels, grid = np.arange(shape[1]), Grid(0, signals.n_times, 1)
    data = np.full(shape, np.nan)
    for span in signals.spans:
        data[..., slice(*span)] = signals.read(
            slice(0, shape[0]), channels, slice(*span)
        )
    signals = replace(signals, read=ArrayReader(data))
    gains = screened_gains(
        signals, channels, ensemble, grid, workers.without_progress()
    )
    gains[:, signals.is_removed(channels, ensemble.axis.edges)[:, 0]] = 0
    moments = _Moments(signals, ensemble, estimate == "mode")
    batches = split(0, ensemble.n_iter, ensemble.n_iter if moments.mode else _BATCH)
    for batch in batches:
        members = ensemble.members(range(*batch))
        sources = {
            run: transformed(
                signals,
                np.arange(*run),
                members,
                grid,
                gains[:, slice(*run)],
                data.dtype,
            )
            for run in split(0, shape[1], _CHANNELS)
        }
        moments.add(sources, batch, workers.split(len(batches)))
    estimates = moments.finish(gains)
    if signals.dropouts is not None:
        for values in estimates.values():
            np.copyto(values, np.nan, where=signals.dropouts[:, np.newaxis])
    estimates = {k: v.reshape(shape[-n_axes:]) for k, v in estimates.items()}
    labels = SamplePlan(plan.recording, signals, None).signal_labels(
        kind=RobustPhase._KIND,
        analysis="robust",
        measure_name="robust_phase",
        mode="robust",
        bands=tuple(ensemble.axis.bands),
        options=ensemble.settings,
        settings={"estimate": estimate, "smoothing": []},
    )
    return RobustPhase(data, signals, estimates, labels)


class _Moments:
    """The means and summed squares of envelope, phase step, cosine and sine."""

    def __init__(self, signals: Signals, ensemble: Ensemble, mode: bool) -> None:
        self.mode, self._sfreq, self._n_iter = mode, signals.sfreq, ensemble.n_iter
        shape = (signals.n_trials, len(signals.names), signals.n_times)
        self._arrays = [np.full(shape, np.nan) for _ in range(8)]
        self._scratch = Scratch()
        length = max(_SAMPLES, 8 * ensemble.reach)
        if mode:
            length = min(
                length, max(budget.LONG_TASK // (16 * _CHANNELS * ensemble.n_iter), 64)
            )
        self._tasks = [
            (channels, trials, cells, min(cells.start - span.start, 1))
            for span in signals.spans
            for cells in split(*span, length - 2 * ensemble.reach * (not mode) - 1)
            for trials in split(0, shape[0], length // shape[2])
            for channels in split(0, shape[1], _CHANNELS)
        ]

    def add(self, sources: dict[Span, Source], batch: Span, workers: Workers) -> None:
        """Add some members, from a source for each run of channels."""

        def run(task: tuple[Span, Span, Span, int]) -> None:
            # A task starts a sample early, for the phase step into its first.
            channels, trials, cells, skip = task
            layers = sources[channels].open(
                trials, Span(cells.start - skip, cells.stop)
            )
            views = [
                a[slice(*trials), slice(*channels), slice(*cells)] for a in self._arrays
            ]
            state = np.array(views) if batch.start else np.zeros((8, *views[0].shape))
            rows, kept = state.reshape(8, -1, state.shape[-1]), []
            for layer, member in enumerate(range(*batch)):
                workers.check()
                values = polar_form(layers(layer, self._scratch), self._scratch)
                accumulate[float](values, skip, member + 1, rows[:4], rows[4:])
                if self.mode:
                    kept.append(values[:2, :, skip:].flatten())
            if self.mode:
                half_sample_mode[float](np.sort(np.stack(kept, 1)), state[:2].ravel())
            for view, values in zip(views, state, strict=True):
                view[:] = values

        workers.run(run, self._tasks)

    def finish(self, gains: np.ndarray) -> dict[str, np.ndarray]:
        """Return the estimates in their units, reusing the arrays."""
        envelope, step, cos, sin, *squares = self._arrays
        squares[2] += squares.pop()
        for each in squares:
            each /= self._n_iter
        # The phasors' variance is 1 - R^2, and the circular spread sqrt(-2 ln R).
        with np.errstate(divide="ignore"):
            np.log1p(-np.minimum(squares[2], 1), out=squares[2])
        envelope_std, step_std, phase_std = (np.sqrt(np.abs(s), out=s) for s in squares)
        for each in (envelope, envelope_std):
            each /= np.where(gains > 0, gains, np.nan)[..., np.newaxis]
        for each in (step, step_std):
            each *= self._sfreq / (2 * np.pi)
        return {
            "envelope": envelope,
            "envelope_std": envelope_std,
            "phase": np.arctan2(sin, cos, out=sin),
            "phase_std": phase_std,
            "frequency": step,
            "frequency_std": step_std,
        }
