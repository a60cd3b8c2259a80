"""The figures that the commands write."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec
from matplotlib.layout_engine import ConstrainedLayoutEngine

from .._results.access import AnyResult
from .._results.labelled import LabelledScores, Labels, mean_of_present
from .._results.selection import KEEP
from .._results.sync_test import SyncTest
from ._choice import plot
from ._curves import mark_below, noise_level, plot_spectrum, plot_time_course, rows_of
from ._designs import Rows, draw_design
from ._effects import Effect, centre_of
from ._lines import Lines
from ._matrix import MOST_NAMED, is_a_few_pairs, plot_matrix
from ._samples import draw_mean, interval_note, laid_out, mean_and_limits
from ._style import finish_axes, mark_time_zero
from ._subjects import draw_conditions, in_effect
from ._summary import draw_network, needs_circle
from ._view import Limits, View, axis_label, literal, set_title

_MOST_LINES = 150
_LEVEL = 0.95

N_LINES = 40
_ACROSS = 3

_MAX_PANELS = 4  # across; more frequencies than this are drawn as a spectrum


def new_figure(width: float, height: float) -> Figure:
    """Return one with room between a colour bar and the next panel."""
    return Figure((width, height), layout=ConstrainedLayoutEngine(w_pad=0.15))


def add_network(figure: Figure, place: SubplotSpec, lines: Lines) -> Axes:
    """Add a panel of lines: on the scalp, in the brain, or else in a circle."""
    axes = figure.add_subplot(place, polar=needs_circle(lines.view.labels))
    draw_network(axes, lines)
    return axes


def free_axes(labels: Labels) -> dict[int, tuple[np.ndarray, str]]:
    """Return the axes of (row, frequency, time) along which a curve can be drawn."""
    axes = {}
    is_spectrum = not labels.bands and labels.f2 is None
    if is_spectrum and labels.freqs is not None and len(labels.freqs) > 1:
        axes[1] = labels.freqs, "Frequency (Hz)"
    if labels.times is not None and len(labels.times) > 1:
        axes[2] = labels.times, labels.record.measure.time_label
    return axes


class Subjects(NamedTuple):
    """The results that went into a group test: one list, or two that were compared."""

    sides: list[list[LabelledScores]]
    contrast: list[str] | None  # the names of two sides


def effect_figure(
    test: SyncTest, subjects: Subjects, effect: Effect, size_name: str
) -> Figure:
    """Draw one row of panels."""
    sizes, record = View(test.effect_size or test.observed), test._labels.record.test
    courses, rows = free_axes(sizes.labels), Rows.of(record)
    has_map = sizes.record.rows != "all" or sizes.labels.f2 is not None
    widths = [1.3] * has_map + [1.2 if rows else 0.8] + [1] * len(courses)
    figure = new_figure(3.9 * sum(widths), 3.8)
    places = iter(figure.add_gridspec(1, len(widths), width_ratios=widths))
    if has_network(sizes.labels):
        inside = np.where(effect.signs != 0, sizes.values, np.nan)
        where = sizes.holding(mean_of_present(inside, (2, 3)))
        where.name = size_name
        add_network(figure, next(places), Lines.of(where, _MOST_LINES, (None, None)))
    elif has_map:
        plot(test, axes=figure.add_subplot(next(places)), show=False)
    name, axes = (
        View.of_labels(subjects.sides[0][0].labels).label,
        figure.add_subplot(next(places)),
    )
    set_title(axes, "Each subject")
    values, *others = (in_effect(side, test, effect) for side in subjects.sides)
    axes.set_ylabel(name)
    if rows and others:
        axes.set_ylabel(f"{name}\n{literal(' minus '.join(subjects.contrast or ()))}")
    if rows:
        draw_design(axes, (values - sum(others))[rows.used], rows, _LEVEL)
    else:
        points = dict(
            zip(subjects.contrast or ["subjects"], [values, *others], strict=True)
        )
        draw_conditions(axes, points, bool(record and record.paired), _LEVEL)
    for (axis, (x, label)), place in zip(courses.items(), places, strict=True):
        axes = figure.add_subplot(place)
        for group, curves in _courses(test, subjects, effect, axis).items():
            draw_mean(axes, x, *mean_and_limits(curves, _LEVEL), group)
        mark_below(axes, x, np.isin(np.arange(len(x)), effect.places(axis)), "")
        if axis == 2:
            mark_time_zero(axes, x)
        axes.set(xlabel=label, ylabel=name)
        set_title(axes, f"Means and {interval_note(_LEVEL, '')}")
        finish_axes(axes)
    return figure


def _courses(
    test: SyncTest, subjects: Subjects, effect: Effect, axis: int
) -> dict[str, np.ndarray]:
    """Return (subject, place) for each side, or else for each level of the effect."""
    own, centre = (
        Effect(effect.pvalue, effect.signs[effect.rows]),
        centre_of(subjects.sides[0][0].record),
    )
    sides = [
        np.array(
            [
                own.course(laid_out(x, test._labels, effect.rows)[0], axis, centre)
                for x in side
            ]
        )
        for side in subjects.sides
    ]
    if subjects.contrast or not (rows := Rows.of(test._labels.record.test)):
        return dict(zip(subjects.contrast or ["subjects"], sides, strict=True))
    return {
        name: rows.subject_means(sides[0][rows.used], mask).to_numpy()
        for name, mask in rows.cells().items()
    }


def has_network(labels: Labels) -> bool:
    """Say whether each row joins two nodes, at one frequency."""
    return labels.record.rows == "pairs" and labels.f2 is None


def panels(results: Mapping[str, AnyResult]) -> Figure:
    """Draw each result in its own plot, under any title."""
    n_columns = min(len(results), _ACROSS)
    shape = -(-len(results) // n_columns), n_columns
    figure = new_figure(5.2 * shape[1], 4 * shape[0])
    for k, (title, result) in enumerate(results.items(), 1):
        plot(result, axes=(axes := figure.add_subplot(*shape, k)), show=False)
        set_title(axes, title, *axes.get_title().splitlines())
    return figure


def mean_figures(
    means: dict[str, AnyResult],
) -> Iterator[tuple[str, Figure]]:
    """Yield a figure for each band, with a panel for each mean and their courses."""
    views = {title: View(con) for title, con in means.items()}
    if not all(has_network(view.labels) for view in views.values()):
        yield "", panels(means)
        return
    bands = [band for view in views.values() for band in view.labels.bands or [""]]
    for band in dict.fromkeys(bands):
        own = {
            k: view for k, view in views.items() if band in (view.labels.bands or [""])
        }
        yield band, _figure(own, means, band or None)


def _figure(
    views: dict[str, View], means: dict[str, AnyResult], band: str | None
) -> Figure:
    reduced = {title: view.select(freq=band) for title, view in views.items()}
    first = next(iter(views.values()))
    is_small = all(
        len(view.names) <= MOST_NAMED or is_a_few_pairs(view) for view in views.values()
    )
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
            plot_matrix(means[title], freq=band, vlim=limits, axes=axes, show=False)
            set_title(axes, title)
        else:
            lines = Lines.of(view, N_LINES, limits)
            set_title(add_network(figure, grid[k], lines), title, lines.count)
    for k, axis in enumerate(courses, len(views)):
        axes = figure.add_subplot(grid[k])
        for title, view in views.items():
            if found := free_axes(view.labels).get(axis):
                draw_mean(axes, found[0], _course(view, band, axis), None, title)
                axes.set_xlabel(found[1])
                if axis == 2:
                    mark_time_zero(axes, found[0])
        axes.set_ylabel(axis_label(first.size_name))
        set_title(axes, "Mean of all pairs")
        finish_axes(axes)
    return figure


def _limits(view: View, drawn: list[np.ndarray], is_whole: bool) -> Limits:
    """Span all panels' values; of an unsigned measure's lines, only the strongest."""
    drawn = [values[np.isfinite(values)] for values in drawn]
    scale = view.colours(np.concatenate(drawn), (None, None))[1]
    if is_whole or view.centre is not None:
        return scale.vmin, scale.vmax
    strongest = np.concatenate([np.sort(values)[-2 * N_LINES :] for values in drawn])
    return strongest.min() if strongest.size else None, scale.vmax


def _course(view: View, band: str | None, axis: int) -> np.ndarray:
    """Return the mean of the pairs; of a signed measure, that of their sizes."""
    values = view.select(freq=band or KEEP, time=KEEP).values[0, view.rows]
    return mean_of_present(view.strengths(values), (0, 3 - axis)).ravel()


def overview(results: Sequence[AnyResult], title: str) -> Figure:
    """Draw results that share their axes."""
    first = View(results[0]).labels
    if not has_network(first) or first.freqs is None:
        figure = panels({View(each).method: each for each in results})
        figure.suptitle(title, parse_math=False)
        return figure
    freqs: Sequence[str | float | None] = first.bands
    freqs = freqs or [float(f) if f == f else None for f in first.freqs]
    is_spectrum = not first.bands and len(freqs) > _MAX_PANELS
    shape = len(results), 2 if is_spectrum else len(freqs)
    figure = Figure((6.4 * shape[1], 5.4 * shape[0]), layout="constrained")
    figure.suptitle(title, parse_math=False)
    for result, row in zip(
        results, figure.subplots(*shape, squeeze=False), strict=True
    ):
        if is_spectrum:
            plot_matrix(result, axes=row[0], show=False)
            plot_spectrum(result, axes=row[1], show=False)
        else:
            for axes, freq in zip(row, freqs, strict=True):
                _draw_band(axes, result, freq)
    return figure


def _draw_band(axes: Axes, result: AnyResult, freq: str | float | None) -> None:
    view = View(result)
    if view.has_times and rows_of(view, None):
        plot_time_course(result, freq=freq, axes=axes, show=False)
        return
    plot_matrix(result, freq=freq, axes=axes, show=False)
    level = None if isinstance(result, SyncTest) else noise_level(view, freq, 1)
    if level is not None:
        note = f"one score of white noise: 95% below {np.max(level):.2f}"
        axes.set_title(f"{axes.get_title()}\n{note}", size="medium", parse_math=False)
