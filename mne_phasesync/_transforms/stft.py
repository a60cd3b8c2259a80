"""The short-time Fourier transform, as a bank of filters."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._utils.checks import flag
from .base import FrequencyAxis, Request, Transform, select
from .filter_bank import FilterBank
from .tapers import named_taper, segment_length


def stft(
    request: Request,
    *,
    segment: float = 0.5,
    taper: str = "hann",
    zero_mean: bool = True,
    pad: str = "constant",
) -> Transform:
    """Slide one window along the data. With a Gaussian this is Gabor's transform."""
    length = segment_length("segment", segment, request, request.n_times)
    settings = {"segment": segment, "taper": taper, "zero_mean": zero_mean, "pad": pad}
    _, axis = select(request.freqs_or_grid(), request.band_list())
    return sliding([named_taper(taper, length)[np.newaxis]], axis, request, settings)


def sliding(
    sets: Sequence[np.ndarray],
    axis: FrequencyAxis,
    request: Request,
    settings: dict[str, Any],
) -> Transform:
    """Slide tapers (taper, sample); a second set is the targets'."""
    length, zero_mean = sets[0].shape[1], flag("zero_mean", settings["zero_mean"])
    if length > request.n_times:
        raise ValueError(
            f"The tapers ({length} samples) are longer than {request.stretch}."
        )
    times = (np.arange(length) - length // 2) / request.sfreq

    def taps(tapers: np.ndarray, freq: float) -> np.ndarray:
        waves = tapers * np.exp(-2j * np.pi * freq * times)
        if zero_mean:  # so that an electrode's offset does not leak in
            weights = np.abs(tapers) / np.abs(tapers).sum(axis=1, keepdims=True)
            waves -= weights * waves.sum(axis=1, keepdims=True)
        return waves[:, ::-1]

    first, *rest = (
        FilterBank([taps(tapers, f) for f in axis.computed], axis, request, settings)
        for tapers in sets
    )
    return first.against(*rest)
