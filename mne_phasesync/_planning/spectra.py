"""Each channel's power and bandwidth, which a group test compares between results."""

import numpy as np
from scipy import fft

from .._engine.signals import Span
from .._transforms.segments import centred
from .diagnosis.survey import evenly, periodograms, read_segments, segment_places
from .plan import Plan

_SECONDS, _CYCLES = 2.0, 4  # in a segment, at least
_N_SAMPLES = 2**18  # of all segments and channels together
_FEWEST, _MOST = 16, 64  # segments, if the data hold them
_MOST_CHANNELS, _MOST_ENTRIES = 512, 8192  # which a record has room for


def spectra_record(plan: Plan) -> dict[str, object]:
    """Return, for scores over time, each channel's values in each band.

    The bandwidth is the number of independent samples in a second, after the filter.
    """
    signals, transform = plan.signals, plan.transform
    if not plan.over_time or signals.is_complex or plan.sides.targets:
        return {}
    channels = np.unique(plan.channels_of(plan.pairs().channels))
    n_entries = len(channels) * len(transform.axis.freqs)
    is_linear = transform.filters or transform.windows is not None
    if not is_linear or len(channels) > _MOST_CHANNELS or n_entries > _MOST_ENTRIES:
        return {}
    seconds = max(_SECONDS, _CYCLES / max(transform.axis.lowest, 0.5))
    wanted = round(min(seconds, max(plan.duration, 1.0)) * signals.sfreq)
    places, length = segment_places(signals, wanted, Span(*plan.grid[:2]))
    count = np.clip(_N_SAMPLES // (length * len(channels)), _FEWEST, _MOST)
    segments = read_segments(signals, channels, evenly(places, count), length)
    if (n := len(segments)) < 2:
        return {}
    each = periodograms(centred(segments))
    freqs = fft.rfftfreq(length, 1 / signals.sfreq)
    gains = transform.power_gains(freqs, signals.sfreq)
    gains = (gains / np.maximum(gains.max(axis=1, keepdims=True), 1e-300)).T
    mean = each.mean(axis=0)
    power = mean @ gains
    # Products of different segments, since noise would inflate a square.
    squares = (n * mean**2 - np.einsum("scf,scf->cf", each, each) / n) / (n - 1)
    with np.errstate(invalid="ignore", divide="ignore"):
        found = {"power": power * 16 / (3 * length**2)}  # under a Hann window
        if transform.filters:
            found["bandwidth"] = freqs[1] * power**2 / (squares @ gains**2)
    if (members := transform.axis.members) is not None:
        found = {
            key: np.transpose([values[:, own].mean(axis=1) for own in members])
            for key, values in found.items()
        }
    names = {"channels": [signals.names[k] for k in channels]}
    return {"spectra": names | {key: _rounded(each) for key, each in found.items()}}


def _rounded(values: np.ndarray) -> list[list[float | None]]:
    return [
        [float(f"{value:.3g}") if 0 < value < np.inf else None for value in row]
        for row in values.tolist()
    ]
