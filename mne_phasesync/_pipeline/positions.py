"""Electrode positions from files, and their way to MNE's head coordinates."""

import tempfile
from collections.abc import Mapping
from pathlib import Path

import mne
import numpy as np
from mne.channels import DigMontage

from .._inputs.montage import standard_name
from .._utils.messages import bare_name, warn
from .._utils.types import FileName
from .spelling import text
from .tables import Table, read_table, read_text

Places = Mapping[str, np.ndarray]

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001}
_RADII = 0.05, 0.15  # of any head, in metres
_USUAL_RADIUS = 0.095
_NAMES = ("name", "label", "labels", "ch_name", "channel", "electrode")  # of the column
_LANDMARKS = {
    **dict.fromkeys(("nas", "nasion", "nz", "fidnz"), "nasion"),
    **dict.fromkeys(("lpa", "fidt9"), "lpa"),
    **dict.fromkeys(("rpa", "fidt10"), "rpa"),
}


def checked_montage(name: str, value: object) -> str:
    """Return a standard montage's name, or a file's whole path."""
    path = Path(value if isinstance(value, Path) else text(name, value)).expanduser()
    if path.suffix[1:].isalpha():
        if not path.is_file():
            raise FileNotFoundError(f"There is no montage file {path}.")
        return str(path.absolute())
    own = standard_name(str(path))
    return own if own.lower() == str(path).lower() else str(path)


def read_montage(montage: FileName) -> str | DigMontage:
    """Return the montage in a file. A name stays a name."""
    if not (path := Path(checked_montage("montage", montage))).is_absolute():
        return path.name
    suffix = path.suffix.lower()
    # MNE would take any .txt for a table of angles.
    if suffix in (".tsv", ".csv") or (
        suffix == ".txt" and "theta" not in read_text(path).lower()
    ):
        table = read_table(path, "x", "y", "z")
        column = next((k for k in table.columns if bare_name(k) in _NAMES), "name")
        names = table.columns[table.find(column)]
        places = dict(zip(names, points_of(table), strict=True))
        if len(places) < len(table):
            raise ValueError(f"{path} lists an electrode twice.")
        factor = scalp_factor(places, None, path.name)
        places = {name: factor * each for name, each in places.items()}
        return mne.channels.make_dig_montage(places, **landmarks_among(places))
    try:
        return _read_with_mne(path)
    except Exception as error:  # a foreign file fails in every possible way
        raise ValueError(f"MNE cannot read {path} as a montage: {error}") from None


def _read_with_mne(path: Path) -> DigMontage:
    suffix = path.suffix.lower()
    if suffix == ".fif":
        return mne.channels.read_dig_fif(path)
    if suffix == ".bvct":
        return mne.channels.read_dig_captrak(path)
    if not (lines := [line for line in read_text(path).splitlines() if line.strip()]):
        raise ValueError("it is empty.")
    with tempfile.TemporaryDirectory() as folder:  # MNE reads only plain text
        plain = Path(folder, f"montage{suffix}")
        plain.write_text("\n".join(lines), "utf-8")
        # MNE would scale positions by their distance from the origin, wherever that is.
        size = None if suffix in (".sfp", ".elc") else _USUAL_RADIUS
        given = mne.channels.read_custom_montage(plain, size).get_positions()
    factor = scalp_factor(given["ch_pos"], None, path.name)
    places = {name: factor * each for name, each in given["ch_pos"].items()}
    names = ("nasion", "lpa", "rpa")
    landmarks = {k: factor * given[k] for k in names if given[k] is not None}
    if landmarks := landmarks_among(places | landmarks):
        return mne.channels.make_dig_montage(places, **landmarks)
    # All of these formats but one have the head's axes.
    frame = "unknown" if suffix == ".xyz" else "head"
    return mne.channels.make_dig_montage(places, coord_frame=frame)


def points_of(table: Table) -> np.ndarray:
    """Return the columns x, y and z."""
    return np.column_stack([table.numbers(axis) for axis in "xyz"])


def landmarks_among(places: Places) -> dict[str, np.ndarray]:
    """Return the nasion and both ears, under MNE's names, or else nothing."""
    found = {
        _LANDMARKS[bare_name(name)]: point
        for name, point in places.items()
        if bare_name(name) in _LANDMARKS and np.isfinite(point).all()
    }
    return found if len({tuple(each) for each in found.values()}) == 3 else {}


def scalp_factor(places: Places, unit: str | None, source: str) -> float:
    """Return what brings scalp positions to metres. A head's size tells the unit."""
    points = np.reshape(list(places.values()), (-1, 3))
    points = points[np.isfinite(points).all(axis=1) & points.any(axis=1)]
    if not len(points):
        raise ValueError(f"{source} has no positions.")
    # The origin may lie anywhere, but a few electrodes tell little of the curvature.
    radii = [*_fitted_radius(points), float(np.median(np.linalg.norm(points, axis=1)))]
    fitting = [
        k for r in radii for k, f in METRES.items() if _RADII[0] < f * r < _RADII[1]
    ]
    own = unit if unit in fitting else next(iter(fitting), None)
    if unit in METRES and own != unit:
        warn(
            f"{source} declares {unit}, in which no head has a radius of "
            f"{radii[0]:.3g}. The positions are "
            f"{f'taken as {own}' if own else 'scaled to a head'}."
        )
    return METRES[own] if own else _USUAL_RADIUS / radii[0]


def _fitted_radius(points: np.ndarray) -> list[float]:
    """Return that of the least-squares sphere, unless the points lie in a plane."""
    centred = points - points.mean(axis=0)
    design = np.c_[2 * centred, np.ones(len(points))]
    fit, _, rank, _ = np.linalg.lstsq(design, np.square(centred).sum(axis=1))
    return [float(np.sqrt(fit[3] + fit[:3] @ fit[:3]))] if rank == 4 else []
