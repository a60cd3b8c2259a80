"""Plots of one pair, or of a few."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._results.selection import KEEP, Frequency, Time
from .._results.sync_test import SyncTest
from .._utils.checks import whole_number
from .._utils.figures import finish, get_axes
from ._chance import noise_level
from ._view import Limits, Pair, Plottable, View

_MOST_LINES = 10


def plot_time_frequency(
    result: Plottable,
    pair: Pair | None = None,
    *,
    epoch: int | None = None,
    alpha: float | None = 0.05,
    vlim: Limits = (None, None),
    axes: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Draw a pair's scores by time and frequency; significant regions are outlined.

    Parameters
    ----------
    result, pair, epoch, alpha, vlim, axes, show
        As for every plot.

    Returns
    -------
    figure : matplotlib.figure.Figure
    """
    view = _timed(View(result, alpha))
    row, labels = view.row(pair), view.labels.bands
    view = view.select(epoch, KEEP, KEEP, [row])
    freqs = np.array(view.freqs)
    order, by_label = freqs.argsort(), bool(labels) or len(freqs) == 1
    figure, (ax,) = get_axes(axes, figsize=(7, 3.8))
    _image(
        view,
        ax,
        np.arange(len(freqs)) if by_label else freqs[order],
        (0, 0, order),
        vlim,
    )
    if by_label:
        names = [labels[k] if labels else f"{freqs[k]:g}" for k in order]
        ax.set_yticks(range(len(freqs)), names, parse_math=False)
    ax.set_ylabel("Band" if labels else "Frequency (Hz)")
    view.title(ax, " - ".join(view.ends(row)))
    return finish(figure, show)


