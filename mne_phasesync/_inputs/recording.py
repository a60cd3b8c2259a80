"""The form that every input is brought to."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from mne import Info

from .._engine.signals import Mixture, Signals
from .._version import __version__
from .findings import Findings
from .origin import Origin, SourceRecord


@dataclass(frozen=True)
class Onsets:
    """The epochs' events, as samples of the recording from which they were cut."""

    samples: np.ndarray
    rate: float | None  # of those samples; None if MNE has not kept it
    spectrum_samples: float = 1.0  # behind each epoch of an EpochsSpectrum


@dataclass(frozen=True)
class Unpicked:
    """Every channel of the data, since a reference or a delay concerns them all."""

    signals: Signals
    picks: np.ndarray  # the recording's signals among them, or else its sensors
    info: Info | None = None
    applied: Sequence[str] = ()  # the projectors that an inverse applies itself


@dataclass(frozen=True)
class Recording:
    """The picked signals, and what a result keeps of where they came from."""

    signals: Signals
    left_out: dict[str, str] = field(default_factory=dict)  # name: why it is not picked
    origin: Origin = field(default_factory=Origin)
    stored_freqs: np.ndarray | None = None  # of ready-made coefficients
    taper_weights: np.ndarray | None = None  # (taper, frequency)
    is_spectrum: bool = False  # the coefficients have no time axis
    counted_names: list[str] = field(default_factory=list)  # as a user may count them
    unpicked: Unpicked | None = None
    line_freq: float | None = None
    is_skewed: bool = False  # its channels were sampled in turn, and cannot be aligned
    onsets: Onsets | None = None
    sources: SourceRecord | None = None
    findings: Findings = field(default_factory=Findings)

    def with_channels(self, every: Signals) -> "Recording":
        """Return the same picks of other signals, in place of the unpicked ones."""
        assert self.unpicked is not None
        signals, mixture = every.of_channels(self.unpicked.picks), self.signals.read
        if isinstance(mixture, Mixture):
            read = replace(mixture, sensors=signals.read)
            signals = replace(signals, read=read, names=self.signals.names)
        unpicked = replace(self.unpicked, signals=every)
        return replace(self, signals=signals, unpicked=unpicked)

    def record(self) -> dict[str, object]:
        """Return what every result says of how its data were treated and judged."""
        sources = {"sources": self.sources.record()} if self.sources else {}
        found = mends_record(self.findings.mends) | {"warnings": self.findings.record()}
        flat = {"flat": dict(self.findings.flat)} if self.findings.flat else {}
        ends = [self.signals.time(k) for k in (0, self.signals.n_times - 1)]
        return {"version": __version__, "extent": ends, **found, **flat, **sources}


def mends_record(mends: Mapping[str, object]) -> dict[str, object]:
    """Return the entries of a result's record that say what was mended."""
    others = {kind: details for kind, details in mends.items() if kind != "notch"}
    return {"notch": mends.get("notch"), "mends": others}


@dataclass(frozen=True, eq=False)
class ArrayReader:
    """Copies samples from (trial, channel, ..., sample)."""

    data: np.ndarray

    def __call__(
        self, trials: slice, channels: np.ndarray, samples: slice, *layer: int
    ) -> np.ndarray:
        """Read as `Signals` does."""
        dtype = complex if np.iscomplexobj(self.data) else float
        index: tuple[Any, ...] = (trials, ..., *layer, samples)
        view = self.data[index]
        if (channels[1:] - channels[:-1] == 1).all():
            return view[:, channels[0] : channels[-1] + 1].astype(dtype, order="C")
        return np.ascontiguousarray(view[:, channels], dtype)
