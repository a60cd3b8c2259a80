"""A value for every pair: as a matrix, or for a few pairs as bars."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, Locator

from .._results.access import AnyResult
from .._results.selection import KEEP, Frequency, Time
from .._results.sync_test import Reliability, SyncTest
from .._utils.checks import whole_number
from .._utils.figures import finish, get_axes
from ._anatomy import MIDLINE, SIDES, Place, in_order, places_of
from ._style import POINTS_PER_INCH, documented, finish_axes
from ._view import Limits, View, literal, short_name

MOST_NAMED = 32  # channels, beyond which a matrix names their regions
MOST_BARS = 20


@documented
def plot_matrix(
    result: AnyResult,
    *,
    freq: Frequency | None = None,
    time: Time | None = None,
    epoch: int | None = None,
    alpha: float | None = 0.05,
    vlim: Limits = (None, None),
    axes: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Draw a matrix of seeds by targets.

    More than 32 channels are sorted by hemisphere and region, and labelled by those.
    A few listed pairs, which would leave the matrix nearly empty, are drawn as by
    :func:`plot_pairs`.

    Parameters
    ----------
    result : container | SyncTest
        Any result. A test's significant scores get a dot, and in a large matrix the
        others are faded.

    Returns
    -------
    figure : matplotlib.figure.Figure

    Examples
    --------
    >>> from mne_phasesync import simulation, viz
    >>> con = simulation.locked_pairs(rng=0).phase_sync(bands=["alpha", "beta"])
    >>> figure = viz.plot_matrix(con, freq="alpha", time=(0, 1))
    """
    whole = View(result, alpha)
    if is_a_few_pairs(whole):
        chosen = {"freq": freq, "time": time, "epoch": epoch, "alpha": alpha}
        return plot_pairs(result, **chosen, vlim=vlim, axes=axes, show=show)  # type: ignore[arg-type]
    view = whole.select(epoch, freq, time)
    figure, (ax,) = get_axes(axes, figsize=(6.0, 5.0))
    view.title(ax, marked_by=draw_matrix(ax, view, vlim))
    return finish(figure, show)


