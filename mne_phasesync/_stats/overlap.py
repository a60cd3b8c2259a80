"""Valid tests of epochs that share samples, and so are not independent.

Evenly spaced epochs can be rotated, which keeps each beside its neighbours. Every other
test is made on as many epochs as possible that do not overlap. Rotations or blocks of
unevenly spaced epochs would not do: what two neighbours share turns in phase with their
distance, so it cancels once a channel's epochs are paired with other distances.
"""

from dataclasses import dataclass
from typing import Self

import mne
import numpy as np

from .._compute.engine.signals import Signals, Span
from .._inputs import Recording
from .._inputs.onsets import epoch_starts
from .._planning.plan import Plan
from ..pitfalls import OverlapWarning

_NEGLIGIBLE = 0.02  # of an epoch, such as a last sample that is the next one's first
_FEWEST_ROTATIONS = 30  # p cannot fall below one in so many
_EPOCHS_PER_BREAK = 25  # in the even spacing, which rotations can bear
_FEW_EPOCHS = 6


@dataclass(frozen=True)
class Overlap:
    """``kept`` are epochs that do not overlap; ``order`` is that of time."""

    recording: Recording
    kept: np.ndarray
    order: np.ndarray
    is_even: bool

    @property
    def cycle(self) -> np.ndarray | None:
        """The order in which to rotate the epochs, if they allow it."""
        return self.order if self.is_even else None

    @classmethod
    def find(cls, recording: Recording, extent: float) -> Self | None:
        """Return None unless stretches of ``extent`` samples in the epochs overlap."""
        if (starts := epoch_starts(recording)) is None:
            return None
        order = starts.argsort(kind="stable")
        gaps = np.diff(starts[order])
        if np.maximum(1 - gaps / extent, 0).mean() <= _NEGLIGIBLE:
            return None
        n_breaks = int(np.count_nonzero(np.abs(gaps - np.median(gaps)) > 1e-6))
        is_even = len(order) >= max(_FEWEST_ROTATIONS, _EPOCHS_PER_BREAK * n_breaks)
        kept = _apart(starts, (1 - _NEGLIGIBLE) * extent, recording.signals.groups)
        return cls(recording, kept, order, is_even)

    def thinned(self, fewest: int = 2) -> np.ndarray:
        """Return the epochs to test, and say so. Each condition needs ``fewest``."""
        signals = self.recording.signals.of_trials(self.kept)
        count = int(np.diff(signals.groups).min())
        if count < fewest:
            raise ValueError(
                f"The epochs overlap so much that only {count} are independent, and "
                f"the test needs {fewest}. Use more data, or shorter epochs."
            )
        if count < _FEW_EPOCHS:
            self.warn("are few")
        mne.utils.logger.info(
            f"Testing the {len(self.kept)} epochs that do not overlap"
        )
        return self.kept

    def warn(self, consequence: str) -> None:
        """Say that too few epochs are left."""
        self.recording.warning_log.report(
            OverlapWarning,
            f"The epochs overlap, so only {len(self.kept)} of "
            f"{self.recording.signals.n_trials} can be tested, which {consequence}. "
            "Use more data, or shorter epochs.",
        )

    def record(self, rotated: bool = False) -> dict[str, object]:
        """Return how the test allowed for the overlap."""
        if rotated:
            return {"handling": "rotation"}
        return {"handling": "subset", "epochs": self.kept.tolist()}


def plan_extent(plan: Plan) -> float:
    """Return the samples of an epoch on which one term of a score depends."""
    n_kept, recording = plan.grid.stop - plan.grid.start, plan.recording
    if recording.is_spectrum:
        assert recording.onsets is not None
        return recording.onsets.spectrum_samples
    if not plan.transform.time_resolved:
        return n_kept
    extent = instant_extent(plan.signals, plan.transform.axis.lowest)
    extent = min(max(extent, plan.transform.reach), plan.signals.n_times)
    return max(extent, n_kept) if plan.over_time else extent


def instant_extent(signals: Signals, lowest_freq: float) -> float:
    """Return the same for a phase: a second or three cycles, over which it persists."""
    seconds = 3 / lowest_freq if 0 < lowest_freq < 3 else 1.0
    return min(seconds * signals.sfreq, signals.n_times)


def _apart(
    starts: np.ndarray, distance: float, conditions: tuple[Span, ...]
) -> np.ndarray:
    """Take epochs in order of time. Of two that clash, the rarer condition's wins."""
    queues = [first + starts[first:stop].argsort() for first, stop in conditions]
    times = [starts[queue] for queue in queues]
    kept: list[list[int]] = [[] for _ in conditions]
    free_from = -np.inf
    while True:
        places = [int(each.searchsorted(free_from)) for each in times]
        nexts = {c: times[c][k] for c, k in enumerate(places) if k < len(times[c])}
        if not nexts:
            return np.sort(np.concatenate(kept)).astype(int)
        rivals = [c for c in nexts if nexts[c] < min(nexts.values()) + distance]
        chosen = min(rivals, key=lambda c: (len(kept[c]), nexts[c]))
        kept[chosen].append(queues[chosen][places[chosen]])
        free_from = nexts[chosen] + distance
