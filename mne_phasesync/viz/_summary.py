"""Where and when, over all pairs or within a cluster."""

from collections.abc import Sequence

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .._results.access import AnyResult, scores_of
from .._results.labelled import Labels, mean_of_present
from .._results.selection import Frequency, Time
from .._utils.figures import finish, get_axes
from ._anatomy import placed_sensors
from ._brain import draw_brain, geometry_of, has_geometry
from ._circle import draw_circle
from ._effects import cluster_number
from ._images import draw_image, frequency_rows
from ._lines import Lines
from ._scalp import draw_scalp
from ._style import (
    documented,
    finish_axes,
    frequency_positions,
    include_zero,
    mark_time_zero,
)
from ._view import Limits, View, axis_label, literal, set_title

_TITLE_WIDTH = 31  # characters above half a figure


def needs_circle(labels: Labels) -> bool:
    """Say whether the nodes have no positions, so that the axes must be polar."""
    return not has_geometry(labels) and placed_sensors(labels) is None


def draw_network(ax: Axes, lines: Lines) -> None:
    """Draw lines in a circle on polar axes, or else in the brain or on the scalp."""
    labels = lines.view.labels
    if ax.name == "polar":
        draw_circle(ax, lines)
    elif has_geometry(labels):
        draw_brain(ax, lines, geometry_of(labels), "top")
    elif (sensors := placed_sensors(labels)) is not None:
        draw_scalp(ax, lines, sensors)
    else:
        raise ValueError(
            "These channels have no positions, so they are drawn in a circle. Make the "
            'first of the axes with projection="polar", or set a montage.'
        )
    lines.explain(ax)


@documented
def plot_summary(
    result: AnyResult,
    cluster: int | None = None,
    *,
    n_lines: int | None = 50,
    freq: Frequency | None = None,
    time: Time | None = None,
    alpha: float | None = 0.05,
    vlim: Limits = (None, None),
    axes: Sequence[Axes] | None = None,
    show: bool = True,
) -> Figure:
    """Draw where synchrony is strongest or significant, and when.

    The first panel has the strongest pairs: on the scalp, in the brain from above, or
    in a circle. The second is by time, frequency or both, as far as the result has
    them. It has the mean of all pairs, or of a test the number of significant ones. The
    two panels need the width of two columns, about 7 inches.

    Parameters
    ----------
    result : container | SyncTest
        Any result of several pairs. Of a test, a line is the mean of its pair's
        significant scores. If there are none, all scores are drawn, and the title says
        so.
    cluster : int | None
        A row of ``test.clusters``, to draw that cluster alone, with its p-value. Its
        outline depends on the threshold and on noise, and is not the effect's extent.
    freq : str | float | tuple of float | None
        A band, a frequency or a range, to which the first panel is confined.
    time : float | tuple of float | None
        A time or a range, to which the first panel is confined.
    axes : list of matplotlib.axes.Axes | None
        One for each panel; polar axes give a circle. The default is a new figure.

    Returns
    -------
    figure : matplotlib.figure.Figure

    Examples
    --------
    >>> from mne_phasesync import simulation, viz
    >>> epochs = simulation.locked_pairs(interval=(0, 1), rng=0)
    >>> call = dict(freqs=range(6, 15), n_cycles=5, decim=20, n_surrogates=99, rng=0)
    >>> test = epochs.phase_sync.test("plv", correction="cluster", **call)
    >>> figure = viz.plot_summary(test, cluster=0)
    """
    view = View(result, alpha if cluster is None else None)
    view.labels.refuse_without_pairs("This plot")
    inside: np.ndarray | None = view.marks
    heading = ""
    if cluster is not None:
        number = cluster_number(result, cluster)
        clusters = scores_of(result).clusters
        assert clusters is not None
        inside, pvalue = clusters.labels == number, clusters.pvalues[number]
        heading = f"Cluster {number}: p = {pvalue:.2g}"
        if alpha is not None and pvalue >= alpha:
            heading += "\n(not significant)"
    if inside is not None and not inside.any():
        inside = None
    has_course = view.has_times or view.values.shape[2] > 1
    figure, panels = _panels(axes, view, 1 + has_course)
    where = _where(view, inside, freq, time)
    lines = Lines.of(where, n_lines, vlim)
    draw_network(panels[0], lines)
    title = [
        *heading.splitlines(),
        lines.count,
        ", ".join(where.notes + view.earlier_means),
        lines.arrow_note,
    ]
    if view.marks is not None:
        title += ["Nothing is significant" * (inside is None), f"({view.criterion})"]
    set_title(panels[0], *title, width=_TITLE_WIDTH)
    if has_course:
        _draw_when(panels[1], view, inside, "in the cluster" if heading else "")
    return finish(figure, show)


