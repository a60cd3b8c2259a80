"""The types of arguments that several functions take."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, Protocol, TypeAlias

import numpy as np
from mne import BaseEpochs
from mne.io import BaseRaw
from mne.time_frequency import EpochsSpectrum, EpochsTFR, RawTFR
from scipy.sparse import sparray, spmatrix

Numbers: TypeAlias = float | Sequence[float] | np.ndarray
Notch: TypeAlias = Literal["auto"] | bool | Numbers
Delays: TypeAlias = Literal["auto", False] | Mapping[str, float]
Dropouts: TypeAlias = Literal["remove", "keep"]
EvokedResponse: TypeAlias = Literal["remove", "keep"]
Seed: TypeAlias = int | np.random.Generator
FileName: TypeAlias = str | os.PathLike[str]
Verbose: TypeAlias = bool | str | int

Instance: TypeAlias = BaseEpochs | BaseRaw | EpochsTFR | RawTFR | EpochsSpectrum
Arrays: TypeAlias = np.ndarray | Iterable[np.ndarray]


class NamedSignals(Protocol):
    """What :func:`~mne_phasesync.to_sources` returns."""

    ch_names: list[str]


class Estimate(Protocol):
    """One of MNE's source estimates."""

    vertices: list[np.ndarray]
    tstep: float


SourceData: TypeAlias = (
    NamedSignals | Estimate | Iterable[Estimate | Sequence[Estimate | np.ndarray]]
)
Data: TypeAlias = Instance | SourceData | Arrays

Channel: TypeAlias = str | int
Channels: TypeAlias = Channel | Sequence[Channel] | np.ndarray
Picks: TypeAlias = Channels | slice
End: TypeAlias = Channel | tuple[Channel, ...]  # of a pair: one channel, or a group
Ends: TypeAlias = Channels | Sequence[Channels]
Indices: TypeAlias = Sequence[Ends] | np.ndarray | Literal["between"]
ChannelPairs: TypeAlias = Iterable[Sequence[Channels]] | np.ndarray
CheckedIndices: TypeAlias = tuple[list[End], list[End]] | Literal["between"]

Methods: TypeAlias = str | Sequence[str]
Bands: TypeAlias = str | Sequence[str] | Mapping[str, Sequence[float]]
Reference: TypeAlias = Literal["average", "laplacian"]
Decim: TypeAlias = int | Literal["auto"]
Over: TypeAlias = Literal["trials", "time"]
Precision: TypeAlias = Literal["float64", "float32"] | type[np.floating] | np.dtype
Correction: TypeAlias = Literal["auto", "max", "maxz", "cluster", "tfce", "fdr", "none"]
Matrix: TypeAlias = np.ndarray | sparray | spmatrix
Adjacency: TypeAlias = Matrix | tuple[Matrix, Sequence[str]]
SurrogateName: TypeAlias = Literal[
    "trial_shuffle",
    "time_shift",
    "segment_shuffle",
    "phase_randomization",
    "scramble",
    "noise",
    "time_reversal",
]
