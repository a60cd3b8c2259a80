"""Wavelets, and the short-time Fourier transform."""

import math
from collections.abc import Sequence
from typing import Any, Literal

import mne.time_frequency
import numpy as np

from ..._utils.checks import choice, flag, number, numbers
from ..._utils.messages import setting
from .base import FrequencyAxis, Sides, Spec, Transform, select
from .filter_bank import FilterBank
from .tapers import named_taper, own_tapers, segment_length


def morlet(
    spec: Spec,
    *,
    n_cycles: Any = 7.0,
    zero_mean: bool = True,
    pad: str | None = None,
    band_average: Literal["scores", "coefficients"] = "scores",
) -> Transform:
    """Convolve with MNE's Morlet wavelets, or with their mean in each band."""
    zero_mean, pad = flag("zero_mean", zero_mean), pad or spec.usual_pad
    axis, cycles = _frequencies(spec, n_cycles)
    # A wavelet spans 5 standard deviations on each side.
    half_widths = 5 * cycles / (2 * np.pi * axis.computed) * spec.sfreq
    _check_lengths(2 * np.ceil(half_widths - 1e-9) - 1, axis, cycles, spec)
    wavelets = mne.time_frequency.morlet(
        spec.sfreq, axis.computed, cycles, zero_mean=zero_mean
    )
    settings = {"n_cycles": cycles.tolist(), "zero_mean": zero_mean, "pad": pad}
    if choice("band_average", band_average, ("scores", "coefficients")) != "scores":
        if axis.members is None:
            raise ValueError(
                f"{setting('band_average', 'coefficients')} needs bands, or fmin and "
                "fmax."
            )
        settings |= {"band_average": band_average, "freqs": axis.computed.tolist()}
        wavelets = [_mean_wavelet([wavelets[k] for k in m]) for m in axis.members]
        axis = FrequencyAxis(axis.freqs, axis.bands)
    return FilterBank(
        [each[np.newaxis] for each in wavelets], axis, spec, settings, pad
    )


