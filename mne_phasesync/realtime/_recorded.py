"""A recorded feed, played to its end and kept as one Raw."""

import mne
import numpy as np

from .._utils.messages import warn
from ._clock import Clock
from ._codes import Codes
from ._feeds import Chunk, Feed


def recorded_raw(feed: Feed, max_jitter: float) -> mne.io.BaseRaw:
    """Return the samples, with markers as annotations and lost samples as BAD spans.

    A long gap is shortened, so the Raw's times are not the stream's.
    """
    chunks: list[Chunk] = []
    feed.prepare(Codes(), None)
    feed.start()
    try:
        while not feed.ended:
            chunks += filter(None, [feed.pull()])
    finally:
        feed.close()
    sfreq = feed.info["sfreq"]
    clock = Clock(sfreq, max_jitter)
    data, times = clock.joined((chunk.data, chunk.times) for chunk in chunks)
    clock.warn_of_rate()

    is_lost = np.isnan(data)
    is_watched = ~is_lost.all(axis=1)  # a dead channel is no gap in the others
    is_signal = np.isin(feed.info.get_channel_types(), ("misc", "stim"), invert=True)
    is_watched &= is_signal if is_signal.any() else True
    is_gap = is_lost[is_watched].any(axis=0)
    starts, stops = np.flatnonzero(np.diff(np.r_[0, is_gap, 0])).reshape(-1, 2).T
    # Amplifiers never start and stop together, so the ends are not worth a word.
    if n_gaps := ((starts > 0) & (stops < len(times))).sum():
        warn(f"The recording has {n_gaps} gaps, which are left out as BAD spans.")
    data[is_lost] = 0

    markers = [m for c in chunks for m in c.markers if times[0] <= m[1] <= times[-1]]
    places = np.interp([time for _, time in markers], times, np.arange(len(times)))
    annotations = mne.Annotations(
        np.r_[starts, places] / sfreq,
        np.r_[stops - starts, 0 * places] / sfreq,
        ["BAD_gap"] * len(starts) + [label for label, _ in markers],
    )
    raw = mne.io.RawArray(data, feed.info)
    return raw.set_annotations(annotations, emit_warning=False)
