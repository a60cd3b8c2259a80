"""The bands of a comodulogram, and the phases and amplitudes behind them.

Each is flat between its edges and falls as a half cosine, over MNE's default transition
widths or, if sharp, over 2 Hz. Its output is computed only at the samples that are
kept.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from ..._compute.engine.signals import Signals, Span
from ..._compute.kernels import lanes
from ..._compute.kernels.coupling import envelopes
from ..._utils.checks import number, numbers
from ..._utils.messages import listing, warn
from .indices import Coupling

_STEPS = np.array([1, 2, 3, 4, 6, 8, 12, 16, 24, 48])  # all divide the last

_FEWEST_CYCLES = 5


class Passband(NamedTuple):
    """In Hz: the gain rises from 0 at ``start`` to 1 at ``low``, and so on."""

    start: float
    low: float
    high: float
    stop: float

    @classmethod
    def around(
        cls,
        centre: float,
        width: float,
        sfreq: float,
        floor: float = 0.0,
        sharp: bool = False,
        least_slope: float = 2.0,
    ) -> "Passband":
        """Return a band that passes nothing below ``floor``."""
        low, high = centre - width / 2, centre + width / 2
        below, above = (2 if sharp else max(f / 4, least_slope) for f in (low, high))
        return cls(max(low - below, floor), low, high, min(high + above, sfreq / 2))

    def moved(self, centre: float, width: float) -> "Passband":
        """Shift and widen it."""
        return Passband(*np.add(self, centre + width / 2 * np.array([-1, -1, 1, 1])))

    def gain(self, freqs: np.ndarray) -> np.ndarray:
        """Return the response."""
        return np.sin(np.interp(freqs, self, (0, np.pi / 2, np.pi / 2, 0))) ** 2


def widest_step(sfreq: float, rate: float) -> int:
    """Return the largest step between samples that keeps at least some rate."""
    return int(_STEPS[max(sfreq / rate, 1) >= _STEPS][-1])


class Spectrum:
    """The spectrum of a stretch (trial, sample), minus the line through its ends."""

    def __init__(self, data: np.ndarray, sfreq: float, origin: int = 0) -> None:
        n_times, unit = data.shape[1], int(_STEPS[-1])
        # Ends that step to the padding would show in a slow and a fast band together.
        data = data - np.linspace(data[:, 0], data[:, -1], n_times, axis=1)
        # A second of zeros keeps the two ends apart. Sample 0 becomes the first kept.
        self._n_fft = unit * fft.next_fast_len(
            int((n_times + sfreq) / unit) + 1, real=True
        )
        padded = np.zeros((len(data), self._n_fft))
        padded[:, : n_times - origin] = data[:, origin:]
        padded[:, self._n_fft - origin :] = data[:, :origin]
        self._values = fft.rfft(padded, norm="forward", overwrite_x=True)
        self._resolution = sfreq / self._n_fft

    def analytic(
        self, band: Passband, n_kept: int, step: int, centred: bool = False
    ) -> np.ndarray:
        """Return every ``step``-th of some samples; ``centred`` keeps only sizes."""
        first = max(int(band.start / self._resolution), 0) + 1
        stop = min(int(band.stop / self._resolution) + 1, self._values.shape[1])
        gain = 2 * band.gain(np.arange(first, stop) * self._resolution)
        narrow = np.zeros((len(self._values), self._n_fft // step), complex)
        place = slice(stop - first) if centred else slice(first, stop)
        np.multiply(self._values[:, first:stop], gain, out=narrow[:, place])
        coefs = fft.ifft(narrow, norm="forward", overwrite_x=True)
        return coefs[:, : -(-n_kept // step)]


@dataclass(frozen=True)
class Row:
    """One phase band, with the amplitude bands that lie clear of it."""

    phase: Passband
    amplitudes: list[Passband]
    columns: np.ndarray  # their places among all amplitude frequencies
    step: int  # between the samples that are used

    def moved(self, centre: float, width: float) -> "Row":
        """Shift and widen every band."""
        bands = [band.moved(centre, width) for band in (self.phase, *self.amplitudes)]
        return replace(self, phase=bands[0], amplitudes=bands[1:])


def make_rows(
    phase_freqs: Any,
    amp_freqs: Any,
    phase_bandwidth: Any,
    amp_bandwidth: Any,
    n_bins: int,
    signals: Signals,
) -> tuple[np.ndarray, np.ndarray, list[Row]]:
    """Check the frequencies, and return both axes and the rows."""
    slow, fast = numbers("phase_freqs", phase_freqs), numbers("amp_freqs", amp_freqs)
    width = number("phase_bandwidth", phase_bandwidth, positive=True)
    sfreq = signals.sfreq
    if slow.min() <= width / 2:
        raise ValueError(
            f"The band around {slow.min():g} Hz reaches 0 Hz. Raise phase_freqs above "
            f"{width / 2:g}, or lower phase_bandwidth."
        )
    widths = 2 * slow
    if amp_bandwidth is not None:
        widths[:] = number("amp_bandwidth", amp_bandwidth, positive=True)
    if fast.max() + widths.max() / 2 >= sfreq / 2:
        raise ValueError(
            f"With their side bands, amp_freqs must stay below "
            f"{(sfreq - widths.max()) / 2:g} Hz; the Nyquist frequency is "
            f"{sfreq / 2:g}."
        )
    if (is_blind := widths < 2 * slow).any():
        problem = (
            f"amp_bandwidth={amp_bandwidth:g} Hz cuts off the side bands of coupling "
            f"at {listing([f'{f:g}' for f in slow[is_blind]])} Hz"
        )
        remedy = "Make it twice the phase frequency, or leave it out."
        if is_blind.all():
            raise ValueError(f"{problem}, which would be missed. {remedy}")
        warn(f"{problem}, so those scores are NaN. {remedy}")
    cycles = signals.n_trials * np.diff(signals.spans).sum() / sfreq * slow.min()
    if cycles < _FEWEST_CYCLES:
        raise ValueError(
            f"The data hold {cycles:.2g} cycles at {slow.min():g} Hz, too few to fill "
            f"the phase bins; at least {_FEWEST_CYCLES} are needed. Raise phase_freqs, "
            "or "
            "use more data."
        )
    rows = []
    for freq, amp_width in zip(slow, widths, strict=True):
        # Slopes of 2 Hz would let a slow band's neighbours take over its phase.
        slope = min(2.0, width, (freq + width / 2) / 3)
        phase = Passband.around(freq, width, sfreq, least_slope=slope)
        is_usable = (fast - amp_width / 2 > phase.high) & (amp_width >= 2 * freq)
        columns = np.flatnonzero(is_usable)
        bands = [
            Passband.around(f, amp_width, sfreq, phase.high, amp_bandwidth is not None)
            for f in fast[columns]
        ]
        # Every cycle gives each bin a sample, and every band fits in the rate.
        extents = [phase.stop, *(band.stop - band.start for band in bands)]
        rate = max((n_bins + 2) * phase.high, 1.1 * max(extents) + 2)
        rows.append(Row(phase, bands, columns, widest_step(sfreq, rate)))
    if not any(row.amplitudes for row in rows):
        raise ValueError(
            "Every amplitude band overlaps its phase band. amp_freqs must lie above "
            "about twice phase_freqs."
        )
    return slow, fast, rows


class PairSpectra:
    """The spectra of a seed and a target, for each clean stretch that is analysed."""

    def __init__(
        self,
        signals: Signals,
        kept: list[Span],
        pair: tuple[int, int],
        trials: np.ndarray,
        noise: tuple[float, np.random.Generator] | None = None,
    ) -> None:
        self._sfreq, self._name = signals.sfreq, signals.names[pair[0]]
        self._stretches = []
        for whole, analysed in zip(signals.spans, kept, strict=True):
            data = signals.read(
                slice(0, signals.n_trials), np.unique(pair), slice(*whole)
            )[trials]
            first, n_kept = analysed.start - whole.start, analysed.stop - analysed.start
            live = _not_flat(signals, data, np.unique(pair))[first : first + n_kept]
            if noise is not None:
                data += noise[0] * noise[1].standard_normal(data.shape)
            spectra = [
                Spectrum(each, signals.sfreq, first) for each in data.swapaxes(0, 1)
            ]
            seed, target = spectra[-(pair[0] > pair[1])], spectra[-(pair[1] > pair[0])]
            self._stretches.append((seed, target, live))

    def coupling(self, row: Row, n_bins: int, with_followers: bool) -> Coupling:
        """Filter one row's bands, and join the stretches."""
        stretches = [
            self._filtered(row, *each, with_followers) for each in self._stretches
        ]
        slow, amplitudes, *followers = (
            each[0] if len(each) == 1 else np.concatenate(each, axis=1)
            for each in zip(*stretches, strict=True)
        )
        coupling = Coupling(slow, np.ascontiguousarray(amplitudes), n_bins, *followers)
        if n_empty := np.count_nonzero(coupling.counts == 0):
            raise ValueError(
                f"In {self._name}, {n_empty} of {n_bins} phase bins are empty at "
                f"{(row.phase.low + row.phase.high) / 2:g} Hz: there are too few "
                "cycles, or "
                "too few samples in each. Lower n_bins, or use more data."
            )
        return coupling

    def harmonic_locking(self, row: Row, order: int) -> Iterator[np.ndarray]:
        """Yield, for each stretch, a harmonic's phase against the slow rhythm's.

        They are unit phasors (trial, sample), and zero where a signal is flat.
        """
        low, high = order * row.phase.low, order * row.phase.high
        band = Passband.around((low + high) / 2, high - low, self._sfreq, sharp=True)
        if band.stop <= band.high:  # it reaches the Nyquist frequency
            return
        for seed, target, live in self._stretches:
            slow = np.sign(seed.analytic(row.phase, len(live), row.step))
            fast = np.sign(target.analytic(band, len(live), row.step))
            yield slow**order * fast.conj() * live[:: row.step]

    def _filtered(
        self,
        row: Row,
        seed: Spectrum,
        target: Spectrum,
        live: np.ndarray,
        with_followers: bool,
    ) -> list[np.ndarray]:
        slow = seed.analytic(row.phase, len(live), row.step)
        width = lanes(np.dtype(float))
        amplitudes = np.ones((*slow.shape, -(-len(row.amplitudes) // width) * width))
        for column, band in enumerate(row.amplitudes):
            envelopes[float](
                target.analytic(band, len(live), row.step, True), column, amplitudes
            )
        arrays = [slow, amplitudes]
        if with_followers:
            rate, used = self._sfreq / row.step, amplitudes[..., : len(row.amplitudes)]
            spectra = (Spectrum(each, rate) for each in np.moveaxis(used, -1, 0))
            waves = [each.analytic(row.phase, slow.shape[1], 1) for each in spectra]
            arrays.append(np.sign(np.stack(waves, axis=-1)))
        return arrays if live.all() else [each[:, live[:: row.step]] for each in arrays]


def _not_flat(signals: Signals, data: np.ndarray, channels: np.ndarray) -> np.ndarray:
    """Find the samples outside long constant runs, if there is one trial."""
    if len(data) > 1:
        return np.ones(data.shape[-1], bool)
    return ~signals.is_dead(data[0], channels).max(axis=0)
