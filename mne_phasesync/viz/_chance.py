"""What independent white noise scores under a result's own parameters."""

from typing import Any

import numpy as np

from .._sync.phase_sync import phase_sync_array
from ._view import View

_N_CHANNELS = 16
_MOST_SAMPLES = 2**21  # in one channel, over all epochs
_FILTERS = ("hilbert", "morlet", "stft")


def noise_level(view: View, freq: Any, epoch: Any) -> float | None:
    """Return the 95th percentile of one such score, where it can be simulated."""
    used, measure, labels = view.parameters, view.measure, view.labels
    if (
        not measure
        or measure.mirror
        or used.get("mode") not in _FILTERS
        or used.get("pfa")
        or "groups" in used
    ):
        return None
    if not used["freqs"] or "group" in used:
        return None
    sfreq, by_trials = used["sfreq"], used["over"] == "trials"
    if by_trials and measure.name == "wplv":
        return None
    margin = max(2.0, 8 / min([*used["freqs"], *(b["fmin"] for b in used["bands"])]))
    seconds = 1 / sfreq if by_trials else used["window"] or used["duration"]
    n_epochs = 1 if labels.by_epoch and epoch is not None else labels.n_epochs_used
    n_times = round((seconds + 2 * margin) * sfreq)
    if n_epochs * n_times > _MOST_SAMPLES:
        return None
    rng, scores = np.random.default_rng(0), []
    for _ in range(int(np.clip(2**16 // (n_epochs * n_times), 1, 8))):
        noise = phase_sync_array(
            rng.standard_normal((n_epochs, _N_CHANNELS, n_times), np.float32),
            sfreq,
            view.method,
            bands={b["label"]: (b["fmin"], b["fmax"]) for b in used["bands"]} or None,
            mode=used["mode"],
            over=used["over"],
            tmin=margin,
            tmax=margin + seconds - 1 / sfreq,
            decim=used["decim"],
            verbose="error",
            **{"freqs": None if used["mode"] == "hilbert" else used["freqs"]}
            | used["options"],
        )
        reduced = View(noise).select(freq=freq)
        scores.append(reduced.values.ravel()[reduced.rows])
    return float(np.percentile(scores, 95))
