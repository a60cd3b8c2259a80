"""Welch's overlapping segments, and Blackman and Tukey's correlation functions."""

from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._utils.checks import choice, not_negative
from .base import Layers, Spec, Transform
from .segments import centred, segment_spectra
from .spectral import choose_bins
from .stft import sliding
from .tapers import named_taper, segment_length


def welch(
    spec: Spec, *, segment: float = 1.0, overlap: float = 0.5, taper: str = "hann"
) -> Transform:
    """Take the spectra of segments that lie wholly in clean data."""
    length = segment_length("segment", segment, spec, min(spec.n_kept, spec.n_times))
    if not_negative("overlap", overlap) >= 1:
        raise ValueError(f"overlap is a share of a segment, below 1, got {overlap:g}.")
    settings = {"segment": segment, "overlap": overlap, "taper": taper}
    hop = length - int(overlap * length)
    return Segments(named_taper(taper, length), hop, spec, settings)


class Segments(Transform):
    """Over time a segment is a cell, and across trials it counts as a taper."""

    is_linear = True

    def __init__(
        self, taper: np.ndarray, hop: int, spec: Spec, settings: dict[str, Any]
    ) -> None:
        self._bins, self.axis = choose_bins(replace(spec, n_kept=len(taper)))
        self._taper, self._hop, self._dtype = taper, hop, spec.complex_dtype
        self.settings, self.time_resolved = settings, spec.over_time
        self.windows = taper[np.newaxis]
        if spec.over_time:
            self.hop, self.reach = hop, len(taper) // 2
            self.margins = self.reach, (len(taper) - 1) // 2
        else:
            self.n_tapers = (spec.n_kept - len(taper)) // hop + 1

    def open(self, read: Callable[..., np.ndarray], keep: slice) -> Layers:
        """Remove each segment's mean, taper it and transform it."""
        segments = sliding_window_view(read(), len(self._taper), axis=-1)
        if not self.time_resolved:
            coefs = self._spectra(segments[:, :, :: self._hop], self._bins[keep])
            return lambda index, scratch: coefs
        starts = slice(keep.start - self.reach, keep.stop - self.reach, keep.step)
        spectra = self._spectra(segments[:, :, starts], self._bins)
        layers = np.ascontiguousarray(np.moveaxis(spectra, -1, 0))
        return lambda index, scratch: layers[index, :, :, np.newaxis]

    def _spectra(self, segments: np.ndarray, bins: np.ndarray) -> np.ndarray:
        spectra = segment_spectra(centred(segments), self._taper)
        return spectra[..., bins].astype(self._dtype, order="C")


def blackman_tukey(
    spec: Spec, *, max_lag: float = 0.5, lag_window: str = "parzen"
) -> Transform:
    """Transform the correlation functions under a lag window.

    That window is a kernel's correlation with itself, so the spectrum equals the mean
    power at the output of that kernel as a filter, and no pair needs its own function.
    """
    length = segment_length("max_lag", max_lag, spec, min(spec.n_kept, spec.n_times))
    boxes = [length]
    if choice("lag_window", lag_window, ("parzen", "bartlett")) == "parzen":
        boxes = [(length + 1) // 2] * 2
    settings = {"max_lag": max_lag, "lag_window": lag_window}
    n_fft = min(2 * length, spec.n_kept) if spec.over_time else spec.n_kept
    _, axis = choose_bins(replace(spec, n_kept=n_fft))
    if not spec.over_time:
        return _Correlated(boxes, axis, spec, settings)
    return sliding([_kernel(boxes)], axis, spec, settings, True, "edge").seeds


def _kernel(boxes: list[int]) -> np.ndarray:
    return reduce(np.convolve, map(np.ones, boxes))[np.newaxis]


class _Correlated(Transform):
    """Every position of the kernel, partial ones too, counts as a taper."""

    time_resolved = False
    is_linear = True

    def __init__(
        self, boxes: list[int], axis: Any, spec: Spec, settings: dict[str, Any]
    ) -> None:
        self.axis, self.settings, self.windows = axis, settings, _kernel(boxes)
        self.n_tapers = spec.n_kept + sum(boxes) - len(boxes)
        self._boxes, self._dtype = boxes, spec.complex_dtype
        self._angles = 2 * np.pi * np.c_[: spec.n_kept] / spec.sfreq

    @property
    def noise_gains(self) -> np.ndarray:
        kernel = _kernel(self._boxes) / np.prod(self._boxes)
        return np.full(len(self.axis.computed), len(self._angles) * (kernel**2).sum())

    def open(self, read: Callable[..., np.ndarray], keep: slice) -> Layers:
        data = read()
        data -= data.mean(axis=-1, keepdims=True)
        waves = np.exp(-1j * self._angles * self.axis.computed[keep])
        coefs = np.zeros((*data.shape[:2], self.n_tapers, waves.shape[1]), complex)
        np.multiply(data[..., np.newaxis], waves, out=coefs[:, :, : len(waves)])
        for box in self._boxes:
            coefs.cumsum(axis=2, out=coefs)
            coefs[:, :, box:] -= coefs[:, :, :-box]
        coefs = (coefs / np.prod(self._boxes)).astype(self._dtype, copy=False)
        return lambda index, scratch: coefs
