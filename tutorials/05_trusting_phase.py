"""
When phase can be trusted
=========================

Alpha waxes and wanes, even with closed eyes. We follow its phase at O1 in the EEGBCI
recordings (Schalk et al. 2004), through 50 filters that differ by hundredths of a
hertz.
"""

import matplotlib.pyplot as plt
import mne
import numpy as np
from mne.datasets import eegbci

mne.set_log_level("warning")
raw = mne.io.read_raw(eegbci.load_data(1, 2, update_path=False)[0], preload=True)
eegbci.standardize(raw)
raw.crop(0, 59)

result = raw.phase_sync.robust(8, 13, picks="O1", dither=2e-6, rng=0)
print(
    f"SNR {10 * np.log10(result.snr[0]):.1f} dB; {result.reliable().mean():.0%} "
    "reliable"
)
figure = result.plot(tmin=10, tmax=18)

# %%
# The frequency swings where the envelope dips. That holds over the whole minute:

figure, ax = plt.subplots(figsize=(6, 3.4), layout="constrained")
for mask, label in (
    (result.reliable(), "reliable"),
    (~result.reliable(), "not reliable"),
):
    ax.loglog(
        1e6 * result.envelope[mask], result.frequency_std[mask], ".", ms=2, label=label
    )
ax.set(xlabel="Envelope (µV)", ylabel="Spread of the frequency (Hz)")
ax.legend(markerscale=4)

# %%
# The lower the envelope, the more the estimate hangs on choices that should not matter.
# A phase jump in a shaded span is no evidence of a reset. ``phase_resets`` marks such
# jumps, and ``pfa=0.01`` keeps those samples out of a synchrony score.
