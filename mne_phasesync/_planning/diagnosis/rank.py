"""Refuse channels that depend on one another, where that would decide a score."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from ..._compute.engine.groups import Group
from ..._compute.measures.multivariate import whitener
from ..._inputs import Recording
from ..._utils.messages import listing
from .survey import Survey, Use, real_segments

SINGULAR = 1e-11  # of a correlation matrix's smallest eigenvalue
_SMALL, _GAP = 1e-4, 100  # an eigenvalue this small, and so far below the next
_ROUNDING = 3.0  # or at most so many times the variance that rounding adds
_SAMPLES_PER_CHANNEL, _FEWEST_PER_CHANNEL = 50, 5
_N_SAMPLES = 2**13
_SHARED = 0.99  # a canonical correlation
_CAUSES = "as after an average reference, interpolation or ICA"


class _Dependence:
    """Tells, from segments (segment, channel, sample), which combinations are lost."""

    def __init__(self, segments: np.ndarray) -> None:
        self._signals = segments.swapaxes(0, 1)
        rows = self._signals.reshape(len(self._signals), -1)
        self.covariance, self._n_samples = np.atleast_2d(np.cov(rows)), rows.shape[1]
        self.is_live = self.covariance.diagonal() > 0

    @cached_property
    def _steps(self) -> np.ndarray:
        return np.array([_rounding_step(each) for each in self._signals])

    def lost(self, channels: np.ndarray) -> np.ndarray:
        """Return, as rows, the combinations of some that hold only rounding error."""
        if not 2 <= len(channels) <= self._n_samples / _FEWEST_PER_CHANNEL:
            return np.empty((0, len(channels)))
        covariance = self.covariance[np.ix_(channels, channels)]
        scales = np.sqrt(covariance.diagonal())
        sizes, vectors = np.linalg.eigh(covariance / np.outer(scales, scales))
        found = [vectors.T[sizes < SINGULAR], _below_a_gap(sizes, vectors)]
        if (steps := self._steps[channels]).all():
            found.append(_within_rounding(12 * covariance / np.outer(steps, steps)))
        return max(found, key=len)


def refuse_lost_rank(use: Use, survey: Survey) -> None:
    """Raise if a regression would find what is only the channels' dependence."""
    dependence = _Dependence(survey.centred)
    live = np.flatnonzero(dependence.is_live)
    lost, is_involved = dependence.lost(live), np.zeros(len(use.channels), bool)
    is_involved[live] = np.linalg.norm(lost, axis=0) > 0.01
    if use.regresses == "all" and len(lost):
        effect = "A model would invent links between them"
    elif is_involved[0]:
        effect = f"The others hold {use.names[0]} itself, and would explain all of it"
    else:
        return
    raise ValueError(
        f"Apart from rounding, the data have rank {len(live) - len(lost)} for "
        f"{len(live)} channels, {_CAUSES}. {effect}. With picks, leave out {len(lost)} "
        f"of {listing(use.names_where(is_involved))}."
    )


def refuse_shared_dimension(
    recording: Recording, pairs: Iterable[tuple[Group, Group]]
) -> None:
    """Raise if two groups hold the same signal, so that their coherence must be 1."""
    pairs, signals = [(a, b) for a, b in set(pairs) if a != b], recording.signals
    if not pairs:
        return
    channels = np.unique([k for pair in pairs for each in pair for k in each.members])
    n_samples = max(_SAMPLES_PER_CHANNEL * len(channels), _N_SAMPLES)
    dependence = _Dependence(real_segments(recording, signals, channels, n_samples))
    for pair in sorted(pairs):
        a, b = (channels.searchsorted(each.members) for each in pair)
        if not dependence.is_live[both := np.r_[a, b]].all():
            continue
        first, second = (
            whitener(dependence.covariance[np.ix_(own, own)], group.rank, group.kinds)
            for own, group in zip((a, b), pair, strict=True)
        )
        cross = first.T @ dependence.covariance[np.ix_(a, b)] @ second
        if np.linalg.norm(cross, 2) > _SHARED and len(dependence.lost(both)) > sum(
            len(dependence.lost(own)) for own in (a, b)
        ):
            names = ("+".join(signals.names[k] for k in channels[x]) for x in (a, b))
            raise ValueError(
                f"{' and '.join(names)} have a lower rank together than apart, "
                f"{_CAUSES}, or when groups overlap. Their canonical coherence would "
                "be 1 whatever the data. Use smaller groups, keep fewer components "
                'with rank, or use "mic", which ignores what they share.'
            )


def _below_a_gap(sizes: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Return, as rows, the combinations of channels far weaker than any other."""
    sizes = np.maximum(sizes, SINGULAR)
    gaps = np.flatnonzero((sizes[:-1] < _SMALL) & (sizes[1:] > _GAP * sizes[:-1]))
    # One or two large signals that all channels share, such as mains, leave a gap too.
    counts = [n for n in (gaps + 1).tolist() if len(sizes) - n > min(n, 2)]
    return vectors.T[: max(counts, default=0)]


def _within_rounding(covariance: np.ndarray) -> np.ndarray:
    """Return those that hold no more than rounding, which adds 1 to each variance."""
    sizes, vectors = np.linalg.eigh(covariance)
    lost = vectors.T[:-1][sizes[:-1] < _ROUNDING]
    # Data that are referenced and rounded to their old steps all have the same error.
    if not len(lost) and covariance.mean() < _ROUNDING:
        return np.ones((1, len(covariance)))
    return lost


def _rounding_step(segments: np.ndarray) -> float:
    """Return the step to which a signal was rounded, or 0."""
    changes = np.sort(np.abs(np.diff(segments)), axis=None)
    gaps = np.sort(np.diff(changes))
    gaps = gaps[gaps > 2e-6 * np.abs(segments).max()]  # above the error of float32
    if len(gaps) < 5 or gaps[len(gaps) // 5] > 1.05 * gaps[0]:
        return 0.0
    return float(gaps[0])
