"""How far ``decim="auto"`` moves scores over time, on real EEG."""

from itertools import chain

import mne
import numpy as np

from mne_phasesync import get_parameters, phase_sync

from .harness import Table
from .samples import SFREQ, recordings

_METHODS = ["plv", "ppc", "wpli", "pli", "coh", "aec"]
_BANDS = [{"bands": name} for name in ("theta", "alpha", "beta")]
_BANDS += [{"freqs": [10], "n_cycles": 5}]
_AVERAGES = {
    "1 minute": {},
    "10 s": {"window": 10},
    "2 s": {"window": 2},
    "0.5 s": {"window": 0.5},
}


def run() -> Table:
    """Summarise the differences from the full rate, for each length of average."""
    info = mne.create_info(64, SFREQ, "eeg")
    raws = [
        mne.io.RawArray(data[:, : 60 * SFREQ], info).set_eeg_reference().resample(500)
        for data in chain(*recordings())
    ]
    table, lower = (
        Table("Average over", "``decim``", *_METHODS),
        np.tril_indices(64, -1),
    )
    for name, average in _AVERAGES.items():
        steps, errors = [], []
        for raw in raws:
            for band in _BANDS:
                # The reference has mixed this amplifier's delays, which wPLI refuses.
                call = {**band, **average, "step": average.get("window")}
                call["delays"] = False
                full, auto = (
                    phase_sync(raw, _METHODS, indices=lower, decim=decim, **call)
                    for decim in (1, "auto")
                )
                steps.append(get_parameters(auto[0])["decim"])
                both = zip(full, auto, strict=True)
                errors.append([(a.get_data() - b.get_data()).ravel() for a, b in both])
        figures = np.nanpercentile(np.abs(np.hstack(errors)), [50, 99, 100], axis=1)
        rates = "-".join(map(str, sorted({min(steps), max(steps)})))
        for label, row in zip(("median", "99%", "largest"), figures, strict=True):
            table.add(f"{name}, {label}", rates, *(f"{each:.4f}" for each in row))
    return table
