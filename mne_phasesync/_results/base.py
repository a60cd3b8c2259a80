"""What every result class of our own does, and the layout of its file."""

from __future__ import annotations

import json
from abc import ABC, abstractmethod
from html import escape
from pathlib import Path
from typing import Any, BinaryIO, ClassVar, Self

import numpy as np
import pandas as pd
import xarray as xr

from .._inputs.origin import Origin
from .._utils.checks import flag
from .._utils.checksums import verify
from .._utils.files import Staged
from .._utils.messages import listing
from .._utils.types import FileName
from .records import check_version, stamp, to_json

# NetCDF has no complex numbers, so the variable "data" is split in two.
_COMPLEX, _IMAGINARY = "data", "imag"


class Savable(ABC):
    """What is saved whole or not at all, with a checksum."""

    def save(self, fname: FileName, *, overwrite: bool = False) -> None:
        """Write an HDF5 file, which :func:`~mne_phasesync.read` reads.

        Parameters
        ----------
        fname : path-like
            Its name, usually ending in ``.nc``.
        overwrite : bool
            Whether to replace an existing file.
        """
        path = Path(fname).expanduser()
        if path.is_dir():
            raise IsADirectoryError(f"{path} is a folder. Name a file, such as a.nc.")
        if not flag("overwrite", overwrite) and path.exists():
            raise FileExistsError(f"{path} exists. Pass overwrite=True to replace it.")
        with Staged() as staged:
            staged.hdf5(path, self._write_to)
            staged.commit()

    @abstractmethod
    def _write_to(self, file: BinaryIO) -> None:
        """Write the HDF5 content."""


class Result(Savable):
    """A result that can be saved, read, pickled, shown and made into a table.

    Its file is NetCDF, with one attribute that is named ``_KIND`` and holds JSON.
    """

    _KIND: ClassVar[str]
    _FORMAT_VERSION: ClassVar[int]
    _origin: Origin = Origin()
    parameters: dict[str, Any]

    def __repr__(self) -> str:
        facts = "; ".join(f"{k.lower()}: {v}" for k, v in self._facts().items() if v)
        return f"<{type(self).__name__} | {facts}>"

    def _repr_html_(self) -> str:
        rows = "".join(
            f"<tr><th>{escape(name)}</th><td>{escape(text)}</td></tr>"
            for name, text in self._facts().items()
            if text
        )
        return f"<table><caption>{type(self).__name__}</caption>{rows}</table>"

    def _write_to(self, file: BinaryIO) -> None:
        dataset = self._described_dataset()
        if np.iscomplexobj(data := dataset.get(_COMPLEX, 0)):
            dataset = dataset.assign({_COMPLEX: data.real, _IMAGINARY: data.imag})
        dataset.to_netcdf(file, engine="h5netcdf")

    def _described_dataset(self) -> xr.Dataset:
        dataset, own = self._dataset()
        record = stamp(self._FORMAT_VERSION) | own | {"parameters": self.parameters}
        return dataset.assign_attrs(
            {self._KIND: to_json(record | self._origin.record())}
        )

    @classmethod
    def _read(cls, dataset: xr.Dataset, path: Path) -> Self:
        try:
            record = json.loads(dataset.attrs[cls._KIND])
            check_version(record, cls._FORMAT_VERSION, path)
            # The package that computed it may be older than the one that reads it.
            record["parameters"].setdefault("version", record.get("version"))
            arrays = {str(k): each.values for k, each in dataset.variables.items()}
            if _IMAGINARY in arrays:
                imaginary = arrays.pop(_IMAGINARY)
                arrays[_COMPLEX] = arrays[_COMPLEX].astype(
                    np.result_type(imaginary, 1j)
                )
                arrays[_COMPLEX].imag = imaginary
            return cls._from_arrays(arrays, record, Origin.from_record(record))
        except (KeyError, json.JSONDecodeError) as error:
            raise ValueError(
                f"{path} is not a whole file of a {cls.__name__}: {error!r}."
            ) from None

    @abstractmethod
    def _facts(self) -> dict[str, str]:
        """Return what the reprs show. An empty text is left out."""

    @abstractmethod
    def _table(self) -> pd.DataFrame:
        """Return the long table of `to_data_frame`."""

    @abstractmethod
    def _dataset(self) -> tuple[xr.Dataset, dict[str, Any]]:
        """Return the arrays, and what the record needs beside the parameters."""

    @classmethod
    @abstractmethod
    def _from_arrays(
        cls, arrays: dict[str, np.ndarray], record: dict[str, Any], origin: Origin
    ) -> Self:
        """Do the reverse of `_dataset`."""


def open_dataset(fname: FileName, what: str) -> tuple[xr.Dataset, Path]:
    """Open a saved result, to be closed by the caller. ``what`` it should be."""
    path = Path(fname).expanduser()
    if not path.is_file():
        raise FileNotFoundError(f"There is no file {path}.")
    verify(path)
    try:
        return xr.open_dataset(path, engine="h5netcdf"), path
    except (OSError, KeyError, ValueError):
        raise ValueError(f"{path} is not a whole file of {what}.") from None


def describe_axis(values: np.ndarray | None, unit: str) -> str:
    """Return the range and length of an axis, for a repr."""
    if values is None or not np.isfinite(values).any():
        return ""
    if len(values) == 1:
        return f"{values[0]:.4g} {unit}"
    return f"{np.min(values):.4g} to {np.max(values):.4g} {unit} ({len(values)})"


def describe_names(names: list[str]) -> str:
    """Return the first few names, for a repr."""
    return listing(names, 4)


def describe_smallest(pvalues: np.ndarray | None) -> str:
    """Return the smallest p-value, for a repr."""
    if pvalues is None or np.isnan(pvalues).all():
        return ""
    return f"{np.nanmin(pvalues):.3g}"
