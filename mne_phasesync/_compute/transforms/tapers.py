"""Tapers, and the spectra of short segments under one."""

from typing import Any, Literal, get_args

import numpy as np
from scipy import linalg, signal

from ..._utils.checks import choice, number, whole_number
from .base import Spec

TaperName = Literal["hann", "hamming", "blackman", "boxcar", "gaussian"]

FEWEST_SAMPLES = 4  # a taper is zero at its ends, and the mean is removed


def named_taper(name: Any, length: int, periodic: bool = True) -> np.ndarray:
    """Return a taper; the Gaussian spans three standard deviations on each side."""
    shape = (
        ("gaussian", length / 6)
        if choice("taper", name, get_args(TaperName)) == "gaussian"
        else name
    )
    return signal.get_window(shape, length, fftbins=periodic)


def segment_length(name: str, seconds: Any, spec: Spec, limit: int) -> int:
    """Return a number of samples, up to ``limit``."""
    length = round(number(name, seconds, positive=True) * spec.sfreq)
    if not FEWEST_SAMPLES <= length <= limit:
        raise ValueError(
            f"For these data {name} must be from {FEWEST_SAMPLES / spec.sfreq:.3g} to "
            f"{limit / spec.sfreq:.3g} s, got {seconds:g}."
        )
    return length


def own_tapers(
    tapers: Any, cross_covariance: Any, n_tapers: Any, length: int | None
) -> list[np.ndarray]:
    """Return no set of tapers, one for all, or the seeds' and the targets'."""
    if cross_covariance is not None:
        if tapers is not None:
            raise ValueError("Give either tapers or cross_covariance, not both.")
        return _singular_vectors(
            _real("cross_covariance", cross_covariance), n_tapers, length
        )
    if n_tapers is not None:
        raise ValueError("n_tapers goes with cross_covariance.")
    if tapers is None:
        return []
    sets = np.array(_real("tapers", tapers), ndmin=3)
    if sets.ndim > 3 or len(sets) > 2 or sets.shape[2] != (length or sets.shape[2]):
        raise ValueError(
            f"tapers must have the shape (n_tapers, {length or 'n_samples'}), or be "
            f"two such arrays, for seeds and targets; got {np.shape(tapers)}."
        )
    return list(sets)


def _real(name: str, values: Any) -> np.ndarray:
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"The rows of {name} must have equal lengths.") from None
    if array.dtype.kind not in "iuf" or not np.isfinite(array).all() or not array.any():
        raise ValueError(f"{name} must hold finite real numbers, not all zero.")
    return array.astype(float)


def _singular_vectors(
    model: np.ndarray, n_tapers: Any, length: int | None
) -> list[np.ndarray]:
    if model.ndim == 1 and len(model) % 2:
        reach = len(model) // 2
        size = length or reach + 1
        lags = np.pad(model, max(size - 1 - reach, 0))
        middle = len(lags) // 2
        model = linalg.toeplitz(lags[middle::-1][:size], lags[middle:][:size])
    if model.shape != (length or len(model),) * 2:
        raise ValueError(
            "cross_covariance must be a square matrix, with a row for each of the "
            f"{length or 'window'} samples, or an odd number of lags centred on zero."
        )
    count = 4 if n_tapers is None else whole_number("n_tapers", n_tapers, minimum=1)
    left, _, right = linalg.svd(model)
    return [left[:, :count].T, right[:count]]
