"""What a mode is given, and what it makes: a transform."""

import math
from abc import ABCMeta, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..._utils.checks import numbers, whole_number
from ..._utils.messages import advice, listing, setting
from ..._utils.resources import Scratch
from .bands import Band, parse_bands
from .segments import window_gain

# From a layer's position to its coefficients, (trial, channel, taper, cell). They
# may live in the scratch space, and are then valid until its next use.
Layers = Callable[[int, Scratch], np.ndarray]


@dataclass(frozen=True)
class Spec:
    """What a transform is made for: the frequencies, the signals and its memory."""

    sfreq: float
    n_times: int  # of an epoch, or of the longest clean stretch
    n_kept: int  # from tmin to tmax
    continuous: bool
    is_complex: bool
    over_time: bool
    precision: np.dtype
    workspace_bytes: int  # for temporary arrays
    cache_bytes: int  # for what it keeps between calls
    fmin: Any = None
    fmax: Any = None
    bands: Any = None
    freqs: Any = None
    has_offsets: bool = False  # which padding with zeros would turn into steps

    @property
    def complex_dtype(self) -> np.dtype:
        """The type of the coefficients."""
        return np.result_type(self.precision, np.complex64)

    @property
    def usual_pad(self) -> str:
        """The padding of wavelets and windows: zeros as in MNE, where that is safe."""
        return "mean" if self.has_offsets else "constant"

    @property
    def stretch(self) -> str:
        """The stretch of signal that limits a filter's length, for messages."""
        name = "the longest clean stretch" if self.continuous else "the epoch"
        return f"{name} ({self.n_times / self.sfreq:.3g} s, {self.n_times} samples)"

    def band_list(self) -> list[Band]:
        """Return the checked bands."""
        return parse_bands(self.fmin, self.fmax, self.bands, self.sfreq)

    def freqs_or_grid(self) -> np.ndarray:
        """Return the centre frequencies, or some at most 1 Hz apart in the bands."""
        bands = self.band_list()
        if self.freqs is not None:
            return self.checked_freqs()
        if not bands or min(band.fmin for band in bands) <= 0:
            raise ValueError(
                "This mode needs frequencies: give freqs, such as "
                + advice("freqs=range(4, 31)", "--freqs 4 6 8")
                + ", "
                "or a band above 0 Hz."
            )
        grids = [np.linspace(lo, hi, math.ceil(hi - lo) + 1) for _, lo, hi in bands]
        return np.unique(np.concatenate(grids))

    def checked_freqs(self) -> np.ndarray:
        """Return the checked centre frequencies."""
        freqs = numbers("freqs", self.freqs)
        if freqs.min() <= 0 or freqs.max() > self.sfreq / 2:
            raise ValueError(
                "freqs must lie above 0 and not past the Nyquist frequency, "
                f"{self.sfreq / 2:g} Hz, but span {freqs.min():g}-{freqs.max():g} Hz."
            )
        return freqs