@documented
def plot_pairs(
    result: AnyResult,
    *,
    n_pairs: int = MOST_BARS,
    freq: Frequency | None = None,
    time: Time | None = None,
    epoch: int | None = None,
    alpha: float | None = 0.05,
    vlim: Limits = (None, None),
    axes: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Draw a bar for each of a few pairs.

    Parameters
    ----------
    result : container | SyncTest
        Any result. Of a test, the significant bars are dark, and the surrogates' mean
        is marked.
    n_pairs : int
        Up to this many pairs keep their order. Of more, the strongest are drawn.

    Returns
    -------
    figure : matplotlib.figure.Figure

    Examples
    --------
    >>> from mne_phasesync import simulation, viz
    >>> call = dict(bands="alpha", pairs=[("A1", "A2"), ("B1", "B2")], average=True)
    >>> con = simulation.locked_pairs(rng=0).phase_sync("splv", **call)
    >>> figure = viz.plot_pairs(con)
    """
    whole = View(result, alpha)
    view, rows = whole.select(epoch, freq, time), whole.distinct_rows()
    first = []
    if len(rows) > whole_number("n_pairs", n_pairs, minimum=1):
        rows = rows[np.isfinite(view.values.ravel()[rows])]
        first = [f"{min(n_pairs, len(rows))} strongest of {len(rows)} pairs"]
        rows = rows[np.argsort(-view.strengths(view.values.ravel()[rows]))[:n_pairs]]
    figure, (ax,) = get_axes(axes, figsize=(5.0, 1.9 + 0.22 * len(rows)))
    draw_bars(ax, view, rows, vlim)
    if isinstance(result, SyncTest) and view.record.measure.has_own_chance:
        means = View(result.chance).select(epoch, freq, time).values.ravel()[rows]
        ax.plot(means, range(len(rows)), "k|", markersize=9, label="chance (mean)")
    if isinstance(result, Reliability):
        kept = [KEEP if each is None else each for each in (freq, time)]
        ends = [
            View(x).select(None, *kept).values[0, rows]
            for x in (result.low, result.high)
        ]
        if ends[0].size == len(rows):  # the interval of a mean is not known
            ax.hlines(
                range(len(rows)), *np.reshape(ends, (2, -1)), "k", label="interval"
            )
    finish_axes(ax, most_inside=0)  # among the bars, its mark would pass for data
    view.title(ax, *first, marked_by="Dark: {}")
    return finish(figure, show)


def is_a_few_pairs(view: View) -> bool:
    """Say whether listed pairs are few, and form no block of seeds by targets."""
    n_seeds, n_targets = len(set(view.seeds)), len(set(view.targets))
    is_block = min(n_seeds, n_targets) > 1 and len(view.rows) > n_seeds * n_targets / 2
    is_listed = view.labels.indices is not None
    return is_listed and len(view.rows) <= MOST_BARS and not is_block


def draw_bars(ax: Axes, view: View, rows: np.ndarray, vlim: Limits) -> None:
    """Draw some rows of a view that has one value for each, the first at the top."""
    values, start = view.values.ravel()[rows], view.centre or 0.0
    is_dark = (
        np.ones(len(rows), bool) if view.marks is None else view.marks.ravel()[rows]
    )
    colours = ["C0" if dark else "0.8" for dark in is_dark]
    ax.barh(range(len(rows)), values - start, 0.7, start, color=colours)
    for place in np.flatnonzero(np.isnan(values)).tolist():
        ax.text(start, place, " no score", va="center", size="small", color="0.4")
    ax.set_yticks(range(len(rows)), [view.legend(row) for row in rows])
    ax.set(xlabel=view.label, ylim=(len(rows) - 0.4, -0.6))
    ax.ticklabel_format(axis="x", scilimits=(-3, 4))  # long decimals would collide
    if view.centre is not None:
        ax.axvline(start, color="0.3", linewidth=0.8)
    if any(end is not None for end in vlim):
        ax.set_xlim(*vlim)


def draw_matrix(ax: Axes, view: View, vlim: Limits) -> str:
    """Draw a view that has one value for each pair. Return what marks significance."""
    places = places_of(view.labels)
    seeds, targets = (_sorted(np.unique(e), places) for e in (view.seeds, view.targets))
    block = np.ix_(seeds, targets)
    matrix = view.matrix(view.values)[block]
    is_large = max(len(seeds), len(targets)) > MOST_NAMED
    cmap, norm = view.colours(matrix, vlim)
    is_oblong = not 1 / 3 < len(seeds) / len(targets) < 3
    aspect = "auto" if is_oblong else "equal"
    image = ax.imshow(matrix, cmap, norm, aspect=aspect, interpolation="nearest")  # type: ignore[arg-type]
    marks = None if view.marks is None else view.matrix(view.marks, False)[block]
    if marks is not None and is_large and marks.any():
        image.set_alpha(np.where(marks, 1.0, 0.25))
    elif marks is not None:
        rows, columns = np.nonzero(marks)
        size = min(24, 3000 / max(matrix.shape) ** 2)
        ax.scatter(columns, rows, size, "w", edgecolors="k", linewidths=size / 40)
    for axis, nodes in ((ax.xaxis, targets), (ax.yaxis, seeds)):
        _label(ax, axis, [view.names[k] for k in nodes], [places[k] for k in nodes])
    ax.tick_params("x", labelrotation=90)
    ax.set(xlabel="Target", ylabel="Seed")
    view.colour_bar(image, ax, shrink=0.8)
    return "Unfaded: {}" if is_large else "Dots: {}"


def _sorted(nodes: np.ndarray, places: list[Place]) -> np.ndarray:
    if len(nodes) <= MOST_NAMED:
        return nodes
    return nodes[in_order([places[k] for k in nodes])]


def _label(ax: Axes, axis: Axis, names: list[str], places: list[Place]) -> None:
    """Name each channel, or of many each group of them."""
    groups = [(name, len(list(own))) for name, own in groupby(map(_group, places))]
    if len(names) <= MOST_NAMED or len(groups) < 2:
        ticks = {float(k): short_name(name) for k, name in enumerate(names)}
    else:
        edges = np.cumsum([0, *(count for _, count in groups)]) - 0.5
        middles = (edges[1:] + edges[:-1]) / 2
        ticks = {float(x): name for x, (name, _) in zip(middles, groups, strict=True)}
        draw = ax.axvline if axis is ax.xaxis else ax.axhline
        for edge in edges[1:-1]:
            draw(edge, color="w", linewidth=0.5)
    size = 9 if len(ticks) <= 10 else 7
    axis.set_major_locator(_Uncrowded(list(ticks), size))
    axis.set_major_formatter(FuncFormatter(lambda x, _: literal(ticks.get(x, ""))))
    axis.set_tick_params(labelsize=size, length=2, pad=2)


def _group(place: Place) -> str:
    if place.side is None:
        text = "other"
    elif place.side == MIDLINE or not place.region:
        text = SIDES[place.side].lower()
    else:
        text = f"{SIDES[place.side][0]} {place.region}"
    return f"{place.person}: {text}" if place.person else text


class _Uncrowded(Locator):
    """Keeps as many of some ticks as have room, at whatever size the figure has."""

    def __init__(self, places: list[float], font_size: float) -> None:
        self._places, self._font_size = places, font_size

    def __call__(self) -> Sequence[float]:
        assert isinstance(self.axis, Axis)
        ax = self.axis.axes
        pixels = ax.bbox.width if self.axis is ax.xaxis else ax.bbox.height
        low, high = sorted(self.axis.get_view_interval())
        points = pixels / ax.figure.dpi * POINTS_PER_INCH
        room = self._font_size / points * (high - low)
        kept: list[float] = []
        for place in self._places:
            if low <= place <= high and (not kept or place - kept[-1] >= room):
                kept.append(place)
        return kept