def _panels(
    axes: Sequence[Axes] | None, view: View, count: int
) -> tuple[Figure, list[Axes]]:
    if axes is not None:
        return get_axes(axes, (1, count))
    import matplotlib.pyplot as plt

    figure = plt.figure(figsize=(7.2, 3.3) if count > 1 else (4.6, 3.8))
    figure.set_layout_engine("constrained", wspace=0.06)
    panels = [figure.add_subplot(1, count, 1, polar=needs_circle(view.labels))]
    return figure, panels + [
        figure.add_subplot(1, count, k) for k in range(2, count + 1)
    ]


def _where(
    view: View, inside: np.ndarray | None, freq: Frequency | None, time: Time | None
) -> View:
    """Return each pair's mean over its scores that count, and NaN if it has none."""
    if inside is None:
        return view.holding(view.values).select(None, freq, time)
    # As sums, so that each score counts once, however many others share its time.
    present = inside & np.isfinite(view.values)
    values = np.exp(1j * view.values) if view.circular else view.values
    parts = [view.holding(each) for each in (np.where(present, values, 0), present)]
    for part in parts:
        part.circular = False
    sums, counts = (part.select(None, freq, time) for part in parts)
    with np.errstate(invalid="ignore"):
        means = sums.values / counts.values
    where = view.holding(np.angle(means) if view.circular else means)
    where.notes = sums.notes if freq is not None or time is not None else []
    return where


def _draw_when(ax: Axes, view: View, inside: np.ndarray | None, which: str) -> None:
    rows = view.distinct_rows()
    if inside is None:
        values = mean_of_present(view.sizes(view.values[:, rows]), (0, 1))[0, 0]
        name = view.size_name if view.has_pair_signs else view.name
        n_scored = np.isfinite(view.values[:, rows]).any(axis=(0, 2, 3)).sum()
        set_title(ax, f"Mean of {n_scored} pairs")
    else:
        values = inside[:, rows].any(axis=0).sum(axis=0)
        name = f"Number of pairs {which}" if which else "Number of significant pairs"
    if view.has_times and view.has_spectrum:
        order, edges = frequency_rows(ax, view.labels)
        colours = view.colours(values, (None, None))
        if inside is not None:
            colours = mpl.colormaps["Greys"], Normalize(0, values.max())
        elif view.centre is None or view.has_pair_signs:
            colours = mpl.colormaps["viridis"], Normalize()
        mesh = draw_image(ax, view, values[order], edges, colours)
        bar = ax.figure.colorbar(mesh, ax=ax, label=axis_label(name))
        if inside is not None:
            bar.locator = MaxNLocator("auto", integer=True)
        return
    if view.has_times:
        times = np.array(view.times)
        for curve, band in zip(values, view.labels.bands or [""], strict=True):
            ax.plot(times, curve, label=literal(band))
        mark_time_zero(ax, times)
        ax.set(xlabel=view.time_label, xmargin=0)
    elif view.labels.bands:
        ax.bar(frequency_positions(ax, view.labels), values[:, 0], 0.6)
    else:
        x = frequency_positions(ax, view.labels)
        ax.plot(np.sort(x), values[x.argsort(), 0])
        ax.margins(x=0)
    if inside is not None:
        ax.yaxis.set_major_locator(MaxNLocator("auto", integer=True))
    if (values < 0).any():
        ax.axhline(0, color="0.3", linewidth=0.8)
    elif ax.lines:
        include_zero(ax)
    ax.set_ylabel(axis_label(name))
    finish_axes(ax)
