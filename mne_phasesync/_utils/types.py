"""The types of arguments that several functions take."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, TypeAlias

import numpy as np
from mne import BaseEpochs
from mne.io import BaseRaw
from mne.time_frequency import EpochsSpectrum, EpochsTFR, RawTFR
from scipy.sparse import sparray, spmatrix

Numbers: TypeAlias = float | Sequence[float] | np.ndarray
Notch: TypeAlias = bool | Numbers
Seed: TypeAlias = int | np.random.Generator
FileName: TypeAlias = str | os.PathLike[str]
Verbose: TypeAlias = bool | str | int

Instance: TypeAlias = BaseEpochs | BaseRaw | EpochsTFR | RawTFR | EpochsSpectrum
Arrays: TypeAlias = np.ndarray | Iterable[np.ndarray]
Data: TypeAlias = Instance | Arrays

Channel: TypeAlias = str | int
Channels: TypeAlias = Channel | Sequence[Channel] | np.ndarray
Picks: TypeAlias = Channels | slice
Indices: TypeAlias = Sequence[Channels] | np.ndarray
ChannelPairs: TypeAlias = Iterable[Sequence[Channel]] | np.ndarray

Methods: TypeAlias = str | Sequence[str]
Bands: TypeAlias = str | Sequence[str] | Mapping[str, Sequence[float]]
Reference: TypeAlias = Literal["average", "laplacian"]
Over: TypeAlias = Literal["trials", "time"]
Precision: TypeAlias = Literal["float64", "float32"] | type[np.floating] | np.dtype
Correction: TypeAlias = Literal["max", "maxz", "cluster", "tfce", "fdr", "none"]
Matrix: TypeAlias = np.ndarray | sparray | spmatrix
Adjacency: TypeAlias = Matrix | tuple[Matrix, Sequence[str]]
SurrogateName: TypeAlias = Literal[
    "trial_shuffle",
    "time_shift",
    "phase_randomization",
    "scramble",
    "noise",
    "time_reversal",
]
