"""One pair's scores as an image, against time or a second frequency."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import CenteredNorm, Colormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from .._results.access import AnyResult, scores_of
from .._results.labelled import Labels
from .._results.selection import KEEP, Frequency
from .._utils.checks import whole_number
from .._utils.figures import finish, get_axes
from .._utils.messages import counted, unknown
from ._curves import timed
from ._style import documented, mark_time_zero
from ._view import DASH, Limits, Pair, View, literal

IMAGE_SIZE = (6.0, 3.6)  # inches
OUTLINED = "Outline: {}"


@documented
def plot_time_frequency(
    result: AnyResult,
    pair: Pair | None = None,
    *,
    epoch: int | None = None,
    alpha: float | None = 0.05,
    vlim: Limits = (None, None),
    axes: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Draw a pair's scores by time and frequency.

    Parameters
    ----------
    result : container | SyncTest
        A result with a time axis. A test's significant scores are outlined.

    Returns
    -------
    figure : matplotlib.figure.Figure

    Examples
    --------
    >>> from mne_phasesync import simulation, viz
    >>> epochs = simulation.locked_pairs(interval=(0, 1), rng=0)
    >>> con = epochs.phase_sync("plv", freqs=range(6, 21), n_cycles=5, decim=5)
    >>> figure = viz.plot_time_frequency(con, ("A1", "A2"))
    """
    view = timed(View(result, alpha))
    row = view.row(pair)
    view = view.select(epoch, KEEP, KEEP, [row])
    figure, (ax,) = get_axes(axes, figsize=IMAGE_SIZE)
    draw_map(ax, view, vlim)
    view.title(ax, view.pair_name(row), marked_by=OUTLINED)
    return finish(figure, show)


