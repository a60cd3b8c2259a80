"""The parts that the report's figures share."""

from collections.abc import Sequence
from dataclasses import replace

import matplotlib as mpl
import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec

from ... import viz
from ..._results.containers import make_container
from ..._results.labelled import Labels
from ...viz._view import literal

_MOST_NAMED = 24  # sensors on a scalp


def draw_network(
    figure: Figure,
    place: SubplotSpec,
    values: np.ndarray,
    method: str,
    labels: Labels,
    sensors: mne.Info | None,
    limits: tuple[float, float],
    n_lines: int,
) -> Axes:
    """Draw a value for each row: on the scalp, or without positions in a circle."""
    record: dict[str, object] = labels.parameters | {"bands": []}
    flat = replace(labels, freqs=np.ones(1), times=None, parameters=record)
    con = make_container(values.reshape(1, -1, 1, 1), method, flat)
    axes = figure.add_subplot(place, polar=sensors is None)
    if sensors is None:
        viz.plot_circle(con, n_lines=n_lines, vlim=limits, axes=axes, show=False)
    else:
        viz.plot_scalp(
            con, sensors, n_lines=n_lines, vlim=limits, axes=axes, show=False
        )
        _name_sensors(axes, labels)
    return axes


def _name_sensors(axes: Axes, labels: Labels) -> None:
    """Name the sensors with most lines. Of several at one place, none is named."""
    (dots,) = [each for each in axes.collections if isinstance(each, PathCollection)]
    lines = axes.collections[-1]
    assert isinstance(lines, mpl.collections.LineCollection)
    lines.set_linewidth(2.5 if len(lines.get_segments()) < 10 else 1.3)
    points, ends = (
        np.asarray(dots.get_offsets()),
        np.reshape(lines.get_segments(), (-1, 2)),
    )
    counts = (points[:, None] == ends).all(axis=2).sum(axis=1)
    used = np.union1d(*labels.pair_rows()[1:])
    box = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.6}
    for k in np.argsort(-counts, kind="stable")[:_MOST_NAMED]:
        if counts[k] and (points == points[k]).all(axis=1).sum() == 1:
            name = literal(labels.names[used[k]].rstrip("."))
            axes.annotate(
                name,
                points[k],
                (0, 4),
                textcoords="offset points",
                ha="center",
                size=8,
                bbox=box,
            )


def free_axes(labels: Labels) -> dict[int, tuple[np.ndarray, str]]:
    """Return the axes of (row, frequency, time) along which a curve can be drawn."""
    axes = {}
    if not labels.bands and labels.freqs is not None and len(labels.freqs) > 1:
        axes[1] = labels.freqs, "Frequency (Hz)"
    if labels.times is not None and len(labels.times) > 1:
        axes[2] = labels.times, "Time (s)"
    return axes


def draw_curve(
    axes: Axes, x: np.ndarray, curves: Sequence[np.ndarray], name: str
) -> None:
    """Draw the mean of some curves, and of several its standard error."""
    order, values = x.argsort(), np.ma.masked_invalid(curves)
    mean = values.mean(axis=0)[order]
    (line,) = axes.plot(x[order], mean, label=literal(name))
    if len(curves) > 1:
        error = (values.std(axis=0, ddof=1) / np.sqrt(values.count(axis=0)))[order]
        axes.fill_between(
            x[order],
            mean - error,
            mean + error,
            color=line.get_color(),
            alpha=0.2,
            lw=0,
        )
    axes.margins(x=0)
    axes.spines[["top", "right"]].set_visible(False)
