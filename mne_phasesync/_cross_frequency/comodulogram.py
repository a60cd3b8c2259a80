"""The bands of a comodulogram, and the phases and amplitudes behind them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._engine.signals import Signals, Span
from .._kernels import lanes
from .._kernels.coupling import envelopes
from .._utils.checks import number, numbers
from .._utils.messages import listing, warn
from .bands import Passband, Spectrum, widest_step
from .indices import Coupling

_FEWEST_CYCLES = 5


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
    width, sfreq = (
        number("phase_bandwidth", phase_bandwidth, positive=True),
        signals.sfreq,
    )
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
        slow, width = (
            seed.analytic(row.phase, len(live), row.step),
            lanes(np.dtype(float)),
        )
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
