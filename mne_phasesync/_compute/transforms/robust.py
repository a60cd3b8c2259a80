"""An ensemble of slightly different filters (Sameni and Seraj, algorithm 1)."""

from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..._utils.checks import MOST_ITERATIONS, at_least, not_negative
from ..._utils.options import Options, option
from ..._utils.resources import Scratch
from ..kernels.robust import accumulate, polar
from .base import FrequencyAxis, Layers, Spec, Transform
from .filter_bank import FilterBank
from .hilbert import analytic_taps, band_pass, hilbert

_JITTERS = """float
    Each filter's centre and width move by up to this many Hz, either way."""


@dataclass(frozen=True, kw_only=True)
class Perturbation(Options):
    """How the filters of an ensemble differ."""

    n_iter: int = option(
        50,
        at_least(1, MOST_ITERATIONS),
        """int
        The number of filters.""",
    )
    center_jitter: float = option(0.01, not_negative, _JITTERS)
    bandwidth_jitter: float = option(0.05, not_negative, _JITTERS)
    dither: float = option(
        0.0,
        not_negative,
        """float
        The standard deviation of white noise added for each filter, in the data's
        unit. The amplifier's noise or its quantisation step is a sound choice.""",
    )


def robust(
    spec: Spec,
    *,
    n_iter: int = Perturbation.n_iter,
    center_jitter: float = Perturbation.center_jitter,
    bandwidth_jitter: float = Perturbation.bandwidth_jitter,
    dither: float = Perturbation.dither,
    rng: int,
    filter_length: str | int = "auto",
    l_trans_bandwidth: str | float = "auto",
    h_trans_bandwidth: str | float = "auto",
    fir_window: str = "hamming",
    fir_design: str = "firwin",
    pad: str | None = None,
) -> "Ensemble":
    """Take the mean envelope and circular mean phase over perturbed filters."""
    if spec.freqs is not None or not spec.band_list():
        raise ValueError(
            "The robust phase perturbs a band-pass filter, so it needs fmin and fmax, "
            "or bands, and no freqs."
        )
    nominal = hilbert(
        spec,
        filter_length=filter_length,
        l_trans_bandwidth=l_trans_bandwidth,
        h_trans_bandwidth=h_trans_bandwidth,
        fir_window=fir_window,
        fir_design=fir_design,
        pad=pad,
    )
    assert isinstance(nominal, FilterBank)
    perturbation = Perturbation(
        n_iter=n_iter,
        center_jitter=center_jitter,
        bandwidth_jitter=bandwidth_jitter,
        dither=dither,
    )
    return Ensemble(nominal, spec, asdict(perturbation) | {"rng": rng})


class Ensemble(Transform):
    """The members' mean. Each member is a transform of its own."""

    def __init__(
        self, nominal: FilterBank, spec: Spec, settings: dict[str, Any]
    ) -> None:
        self.axis, self.filters = nominal.axis, nominal.filters
        self.settings = settings | nominal.settings
        self.pads_with_zeros = nominal.pads_with_zeros
        self._design = dict(nominal.settings)
        self._pad = self._design.pop("pad")
        self.n_iter: int = settings["n_iter"]
        self._spec = spec
        rng = np.random.default_rng(settings["rng"])
        centre, width = settings["center_jitter"], settings["bandwidth_jitter"]
        for band in self.axis.bands:
            room = min(band.fmin, spec.sfreq / 2 - band.fmax)
            if centre + width / 2 >= room or width >= band.fmax - band.fmin:
                raise ValueError(
                    f"The jitters, in Hz, could close the band {band.label} or push it "
                    "past 0 Hz or the Nyquist frequency. Lower them."
                )
        centres, widths = (rng.uniform(-1, 1, (self.n_iter, 2)) * (centre, width)).T
        self._moves = np.c_[centres - widths / 2, centres + widths / 2]
        self._seeds = rng.integers(2**63, size=self.n_iter).tolist()
        self.reach = max(
            taps.shape[1] // 2 for k in range(self.n_iter) for taps in self._taps(k)
        )
        self._all: Members | None = None

    def members(self, numbers: range) -> "Members":
        """Return some members; their layers count through the bands fastest."""
        filters = [taps for number in numbers for taps in self._taps(number)]
        axis = FrequencyAxis(np.tile(self.axis.computed, len(numbers)))
        if len(numbers) == 1:
            axis = self.axis
        bank = FilterBank(
            filters, axis, self._spec, self.settings, self._pad, self.reach
        )
        return Members(bank, [self._seeds[number] for number in numbers])

    def neighbours(self, shift: float) -> Transform:
        """Return the first band's filter moved down and up, as far as there is room."""
        _, low, high = self.axis.bands[0]
        top = (high + self._spec.sfreq / 2) / 2
        fmin = [max(low - shift, low / 4), min(low + shift, (high + top) / 2)]
        fmax = [max(high - shift, low / 2), min(high + shift, top)]
        spec = replace(self._spec, fmin=fmin, fmax=fmax, bands=None)
        return hilbert(spec, **self._design, pad=self._pad)

    def open(self, read: Callable[..., np.ndarray], keep: slice) -> Layers:
        """Share one forward FFT among all members, unless they are dithered."""
        self._all = self._all or self.members(range(self.n_iter))
        members, n_bands = self._all.open(read, keep), self.n_layers

        def layer(index: int, scratch: Scratch) -> np.ndarray:
            moments = None
            for number in range(self.n_iter):
                coefs = members(number * n_bands + index, scratch)
                values = polar_form(coefs, scratch)
                moments = np.zeros((2, *values.shape)) if moments is None else moments
                accumulate[float](values, 0, number + 1, *moments)
            assert moments is not None
            envelope, _, cos, sin = moments[0]
            mean = np.nan_to_num(envelope * np.exp(1j * np.arctan2(sin, cos)))
            return mean.astype(coefs.dtype).reshape(coefs.shape)

        return layer

    def _taps(self, number: int) -> Iterator[np.ndarray]:
        low, high = self._moves[number]
        for band in self.axis.bands:
            moved = band._replace(fmin=band.fmin + low, fmax=band.fmax + high)
            taps = band_pass(moved, self._spec.sfreq, **self._design)
            yield analytic_taps(taps)[np.newaxis]


class Members(Transform):
    """Perturbed filters, each member with its own dither."""

    def __init__(self, bank: FilterBank, seeds: list[int]) -> None:
        self.axis, self.settings, self.reach = bank.axis, bank.settings, bank.reach
        self.filters, self._bank, self._seeds = bank.filters, bank, seeds
        self.pads_with_zeros = bank.pads_with_zeros

    def open(self, read: Callable[..., np.ndarray], keep: slice) -> Layers:
        """Transform the signals, or their dithered copies one by one."""
        dither = self.settings["dither"]
        if not dither:
            return self._bank.open(read, keep)

        def layer(index: int, scratch: Scratch) -> np.ndarray:
            seed = self._seeds[index * len(self._seeds) // self.n_layers]
            noisy = partial(read, dither=dither, seed=seed)
            return self._bank.open(noisy, keep)(index, scratch)

        return layer


def polar_form(coefs: np.ndarray, scratch: Scratch) -> np.ndarray:
    """Return envelope, phase step, cosine and sine, as (4, signal, cell)."""
    rows = coefs.reshape(-1, coefs.shape[-1])
    values = scratch.array("polar", (4, *rows.shape), float)
    polar[coefs.real.dtype](rows, values)
    return values
