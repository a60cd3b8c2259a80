"""What the plots have in common: their axes, their legends and their help."""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import offset_copy

from .._planning.public import complete_docstring
from .._results.labelled import Labels
from .._utils.figures import OWN_FIGURE
from .._utils.options import Declaration
from ._view import literal

CURVE_SIZE = (6.0, 3.7)  # inches
POINTS_PER_INCH = 72
_LEGEND_WIDTH = 46  # characters that fit across a figure of one column
_LEGEND_ROWS = 4  # that fit below the axes
_ZERO = "_time zero"  # the underscore keeps it out of the legend

F = TypeVar("F", bound=Callable[..., object])

_SHARED = {
    "pair": """tuple of str | None
        Two channel names or positions, the seed first. It may be left out if the
        result has one pair.""",
    "freq": """str | float | tuple of float | None
        A band's label, a frequency in Hz, or a range ``(low, high)`` to average. A
        frequency picks the band that holds it, or the nearest entry. The default is the
        mean of all.""",
    "time": """float | tuple of float | None
        The nearest time in seconds, or a range ``(start, end)`` to average. The default
        is the mean of all.""",
    "epoch": """int | None
        An epoch's position, in a result of single trials. The default is the mean of
        all.""",
    "alpha": """float | None
        The level at which a test's scores are marked; None marks nothing. A mean of
        several scores is marked if any of them is significant under a family-wise
        correction, and otherwise if most are.""",
    "n_lines": """int | None
        How many of the strongest pairs to draw; None is all. Of a test, only
        significant pairs are drawn.""",
    "vlim": """tuple of float
        The ends of the scale. An end that is None follows the values that are drawn,
        and a signed measure has a diverging scale.""",
    "chance": """bool
        Whether to draw the chance level. For a test that is the surrogates' mean. For
        other results it is the level that 95% of such scores of white noise stay
        below, where that can be simulated. It is only a guide: it is not corrected,
        and narrow rhythms score higher.""",
    "level": """float | None
        The level of the confidence intervals; None draws none.""",
    "axes": """matplotlib.axes.Axes | None
        Where to draw. The default is a new figure.""",
    "show": """bool
        Whether to show the figure.""",
}
_DECLARED = {
    name: Declaration(name, None, lambda _, value: value, doc, None)
    for name, doc in _SHARED.items()
}


def mark_time_zero(ax: Axes, times: np.ndarray, colour: str = "0.3") -> None:
    """Draw a line at the event, once, if there are times on both sides of it."""
    is_drawn = any(line.get_label() == _ZERO for line in ax.lines)
    if times.min() < 0 < times.max() and not is_drawn:
        ax.axvline(0, color=colour, linewidth=0.8, label=_ZERO, zorder=1.5)


def include_zero(ax: Axes) -> None:
    """Start the y axis at zero, and leave it free to grow for the next curve."""
    ax.update_datalim([(0, 0)], updatex=False)
    ax.lines[0].sticky_edges.y.append(0)
    ax.autoscale_view()


def finish_axes(ax: Axes, most_inside: int = 2) -> None:
    """Drop the box, and add a legend that names each thing once."""
    ax.spines[["top", "right"]].set_visible(False)
    handles, labels = ax.get_legend_handles_labels()
    if not (named := dict(zip(labels, handles, strict=True))):
        return
    legend = partial(
        ax.legend,
        named.values(),
        named.keys(),
        fontsize="small",
        labelspacing=0.25,
        handlelength=1.3,
        handletextpad=0.5,
        columnspacing=1.0,
        edgecolor="none",
    )
    # A long legend would hide the curves. Without a layout, it could be cut off below.
    figure = ax.figure.figure
    if len(named) <= most_inside or figure.get_layout_engine() is None:
        legend(loc="best", framealpha=0.7)
        return
    n_columns = 2 if sum(sorted(map(len, named))[-2:]) <= _LEGEND_WIDTH else 1
    if len(named) > _LEGEND_ROWS * n_columns and figure.get_gid() == OWN_FIGURE:
        # Below, it would leave the data only a strip.
        beside = legend(loc="upper left", bbox_to_anchor=(1, 1))
        width = beside.get_window_extent().width / figure.dpi
        figure.set_figwidth(figure.get_figwidth() + width)
        return
    n_lines = 2 + ax.get_xlabel().count("\n")  # with the ticks
    x_label = (0.7 + 1.25 * n_lines) * mpl.rcParams["font.size"]
    legend(
        loc="upper center",
        bbox_to_anchor=(0.45, 0),
        bbox_transform=offset_copy(ax.transAxes, figure, y=-x_label, units="points"),
        ncols=n_columns,
    )


def frequency_positions(ax: Axes, labels: Labels) -> np.ndarray:
    """Label the x axis, and return where on it each frequency or band lies."""
    assert labels.freqs is not None
    if not labels.bands:
        ax.set_xlabel("Frequency (Hz)")
        return labels.freqs
    places = labels.freqs.argsort().argsort()
    ax.set_xticks(places, list(map(literal, labels.bands)))
    ax.set(xlabel="Band", xlim=(-0.5, len(places) - 0.5))
    return places


def documented(function: F) -> F:
    """Add the help of each shared parameter that the docstring does not describe."""
    complete_docstring(function, _DECLARED)
    return function
