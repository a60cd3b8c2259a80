"""Check the live engine's arguments."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import mne
import numpy as np

from ..._compute.engine.pairs import Pairs
from ..._compute.measures import Kind, SpectralMeasure, find_measures
from ..._compute.transforms.bands import Band, parse_bands
from ..._compute.transforms.hilbert import check_pass_band
from ..._inputs.channels import pick_listed, refuse_repeats
from ..._inputs.warning_log import WarningLog
from ..._planning.live import FilterName
from ..._planning.request import Request
from ..._results.record import Record
from ..._utils.artefacts import USUAL_MAINS, harmonics, notch_frequencies
from ..._utils.checks import LONGEST_LIST, whole_number
from ..._utils.messages import setting, warn
from ..._utils.types import Notch
from . import filter_design
from .filter_design import Design
from .filters import Conditioner
from .mixing import Mixing

_PRESETS = {"eeg": (8.0, 13.0), "emg": (5.0, 200.0)}


@dataclass(frozen=True)
class Setup:
    """What is computed live."""

    mixing: Mixing
    indices: tuple[list[int], list[int]] | None
    pairs: Pairs
    measures: list[SpectralMeasure]
    as_list: bool  # the methods came as a list, so results go as one
    bands: list[Band]
    sfreq: float
    length: int
    step: int
    filter: FilterName
    designs: list[Design]  # of each band, before any calibration
    notches: list[float]
    rectified: np.ndarray  # positions among the signals
    warning_log: WarningLog
    is_removed: np.ndarray  # for each band, whether an earlier filter has done so
    # What the inputs pass through first. It grows if the run shows a fault.
    input_mends: list[Design | np.ndarray] = field(default_factory=list)

    @property
    def names(self) -> list[str]:
        """The signals: the picked channels, or the spatial filters' outputs."""
        return self.mixing.names

    @cached_property
    def delays(self) -> np.ndarray:
        """The delay of each band, in seconds."""
        both = zip(self.designs, self.bands, strict=True)
        # A channel that was sampled early cannot be advanced, so the others wait.
        given = self.warning_log.mends.get("delays", {}).get("seconds", {})
        wait = -min([0.0, *given.values()])
        return np.array([design.delay(band) + wait for design, band in both])

    @property
    def band_axis(self) -> tuple[int, ...]:
        """The last axis of an update's arrays, which one band does not have."""
        return (len(self.bands),) if len(self.bands) > 1 else ()

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of an update's values."""
        pairs = (self.pairs.n_rows,) if self.indices else (len(self.names),) * 2
        return pairs + self.band_axis

    def per_band(self, values: np.ndarray) -> float | np.ndarray:
        """Return an array with an entry for each band, or the only band's number."""
        return values.copy() if self.band_axis else float(values[0])

    def conditioner(self) -> Conditioner:
        """Return what comes before the bands' filters, in its initial state."""
        n_settle = max(design.n_settle for design in self.designs)
        conditioner = Conditioner(
            self.mixing, self.sfreq, self.notches, self.rectified, n_settle
        )
        for mend in self.input_mends:
            conditioner.add(mend)
        return conditioner

    def record(self) -> Record:
        """Return the record that results keep."""
        taps = [len(each.taps) for each in self.designs if each.taps is not None]
        mends = dict(self.warning_log.mends)
        options = {
            "filter": self.filter,
            "fir_order": np.reshape(taps, self.band_axis).tolist() if taps else None,
            "notch": mends.pop("notch", self.notches),
            "rectify": [self.names[row] for row in self.rectified],
            "reference": self.mixing.reference,
            "spatial_filters": self.mixing.sensors is None,
            "reject": self.mixing.reject,
        }
        return Record(
            mode="causal",
            over="time",
            bands=tuple(self.bands),
            freqs=[(band.fmin + band.fmax) / 2 for band in self.bands],
            window=self.length / self.sfreq,
            step=self.step / self.sfreq,
            sfreq=self.sfreq,
            delay=self.delays.reshape(self.band_axis).tolist(),
            options=options,
            mends=mends,
        )


def choose_bands(request: Request, preset: str | None, sfreq: float) -> list[Band]:
    """Return the bands; those that are given replace the preset's."""
    fmin, fmax = request.fmin, request.fmax
    if preset is not None and request.bands is None:
        fmin = _PRESETS[preset][0] if fmin is None else fmin
        fmax = _PRESETS[preset][1] if fmax is None else fmax
    bands = parse_bands(fmin, fmax, request.bands, sfreq)
    if not bands:
        raise ValueError(
            'The live engine needs a band: give fmin and fmax, bands, or preset="eeg" '
            'or "emg".'
        )
    refuse_repeats("bands", [band.label for band in bands])
    for band in bands:
        check_pass_band(band, sfreq)
    return bands


def choose_notches(
    notch: Notch, preset: str | None, bands: list[Band], info: mne.Info
) -> list[float]:
    """Return the mains frequencies, with their harmonics up to the bands' end."""
    if notch == "auto" and preset == "emg":
        notch = info["line_freq"] or USUAL_MAINS
    if not (mains := notch_frequencies(notch, info["line_freq"], info["sfreq"])):
        return []
    highest = max(band.fmax for band in bands)
    return harmonics(mains, min(1.25 * highest, info["sfreq"] / 2))


def choose_design(
    kind: FilterName, order: int | None, band: Band, sfreq: float, notches: list[float]
) -> Design:
    """Return a band's filter."""
    if kind != "fir" and order is not None:
        raise ValueError(f"fir_order goes with {setting('filter', 'fir')}.")
    if kind == "predictive":
        return filter_design.default(filter_design.plain(sfreq).notched(notches), band)
    design = (
        _fir(order, band, sfreq) if kind == "fir" else filter_design.iir(band, sfreq)
    )
    return design.notched(notches).aligned(band)


def _fir(order: int | None, band: Band, sfreq: float) -> Design:
    if order is None:
        return filter_design.fir(band, sfreq, None)
    design = filter_design.fir(
        band, sfreq, whole_number("fir_order", order, minimum=2, maximum=LONGEST_LIST)
    )
    if design.images(np.linspace(band.fmin, band.fmax)).max() > 0.1:
        warn(
            f"An FIR of order {order} at {sfreq:g} Hz is too short to isolate "
            f"{band.label}, so its phases are distorted and mixed with other "
            f"frequencies. It needs an order of about {2 * sfreq / band.fmin:.0f}."
        )
    return design


def choose_rectified(rectify: Any, names: list[str], info: mne.Info) -> np.ndarray:
    """Return the positions of the channels to rectify; True is every EMG channel."""
    if not isinstance(rectify, bool | np.bool_):
        return pick_listed(names, rectify or [])
    kinds = dict(zip(info["ch_names"], info.get_channel_types(), strict=True))
    rows = np.flatnonzero(
        [bool(rectify) and kinds.get(name) == "emg" for name in names]
    )
    if rectify and not rows.size:
        raise ValueError(
            "rectify=True takes the EMG channels, but none in use has that type. Pass "
            "their names."
        )
    return rows


def live_measures(method: Any) -> list[SpectralMeasure]:
    """Look up methods, which must be sums over time."""
    measures = find_measures(method)
    for measure in measures:
        if measure.kind not in (Kind.SUMS, Kind.ENVELOPE):
            raise ValueError(
                f"{setting('method', measure.name)} is not a running sum, so it cannot "
                'be computed live. Use "plv", or compute it offline.'
            )
    return measures
