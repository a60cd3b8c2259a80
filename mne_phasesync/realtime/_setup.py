"""Check the live engine's arguments."""

from dataclasses import dataclass
from typing import Any

import mne
import numpy as np

from .._engine.pairs import Pairs
from .._inputs.channels import pick_listed
from .._inputs.origin import Sensors
from .._measures import Kind, Measure, find_measures
from .._transforms.bands import Band, parse_bands
from .._transforms.hilbert import check_pass_band
from .._utils.checks import whole_number
from .._utils.mains import USUAL_MAINS, harmonics, notch_frequencies
from .._utils.messages import unknown, warn
from . import _filter_design
from ._filters import CausalTransform

_PRESETS = {"eeg": (8.0, 13.0), "emg": (5.0, 200.0)}


@dataclass(frozen=True)
class Setup:
    """What is computed live."""

    names: list[str]  # of the picks
    indices: tuple[list[int], list[int]] | None
    pairs: Pairs
    measures: list[Measure]
    as_list: bool  # the methods came as a list, so results go as one
    band: Band
    sfreq: float
    length: int
    step: int
    design: _filter_design.Design
    notches: list[float]
    rectified: np.ndarray  # positions among the used channels
    sensors: Sensors

    @property
    def used_names(self) -> list[str]:
        """The channels that are in a pair."""
        return [self.names[channel] for channel in self.pairs.channels]

    def transform(self, n_channels: int, rectified: np.ndarray) -> CausalTransform:
        """Return the filters in their initial state."""
        before = _filter_design.before_rectifier(self.sfreq).notched(self.notches)
        return CausalTransform(self.design, n_channels, before, rectified)

    def parameters(self) -> dict[str, Any]:
        """Return the record that results keep."""
        taps = self.design.taps
        return {
            "mode": "causal",
            "over": "time",
            "bands": [self.band._asdict()],
            "freqs": [(self.band.fmin + self.band.fmax) / 2],
            "window": self.length / self.sfreq,
            "step": self.step / self.sfreq,
            "sfreq": self.sfreq,
            "delay": self.design.delay(self.band),
            "options": {
                "filter": "iir" if taps is None else "fir",
                "fir_order": None if taps is None else len(taps),
                "notch": self.notches,
                "rectify": [self.used_names[row] for row in self.rectified],
            },
        }


def choose_band(fmin: Any, fmax: Any, preset: Any, sfreq: float) -> Band:
    """Return the band; edges that are given replace the preset's."""
    if preset is not None:
        if preset not in tuple(_PRESETS):
            raise ValueError(unknown("preset", preset, _PRESETS))
        fmin = _PRESETS[preset][0] if fmin is None else fmin
        fmax = _PRESETS[preset][1] if fmax is None else fmax
    bands = parse_bands(fmin, fmax, None, sfreq)
    if len(bands) != 1:
        raise ValueError(
            'The live engine follows one band: give fmin and fmax, or preset="eeg" or '
            '"emg". For several bands, make one engine for each.'
        )
    check_pass_band(bands[0], sfreq)
    return bands[0]


def choose_notches(notch: Any, preset: Any, band: Band, info: mne.Info) -> list[float]:
    """Return the mains frequencies, with their harmonics up to the band's end."""
    if notch is None and preset == "emg":
        notch = info["line_freq"] or USUAL_MAINS
    if notch is None or notch is False:
        return []
    mains = notch_frequencies(notch, info["line_freq"], info["sfreq"])
    return harmonics(mains, min(1.25 * band.fmax, info["sfreq"] / 2))


def choose_design(
    kind: Any, order: Any, band: Band, sfreq: float
) -> _filter_design.Design:
    """Return the band's filter."""
    if kind not in ("iir", "fir"):
        raise ValueError(unknown("filter", kind, ("iir", "fir")))
    if kind == "iir":
        if order is not None:
            raise ValueError('fir_order goes with filter="fir".')
        return _filter_design.iir(band, sfreq)
    if order is None:
        return _filter_design.fir(band, sfreq, None)
    design = _filter_design.fir(
        band, sfreq, whole_number("fir_order", order, minimum=2)
    )
    if design.images(np.linspace(band.fmin, band.fmax)).max() > 0.1:
        warn(
            f"An FIR of order {order} at {sfreq:g} Hz is too short to isolate "
            f"{band.label}, so its phases are distorted and mixed with other "
            f"frequencies. It needs an order of about {2 * sfreq / band.fmin:.0f}."
        )
    return design


def choose_rectified(rectify: Any, used: list[str], info: mne.Info) -> np.ndarray:
    """Return the positions of the channels to rectify; True is every EMG channel."""
    if not isinstance(rectify, bool | np.bool_):
        return pick_listed(used, rectify or [])
    kinds = dict(zip(info["ch_names"], info.get_channel_types(), strict=True))
    rows = np.flatnonzero([bool(rectify) and kinds[name] == "emg" for name in used])
    if rectify and not rows.size:
        raise ValueError(
            "rectify=True takes the EMG channels, but none in use has that type. Pass "
            "their names."
        )
    return rows


def live_measures(method: Any) -> list[Measure]:
    """Look up methods, which must be sums over time."""
    measures = find_measures(method)
    for measure in measures:
        if measure.kind is not Kind.SUMS:
            raise ValueError(
                f'method="{measure.name}" is not a running sum, so it cannot be '
                'computed live. Use "plv", or compute it offline.'
            )
    return measures
