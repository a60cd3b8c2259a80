"""The clean stretches of a continuous recording."""

import numpy as np
from mne import Annotations
from mne.io import BaseRaw

from .._engine.signals import Span

# How MNE, EEGLAB and BrainVision mark a bad span or a break in the recording.
_PREFIXES = ("bad", "edge", "boundary", "new segment")
_PAUSES = ("edge", "new segment")  # after which the recording goes on at a later time


def is_break(description: str) -> bool:
    """Say whether an annotation interrupts the signal."""
    return description.casefold().startswith(_PREFIXES)


def cuts(annotations: Annotations, end: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the onsets at which time was cut out, and how much; NaN if not known."""
    texts = np.array([text.casefold() for text in annotations.description], str)
    is_eeglab = np.char.startswith(texts, "boundary")
    is_cut = is_eeglab | np.array([text.startswith(_PAUSES) for text in texts], bool)
    # MNE shortens a duration that would reach past the data's end.
    ends = annotations.onset + annotations.duration
    is_known = is_eeglab & (annotations.duration > 0) & (ends < end - 1e-6)
    seconds = np.where(is_known, annotations.duration, np.nan)
    return annotations.onset[is_cut], seconds[is_cut]


def clean_spans(raw: BaseRaw) -> list[Span]:
    """Return the runs of samples between bad spans and boundaries."""
    annotations, sfreq = raw.annotations, raw.info["sfreq"]
    gaps = []
    for onset, duration, description in zip(
        annotations.onset - raw.first_time,
        np.nan_to_num(annotations.duration),
        annotations.description,
        strict=True,
    ):
        if is_break(description):
            # EEGLAB's duration is that of the data cut out, which are not here.
            is_cut = description.casefold().startswith("boundary")
            end = onset if is_cut else onset + duration
            gaps.append((round(onset * sfreq), round(end * sfreq)))
    spans, start, n_times = [], 0, int(raw.n_times)
    for first, stop in [*sorted(gaps), (n_times, n_times)]:
        if min(first, n_times) > start:
            spans.append(Span(start, min(first, n_times)))
        start = max(start, stop)
    return spans


def read_with_gaps(
    raw: BaseRaw,
    spans: list[Span],
    start: int,
    stop: int,
    picks: np.ndarray | None = None,
) -> np.ndarray:
    """Return samples with NaN outside the clean spans."""
    clean = np.zeros(stop - start, bool)
    for span in spans:
        # A span's first sample is given up, so that a mere boundary shows too.
        first = span.start + (span.start > 0)
        clean[max(first - start, 0) : max(span.stop - start, 0)] = True
    return np.where(clean, raw.get_data(picks, start, stop), np.nan)


def fit_in_clean(
    raw: BaseRaw, samples: np.ndarray, tmin: float, tmax: float
) -> np.ndarray:
    """Say which epochs around some samples lie in one clean stretch.

    MNE's own rejection knows bad spans, but not boundaries.
    """
    spans = np.array(clean_spans(raw), int).reshape(-1, 2)
    first, last = (np.c_[samples] + round(t * raw.info["sfreq"]) for t in (tmin, tmax))
    return ((first >= spans[:, 0]) & (last < spans[:, 1])).any(axis=1)
