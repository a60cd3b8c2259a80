"""Checks of which channels are analysed, and of how they depend on one another."""

import numpy as np

from ..._inputs import Recording
from ..._inputs.findings import Findings
from ..._inputs.people import person_of
from ..._transforms.segments import centred
from ..._utils.messages import listing
from ...pitfalls import (
    PositionsWarning,
    ProjectorWarning,
    RankWarning,
    SharedSourceWarning,
    TwoPairsWarning,
)
from ..pairs import two_pairs_message
from ..request import Request
from .survey import Survey
from .use import Use

SINGULAR = 1e-11  # of a correlation matrix's smallest eigenvalue
_SMALL, _GAP = 1e-4, 100  # an eigenvalue this small, and so far below the next
_OPPOSITE = -0.95  # a correlation
_ROUNDING = 3.0  # or at most so many times the variance that rounding adds


def check_pairs(recording: Recording, request: Request) -> None:
    """Warn if the pairs may not be those that were meant."""
    if message := two_pairs_message(request.indices):
        recording.findings.report(TwoPairsWarning, message)
    names, others = recording.signals.names, recording.counted_names
    positions = {int(k) for k in request.listed_channels if not isinstance(k, str)}
    moved = [
        k for k in sorted(positions) if k >= 0 and others and names[k] != others[k]
    ]
    if moved:
        changes = [f"{k} is {names[k]}, not {others[k]}" for k in moved]
        left_out = [name for name in others[: moved[-1] + 1] if name not in names]
        recording.findings.report(
            PositionsWarning,
            f"Positions count among the picked channels, which leave out "
            f"{listing(left_out)}, so {listing(changes, 3)}. Give the channels' names, "
            "or list the channels in picks.",
        )


def check_projectors(recording: Recording, use: Use) -> None:
    """Warn of projectors that would change the channels."""
    pending = [
        repr(description)
        for description, channels in recording.pending_projectors
        if not set(channels).isdisjoint(use.names)
    ]
    if pending:
        recording.findings.report(
            ProjectorWarning,
            f"The data are analysed without their projectors ({listing(pending, 3)}), "
            "which are not applied yet. What those would remove is shared by the "
            "channels, and looks like synchrony. Call apply_proj() first, or "
            "del_proj() to go without them.",
        )


def check_people(findings: Findings, use: Use, survey: Survey) -> None:
    """Warn if two people's channels were given one average reference."""
    people = np.array([person_of(name) for name in use.names])
    labels, counts = np.unique(people, return_counts=True)
    if len(labels) != 2 or "" in labels or counts.min() < 2:
        return
    segments = centred(survey.segments)
    a, b = (segments[:, people == each].mean(axis=1).ravel() for each in labels)
    sizes = np.linalg.norm(a) * np.linalg.norm(b)
    # Under references of their own, both means are only rounding error.
    if sizes > 1e-6 * a.size * segments.var() and a @ b < _OPPOSITE * sizes:
        findings.report(
            SharedSourceWarning,
            f"The means of the channels of {labels[0]} and of {labels[1]} mirror each "
            "other, as after an average reference over both. Each person's signal is "
            "then in the other's channels. Re-reference each before join_people.",
        )


def check_rank(findings: Findings, use: Use, survey: Survey) -> None:
    """Warn if a combination of the channels holds nothing but rounding error."""
    if not use.regresses:
        return
    is_live = survey.spectrum.any(axis=1)
    signals = survey.centred.swapaxes(0, 1)[is_live]
    rows = signals.reshape(len(signals), signals.shape[1] * signals.shape[2])
    if len(rows) < 2 or rows.shape[1] < 5 * len(rows):
        return
    sizes, vectors = np.linalg.eigh(np.corrcoef(rows))
    if use.regresses == "all" and sizes[0] < SINGULAR:
        return  # the model refuses these data
    lost = max(_below_a_gap(sizes, vectors), _within_rounding(signals, rows), key=len)
    n_lost, is_involved = len(lost), np.zeros(len(use.channels), bool)
    is_involved[is_live] = np.linalg.norm(lost, axis=0) > 0.01
    if use.regresses == "all" and n_lost:
        effect = "The model will invent links between them"
    elif is_involved[0]:
        effect = f"The others then hold {use.names[0]} itself, and explain all of it"
    else:
        return
    findings.report(
        RankWarning,
        f"Apart from rounding, the data have rank {len(rows) - n_lost} for {len(rows)} "
        f"channels, as after an average reference, interpolation or ICA. {effect}. "
        f"With picks, leave out {n_lost} of {listing(use.names_where(is_involved))}.",
    )


def _below_a_gap(sizes: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Return, as rows, the combinations of channels far weaker than any other."""
    sizes = np.maximum(sizes, SINGULAR)
    gaps = np.flatnonzero((sizes[:-1] < _SMALL) & (sizes[1:] > _GAP * sizes[:-1]))
    # One or two large signals that all channels share, such as mains, leave a gap too.
    counts = [n for n in (gaps + 1).tolist() if len(sizes) - n > min(n, 2)]
    return vectors.T[: max(counts, default=0)]


def _within_rounding(signals: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Return those that hold no more than rounding adds, if its steps still show."""
    steps = np.array([_rounding_step(each) for each in signals])
    if not steps.all():
        return np.empty((0, len(rows)))
    covariance = 12 * np.cov(rows / steps[:, np.newaxis])  # rounding adds 1 to each
    sizes, vectors = np.linalg.eigh(covariance)
    lost = vectors.T[:-1][sizes[:-1] < _ROUNDING]
    # Data that are referenced and rounded to their old steps all have the same error.
    if not len(lost) and covariance.mean() < _ROUNDING:
        return np.ones((1, len(rows)))
    return lost


def _rounding_step(segments: np.ndarray) -> float:
    """Return the step to which a signal was rounded, or 0."""
    changes = np.sort(np.abs(np.diff(segments)), axis=None)
    gaps = np.sort(np.diff(changes))
    gaps = gaps[gaps > 2e-6 * np.abs(segments).max()]  # above the error of float32
    if len(gaps) < 5 or gaps[len(gaps) // 5] > 1.05 * gaps[0]:
        return 0.0
    return float(gaps[0])
