"""How often a mend fires on sound data, and on the same data with its fault."""

from collections import Counter
from collections.abc import Iterator

import mne
import numpy as np
from scipy import fft

from mne_phasesync import get_parameters
from mne_phasesync._results.record import Record

from .faults import as_raw, delayed, scalp_eeg
from .harness import Table

N_RECORDINGS, SEED = 200, 2027


def rhythm(
    rng: np.random.Generator, centre: float, width: float, n_times: int, sfreq: float
) -> np.ndarray:
    """Return noise with one Gaussian peak, at unit size."""
    peak = np.exp(-0.5 * ((fft.rfftfreq(n_times, 1 / sfreq) - centre) / width) ** 2)
    course = fft.irfft(peak * fft.rfft(rng.standard_normal(n_times)), n_times)
    return course / course.std()


def sound(rng: np.random.Generator, has_wave: bool) -> tuple[np.ndarray, float]:
    """Return EEG with an alpha and a gamma rhythm, and blinks, and its rate."""
    sfreq = float(rng.choice([128, 160, 250, 500, 1000]))
    n_channels, n_times = (
        int(rng.choice([8, 19, 32, 64])),
        int(rng.uniform(30, 120) * sfreq),
    )
    data, places = scalp_eeg(rng, n_channels, n_times, sfreq)
    for centre, width, size in (
        (rng.uniform(8, 12), 1, 1),
        (rng.uniform(38, 60), 3, 0.15),
    ):
        data += size * np.outer(
            rng.random(n_channels), rhythm(rng, centre, width, n_times, sfreq)
        )
    blinks = np.convolve(
        rng.random(n_times) < 0.1 / sfreq, np.hanning(sfreq // 3), "same"
    )
    data += 4 * np.outer(places[:, 1].clip(0), blinks)
    if has_wave:  # along the list of channels, over 20 cm at 2 to 20 m/s
        seconds = 0.1 * places[:, 1] * rng.choice([-1, 1]) / rng.uniform(2, 20)
        wave = rhythm(rng, rng.uniform(6, 25), rng.uniform(0.5, 6), n_times, sfreq)
        data += rng.uniform(0.5, 3) * delayed(wave, seconds, sfreq)
    return data, sfreq


def found(raw: mne.io.BaseRaw) -> Iterator[str]:
    """Yield the mends and refusals of some ordinary calls."""
    epochs = mne.make_fixed_length_epochs(raw, 2.0, preload=True, proj=False)
    few = {"pairs": [("0", "1"), ("2", "7")]}
    calls = (
        lambda: raw.phase_sync("wpli", bands=["theta", "beta", "gamma"], decim="auto"),
        lambda: epochs.phase_sync("plv", freqs=[10, 40], n_cycles=5, decim=20),
        lambda: epochs.phase_sync("coh", mode="fourier", **few),
        lambda: raw.phase_sync.var(order=2, bands="alpha"),
    )
    for call in calls:
        try:
            yield from Record.from_dict(get_parameters(call())).mends
        except ValueError:
            yield "refused"


def with_faults(rng: np.random.Generator, data: np.ndarray, sfreq: float) -> np.ndarray:
    """Add a sweep of one sample, mains, offsets, and half a second of zeros."""
    n_channels, n_times = data.shape
    phases = 2 * np.pi * rng.choice([50, 60]) * np.arange(n_times) / sfreq
    hum = 0.3 * np.cos(phases + rng.uniform(0, 1, (n_channels, 1)))
    data = delayed(data, np.arange(n_channels) / n_channels / sfreq, sfreq)
    data += hum + 3 * rng.standard_normal((n_channels, 1))
    data[:, int(10.2 * sfreq) : int(10.7 * sfreq)] = 0
    return data


def run() -> Table:
    """Count the recordings in which each fires. Half have a travelling wave."""
    rng, false, true = np.random.default_rng(SEED), Counter[str](), Counter[str]()
    for number in range(N_RECORDINGS):
        data, sfreq = sound(rng, has_wave=bool(number % 2))
        false.update({*found(as_raw(data, sfreq))})
        kinds = {*found(as_raw(with_faults(rng, data, sfreq), sfreq))}
        true.update(kinds | {f"{kind} {number % 2}" for kind in kinds})
    half = N_RECORDINGS // 2
    table = Table(
        "Mend",
        f"Sound, of {N_RECORDINGS}",
        f"With its fault, of {half}",
        f"And a wave, of {half}",
    )
    faults = ["delays", "notch", "offsets", "dropouts"]
    for kind in faults:
        table.add(kind, str(false[kind]), *(str(true[f"{kind} {k}"]) for k in (0, 1)))
    others = sum(count for kind, count in false.items() if kind not in faults)
    table.add("Any other, or a refusal", str(others), "", "")
    return table
