"""The short-time Fourier transform, as a bank of filters."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._utils.checks import flag
from .base import FrequencyAxis, Sides, Spec, select
from .filter_bank import FilterBank
from .tapers import named_taper, segment_length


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
