"""Regions of source points, from labels, an atlas or positions."""

import os
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import mne
import numpy as np

from ..._compute.engine import budget
from ..._compute.engine.signals import split
from ..._utils.checks import as_list, choice
from ..._utils.messages import listing, warn
from ..._utils.types import FileName
from ..channels import refuse_repeats
from .kernel import Kernel

Label: TypeAlias = mne.Label | mne.BiHemiLabel
Atlas: TypeAlias = FileName | tuple[FileName, Sequence[str] | Mapping[str, int]]
Positions: TypeAlias = Mapping[str, int | Sequence[int] | np.ndarray]
Parcellation: TypeAlias = Label | Sequence[Label] | Atlas | Positions


class Region(NamedTuple):
    """Positions among the source points, and their shares of a mean."""

    name: str
    points: np.ndarray
    shares: np.ndarray

    @classmethod
    def even(cls, name: str, points: np.ndarray) -> "Region":
        """Return a region whose points count equally."""
        return cls(name, points, np.ones(len(points)) / max(len(points), 1))

    @property
    def core(self) -> list[int]:
        """Its points, without those that an atlas only touches."""
        return self.points[self.shares >= self.shares.max() / 2].tolist()


def find_regions(
    labels: Parcellation, kernel: Kernel, src: mne.SourceSpaces | None
) -> list[Region]:
    """Return the regions that hold a source point."""
    if isinstance(labels, Mapping):
        n_points = len(kernel.matrix)
        regions = [_of_positions(str(k), v, n_points) for k, v in labels.items()]
    else:
        listed = as_list(labels)
        if listed and isinstance(listed[0], str | os.PathLike):
            regions = _of_atlas(listed, kernel, src)
        else:
            regions = [_of_label(label, kernel) for label in listed]
            regions += _volumes(kernel, src)
    refuse_repeats("labels", [region.name for region in regions])
    empty = [region.name for region in regions if not region.points.size]
    if len(empty) == len(regions):
        raise ValueError(
            "No region in labels holds a source point. Check that they belong to this "
            "subject and source space."
        )
    if empty:
        warn(
            f"Regions that hold no source point are left out: {listing(empty)}. A "
            "finer source space would reach them."
        )
    return [region for region in regions if region.points.size]


def _of_positions(name: str, given: object, n_points: int) -> Region:
    points = np.array(as_list(given))
    if points.dtype == bool and points.shape == (n_points,):
        points = np.flatnonzero(points)
    if points.size and not (
        points.ndim == 1
        and points.dtype.kind in "iu"
        and 0 <= points.min() <= points.max() < n_points
    ):
        raise ValueError(
            f"The region {name!r} must list positions among the {n_points} source "
            f"points, from 0 to {n_points - 1}, or be a mask of them. A position is a "
            "row of an estimate's data, and not a vertex number."
        )
    return Region.even(name, np.unique(points).astype(int))


def _of_label(label: Label, kernel: Kernel) -> Region:
    if not isinstance(label, mne.Label | mne.BiHemiLabel):
        raise TypeError(
            "labels must be a list of mne.Label, a volume atlas, or a dict of names "
            f"and positions; it holds a {type(label).__name__}."
        )
    if kernel.kind not in ("surface", "mixed"):
        raise ValueError(
            "An mne.Label lies on the cortex, and this source space is a volume. Pass "
            "an atlas, or a dict of names and positions."
        )
    if label.subject and kernel.subject and label.subject != kernel.subject:
        raise ValueError(
            f"The label {label.name!r} is of {label.subject!r}, and the inverse of "
            f"{kernel.subject!r}. Morph it with mne.morph_labels."
        )
    if not label.name:
        raise ValueError("A label has no name. Set each one's name attribute.")
    parts = []
    for half in (label.lh, label.rh) if label.hemi == "both" else (label,):
        side = ("lh", "rh").index(half.hemi)
        inside = np.flatnonzero(np.isin(kernel.vertices[side], half.vertices))
        parts.append(inside + side * len(kernel.vertices[0]))
    return Region.even(label.name, np.concatenate(parts))


def _volumes(kernel: Kernel, src: mne.SourceSpaces | None) -> list[Region]:
    """Return a region for each volume of a mixed source space, as MNE adds them."""
    edges = np.cumsum([len(each) for each in kernel.vertices])
    return [
        Region.even(
            (src and src[k].get("seg_name")) or f"volume-{k - 1}",
            np.arange(edges[k - 1], edges[k]),
        )
        for k in range(2, len(edges))
    ]


def _of_atlas(
    atlas: list[object], kernel: Kernel, src: mne.SourceSpaces | None
) -> list[Region]:
    """Let MNE interpolate the atlas, by taking its means of an identity matrix."""
    if kernel.kind != "volume" or len(atlas) > 2:
        raise ValueError(
            "An atlas, as a file or as (file, names), needs one volume source space "
            "that was made with an MRI. For the cortex, pass the labels that "
            "mne.read_labels_from_annot returns."
        )
    if src is None:
        raise ValueError(
            "Beamformer filters hold no source space. For an atlas, pass "
            'src=forward["src"].'
        )
    wanted = atlas[-1]
    if not isinstance(wanted, Mapping):
        values = mne.read_freesurfer_lut()[0]
        if len(atlas) == 1:
            present = mne.get_volume_labels_from_aseg(atlas[0])
            wanted = [name for name in values if name in present]
        wanted = {choice("region", k, values): values[k] for k in as_list(wanted)}
    n_points = len(kernel.matrix)
    if n_points != sum(len(each["vertno"]) for each in src):
        raise ValueError(
            "An atlas needs the source space without the points that the forward model "
            'left out. Pass src=forward["src"].'
        )

    def columns() -> Iterator[mne.VolSourceEstimate]:
        for first, stop in split(0, n_points, budget.TASK // (8 * n_points)):
            identity = np.eye(n_points, stop - first, -first)
            yield mne.VolSourceEstimate(identity, kernel.vertices, 0, 1)

    shares = np.hstack(
        mne.extract_label_time_course(
            columns(), (atlas[0], wanted), src, "mean", "ignore", verbose="warning"
        )
    )
    return [
        Region(name, np.flatnonzero(row), row[row != 0])
        for name, row in zip(wanted, shares, strict=True)
    ]
