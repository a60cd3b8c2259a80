"""The parts that the report's figures share."""

from collections.abc import Sequence
from dataclasses import replace

import mne
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec
from matplotlib.layout_engine import ConstrainedLayoutEngine

from ... import viz
from ..._results.containers import make_container
from ..._results.labelled import Labels
from ...viz._view import literal

_MOST_NAMED = 14  # sensors on a scalp


def new_figure(width: float, height: float) -> Figure:
    """Return one with room between a colour bar and the next panel."""
    return Figure((width, height), layout=ConstrainedLayoutEngine(w_pad=0.15))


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
    """Name the ends of the strongest lines, where there is room."""
    (dots,) = [each for each in axes.collections if isinstance(each, PathCollection)]
    lines = axes.collections[-1]
    assert isinstance(lines, LineCollection)
    segments, points = lines.get_segments(), np.asarray(dots.get_offsets())
    lines.set_linewidth(np.linspace(2.5, 0.7, len(segments))[::-1].tolist())
    names = [labels.names[k].rstrip(".") for k in np.union1d(*labels.pair_rows()[1:])]
    room = np.ptp(axes.get_xlim()) * np.array([0.028 * max(map(len, names)), 0.05])
    box = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.6}
    named = np.empty((0, 2))
    for end in np.reshape(segments, (-1, 2))[::-1]:
        (here,) = np.nonzero((points == end).all(axis=1))  # MEG has several at a place
        is_free = not (np.abs(named - end) < room).all(axis=1).any()
        if len(here) == 1 and is_free and len(named) < _MOST_NAMED:
            named = np.r_[named, [end]]
            axes.annotate(
                literal(names[here[0]]),
                end,
                (0, 4),
                textcoords="offset points",
                ha="center",
                size=9,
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
