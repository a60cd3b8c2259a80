"""The plan of an analysis that works on the samples themselves, with no mode."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._compute.engine.pairs import Pairs, make_pairs
from .._compute.engine.signals import Grid, Reader, Signals, Span
from .._inputs import Recording
from .._inputs.channels import check_enough, find_pairs
from .._inputs.origin import Origin
from .._inputs.pairs import unzipped
from .._results.labelled import Labels
from .._results.record import Record
from .._results.record_parts import Amount
from .._utils.artefacts import live_runs
from .._utils.messages import listing, warn
from .diagnosis import Use, check_data
from .request import Request
from .timing import analysed_spans, make_grid


@dataclass(frozen=True)
class SamplePlan:
    """Real signals whose spans are cut to the time range, and pairs of them."""

    recording: Recording
    signals: Signals
    indices: tuple[list[int], list[int]] | None
    warns: bool = True  # not for a subset of data that have warned

    @classmethod
    def of(
        cls, recording: Recording, request: Request, paired: bool = True
    ) -> "SamplePlan":
        """Check a request against the data. Unless ``paired``, one channel will do."""
        signals = recording.signals
        if signals.is_complex:
            raise ValueError("This needs the real signals, and the data are complex.")
        if paired or not signals.names:
            check_enough(signals.names)
        grid = make_grid(signals, request.tmin, request.tmax)
        if signals.dropouts is not None:
            signals, grid = _without_dropouts(signals, grid)
            recording = replace(recording, signals=signals)
        spans = np.clip(analysed_spans(signals, grid), grid.start, grid.stop).tolist()
        return cls(
            recording,
            replace(signals, spans=[Span(*span) for span in spans]),
            find_pairs(request.seeds_and_targets, signals.names, recording.left_out),
        )

    def checked(self, request: Request, *uses: Use) -> "SamplePlan":
        """Check the data for these uses, and return the plan with them mended."""
        whole, _ = check_data(self.recording, request, self.recording.signals, *uses)
        return replace(
            self,
            recording=replace(self.recording, signals=whole),
            signals=replace(whole, spans=self.signals.spans),
        )

    def without_flat_runs(self, channels: np.ndarray) -> "SamplePlan":
        """Cut out of a single recording what is flat in a channel that is not dead."""
        signals, spans = self.signals, []
        if signals.n_trials > 1:
            return self
        flat = np.zeros(signals.n_times, bool)
        names: list[str] = []
        for channel in channels:
            own = np.zeros(signals.n_times, bool)
            for span in signals.spans:
                row = signals.read(
                    slice(0, 1), one := np.array([channel]), slice(*span)
                )
                own[slice(*span)] = signals.is_dead(row, one)[0, 0]
            if 0 < own.sum() < np.diff(signals.spans).sum():
                flat, names = flat | own, [*names, signals.names[channel]]
        for start, stop in signals.spans:
            spans += [
                Span(*run) for run in (start + live_runs(flat[start:stop])).tolist()
            ]
        if not spans:
            raise ValueError(
                f"At every time, one of {listing(names)} is flat. Leave them out with "
                "picks."
            )
        if names:
            warn(
                f"{flat.sum() / signals.sfreq:.3g} s are flat in {listing(names)}, and "
                "are left out of every pair."
            )
        return replace(self, signals=replace(signals, spans=spans))

    def without_dropped_epochs(self) -> "SamplePlan":
        """Leave out the epochs that have a dropout, in place of blanking them."""
        if self.signals.dropouts is None:
            return self
        kept = np.flatnonzero(~self.signals.dropouts.any(axis=1))
        plan, onsets = self.of_trials(kept), self.recording.onsets
        onsets = onsets and replace(onsets, samples=onsets.samples[kept])
        recording = replace(
            plan.recording, onsets=onsets, origin=Origin(plan.recording.origin.sensors)
        )
        return replace(plan, recording=recording, warns=self.warns)

    def of_trials(self, chosen: np.ndarray) -> "SamplePlan":
        """Return the same plan for some of the trials."""
        whole = replace(
            self.recording, signals=self.recording.signals.of_trials(chosen)
        )
        return SamplePlan(whole, self.signals.of_trials(chosen), self.indices, False)

    def pairs(self) -> Pairs:
        """Return the pairs to compute."""
        return make_pairs(self.indices, len(self.signals.names))

    def listed(self) -> list[tuple[int, int]]:
        """Return the listed pairs, or else each channel with itself."""
        each = range(len(self.signals.names))
        return list(zip(*(self.indices or (each, each)), strict=True))

    def rows(self, matrices: np.ndarray) -> np.ndarray:
        """Lay (epoch, seed, target, ...) of all picks out as the result's rows."""
        if self.indices is not None:
            return matrices[:, *self.indices]
        n = matrices.shape[1]
        rows = matrices.reshape(len(matrices), n * n, *matrices.shape[3:]).copy()
        rows[:, :: n + 1] = 0
        return rows

    @property
    def duration(self) -> float:
        """The clean seconds of one trial that are analysed."""
        return float(np.diff(self.signals.spans).sum() / self.signals.sfreq)

    @property
    def pooled_seconds(self) -> Amount:
        """The amount behind a score that pools all trials."""
        return Amount(self.duration * self.signals.n_trials, "seconds")

    def labels(
        self, freqs: np.ndarray | None = None, by_epoch: bool = False, **settings: Any
    ) -> Labels:
        """Describe a result with no time axis. ``settings`` go into its record."""
        signals, recording = self.signals, self.recording
        record = Record(
            tmin=float(signals.time(signals.spans[0].start)),
            tmax=float(signals.time(signals.spans[-1].stop - 1)),
            duration=self.duration,
            sfreq=signals.sfreq,
            extent=recording.extent,
            sources=recording.sources,
            **settings,
        )
        axes = self.indices, freqs, None, by_epoch
        return Labels(signals.names, *axes, signals.n_trials, record, recording.origin)

    def signal_labels(self, **settings: Any) -> Labels:
        """Describe a finished result that has every sample of every channel."""
        signals = self.signals
        labels = self.labels(None, not signals.continuous, rows="channels", **settings)
        times = np.asarray(signals.time(np.arange(signals.n_times)))
        record = labels.record.with_warning_log(self.recording.warning_log)
        return replace(labels, indices=None, times=times, record=record)

    def coupling_labels(
        self, f1: np.ndarray, f2: np.ndarray, **settings: Any
    ) -> Labels:
        """Describe scores of the `listed` pairs at two frequencies."""
        usual: dict[str, Any] = {
            "kind": "cross_frequency",
            "amount": self.pooled_seconds,
        }
        labels, origin = self.labels(f1, **usual | settings), self.recording.origin
        indices = unzipped(self.listed())
        return replace(labels, indices=indices, f2=f2, origin=Origin(origin.sensors))


def _without_dropouts(signals: Signals, grid: Grid) -> tuple[Signals, Grid]:
    """Cut off what pads every epoch, and blank the epochs that still have a dropout."""
    assert signals.dropouts is not None
    dropouts = signals.dropouts[:, grid.start : grid.stop]
    used = np.flatnonzero(~dropouts.all(axis=0))
    is_bad = dropouts[:, used.min(initial=grid.stop) : used.max(initial=0) + 1].any(
        axis=1
    )
    if not used.size or is_bad.all():
        raise ValueError(
            "In every epoch, a part of the time range holds one value in all channels, "
            "as after a dropout or padding. Choose tmin and tmax within the real data."
        )

    blanked = np.broadcast_to(np.c_[is_bad], signals.dropouts.shape)

    def read(whole: Reader, trials: slice, *where: object) -> np.ndarray:
        data = whole(trials, *where)
        data[blanked[trials, 0]] = 0
        return data

    first, last = (grid.start + used[[0, -1]]).tolist()
    return replace(signals.through(read), dropouts=blanked), Grid(first, last + 1, 1)