@documented
def plot_trials(
    result: AnyResult,
    pair: Pair | None = None,
    *,
    freq: Frequency | None = None,
    alpha: float | None = 0.05,
    vlim: Limits = (None, None),
    axes: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Draw a pair's sliding scores with a row for each trial.

    Parameters
    ----------
    result : container | SyncTest
        A result of Epochs, with ``window``. A test's significant scores are outlined.

    Returns
    -------
    figure : matplotlib.figure.Figure

    Examples
    --------
    >>> from mne_phasesync import simulation, viz
    >>> epochs = simulation.locked_pairs(interval=(0, 1), rng=0)
    >>> con = epochs.phase_sync("splv", bands="alpha", window=0.6)
    >>> figure = viz.plot_trials(con, ("A1", "A2"))
    """
    view = timed(View(result, alpha))
    if not view.labels.by_epoch:
        raise ValueError("The result has no single trials. Compute it with window.")
    row = view.row(pair)
    view = view.select(KEEP, freq, KEEP, [row])
    figure, (ax,) = get_axes(axes, figsize=IMAGE_SIZE)
    epochs = np.arange(len(view.values))
    _draw_marked(ax, view, epochs, cell_edges(epochs), vlim)
    ax.set_ylabel("Epoch")
    ax.yaxis.set_major_locator(MaxNLocator("auto", integer=True))
    view.title(ax, view.pair_name(row), marked_by=OUTLINED)
    return finish(figure, show)


def draw_map(ax: Axes, view: View, vlim: Limits) -> None:
    """Draw the one row that a view has kept, by frequency and time."""
    _draw_marked(ax, view, *frequency_rows(ax, view.labels), vlim)


def frequency_rows(ax: Axes, labels: Labels) -> tuple[np.ndarray, np.ndarray]:
    """Label the y axis, and return the frequencies' order and their rows' edges."""
    freqs = np.full(1, np.nan) if labels.freqs is None else labels.freqs
    order = freqs.argsort()
    ax.set_ylabel("Band" if labels.bands else "Frequency (Hz)")
    if labels.bands or len(freqs) == 1:
        names = labels.bands or [f"{f:g}" if f == f else "all" for f in freqs]
        ax.set_yticks(range(len(freqs)), [literal(names[k]) for k in order])
        return order, cell_edges(np.arange(len(freqs)))
    rising = freqs[order]
    if len(freqs) > 3 and rising[0] > 0 and np.allclose(np.diff(np.log(rising), 2), 0):
        ax.set_yscale("log")
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5)))
        ax.yaxis.set_major_formatter("{x:g}")
        ax.yaxis.set_minor_locator(NullLocator())
        return order, np.exp(cell_edges(np.log(rising)))
    return order, cell_edges(rising)


def draw_image(
    ax: Axes,
    view: View,
    values: np.ndarray,
    edges: np.ndarray,
    colours: tuple[Colormap, Normalize],
) -> QuadMesh:
    """Draw values (row, time) between the rows' edges."""
    times = np.array(view.times)
    x, (cmap, norm) = cell_edges(times), colours
    mesh = ax.pcolormesh(x, edges, values, cmap=cmap, norm=norm, rasterized=True)
    mark_time_zero(ax, times, "w" if cmap.name == "viridis" else "0.3")
    ax.set(xlabel=view.time_label, xlim=x[[0, -1]], ylim=edges[[0, -1]])
    return mesh


def _draw_marked(
    ax: Axes, view: View, order: np.ndarray, y: np.ndarray, vlim: Limits
) -> None:
    values = view.values.reshape(len(order), -1)[order]
    mesh = draw_image(ax, view, values, y, view.colours(values, vlim))
    if view.marks is not None and view.marks.any():
        marks = np.pad(view.marks.reshape(len(order), -1)[order], 1)
        x = cell_edges(np.array(view.times))
        colour = "r" if view.centre is None else "k"
        i, j = np.nonzero(np.diff(marks[1:-1], axis=1))
        ax.vlines(x[j], y[i], y[i + 1], colour, linewidth=1)
        i, j = np.nonzero(np.diff(marks[:, 1:-1], axis=0))
        ax.hlines(y[i], x[j], x[j + 1], colour, linewidth=1)
    view.colour_bar(mesh, ax)


def cell_edges(centres: np.ndarray) -> np.ndarray:
    """Return the edges of an image's cells, of which there may be only one."""
    if len(centres) == 1:
        return centres + np.array([-0.5, 0.5])
    padded = np.pad(centres, 1, "reflect", reflect_type="odd")
    return (padded[1:] + padded[:-1]) / 2


def plot_comodulogram(
    result: AnyResult,
    pair: int | str | Sequence[str] | None = None,
    *,
    f1: float | None = None,
    alpha: float | None = 0.05,
    axes: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Draw a map by two frequencies, or by time and the faster one."""
    view = View(result, alpha)
    labels, shape = view.labels, (len(view.rows), *view.labels.lengths)
    assert labels.freqs is not None and labels.f2 is not None
    values, x, y = view.values.reshape(shape), labels.freqs, labels.f2
    marks = np.zeros(shape, bool) if view.marks is None else view.marks.reshape(shape)
    sizes = np.nan_to_num(view.strengths(values), nan=-np.inf)
    pvalues = np.nan_to_num(
        scores_of(result).maps.get("pvalue", 0 * view.values), nan=1
    ).reshape(shape)

    def strongest(place: tuple[int, ...]) -> int:
        """Return the entry of the next axis with the best p-value, then score."""
        least, largest = (x[place].reshape(len(x[place]), -1) for x in (pvalues, sizes))
        return int(np.lexsort((-largest.max(axis=1), least.min(axis=1)))[0])

    row = strongest(()) if pair is None else _position(view, pair)
    title = [view.pair_name(row).replace(DASH, " → ")]
    x_label, y_label = (
        f"{each} frequency (Hz)" for each in view.record.measure.frequency_names
    )
    place: Any = np.s_[row, :, :, 0]
    if labels.times is not None:
        first = strongest((row,)) if f1 is None else np.abs(x - f1).argmin()
        title.append(f"{x[first]:g} Hz phase")
        place, x, x_label = (row, first), labels.times, "Time (s)"
    scores, marked = (
        a[place] if labels.times is None else a[place].T for a in (values, marks)
    )
    noun = "region" if view.record.regions else "channel"
    noun = noun if labels.is_within_channels else "pair"
    if pair is None and len(values) > 1:
        title.append(f"the strongest of {len(values)} {noun}s")
    if n_others := np.count_nonzero(np.delete(marks, row, 0).any(axis=(1, 2, 3))):
        title.append(counted(int(n_others), f"other {noun}") + " significant")
    view.any_marks = None if view.marks is None else marked
    is_difference = view.centre is not None

    figure, (ax,) = get_axes(axes, figsize=(5.0, 3.8))
    across, up = x.argsort(), y.argsort()
    mesh = ax.pcolormesh(
        cell_edges(x[across]),
        cell_edges(y[up]),
        scores[across][:, up].T,
        cmap="RdBu_r" if is_difference else None,
        norm=CenteredNorm(view.centre or 0) if is_difference else Normalize(vmin=0),
        rasterized=True,
    )
    columns, rows = np.nonzero(marked)
    size = min(8, 3000 / max(scores.shape) ** 2 + 0.3)
    colour = "k" if is_difference else "r"
    ax.scatter(x[columns], y[rows], size, colour, linewidths=0)
    if labels.times is not None:
        mark_time_zero(ax, x, "w")
    ax.set(xlabel=x_label, ylabel=y_label, facecolor="0.8")
    view.title(ax, *title, marked_by="Dots: {}")
    view.colour_bar(mesh, ax)
    return finish(figure, show)


def _position(view: View, pair: int | str | Sequence[str]) -> int:
    pairs = list(map(view.ends, view.rows))
    if isinstance(pair, str | list | tuple):
        ends = (pair, pair) if isinstance(pair, str) else tuple(pair)
        if ends not in pairs:
            raise ValueError(unknown("pair", ends, map(str, pairs)))
        return pairs.index(ends)
    if not -len(pairs) <= (number := whole_number("pair", pair)) < len(pairs):
        raise ValueError(f"pair must be below {len(pairs)}, got {pair}.")
    return number
