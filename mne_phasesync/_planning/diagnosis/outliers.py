"""Find the few loud trials or segments that can carry an amplitude-weighted score."""

from dataclasses import replace

import numpy as np
from scipy import fft

from ..._compute.engine import budget
from ..._compute.engine.signals import Span, split
from ..._compute.engine.source import Source
from ..._compute.transforms.base import Layers
from ..._compute.transforms.segments import centred
from ..._inputs.warning_log import WarningLog
from ..._utils.messages import listing
from ..._utils.resources import Scratch
from ...pitfalls import OutlierWarning
from .survey import Use, periodograms, read_segments, segment_places

_LOUD = 25.0  # times the median power
_FEWEST_TERMS = 8
_N_BANDS = 6  # that are looked at
_N_PROBES = 8  # cells that are looked at in each trial or segment
_MOST_SEGMENTS = 2048


def check_outliers(
    warning_log: WarningLog,
    powers: np.ndarray,
    times: float | np.ndarray | None,
    names: list[str],
) -> None:
    """Judge powers (term, channel, band). The terms are at some times, or epochs."""
    if len(powers) < _FEWEST_TERMS:
        return
    ranked = np.sort(powers, axis=0)
    n_present = np.count_nonzero(ranked, axis=0)  # the rest are flat, or masked
    middles = len(ranked) - np.maximum((n_present + 1) // 2, 1)
    is_loud = powers > _LOUD * np.take_along_axis(ranked, middles[np.newaxis], axis=0)
    shares = powers.sum(axis=0, where=is_loud) / (powers.sum(axis=0) + 1e-300)
    # The more they are, the more they must hold: 60% if a twentieth, 90% if a fifth.
    shares *= shares > 0.5 + 2 * is_loud.sum(axis=0) / np.maximum(n_present, 1)
    if not shares.any():
        return
    channel, band = np.unravel_index(shares.argmax(), shares.shape)
    loud = np.flatnonzero(is_loud[:, channel, band])
    terms = f"epochs ({listing(loud.tolist())})"
    if times is not None:
        terms = f"segments (at {listing([f'{t:.1f}' for t in np.take(times, loud)])} s)"
    affected = np.flatnonzero(shares.any(axis=1))
    warning_log.report(
        OutlierWarning,
        f"A few loud stretches, such as blinks, carry most of the score in "
        f"{listing(list(dict.fromkeys(names[k] for k in affected)))}: in "
        f"{names[channel]}, {len(loud)} of {len(powers)} {terms} hold "
        f"{shares.max():.0%} of the power. Reject or annotate them, or use a measure "
        'that ignores amplitude, such as "plv" or "pli".',
    )


def segment_powers(use: Use) -> tuple[np.ndarray, np.ndarray | None]:
    """Return the powers and times for `check_outliers`, from the samples."""
    signals = use.signals
    seconds = round(signals.sfreq)
    places, length = segment_places(signals, seconds, use.samples)
    gains = use.passes.gains(fft.rfftfreq(length, 1 / signals.sfreq))
    gains = gains[_spread(len(gains))]
    parts = []
    for some in split(0, len(places), budget.SCAN // (8 * length * len(use.channels))):
        segments = read_segments(signals, use.channels, places[slice(*some)], length)
        parts.append(periodograms(centred(segments)) @ gains.T)
    times = np.asarray(signals.time(places[:, 1] + length / 2))
    return by_epoch_or_time(np.concatenate(parts), signals.n_trials, times)


def by_epoch_or_time(
    powers: np.ndarray, n_trials: int, times: np.ndarray
) -> tuple[np.ndarray, np.ndarray | None]:
    """Sum the segments of each epoch. Those of one recording stay, with their times."""
    if n_trials > 1:
        return powers.reshape(n_trials, -1, *powers.shape[1:]).sum(axis=1), None
    return powers, times


def spectrum_powers(power: np.ndarray) -> np.ndarray:
    """Sum (term, channel, frequency) in a few runs of frequencies."""
    runs = split(0, power.shape[-1], -(-power.shape[-1] // _N_BANDS))
    return np.add.reduceat(power, [run.start for run in runs], axis=-1)


class PowerProbe:
    """Notes the power at a few cells of a source, as its coefficients go by.

    That costs almost nothing, where another transform would double the work.
    """

    def __init__(self, source: Source, cell_rate: float, rows: np.ndarray) -> None:
        self._rows = rows  # the channels that are watched
        self._source, n_cells = source, source.n_cells
        self._layers = _spread(source.n_layers).tolist()
        self._stride = max(n_cells // _N_PROBES, 1)
        if not source.time_resolved:
            self._stride = max(n_cells // (_N_BANDS * _N_PROBES), 1)
        elif source.n_trials == 1:
            per_segment = max(cell_rate, n_cells / _MOST_SEGMENTS)
            self._stride = max(int(per_segment) // _N_PROBES, 1)
            self._per_segment = max(round(per_segment / self._stride), 2)
        shape = (source.n_trials, len(rows), -(-n_cells // self._stride))
        self._powers = np.zeros((len(self._layers), *shape), np.float32)

    def source(self) -> Source:
        """Return the same coefficients. Reading them again changes nothing."""

        def open_region(trials: Span, cells: Span) -> Layers:
            layers = self._source.open(trials, cells)
            first, stop = (-(-cell // self._stride) for cell in cells)
            probes = slice(first * self._stride - cells.start, None, self._stride)

            def layer(index: int, scratch: Scratch) -> np.ndarray:
                coefs = layers(index, scratch)
                if index in self._layers:
                    some = coefs[..., probes][:, self._rows]
                    out = self._powers[self._layers.index(index), slice(*trials)]
                    out[..., first:stop] = (some.real**2 + some.imag**2).sum(axis=2)
                return coefs

            return layer

        return replace(self._source, open=open_region)

    def powers(self) -> tuple[np.ndarray, np.ndarray | None]:
        """Return (term, channel, band), and each term's middle cell if not a trial."""
        if not self._source.time_resolved:
            return spectrum_powers(self._powers[0].astype(float)), None
        if self._source.n_trials > 1:
            return self._powers.sum(axis=-1, dtype=float).transpose(1, 2, 0), None
        starts = np.arange(0, self._powers.shape[-1], self._per_segment)
        powers = np.add.reduceat(self._powers[:, 0], starts, axis=-1, dtype=float)
        return powers.T, (starts + self._per_segment / 2) * self._stride


def _spread(count: int) -> np.ndarray:
    """Choose a few positions, with the first and the last."""
    return np.unique(np.linspace(0, count - 1, _N_BANDS).round().astype(int))
