"""A result with two frequency axes, and its file."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._utils.checks import probability, whole_number
from .._utils.figures import finish, get_axes
from .._utils.files import atomic
from .._version import __version__

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure

FORMAT_VERSION = 1
_ATTRIBUTE = "cross_frequency"
_MAPS = ("data", "phase", "pvalues", "zscores", "std")


@dataclass(frozen=True, repr=False, eq=False)
class CrossFrequency:
    """A comodulogram or a bispectrum for each pair of channels.

    An attribute that was not computed is None.

    Attributes
    ----------
    data : array, shape (n_pairs, n_f1, n_f2[, n_times])
        The scores, pooled over epochs.
    f1, f2 : array
        The phase and amplitude frequencies, or the bispectrum's two, in Hz.
    pairs : list of tuple of str
        The seed and target of each pair.
    method : str
        The measure's name.
    parameters : dict
        The arguments in force.
    phase : array
        Like ``data``: the preferred phase or the biphase, in radians.
    pvalues, zscores, std : array
        Like ``data``; ``std`` is the Monte Carlo spread.
    amplitudes : array, shape (n_pairs, n_f1, n_f2, n_bins)
        The mean amplitude in equal bins of phase from -pi to pi. Phase 0 is a peak of
        the slow wave.
    times : array
        The times of a time-resolved measure.
    """

    data: np.ndarray
    f1: np.ndarray
    f2: np.ndarray
    pairs: list[tuple[str, str]]
    method: str
    parameters: dict[str, Any]
    phase: np.ndarray
    pvalues: np.ndarray | None = None
    zscores: np.ndarray | None = None
    std: np.ndarray | None = None
    amplitudes: np.ndarray | None = None
    times: np.ndarray | None = None

    def __repr__(self) -> str:
        return (
            f"<CrossFrequency | {self.method}, {' x '.join(map(str, self.data.shape))}>"
        )

    def significant(self, alpha: float = 0.05) -> np.ndarray:
        """Say where ``p < alpha``. NaN is never significant.

        Parameters
        ----------
        alpha : float
            The level of the test.

        Returns
        -------
        mask : array of bool
        """
        if self.pvalues is None:
            raise ValueError("There are no p-values. Compute them with n_surrogates.")
        return self.pvalues < probability("alpha", alpha)

    def to_xarray(self) -> "xr.Dataset":
        """Return the arrays with labelled axes.

        Returns
        -------
        dataset : xarray.Dataset
            Its dimensions are ``pair``, ``f1``, ``f2``, and ``time`` or ``bin``.
        """
        import xarray as xr

        axes = ("pair", "f1", "f2", "time")[: self.data.ndim]
        arrays = {
            n: (axes, getattr(self, n)) for n in _MAPS if getattr(self, n) is not None
        }
        seeds, targets = zip(*self.pairs, strict=True)
        coords = {"seed": ("pair", list(seeds)), "target": ("pair", list(targets))}
        labels: dict[str, Any] = {"f1": self.f1, "f2": self.f2}
        if self.times is not None:
            labels["time"] = self.times
        if self.amplitudes is not None:
            arrays["amplitudes"] = (*axes, "bin"), self.amplitudes
            labels["bin"] = bin_centres(self.amplitudes.shape[-1])
        record = {"format_version": FORMAT_VERSION, "version": __version__}
        text = json.dumps(
            record | {"method": self.method, "parameters": self.parameters}
        )
        return xr.Dataset(arrays, coords | labels, {_ATTRIBUTE: text}).copy(deep=True)

    def save(self, fname: str | Path, *, overwrite: bool = False) -> None:
        """Write a NetCDF file, which :func:`read_cross_frequency` reads.

        Parameters
        ----------
        fname : path-like
            Its name, usually ending in ``.nc``.
        overwrite : bool
            Whether to replace an existing file.
        """
        path, dataset = Path(fname).expanduser(), self.to_xarray()
        if path.exists() and not overwrite:
            raise FileExistsError(f"{path} exists. Pass overwrite=True to replace it.")
        if np.iscomplexobj(self.data):  # NetCDF has no complex numbers
            dataset = dataset.assign(
                data=dataset["data"].real, imag=dataset["data"].imag
            )
        with atomic(path) as temporary:
            dataset.to_netcdf(temporary, engine="h5netcdf")

    def plot(
        self,
        pair: int = 0,
        *,
        f1: float | None = None,
        alpha: float | None = 0.05,
        axes: Any = None,
        show: bool = True,
    ) -> "Figure":
        """Draw one pair's map. NaN is grey.

        Parameters
        ----------
        pair : int
            Its position in ``pairs``.
        f1 : float | None
            For a time-resolved measure, the phase frequency to draw against time. The
            default is the one with the highest score.
        alpha : float | None
            If there are p-values, those below this level are marked with dots.
        axes : matplotlib.axes.Axes | None
            Where to draw.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
        """
        if not -len(self.pairs) <= whole_number("pair", pair) < len(self.pairs):
            raise ValueError(f"pair must be below {len(self.pairs)}, got {pair}.")
        is_pac = "phase_bandwidth" in self.parameters
        x_label, y_label = ("Phase", "Amplitude") if is_pac else ("f1", "f2")
        title = " → ".join(dict.fromkeys(self.pairs[pair]))
        scores, x = np.abs(self.data[pair]), self.f1
        marked = np.zeros(scores.shape, bool)
        if self.pvalues is not None and alpha is not None:
            marked = self.significant(alpha)[pair]
            correction = self.parameters["correction"] or "no"
            title += f" (dots: p < {alpha:g}, {correction} correction)"
        if self.times is not None:
            row = np.nan_to_num(scores).max(axis=(1, 2)).argmax()
            row = row if f1 is None else np.abs(self.f1 - f1).argmin()
            scores, marked, x = scores[row].T, marked[row].T, self.times
            title = f"{self.f1[row]:g} Hz phase, {title}"
        figure, (ax,) = get_axes(axes)
        across, up = x.argsort(), self.f2.argsort()
        mesh = ax.pcolormesh(
            x[across], self.f2[up], scores[across][:, up].T, vmin=0, rasterized=True
        )
        columns, rows = np.nonzero(marked)
        size = min(12, 6000 / max(scores.shape) ** 2 + 0.3)
        ax.scatter(x[columns], self.f2[rows], size, "r", linewidths=0)
        ax.set(xlabel=f"{x_label} (Hz)" if self.times is None else "Time (s)")
        ax.set(ylabel=f"{y_label} (Hz)", facecolor="0.8")
        ax.set_title(title, parse_math=False, size="medium")
        ax.figure.colorbar(mesh, ax=ax, label=self.method)
        return finish(figure, show)


def bin_centres(n_bins: int) -> np.ndarray:
    """Return the middles of equal bins from -pi to pi."""
    return (np.arange(n_bins) + 0.5) * 2 * np.pi / n_bins - np.pi


def read_cross_frequency(fname: str | Path) -> CrossFrequency:
    """Read what :meth:`CrossFrequency.save` wrote.

    Parameters
    ----------
    fname : path-like
        The file.

    Returns
    -------
    result : CrossFrequency
    """
    import xarray as xr

    path = Path(fname).expanduser()
    if not path.is_file():
        raise FileNotFoundError(f"There is no file {path}.")
    try:
        dataset = xr.load_dataset(path, engine="h5netcdf")
        record = json.loads(dataset.attrs[_ATTRIBUTE])
    except (OSError, KeyError, ValueError):
        raise ValueError(
            f"{path} is not a whole file of phase_amplitude_coupling or bispectrum."
        ) from None
    if record["format_version"] > FORMAT_VERSION:
        raise ValueError(
            f"{path} has format version {record['format_version']}, and this release "
            f"reads up to {FORMAT_VERSION}. Upgrade mne_phasesync."
        )
    arrays = {name: each.values for name, each in dataset.variables.items()}
    if "imag" in arrays:
        arrays["data"] = arrays["data"] + 1j * arrays["imag"]
    return CrossFrequency(
        pairs=list(
            zip(arrays["seed"].tolist(), arrays["target"].tolist(), strict=True)
        ),
        method=record["method"],
        parameters=record["parameters"],
        times=arrays.get("time"),
        **{n: arrays[n] for n in (*_MAPS, "f1", "f2", "amplitudes") if n in arrays},
    )
