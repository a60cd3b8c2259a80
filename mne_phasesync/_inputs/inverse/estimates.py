"""Lists of MNE's source estimates, with one for each epoch."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self, TypeAlias

import mne
import numpy as np

from ..._compute.engine.signals import Signals, Span
from ..._utils.types import Picks
from ..channels import pick_listed, reasons_unlisted, refuse_repeats
from ..origin import SourceRecord, fingerprint
from ..recording import Recording
from .weights import Scatter, main_directions

Estimate: TypeAlias = (
    mne.SourceEstimate
    | mne.VolSourceEstimate
    | mne.MixedSourceEstimate
    | mne.VectorSourceEstimate
    | mne.VolVectorSourceEstimate
    | mne.MixedVectorSourceEstimate
)

_FEW_NEGATIVE, _SKEWED = 0.02, 0.15
_REMEDY = (
    "MNE returns those by default for free and loose orientations. Make the estimates "
    'with pick_ori="vector", "normal" or "max-power", or pass the data and the inverse '
    "to to_sources."
)


def holds_estimates(data: object) -> bool:
    """Say whether this is an estimate, or a list of epochs that each have one."""
    first = data[0] if isinstance(data, list | tuple) and data else data
    parts = first if isinstance(first, list | tuple) else [first]
    return any(isinstance(part, Estimate) for part in parts)


@dataclass(frozen=True, eq=False)
class Estimates:
    """Each epoch's arrays and estimates, whose signals follow one another.

    ``directions`` holds, for each part, its points' orientations or None.
    """

    epochs: list[Sequence[np.ndarray | Estimate]]
    continuous: bool
    directions: Sequence[np.ndarray | None] = ()

    @classmethod
    def of(
        cls, data: Estimate | Sequence[Estimate | Sequence[Estimate | np.ndarray]]
    ) -> Self:
        """Check what `holds_estimates` has accepted. Nothing is copied."""
        continuous = isinstance(data, Estimate)
        epochs = [
            [x if isinstance(x, Estimate) else np.atleast_2d(x) for x in parts]
            for each in ([data] if continuous else data)
            for parts in [each if isinstance(each, list | tuple) else [each]]
        ]
        for number, parts in enumerate(epochs):
            if list(map(_layout, parts)) != list(map(_layout, epochs[0])):
                raise ValueError(
                    f"Epochs 0 and {number} differ in their source points or times. "
                    "Make every estimate with one inverse, from one set of epochs."
                )
        if len({_values(part).shape[-1] for part in epochs[0]}) > 1:
            raise ValueError("An epoch's arrays and estimates must be equally long.")
        for parts in zip(*epochs, strict=True):
            _refuse_magnitudes(parts)
        return cls(list(epochs), continuous)

    def is_like(self, other: "Estimates") -> bool:
        """Say whether both have the same source points and times."""
        return [*map(_layout, self.epochs[0])] == [*map(_layout, other.epochs[0])]

    def recording(
        self, picks: Picks | None, names: Sequence[str] | None = None
    ) -> Recording:
        """Wrap the signals. Vectors are projected as they are read."""
        directions = self.directions or oriented_together([self])[0].directions
        first = self.epochs[0]
        edges = np.cumsum([0, *(len(_values(part)) for part in first)])
        labels = [str(name) for name in (range(edges[-1]) if names is None else names)]
        if len(labels) != edges[-1]:
            raise ValueError(
                f"names must list the {edges[-1]} signals, but has {len(labels)} "
                "entries."
            )
        refuse_repeats("names", labels)
        chosen = pick_listed(labels, picks)
        is_complex = any(np.iscomplexobj(_values(part)) for part in first)

        def read(trials: slice, channels: np.ndarray, samples: slice) -> np.ndarray:
            rows, epochs = chosen[channels], self.epochs[trials]
            shape = len(epochs), len(rows), len(range(n_times)[samples])
            data = np.empty(shape, complex if is_complex else float)
            for k, along in enumerate(directions):
                places = np.flatnonzero((rows >= edges[k]) & (rows < edges[k + 1]))
                own = rows[places] - edges[k]
                for out, parts in zip(data, epochs, strict=True):
                    values = _values(parts[k])[own, ..., samples]
                    if along is not None:
                        values = np.einsum("po,pot->pt", along[own], values)
                    out[places] = values
            return data

        place = max(k for k, part in enumerate(first) if isinstance(part, Estimate))
        estimate: Estimate = first[place]
        n_times, along = len(estimate.times), directions[place]
        signals = Signals(
            read,
            [labels[k] for k in chosen],
            float(f"{estimate.sfreq:.12g}"),  # MNE keeps the inverse of the rate
            float(estimate.tmin),
            len(self.epochs),
            n_times,
            [Span(0, n_times)],
            self.continuous,
            is_complex,
        )
        record = SourceRecord(
            [each.tolist() for each in estimate.vertices],
            estimate.subject,
            "fixed" if along is None else "max-power",
            fingerprint(np.concatenate(estimate.vertices) if along is None else along),
            None,
            int(edges[place]),
        )
        if names is not None:
            own = labels[edges[place] : edges[place + 1]]
            record = replace(record, regions={name: [k] for k, name in enumerate(own)})
        return Recording(
            signals,
            reasons_unlisted(labels, signals.names),
            counted_names=labels if names is None else [],
            sources=record,
        )


def oriented_together(conditions: Sequence[Estimates]) -> list[Estimates]:
    """Give each point the direction of most power in all the conditions."""
    directions: list[np.ndarray | None] = []
    epochs = [epoch for each in conditions for epoch in each.epochs]
    for parts in zip(*epochs, strict=True):
        if _values(parts[0]).ndim == 2:
            directions.append(None)
            continue
        scatter = Scatter()
        for part in parts:  # a NaN is refused later, with its place
            scatter.add(np.nan_to_num(_values(part), posinf=0, neginf=0))
        directions.append(main_directions(scatter.total(), None))
    return [replace(each, directions=directions) for each in conditions]


def _values(part: np.ndarray | Estimate) -> np.ndarray:
    return part if isinstance(part, np.ndarray) else part.data


def _layout(part: np.ndarray | Estimate) -> tuple[object, ...]:
    if isinstance(part, np.ndarray):
        return part.shape
    vertices = [each.tobytes() for each in part.vertices]
    return part.shape, vertices, round(part.tmin, 9), round(part.tstep, 12)


def _refuse_magnitudes(parts: Sequence[np.ndarray | Estimate]) -> None:
    if isinstance(parts[0], np.ndarray):
        return
    values = [_values(part).real for part in parts]  # of an analytic signal too
    if values[0].ndim == 3:
        return
    # Resampling or a low-pass filter leaves a few values below zero.
    n_negative = sum(np.count_nonzero(each < 0) for each in values)
    if n_negative < _FEW_NEGATIVE * len(values) * values[0].size:
        raise ValueError(
            "These source estimates are hardly ever negative, so they are magnitudes, "
            f"which have no phase. {_REMEDY}"
        )
    some = np.hstack([each[:: len(each) // 200 + 1] for each in values[:20]])
    some = some - some.mean(axis=1, keepdims=True)
    is_skewed = (some**3).mean(axis=1) > _SKEWED * (some**2).mean(axis=1) ** 1.5
    # A signed source's skew, if it has any, points either way.
    if len(some) >= 20 and is_skewed.mean() > 0.9:
        raise ValueError(
            "Nearly all source points are skewed upwards, like magnitudes after a "
            f"baseline correction. Magnitudes have no phase. {_REMEDY}"
        )