def _mean_wavelet(wavelets: list[np.ndarray]) -> np.ndarray:
    """Return the filter that gives the mean of their coefficients (Seraj, 2.66)."""
    longest = max(map(len, wavelets))
    return np.mean([np.pad(w, (longest - len(w)) // 2) for w in wavelets], axis=0)


def sliding_tapers(
    spec: Spec,
    *,
    n_cycles: Any = 7.0,
    time_bandwidth: float = 4.0,
    tapers: Any = None,
    cross_covariance: Any = None,
    n_tapers: int | None = None,
    zero_mean: bool = True,
    pad: str | None = None,
) -> Transform | Sides:
    """Convolve with tapered oscillations, as ``tfr_array_multitaper`` does."""
    zero_mean, pad = flag("zero_mean", zero_mean), pad or spec.usual_pad
    if sets := own_tapers(tapers, cross_covariance, n_tapers, None):
        if np.any(n_cycles != 7.0) or time_bandwidth != 4.0:
            raise ValueError("n_cycles and time_bandwidth do not apply to own tapers.")
        _, axis = select(spec.freqs_or_grid(), spec.band_list())
        return sliding(
            sets,
            axis,
            spec,
            {"tapers": sets, "zero_mean": zero_mean, "pad": pad},
            zero_mean,
            pad,
        )
    time_bandwidth = number("time_bandwidth", time_bandwidth)
    if time_bandwidth < 2:
        raise ValueError(f"time_bandwidth must be at least 2, got {time_bandwidth:g}.")
    axis, cycles = _frequencies(spec, n_cycles)
    durations = cycles / axis.computed
    _check_lengths(np.ceil(durations * spec.sfreq - 1e-9), axis, cycles, spec)
    filters = [
        _tapered_oscillations(freq, duration, spec.sfreq, time_bandwidth, zero_mean)
        for freq, duration in zip(axis.computed, durations, strict=True)
    ]
    settings = {
        "n_cycles": cycles.tolist(),
        "time_bandwidth": time_bandwidth,
        "zero_mean": zero_mean,
        "pad": pad,
    }
    return FilterBank(filters, axis, spec, settings, pad)


def _tapered_oscillations(
    freq: float, duration: float, sfreq: float, time_bandwidth: float, zero_mean: bool
) -> np.ndarray:
    times = np.arange(0.0, duration, 1.0 / sfreq)
    if len(times) <= time_bandwidth:
        raise ValueError(
            f"The window at {freq:g} Hz has {len(times)} samples, too few for "
            f"{setting('time_bandwidth', time_bandwidth)}. Raise n_cycles."
        )
    tapers, concentrations = mne.time_frequency.dpss_windows(
        len(times),
        time_bandwidth / 2,
        int(time_bandwidth - 1),
        sym=False,
        low_bias=False,
    )
    filters = tapers * np.exp(2j * np.pi * freq * (times - duration / 2))
    if zero_mean:
        filters -= filters.mean(axis=1, keepdims=True)
    weights = np.sqrt(concentrations) / np.linalg.norm(filters, axis=1)
    return filters * weights[:, np.newaxis]


def _frequencies(spec: Spec, n_cycles: Any) -> tuple[FrequencyAxis, np.ndarray]:
    """Return the frequencies to compute, and the cycles of each."""
    bands, freqs = spec.band_list(), spec.freqs_or_grid()
    cycles = numbers("n_cycles", n_cycles)
    if len(cycles) not in (1, len(freqs)) or cycles.min() <= 0:
        raise ValueError(
            f"n_cycles must be one number above 0, or one for each of the {len(freqs)} "
            f"frequencies, got {n_cycles!r}."
        )
    used, axis = select(freqs, bands)
    return axis, np.broadcast_to(cycles, freqs.shape)[used]


def _check_lengths(
    lengths: np.ndarray, axis: FrequencyAxis, cycles: np.ndarray, spec: Spec
) -> None:
    longest, shortest = lengths.argmax(), lengths.argmin()
    if lengths[longest] > spec.n_times:
        limit = cycles[longest] * (spec.n_times - 1) / (lengths[longest] + 1)
        raise ValueError(
            f"The wavelet at {axis.computed[longest]:g} Hz ({lengths[longest]:.0f} "
            f"samples) is longer than {spec.stretch}. Lower n_cycles there from "
            f"{cycles[longest]:g} to at most {math.floor(limit * 100) / 100:g}, raise "
            "the frequency, or use longer data."
        )
    if lengths[shortest] < 3:
        raise ValueError(
            f"The wavelet at {axis.computed[shortest]:g} Hz is shorter than 3 samples. "
            f"Raise n_cycles from {cycles[shortest]:g}."
        )


def stft(
    spec: Spec,
    *,
    segment: float = 0.5,
    taper: str = "hann",
    zero_mean: bool = True,
    pad: str | None = None,
) -> Sides:
    """Slide one window along the data. With a Gaussian this is Gabor's transform."""
    length = segment_length("segment", segment, spec, spec.n_times)
    pad = pad or spec.usual_pad
    settings = {"segment": segment, "taper": taper, "zero_mean": zero_mean, "pad": pad}
    _, axis = select(spec.freqs_or_grid(), spec.band_list())
    return sliding(
        [named_taper(taper, length)[np.newaxis]], axis, spec, settings, zero_mean, pad
    )


def sliding(
    sets: Sequence[np.ndarray],
    axis: FrequencyAxis,
    spec: Spec,
    settings: dict[str, Any],
    zero_mean: bool,
    pad: str,
) -> Sides:
    """Slide tapers (taper, sample); a second set is the targets'."""
    length, zero_mean = sets[0].shape[1], flag("zero_mean", zero_mean)
    if length > spec.n_times:
        raise ValueError(
            f"The tapers ({length} samples) are longer than {spec.stretch}."
        )
    times = (np.arange(length) - length // 2) / spec.sfreq

    def taps(tapers: np.ndarray, freq: float) -> np.ndarray:
        waves = tapers * np.exp(-2j * np.pi * freq * times)
        if zero_mean:  # so that an electrode's offset does not leak in
            weights = np.abs(tapers) / np.abs(tapers).sum(axis=1, keepdims=True)
            waves -= weights * waves.sum(axis=1, keepdims=True)
        return waves[:, ::-1]

    seeds, *targets = (
        FilterBank([taps(each, f) for f in axis.computed], axis, spec, settings, pad)
        for each in sets
    )
    return Sides(seeds, targets[0] if targets else None)