def plot_trials(
    result: Plottable,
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
    result, pair, freq, alpha, vlim, axes, show
        As for every plot. The result is of Epochs, with ``window``.

    Returns
    -------
    figure : matplotlib.figure.Figure
    """
    view = _timed(View(result, alpha))
    if not view.labels.by_epoch:
        raise ValueError("The result has no single trials. Compute it with window.")
    row = view.row(pair)
    view = view.select(KEEP, freq, KEEP, [row])
    figure, (ax,) = get_axes(axes, figsize=(7, 3.8))
    _image(view, ax, np.arange(len(view.values)), np.s_[:, 0, 0], vlim)
    ax.set_ylabel("Epoch")
    view.title(ax, " - ".join(view.ends(row)))
    return finish(figure, show)


def plot_time_course(
    result: Plottable,
    pair: Pair | None = None,
    *,
    freq: Frequency | None = None,
    epoch: int | None = None,
    alpha: float | None = 0.05,
    chance: bool = True,
    axes: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Draw scores against time, with their chance level.

    Parameters
    ----------
    result, pair, freq, epoch, alpha, axes, show
        As for every plot. With no ``pair``, up to ten listed pairs are drawn.
    chance : bool
        For a test, draw the surrogates' mean; significant stretches are thick. For
        other results, draw the level that white noise stays below at 95% of times. That
        is only a guide, since narrow rhythms score higher, and it needs an unsigned
        measure in the mode ``"hilbert"``, ``"morlet"`` or ``"stft"``.

    Returns
    -------
    figure : matplotlib.figure.Figure
    """
    whole = _timed(View(result, alpha))
    few = pair is None and bool(whole.labels.indices) and len(whole.rows) <= _MOST_LINES
    rows = whole.rows.tolist() if few else [whole.row(pair)]
    view, times = whole.select(epoch, freq, KEEP, rows), np.array(whole.times)
    figure, (ax,) = get_axes(axes, figsize=(7, 3.4))
    for k, row in enumerate(rows):
        values, label = view.values[0, k, 0], view.legend(row)
        (line,) = ax.plot(times, values, linewidth=1, label=label)
        if view.marks is not None:
            marked = np.where(view.marks[0, k, 0], values, np.nan)
            ax.plot(
                times, marked, ".-", color=line.get_color(), linewidth=3, markersize=3
            )
            ax.lines[-1].set_label(f"p < {alpha:g}" if row == rows[-1] else "")
    if chance and isinstance(result, SyncTest):
        means = View(result.chance).select(epoch, freq, KEEP, rows).values[0, :, 0]
        ax.plot(times, means.T, "--", color="0.4", linewidth=0.8)[0].set_label(
            "chance (mean)"
        )
    elif chance and (level := noise_level(whole, freq, epoch)) is not None:
        ax.axhline(level, color="k", linestyle=":", label="white noise (95%)")
    if view.centre is None:
        ax.set_ylim(bottom=np.nanmin(view.values, initial=0))
    ax.set(xlabel="Time (s)", ylabel=view.name, xmargin=0)
    ax.legend(fontsize="small")
    view.title(ax)
    return finish(figure, show)


def plot_phase_differences(
    result: Plottable,
    pair: Pair | None = None,
    *,
    freq: Frequency | None = None,
    time: Time | None = None,
    n_bins: int = 24,
    alpha: float | None = None,
    axes: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Draw a polar histogram of a pair's phase lags, and their mean as an arrow.

    A wedge's area is its share. The arrow reaches the rim if all lags are equal.

    Parameters
    ----------
    result, pair, freq, axes, show
        As for every plot. The result is of ``"lag"``, and ``axes`` must be polar.
    time : float | tuple | None
        A time or range at which each epoch's lag is taken. By default every epoch and
        time counts.
    n_bins : int
        The number of wedges.
    alpha : float | None
        For a test, count only the lags that are significant at this level.

    Returns
    -------
    figure : matplotlib.figure.Figure
    """
    view = View(result, alpha)
    if not view.circular:
        raise ValueError(f'This needs a result of method="lag", not "{view.method}".')
    row = view.row(pair)
    view = view.select(KEEP, freq, KEEP if time is None else time, [row])
    lags = view.values[
        np.isfinite(view.values) & (True if view.marks is None else view.marks)
    ]
    width = 2 * np.pi / whole_number("n_bins", n_bins, minimum=2)
    counts = np.bincount(np.rint(lags / width).astype(int) % n_bins, minlength=n_bins)
    figure, (ax,) = get_axes(axes, polar=True, figsize=(4.2, 4.2))
    ax.bar(
        np.arange(n_bins) * width,
        np.sqrt(counts / max(counts.max(), 1)),
        width,
        edgecolor="w",
    )
    if lags.size:
        mean = np.exp(1j * lags).mean()
        arrow = {"arrowstyle": "->", "color": "C3", "linewidth": 2}
        ax.annotate("", (np.angle(mean), abs(mean)), (0, 0), arrowprops=arrow)
    ax.set(ylim=(0, 1.02), yticks=[])
    ax.set_thetagrids([0, 90, 180, 270], ["0°", "+90° (seed leads)", "180°", "-90°"])
    view.title(ax, " - ".join(view.ends(row)), f"{lags.size} lags")
    return finish(figure, show)


def _timed(view: View) -> View:
    if view.times is None:
        raise ValueError(
            "The result has no time axis. Compute it across trials, or with window."
        )
    return view


def _image(view: View, ax: Any, rows: np.ndarray, index: Any, vlim: Any) -> None:
    values, x, y = view.values[index], _edges(np.array(view.times)), _edges(rows)
    cmap, norm = view.colours(values, vlim)
    mesh = ax.pcolormesh(x, y, values, cmap=cmap, norm=norm, rasterized=True)
    if view.marks is not None and view.marks.any():
        marks = np.pad(view.marks[index], 1)
        i, j = np.nonzero(np.diff(marks[1:-1], axis=1))
        ax.vlines(
            x[j], y[i], y[i + 1], "r" if view.centre is None else "k", linewidth=1
        )
        i, j = np.nonzero(np.diff(marks[:, 1:-1], axis=0))
        ax.hlines(
            y[i], x[j], x[j + 1], "r" if view.centre is None else "k", linewidth=1
        )
    ax.set(xlabel="Time (s)", xlim=x[[0, -1]], ylim=y[[0, -1]])
    ax.figure.colorbar(mesh, ax=ax, label=view.name)


def _edges(centres: np.ndarray) -> np.ndarray:
    if len(centres) == 1:
        return centres + np.array([-0.5, 0.5])
    padded = np.pad(centres, 1, "reflect", reflect_type="odd")
    return (padded[1:] + padded[:-1]) / 2
