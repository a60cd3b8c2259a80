"""How often the EEG of two different people passes the live chance level."""

from itertools import combinations, pairwise
from typing import Any

import mne
import numpy as np
from scipy.signal import iirpeak, lfilter

from mne_phasesync import between
from mne_phasesync.realtime import LiveSync

from .harness import Table
from .samples import SFREQ, eegmat, recordings

_SPREAD = np.arange(2, 64, 4)  # 16 channels, all over the head
_OCCIPITAL = np.arange(60, 63)  # O1, Oz and O2


def run() -> Table:
    """Count the windows that pass the level in force, with no calibration."""
    table = Table("State", "Band", "Filter", "Channels", "Windows", "By couple")

    def add(
        state: str, band: tuple[int, int], kind: str, where: str, pairs: Any
    ) -> None:
        shares = np.array([_share(*couple, band, kind) for couple in pairs])
        extent = f"{100 * shares.min():.1f}-{shares.max():.1%}"
        mean = f"{shares.mean():.1%}"
        table.add(state, "{}-{} Hz".format(*band), kind, where, mean, extent)

    for run, eyes in enumerate(("eyes open", "eyes closed")):
        for band in ((8, 13), (5, 45)):
            for kind, where, picks in (
                ("iir", "16 x 16", _SPREAD),
                ("iir", "occipital", _OCCIPITAL),
                ("predictive", "16 x 16", _SPREAD),
            ):
                people = [person[run][picks] for person in recordings()]
                add(eyes, band, kind, where, combinations(people, 2))
    for band in ((8, 13), (5, 45)):
        add("eegmat, rest", band, "iir", "19 x 19", pairwise(eegmat()))
    noise = np.random.default_rng(0).standard_normal((3, 2, 16, 150 * SFREQ))
    add("simulated", (8, 13), "iir", "16 x 16", lfilter(*iirpeak(10, 5, SFREQ), noise))
    return table


def _share(
    one: np.ndarray, other: np.ndarray, band: tuple[int, int], kind: str
) -> float:
    n, n_times = len(one), min(one.shape[1], other.shape[1])
    data = np.vstack([one[:, :n_times], other[:, :n_times]])
    settings = {"fmin": band[0], "fmax": band[1], "filter": kind, "step": 0.1}
    settings["indices"] = between(list(range(n)), list(range(n, 2 * n)))
    engine, passed = LiveSync(mne.create_info(2 * n, SFREQ, "eeg"), **settings), []
    for start in range(0, n_times, 30 * SFREQ):
        level = engine.chance_level()
        updates = engine.push(data[:, start : start + 30 * SFREQ])
        passed += [update.values > level for update in updates if start]
    return float(np.mean(passed))
