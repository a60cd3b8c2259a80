"""Regions or source points, in the outline of their source space."""

from collections.abc import Sequence

import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.ndimage import gaussian_filter1d
from scipy.spatial import ConvexHull

from .._inputs.inverse.kernel import (
    VIEWS,
    check_source_space,
    outline_points,
    region_centres,
    source_points,
)
from .._results.access import AnyResult
from .._results.labelled import Labels
from .._results.selection import Frequency, Time
from .._utils.checks import as_list, choice
from .._utils.figures import finish, get_axes
from ._lines import Lines
from ._scalp import name_ends
from ._style import documented
from ._view import Limits, View

_ENDS = {"side": ("back", "front"), "back": ("left", "right"), "top": ("left", "right")}
_MARGIN = 5.0  # millimetres beyond the outermost source
_N_ANGLES = 180
_MOST_DOTS = 500
_LONGEST_NAME = 16  # characters


@documented
def plot_glass_brain(
    result: AnyResult,
    src: mne.SourceSpaces | None = None,
    *,
    views: str | Sequence[str] = ("side", "back", "top"),
    n_lines: int | None = 50,
    freq: Frequency | None = None,
    time: Time | None = None,
    epoch: int | None = None,
    alpha: float | None = 0.05,
    vlim: Limits = (None, None),
    axes: Axes | Sequence[Axes] | None = None,
    show: bool = True,
) -> Figure:
    """Draw the strongest pairs of regions inside a transparent brain.

    It needs no MRI: each region is at the mean of its source points, and the outline is
    that of the source space. A group is drawn in its first subject's brain.

    Parameters
    ----------
    result : container | SyncTest
        A result of :func:`~mne_phasesync.to_sources`. Lines are chosen as in
        :func:`plot_circle`.
    src : mne.SourceSpaces | None
        The source space, as ``forward["src"]``. It is needed only for source points,
        and for regions whose result does not hold their positions.
    views : str | list of str
        Any of ``"side"``, ``"back"`` and ``"top"``, which get a panel each.
    axes : matplotlib.axes.Axes | list of them | None
        One for each view. The default is a new figure.

    Returns
    -------
    figure : matplotlib.figure.Figure

    Examples
    --------
    >>> import mne
    >>> from mne_phasesync import simulation, to_sources, viz
    >>> epochs, forward, (seed, partner) = simulation.coupled_dipoles(rng=0)
    >>> noise = mne.make_ad_hoc_cov(epochs.info)
    >>> inverse = mne.minimum_norm.make_inverse_operator(epochs.info, forward, noise)
    >>> regions = to_sources(epochs, inverse, labels={"a": seed, "b": partner, "c": 0})
    >>> figure = viz.plot_glass_brain(regions.phase_sync("wpli", bands="alpha"))
    """
    lines = Lines.of(View(result, alpha).select(epoch, freq, time), n_lines, vlim)
    chosen = [choice("view", each, list(VIEWS)) for each in as_list(views)]
    if not chosen:
        raise ValueError('views is empty. Name at least one, such as "top".')
    geometry = geometry_of(lines.view.labels, src)
    size = (2.0 * len(chosen) + 1.4, 3.0)
    figure, panels = get_axes(axes, (1, len(chosen)), figsize=size)
    for ax, name in zip(panels, chosen, strict=True):
        draw_brain(ax, lines, geometry, name)
    lines.explain(panels[len(panels) // 2], beside=panels)
    return finish(figure, show)


def has_geometry(labels: Labels) -> bool:
    """Say whether a result holds the positions of all its nodes."""
    sources = labels.record.sources
    return bool(sources and set(labels.names) <= set(sources.centres or ()))


def geometry_of(
    labels: Labels, src: mne.SourceSpaces | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Return the positions of the nodes, and points on the outline, in millimetres."""
    sources = labels.record.sources
    if not sources:
        raise ValueError(
            "A glass brain needs a result of to_sources. For sensors, use plot_scalp."
        )
    if src is None:
        if not has_geometry(labels):
            raise ValueError(
                "This result does not hold its sources' positions. Pass the source "
                'space, as in src=forward["src"].'
            )
        centres, outline = sources.centres or {}, sources.outline
    else:
        check_source_space(src, sources.vertex_arrays, sources.subject)
        points = source_points(src, sources.vertex_arrays)
        members = sources.regions or {
            str(sources.first_point + k): [k] for k in range(len(points))
        }
        centres, outline = region_centres(points, members), outline_points(points)
    if lost := [name for name in labels.names if name not in centres]:
        raise ValueError(
            f"{lost[0]!r} is no region or point of this source space, and so has no "
            "position. Use plot_circle."
        )
    return np.array([centres[name] for name in labels.names]), np.array(outline)


def draw_brain(
    ax: Axes, lines: Lines, geometry: tuple[np.ndarray, np.ndarray], name: str
) -> None:
    """Draw one view."""
    nodes, outline = geometry
    points, edge = nodes[:, VIEWS[name]], _smooth_hull(outline[:, VIEWS[name]])
    ax.fill(*edge.T, facecolor="0.96", edgecolor="0.4", linewidth=0.8)
    if name != "side":
        ends = edge[:, 1].min(), edge[:, 1].max()
        ax.plot((0, 0), ends, color="0.8", linewidth=0.6, zorder=1)
    shown = lines.nodes_by_strength if len(points) > _MOST_DOTS else slice(None)
    ax.scatter(
        points[shown, 0], points[shown, 1], s=9, c="0.25", linewidths=0, zorder=3
    )
    lines.draw(ax, points)
    # One scale for all views, whose panels are then alike.
    middle = (edge.min(axis=0) + edge.max(axis=0)) / 2
    half = max(
        np.ptp(outline, axis=0).max() / 2 + 3 * _MARGIN, np.ptp(edge, 0).max() / 2
    )
    x_limits, y_limits = np.c_[middle - half, middle + half]
    ax.set(xlim=x_limits, ylim=y_limits, aspect="equal")
    ax.set_axis_off()
    for x, end, align in zip((0.06, 0.94), _ENDS[name], ("left", "right"), strict=True):
        ax.text(x, 0, end, transform=ax.transAxes, ha=align, va="top", size="small")
    has_regions = (sources := lines.view.record.sources) and sources.regions
    if (
        name == "top"
        and has_regions
        and max(map(len, lines.view.names)) <= _LONGEST_NAME
    ):
        name_ends(ax, lines, points, lines.view.names)


def _smooth_hull(points: np.ndarray) -> np.ndarray:
    """Return a rounded outline, a margin beyond some points in a plane."""
    angles = np.linspace(0, 2 * np.pi, 24, endpoint=False)
    disc = _MARGIN * np.c_[np.cos(angles), np.sin(angles)]
    widened = (points[:, np.newaxis] + disc).reshape(-1, 2)
    corners = widened[ConvexHull(widened).vertices]
    # The corners of a coarse grid are rounded off, and the whole is grown to hold them.
    along = np.linspace(0, len(corners), 20 * len(corners), endpoint=False)
    middle, period = corners.mean(axis=0), len(corners)
    x, y = (
        np.interp(along, range(period), c, period=period) for c in (corners - middle).T
    )
    angles = np.linspace(-np.pi, np.pi, _N_ANGLES, endpoint=False)
    radii = np.interp(angles, np.arctan2(y, x), np.hypot(x, y), period=2 * np.pi)
    smooth = gaussian_filter1d(radii, _N_ANGLES / 40, mode="wrap")
    smooth *= (radii / smooth).max()
    return middle + smooth[:, np.newaxis] * np.c_[np.cos(angles), np.sin(angles)]
