"""The means of one measure, on one colour scale."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from ... import viz
from ..._results.labelled import mean_of_present
from ..._results.protocol import ConnectivityContainer
from ..._results.selection import KEEP
from ...viz._view import View, literal
from .._positions import placed_sensors
from .panels import draw_curve, draw_network, free_axes, new_figure

N_LINES = 40
_MOST_IN_MATRIX = 32  # channels whose names can still be read
_ACROSS = 3


def mean_figures(
    means: dict[str, ConnectivityContainer],
) -> Iterator[tuple[str, Figure]]:
    """Yield a figure for each band, with a panel for each mean and their courses."""
    views = {title: View(con) for title, con in means.items()}
    bands = [band for view in views.values() for band in view.labels.bands or [""]]
    for band in dict.fromkeys(bands):
        own = {
            k: view for k, view in views.items() if band in (view.labels.bands or [""])
        }
        yield band, _figure(own, means, band or None)


def _figure(
    views: dict[str, View], means: dict[str, ConnectivityContainer], band: str | None
) -> Figure:
    reduced = {title: view.select(freq=band) for title, view in views.items()}
    first = next(iter(views.values()))
    is_small = all(len(view.names) <= _MOST_IN_MATRIX for view in views.values())
    drawn = [view.values.ravel()[view.rows] for view in reduced.values()]
    limits = _limits(first, drawn, is_small)
    courses = sorted(
        {axis for view in views.values() for axis in free_axes(view.labels)}
    )
    n_panels = len(views) + len(courses)
    n_columns = min(n_panels, _ACROSS)
    shape = -(-n_panels // n_columns), n_columns
    figure = new_figure(4.6 * shape[1], 4 * shape[0])
    grid = figure.add_gridspec(*shape)
    for k, (title, view) in enumerate(reduced.items()):
        if is_small:
            axes = figure.add_subplot(grid[k])
            viz.plot_matrix(means[title], freq=band, vlim=limits, axes=axes, show=False)
        else:
            sensors, values = placed_sensors(view.labels), view.values.ravel()
            axes = draw_network(
                figure,
                grid[k],
                values,
                view.method,
                view.labels,
                sensors,
                limits,
                N_LINES,
            )
            title += f"\nthe {N_LINES} strongest pairs"
        axes.set_title(literal(title.strip()), size="medium", parse_math=True)
    for k, axis in enumerate(courses, len(views)):
        axes = figure.add_subplot(grid[k])
        for title, view in views.items():
            if found := free_axes(view.labels).get(axis):
                draw_curve(axes, found[0], [_course(view, band, axis)], title or "mean")
                axes.set_xlabel(found[1])
        axes.set_ylabel(first.name if first.centre is None else f"Size of {first.name}")
        axes.set_title("Mean of all pairs", size="medium")
        axes.legend(fontsize="small")
    return figure


def _limits(view: View, drawn: list[np.ndarray], is_whole: bool) -> tuple[float, float]:
    """Span all panels' values; of an unsigned measure's lines, only the strongest."""
    drawn = [values[np.isfinite(values)] for values in drawn]
    scale = view.colours(np.concatenate(drawn), (None, None))[1]
    if is_whole or view.centre is not None:
        return scale.vmin, scale.vmax
    strongest = np.concatenate([np.sort(values)[-2 * N_LINES :] for values in drawn])
    return strongest.min(initial=scale.vmax), scale.vmax


def _course(view: View, band: str | None, axis: int) -> np.ndarray:
    """Return the mean of the pairs; of a signed measure, that of their sizes."""
    values = view.select(freq=band or KEEP, time=KEEP).values[0, view.rows]
    return mean_of_present(view.strengths(values), (0, 3 - axis)).ravel()
