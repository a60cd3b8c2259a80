"""An inverse as one matrix, and where its source points lie.

Both are linear, so MNE's own estimate of an identity matrix is that matrix.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import mne
import numpy as np
from mne.beamformer import Beamformer, apply_lcmv
from mne.io.constants import FIFF
from mne.minimum_norm import InverseOperator, apply_inverse

from ..._utils.messages import listing

VIEWS = {"side": (1, 2), "back": (0, 2), "top": (0, 1)}  # the axes that each one shows
_N_DIRECTIONS = 36

Inverse: TypeAlias = InverseOperator | Beamformer
InverseMethod: TypeAlias = Literal["MNE", "dSPM", "sLORETA", "eLORETA"]


def source_points(src: mne.SourceSpaces, vertices: list[np.ndarray]) -> np.ndarray:
    """Return (point, 3) in millimetres, in the source space's own coordinates."""
    return 1000 * np.concatenate(
        [s["rr"][v] for s, v in zip(src, vertices, strict=True)]
    )


def outline_points(points: np.ndarray) -> list[list[float]]:
    """Return the points that lie furthest out in some direction of some view."""
    angles = np.linspace(0, 2 * np.pi, _N_DIRECTIONS, endpoint=False)
    directions = np.array([np.cos(angles), np.sin(angles)])
    furthest = [(points[:, axes] @ directions).argmax(0) for axes in VIEWS.values()]
    return points[np.unique(furthest)].round(1).tolist()


def region_centres(
    points: np.ndarray, regions: Mapping[str, Sequence[int]]
) -> dict[str, list[float]]:
    """Return the mean position of each region's points."""
    return {
        name: points[list(own)].mean(axis=0).round(1).tolist()
        for name, own in regions.items()
    }


@dataclass(frozen=True, eq=False)
class Kernel:
    """``matrix`` is (point, orientation, sensor), with one orientation or three."""

    matrix: np.ndarray
    sensors: list[str]
    vertices: list[np.ndarray]
    subject: str | None
    kind: str  # of the source space
    normals: np.ndarray | None  # of the cortex, if they are known
    is_normal: bool  # each point's one orientation is its normal
    projectors: list[str]  # that the matrix applies, by their descriptions
    record: dict[str, object]
    points: np.ndarray | None = None  # in millimetres, if there is a source space


def minimum_norm_kernel(
    info: mne.Info,
    inverse: InverseOperator,
    method: InverseMethod,
    lambda2: float,
    along_normals: bool,
) -> Kernel:
    """Return what ``apply_inverse_epochs`` multiplies by."""
    src, sensors = inverse["src"], list(inverse["noise_cov"].ch_names)
    is_fixed = inverse["source_ori"] == FIFF.FIFFV_MNE_FIXED_ORI
    pick_ori = None if is_fixed else "normal" if along_normals else "vector"
    estimate = apply_inverse(
        _identity(info, sensors),
        inverse,
        lambda2,
        method,
        pick_ori=pick_ori,
        verbose="warning",
    )
    normals = _normals(src, estimate.vertices)
    return Kernel(
        estimate.data.reshape(len(estimate.data), -1, len(sensors)),
        sensors,
        estimate.vertices,
        estimate.subject,
        src.kind,
        normals,
        pick_ori != "vector" and normals is not None,
        [each["desc"] for each in inverse["projs"]],
        {"method": method, "lambda2": lambda2},
        source_points(src, estimate.vertices),
    )


def beamformer_kernel(
    info: mne.Info, filters: Beamformer, src: mne.SourceSpaces | None
) -> Kernel:
    """Return what ``apply_lcmv_epochs`` multiplies by."""
    if filters["kind"] != "LCMV":
        raise ValueError(
            f"{filters['kind']} filters hold for one frequency, and give no time "
            "courses. Make the filters with mne.beamformer.make_lcmv."
        )
    sensors, is_free = list(filters["ch_names"]), filters["is_free_ori"]
    if is_free:  # by default MNE would return the vectors' lengths
        filters = Beamformer(filters | {"pick_ori": "vector"})
    estimate = apply_lcmv(_identity(info, sensors), filters, verbose="warning")
    n_points, kind = len(estimate.data), filters["src_type"]
    is_normal = kind == "surface" and not is_free and filters["pick_ori"] != "max-power"
    normals = None
    if src is not None:
        check_source_space(src, estimate.vertices, estimate.subject)
        normals = _normals(src, estimate.vertices)
    return Kernel(
        estimate.data.reshape(n_points, -1, len(sensors)),
        sensors,
        estimate.vertices,
        estimate.subject,
        kind,
        normals,
        is_normal,
        [each["desc"] for each in info["projs"]],  # MNE has checked that they match
        {"method": "LCMV"},
        None if src is None else source_points(src, estimate.vertices),
    )


def check_source_space(
    src: mne.SourceSpaces, vertices: list[np.ndarray], subject: str | None
) -> None:
    """Raise unless a source space holds these points."""
    own = src[0].get("subject_his_id")
    if (
        len(src) != len(vertices)
        or (own and subject and own != subject)
        or not all(
            np.isin(v, s["vertno"]).all() for s, v in zip(src, vertices, strict=True)
        )
    ):
        raise ValueError(
            "src is not the source space of these data. Pass that of their forward "
            'model, as forward["src"].'
        )


def _identity(info: mne.Info, sensors: list[str]) -> mne.EvokedArray:
    if missing := [name for name in sensors if name not in info["ch_names"]]:
        raise ValueError(
            f"The inverse uses {listing(missing)}, which the data lack. Make it again "
            "from these data's info."
        )
    if bad := [name for name in sensors if name in info["bads"]]:
        raise ValueError(
            f"The inverse uses {listing(bad)}, which the data mark as bad, and would "
            "spread them over all sources. Make it again from these data's info, or "
            "interpolate them."
        )
    picks = mne.pick_channels(info["ch_names"], sensors, ordered=True)
    own = mne.pick_info(info, picks, verbose="warning")
    return mne.EvokedArray(np.eye(len(sensors)), own, nave=1, verbose="warning")


def _normals(src: mne.SourceSpaces, vertices: list[np.ndarray]) -> np.ndarray | None:
    if src.kind != "surface":
        return None
    return np.concatenate([s["nn"][v] for s, v in zip(src, vertices, strict=True)])
