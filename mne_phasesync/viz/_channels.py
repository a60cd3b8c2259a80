"""Plots of many pairs at once."""

from __future__ import annotations

from typing import Any

import matplotlib as mpl
import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from .._inputs.montage import has_position
from .._results.access import get_info
from .._results.selection import Frequency, Time
from .._utils.checks import whole_number
from .._utils.figures import finish, get_axes
from .._utils.messages import listing
from ._view import Limits, Plottable, View


def plot_matrix(
    result: Plottable,
    *,
    freq: Frequency | None = None,
    time: Time | None = None,
    epoch: int | None = None,
    alpha: float | None = 0.05,
    vlim: Limits = (None, None),
    axes: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Draw a labelled matrix of seeds by targets; significant scores get a dot.

    Parameters
    ----------
    result, freq, time, epoch, alpha, vlim, axes, show
        As for every plot.

    Returns
    -------
    figure : matplotlib.figure.Figure
    """
    view = View(result, alpha).select(epoch, freq, time)
    seeds, targets = np.unique(view.seeds), np.unique(view.targets)
    matrix = view.matrix(view.values)[np.ix_(seeds, targets)]
    figure, (ax,) = get_axes(axes, figsize=(6.4, 5.4))
    image = ax.imshow(matrix, *view.colours(matrix, vlim), interpolation="nearest")
    if view.marks is not None:
        rows, columns = np.nonzero(
            view.matrix(view.marks, False)[np.ix_(seeds, targets)]
        )
        size = min(30, 8000 / max(matrix.shape) ** 2)
        ax.scatter(columns, rows, size, "w", edgecolors="k", linewidths=size / 50)
    for axis, channels, angle in ((ax.xaxis, targets, 90), (ax.yaxis, seeds, 0)):
        ticks = range(0, len(channels), -(-len(channels) // 64))
        names = [view.names[channels[k]] for k in ticks]
        style = {
            "size": min(10, 280 / len(ticks)),
            "rotation": angle,
            "parse_math": False,
        }
        axis.set_ticks(ticks, names, **style)
    ax.set(xlabel="Target", ylabel="Seed")
    ax.figure.colorbar(image, ax=ax, label=view.name, shrink=0.8)
    view.title(ax)
    return finish(figure, show)


def plot_circle(
    result: Plottable,
    *,
    n_lines: int | None = 50,
    freq: Frequency | None = None,
    time: Time | None = None,
    epoch: int | None = None,
    alpha: float | None = 0.05,
    vlim: Limits = (None, None),
    axes: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Draw the strongest connections in mne-connectivity's circle.

    Of a test, only significant ones are drawn. A line shows the stronger of its two
    directions, and for a signed measure that from the earlier channel.

    Parameters
    ----------
    result, freq, time, epoch, alpha, vlim, axes, show
        As for every plot. ``axes`` must be polar.
    n_lines : int | None
        How many to draw, at most.

    Returns
    -------
    figure : matplotlib.figure.Figure
    """
    from mne_connectivity.viz import plot_connectivity_circle

    view = View(result, alpha).select(epoch, freq, time)
    seeds, targets, values = _strongest(view, n_lines)
    cmap, norm = view.colours(values, vlim)
    figure, (ax,) = get_axes(axes, polar=True, figsize=(6.4, 5.6))
    plot_connectivity_circle(
        values,
        [name.replace("$", r"\$") for name in view.names],
        (seeds, targets),
        node_colors=["0.6"] * len(view.names),
        facecolor="white",
        textcolor="black",
        node_edgecolor="white",
        colormap=cmap,
        vmin=norm.vmin,
        vmax=norm.vmax,
        colorbar=False,
        padding=2.0,
        ax=ax,
        interactive=False,
        show=False,
    )
    _describe_lines(view, ax, len(values), n_lines, mpl.cm.ScalarMappable(norm, cmap))
    return finish(figure, show)


def plot_scalp(
    result: Plottable,
    info: mne.Info | None = None,
    *,
    n_lines: int | None = 50,
    freq: Frequency | None = None,
    time: Time | None = None,
    epoch: int | None = None,
    alpha: float | None = 0.05,
    vlim: Limits = (None, None),
    axes: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Draw the strongest connections between sensors, chosen as in :func:`plot_circle`.

    Parameters
    ----------
    result, freq, time, epoch, alpha, vlim, axes, show
        As for every plot.
    info : mne.Info | None
        The channels' positions, matched by name. The default is the result's own.
    n_lines : int | None
        How many to draw, at most.

    Returns
    -------
    figure : matplotlib.figure.Figure
    """
    view = View(result, alpha).select(epoch, freq, time)
    seeds, targets, values = _strongest(view, n_lines)
    info = get_info(result) if info is None else info
    used = np.union1d(view.seeds, view.targets)
    placed = _positions(info, [view.names[k] for k in used])
    figure, (ax,) = get_axes(axes, figsize=(6, 5))
    mne.viz.plot_sensors(
        placed, ch_type="all", axes=ax, pointsize=10, linewidth=0, show=False
    )
    points = np.asarray(ax.collections[-1].get_offsets())
    segments = points[used.searchsorted(np.c_[seeds, targets])]
    cmap, norm = view.colours(values, vlim)
    lines = LineCollection(
        segments.tolist(), array=values, cmap=cmap, norm=norm, zorder=0.5
    )
    _describe_lines(
        view, ax, len(values), n_lines, ax.add_collection(lines, autolim=False)
    )
    return finish(figure, show)


def plot_seed_topomap(
    result: Plottable,
    info: mne.Info | None = None,
    seed: str | int | None = None,
    *,
    freq: Frequency | None = None,
    time: Time | None = None,
    epoch: int | None = None,
    alpha: float | None = 0.05,
    vlim: Limits = (None, None),
    axes: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Map one seed's scores over the scalp; significant targets get a white dot.

    Parameters
    ----------
    result, freq, time, epoch, alpha, vlim, axes, show
        As for every plot.
    info : mne.Info | None
        The channels' positions, matched by name. The default is the result's own. The
        targets must be of one type.
    seed : str | int
        Its name or position. It is drawn as a star, and its own value is interpolated.

    Returns
    -------
    figure : matplotlib.figure.Figure
    """
    view = View(result, alpha).select(epoch, freq, time)
    if seed is None:
        raise TypeError(f"Name the seed, as in seed={view.names[view.seeds[0]]!r}.")
    info = get_info(result) if info is None else info
    origin = view.channel(seed)
    values, name = view.matrix(view.values)[origin], view.names[origin]
    targets = np.flatnonzero(np.isfinite(values) & (np.arange(len(values)) != origin))
    if len(targets) < 3:
        raise ValueError(
            f"A map needs scores from the seed {name!r} to at least 3 targets."
        )
    if view.circular:
        raise ValueError(
            'Angles cannot be interpolated. Map "imcoh", or use plot_scalp.'
        )
    names = [view.names[k] for k in targets]
    placed, (cmap, norm) = _positions(info, names), view.colours(values[targets], vlim)
    figure, (ax,) = get_axes(axes, figsize=(5.2, 4.2))
    image, _ = mne.viz.plot_topomap(
        values[targets],
        placed,
        mask=None
        if view.marks is None
        else view.matrix(view.marks, False)[origin, targets],
        cmap=cmap,
        vlim=(norm.vmin, norm.vmax),
        contours=0,
        axes=ax,
        show=False,
    )
    if name in info["ch_names"] and _is_placed(info, name):
        spare = Figure().add_subplot()
        mne.viz.plot_sensors(
            _positions(info, [*names, name]), ch_type="all", axes=spare, show=False
        )
        ax.plot(
            *np.asarray(spare.collections[-1].get_offsets())[-1], "r*", markersize=13
        )
    ax.figure.colorbar(image, ax=ax, label=view.name, shrink=0.8)
    view.title(ax, f"From {name}")
    return finish(figure, show)


def _strongest(
    view: View, n_lines: int | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each distinct pair once, the strongest last."""
    values = view.values.ravel()[view.rows]
    kept = np.isfinite(values) & (view.seeds != view.targets)
    if view.marks is not None:
        kept &= view.marks.ravel()[view.rows]
    seeds, targets, values = view.seeds[kept], view.targets[kept], values[kept]
    order = np.lexsort((seeds > targets, -view.strengths(values).round(9)))
    ends = np.sort(np.c_[seeds, targets][order], axis=1)
    order = order[np.sort(np.unique(ends, axis=0, return_index=True)[1])]
    order = order[: n_lines and whole_number("n_lines", n_lines, minimum=1)][::-1]
    return seeds[order], targets[order], values[order]


def _describe_lines(
    view: View, ax: Any, count: int, limit: int | None, colours: Any
) -> None:
    ax.figure.colorbar(colours, ax=ax, label=view.name, shrink=0.6)
    words = [str(count)]
    if count == limit:
        words.append("strongest")
    if view.marks is not None:
        words.append("significant")
    view.title(ax, " ".join([*words, "pair" if count == 1 else "pairs"]))


def _is_placed(info: Any, name: str) -> bool:
    return has_position(info, info["ch_names"].index(name))


def _positions(info: Any, names: list[str]) -> Any:
    if lost := [
        n for n in names if n not in info["ch_names"] or not _is_placed(info, n)
    ]:
        raise ValueError(
            f"There is no position for {listing(lost)}. Set a montage, for example "
            'with inst.set_montage("colin27_1005"), or leave them out of the result.'
        )
    return mne.pick_info(info, [info["ch_names"].index(name) for name in names])