@dataclass(frozen=True)
class FrequencyAxis:
    """The frequencies that are computed, and how the result groups them."""

    computed: np.ndarray
    bands: list[Band] = field(default_factory=list)
    members: list[np.ndarray] | None = None  # None: one entry for each frequency

    @property
    def freqs(self) -> np.ndarray:
        """The result's frequencies."""
        if self.members is None:
            return self.computed
        return np.array([self.computed[each].mean() for each in self.members])

    @property
    def ranges(self) -> list[Band]:
        """The bands, or else each frequency as a band with equal edges."""
        freqs = self.computed[np.isfinite(self.computed)].tolist()
        return self.bands or [Band(f"{freq:g} Hz", freq, freq) for freq in freqs]

    @property
    def edges(self) -> list[tuple[float, float]]:
        """Those of each range, in Hz."""
        return [(band.fmin, band.fmax) for band in self.ranges]

    def within(self, is_chosen: np.ndarray) -> np.ndarray:
        """From a mask (..., range), return one of frequencies that those cannot lack.

        A frequency that two bands share, as at an edge, stays with the other band.
        """
        if self.members is None:
            return is_chosen
        is_member = np.zeros((len(self.members), len(self.computed)), bool)
        is_middle = is_member.copy()
        for band, members in enumerate(self.members):
            is_member[band, members] = is_middle[band, members[len(members) // 2]] = (
                True
            )
        return ~(~is_chosen @ is_member) | is_chosen @ is_middle

    @property
    def lowest(self) -> float:
        """The lowest frequency that matters."""
        if self.members is None and self.bands:
            return min(band.fmin for band in self.bands)
        return float(self.computed.min())


def select(freqs: np.ndarray, bands: list[Band]) -> tuple[np.ndarray, FrequencyAxis]:
    """Return the positions of the frequencies that the bands need, and their axis."""
    if not bands:
        return np.arange(len(freqs)), FrequencyAxis(freqs)
    for band in bands:
        if not band.members(freqs).size:
            nearest = freqs[np.argsort(np.abs(freqs - (band.fmin + band.fmax) / 2))[:2]]
            raise ValueError(
                f"The band {band.label!r} holds none of the frequencies; the nearest "
                f"are {listing([f'{freq:g}' for freq in sorted(nearest)])} Hz. Widen "
                "the band, or change the frequencies."
            )
    used = np.unique(np.concatenate([band.members(freqs) for band in bands]))
    members = [band.members(freqs[used]) for band in bands]
    return used, FrequencyAxis(freqs[used], bands, members)


class _FixedOnceMade(ABCMeta):
    def __call__(cls, *args: object, **kwargs: object) -> object:
        transform = super().__call__(*args, **kwargs)
        transform._is_made = True
        return transform


class Transform(metaclass=_FixedOnceMade):
    """Turns signals into complex coefficients, one layer at a time.

    In a time-resolved transform a layer is a frequency and its cells are samples.
    Otherwise there is one layer, whose cells are frequencies. A coefficient is
    exactly zero where a flat signal has no phase. Once made, a transform is not
    changed: for another one, call its mode again.
    """

    axis: FrequencyAxis
    settings: dict[str, Any]  # the options in force, for the record
    time_resolved = True
    n_tapers = 1
    reach = 0  # samples needed on each side of those that are kept
    is_global = False  # every coefficient depends on the whole stretch
    is_costly = False  # so that it is done once, and held in memory
    is_linear = False  # so that it can come before a spatial filter, as well as after
    pads_with_zeros = False
    hop = 1  # samples between cells, where each is a segment
    margins = (0, 0)  # clean samples that a cell cannot do without, before and after
    by_pair = False  # it takes the channels two by two, and transforms them together
    filters: Sequence[np.ndarray] = ()  # (taper, sample), if each layer is a filter's
    windows: np.ndarray | None = None  # (taper, sample), if it takes spectra
    _is_made = False

    def __setattr__(self, name: str, value: object) -> None:
        if self._is_made and not name.startswith("_"):
            raise AttributeError(f"A transform's {name} is fixed when it is made.")
        super().__setattr__(name, value)

    @property
    def n_layers(self) -> int:
        """The number of layers."""
        return len(self.axis.computed) if self.time_resolved else 1

    def of_sensors(self) -> "Transform":
        """Return the strictly linear form, which can precede a spatial filter."""
        return self

    def power_gains(self, freqs: np.ndarray, sfreq: float) -> np.ndarray:
        """Return how much of some frequencies gets into each computed one.

        A transform that cannot tell is taken to be as wide as MNE's default wavelets.
        """
        if self.filters:
            return np.array([window_gain(taps, freqs / sfreq) for taps in self.filters])
        centres = self.axis.computed[:, np.newaxis]
        if self.windows is not None:
            return window_gain(self.windows, (freqs - centres) / sfreq)
        return np.exp(-((7 * (freqs / centres - 1)) ** 2))

    @property
    def noise_gains(self) -> np.ndarray | None:
        """The power at each computed frequency, of white noise with variance 1.

        It is None for a transform that cannot tell.
        """
        if self.filters:
            return np.array([np.vdot(taps, taps).real for taps in self.filters])
        if self.windows is None:
            return None
        energy = np.square(self.windows).sum(axis=1).mean()
        return np.full(len(self.axis.computed), self.n_tapers * energy)

    @abstractmethod
    def open(self, read: Callable[..., np.ndarray], keep: slice) -> Layers:
        """Do the work that the layers share.

        ``read()`` returns (trial, channel, sample), in an array that may be
        changed. It has ``reach`` samples on each side of ``keep``, or ends where
        the signals do. ``read(dither=sigma, seed=seed)`` adds white noise. With no
        time axis, it returns the samples analysed, and ``keep`` picks frequencies.
        """


@dataclass(frozen=True)
class Sides:
    """The seeds' transform, and the targets' if it differs.

    With a ``ratio``, the seeds' phases are multiplied by its first number and the
    targets' by its second.
    """

    seeds: Transform
    targets: Transform | None = None
    ratio: tuple[int, int] | None = None

    @property
    def settings(self) -> dict[str, Any]:
        """The options in force, for the record."""
        return self.seeds.settings | ({"ratio": list(self.ratio)} if self.ratio else {})

    def map(self, change: Callable[[Transform], Transform]) -> "Sides":
        """Return the same comparison, with each transform replaced."""
        targets = self.targets and change(self.targets)
        return Sides(change(self.seeds), targets, self.ratio)


def with_ratio(
    make: Callable[[Spec], Transform | Sides], spec: Spec, ratio: Any
) -> Sides:
    """Return the transforms for ``n x seed phase - m x target phase``."""
    made = make(spec)
    sides = made if isinstance(made, Sides) else Sides(made)
    if ratio is None:
        return sides
    if np.ndim(ratio) != 1 or len(ratio) != 2:
        raise ValueError(f"ratio must be two integers (n, m), got {ratio!r}.")
    n, m = (whole_number("Each part of ratio", each, minimum=1) for each in ratio)
    if (n, m) == (1, 1):
        return replace(sides, ratio=(1, 1))
    if sides.seeds.n_tapers > 1 or sides.targets or sides.seeds.by_pair:
        raise ValueError(
            "ratio multiplies each channel's own phase, so it cannot go with several "
            f'tapers or a bivariate mode. Use {setting("mode", "hilbert")} or "morlet".'
        )
    try:
        targets = with_ratio(make, _scaled(spec, sides.seeds, n / m), None).seeds
    except ValueError as error:
        raise ValueError(
            f"With ratio=({n}, {m}) the target is at {n}/{m} of the seed's "
            f"frequencies. {error}"
        ) from None
    return Sides(sides.seeds, targets, (n, m))


def _scaled(spec: Spec, seeds: Transform, factor: float) -> Spec:
    axis, plain = seeds.axis, replace(spec, fmin=None, fmax=None, bands=None)
    if np.isnan(axis.lowest):  # the user has filtered each channel
        return plain
    if spec.freqs is None and (axis.members is not None or not axis.bands):
        return replace(plain, freqs=axis.computed * factor)
    if axis.bands:
        lows, highs = np.transpose([band[1:] for band in axis.bands]) * factor
        plain = replace(plain, fmin=lows, fmax=highs)
    freqs = None if spec.freqs is None else spec.checked_freqs() * factor
    return replace(plain, freqs=freqs)
