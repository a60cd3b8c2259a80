"""
EEG-EMG and EMG-EMG synchrony
=============================

In this simulation a cortical beta rhythm drives two muscles, 20 ms later. A third
muscle is active on its own. EMG channels are picked by default, and units do not
matter.
"""

import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_phasesync

mne.set_log_level("warning")
rng, sfreq, n_times = np.random.default_rng(0), 1000, 120_000
drive = mne.filter.filter_data(rng.standard_normal(n_times), sfreq, 16, 26)
drive /= drive.std()
carriers = mne.filter.filter_data(rng.standard_normal((3, n_times)), sfreq, 60, 250)
depths = np.array([[0.2], [0.2], [0]])
emg = 1e-4 * carriers * (1 + depths * np.roll(drive, 20))
eeg = 1e-6 * (drive + 8 * rng.standard_normal(n_times))
info = mne.create_info(["C3", "thumb", "finger", "leg"], sfreq, ["eeg"] + ["emg"] * 3)
raw = mne.io.RawArray(np.vstack([eeg, emg]), info)

# %%
# Here the drive modulates the EMG's amplitude, so it appears only after rectifying.
# Welch's segments give a spectrum, and time shifts a threshold for all frequencies
# together.

raw.apply_function(np.abs, "emg")
pairs = ["C3", "thumb", "C3"], ["thumb", "finger", "leg"]
call = {"mode": "welch", "fmin": 6, "fmax": 45, "indices": pairs}
test = mne_phasesync.phase_sync_test(raw, "coh", rng=0, **call)
cohy = raw.phase_sync("cohy", **call)

freqs, found = np.array(cohy.freqs), test.significant()[0]
angles = np.unwrap(np.angle(cohy.get_data()[0, found]))
slope = np.polyfit(freqs[found], angles, 1)[0]

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.2), layout="constrained")
left.plot(
    freqs,
    test.observed.get_data().T,
    label=list(map("-".join, zip(*pairs, strict=True))),
)
left.axhline(test.threshold(), color="k", linestyle=":", label="p = 0.05")
left.set(xlabel="Frequency (Hz)", ylabel="Coherence", title="Simulated")
left.legend()
right.plot(freqs[found], angles, "o")
right.set(xlabel="Frequency (Hz)", ylabel="Phase of C3-thumb (rad)")
right.set_title(f"A delay of {1000 * slope / (2 * np.pi):.0f} ms")

# %%
# The cortex is coherent with the driven muscle in the beta band, and the two driven
# muscles with each other. The leg stays at chance. The phase rises with frequency, so
# the cortex leads, and its slope gives about the planted delay.
