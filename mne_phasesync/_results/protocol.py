"""The type of mne-connectivity's containers, which that package does not declare."""

from collections.abc import Callable, Mapping
from typing import Any, BinaryIO, Literal, Protocol, Self

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from .._utils.types import FileName


class ConnectivityContainer(Protocol):
    """A subclass of one of mne-connectivity's, such as ``SpectralConnectivity``.

    ``freqs`` and ``times`` exist only where the result has that axis.
    """

    names: list[str]
    method: str
    indices: Literal["all"] | tuple[list[int], list[int]]
    freqs: list[float]
    times: list[float]
    events: np.ndarray
    event_id: dict[str, int]
    metadata: pd.DataFrame
    is_epoched: bool
    n_epochs: int | None
    n_epochs_used: int
    n_nodes: int
    n_estimated_nodes: int
    shape: tuple[int, ...]
    dims: tuple[str, ...]
    coords: xr.Coordinates
    attrs: dict[str, Any]
    xarray: xr.DataArray

    def get_data(
        self, output: Literal["compact", "raveled", "dense"] = "compact"
    ) -> np.ndarray:
        """Return the scores."""

    def save(self, fname: FileName, *, overwrite: bool = False) -> None:
        """Write an HDF5 file."""

    def select(self, **ranges: Any) -> Self:
        """Return a part of the scores."""

    def mean(self, *axes: str) -> Self:
        """Return their mean along some axes."""

    def by_region(self, regions: Mapping[str, Any]) -> Self:
        """Return their mean for each pair of regions."""

    def with_data(self, values: Any, name: str) -> Self:
        """Return other numbers on the same axes."""

    def to_data_frame(self) -> pd.DataFrame:
        """Return a long table."""

    def plot(self, pair: Any = None, **options: object) -> Figure:
        """Draw the scores."""

    def _write_to(self, file: BinaryIO) -> None: ...

    def copy(self) -> Self:
        """Return a deep copy."""

    def append(self, epoch_conn: Self) -> Self:
        """Add another container's epochs."""

    def combine(self, combine: str | Callable[..., np.ndarray] = "mean") -> Self:
        """Combine the epochs."""

    def rename_nodes(self, mapping: Mapping[str, str] | Callable[[str], str]) -> None:
        """Rename channels."""

    def plot_circle(self, **options: object) -> None:
        """Draw mne-connectivity's circle."""
