"""The plan of an analysis that works on the samples themselves, with no mode."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._engine.pairs import Pairs, make_pairs
from .._engine.signals import Signals, Span
from .._inputs import Recording
from .._inputs.channels import check_enough, find_pairs
from .._results.labelled import Labels
from .._utils.flat import in_flat_run, live_runs
from .._utils.messages import listing, warn
from .._utils.types import Data
from .request import Request
from .run import open_recording
from .timing import analysed_spans, make_grid


@dataclass(frozen=True)
class SamplePlan:
    """Real signals whose spans are cut to the time range, and pairs of them."""

    recording: Recording
    signals: Signals
    indices: tuple[list[int], list[int]] | None
    warns: bool = True  # not for a subset of data that have warned

    @classmethod
    def of(cls, inst: Data, request: Request, paired: bool = True) -> "SamplePlan":
        """Check a request against the data. Unless ``paired``, one channel will do."""
        return cls.of_recording(open_recording(inst, request), request, paired)

    @classmethod
    def of_recording(
        cls, recording: Recording, request: Request, paired: bool = True
    ) -> "SamplePlan":
        """Do the same for data that have been opened."""
        signals = recording.signals
        if signals.is_complex:
            raise ValueError("This needs the real signals, and the data are complex.")
        if paired or not signals.names:
            check_enough(signals.names)
        grid = make_grid(signals, request.tmin, request.tmax, 1)
        spans = np.clip(analysed_spans(signals, grid), grid.start, grid.stop).tolist()
        return cls(
            recording,
            replace(signals, spans=[Span(*span) for span in spans]),
            find_pairs(request.seeds_and_targets, signals.names, recording.left_out),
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
                row = signals.read(slice(0, 1), np.array([channel]), slice(*span))[0, 0]
                own[slice(*span)] = in_flat_run(row, signals.sfreq)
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

    def parameters(self) -> dict[str, Any]:
        """Return the record of the time that is analysed, and of any warnings."""
        signals = self.signals
        return {
            "tmin": signals.time(signals.spans[0].start),
            "tmax": signals.time(signals.spans[-1].stop - 1),
            "duration": np.diff(signals.spans).sum() / signals.sfreq,
            "sfreq": signals.sfreq,
        } | self.recording.record()

    def labels(
        self, freqs: np.ndarray | None, by_epoch: bool, parameters: dict[str, Any]
    ) -> Labels:
        """Describe a result with no time axis."""
        signals, recording = self.signals, self.recording
        return Labels(
            signals.names,
            self.indices,
            freqs,
            None,
            by_epoch,
            signals.n_trials,
            {"bands": []} | self.parameters() | parameters,
            recording.origin,
        )
