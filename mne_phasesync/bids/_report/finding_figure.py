"""A finding: where it lies, each subject's value, and its course."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..._results.containers import unpack
from ..._results.derived import Derived
from ..._results.labelled import mean_of_present
from ..._results.protocol import ConnectivityContainer
from ...viz._view import View, literal
from .._positions import placed_sensors
from .._testing import Tested
from .findings import Finding
from .panels import draw_curve, draw_network, free_axes, new_figure

_MOST_LINES = 150


def finding_figure(tested: Tested, finding: Finding, size_name: str) -> Figure:
    """Draw one row of panels."""
    sizes = unpack(tested.test.effect_size or tested.test.observed)
    courses = free_axes(sizes.labels)
    n_panels = 2 + len(courses)
    figure = new_figure(4.1 * n_panels, 3.8)
    grid = figure.add_gridspec(
        1, n_panels, width_ratios=[1.3, 0.8, *[1] * len(courses)]
    )
    inside = np.where(finding.signs != 0, sizes.values[0] * finding.signs, np.nan)
    values = mean_of_present(inside, (1, 2)).ravel()
    reach = np.nanmax(np.abs(values[np.isfinite(values)]), initial=0) or 1
    sensors = placed_sensors(sizes.labels)
    axes = draw_network(
        figure,
        grid[0],
        values,
        sizes.method,
        sizes.labels,
        sensors,
        (-reach, reach),
        _MOST_LINES,
    )
    colour_bar = figure.axes[-1]
    colour_bar.set_ylabel(size_name)
    if not (values < 0).any():  # partial eta squared has no negative half
        colour_bar.set_ylim(0, reach)
    count = len(finding.rows)
    shown = f"; the {_MOST_LINES} strongest" if count > _MOST_LINES else ""
    axes.set_title(f"{count} pair{'s' * (count > 1)}{shown}", size="medium")
    name = View(tested.sides[0][0]).name
    _draw_subjects(figure.add_subplot(grid[1]), tested, finding, name)
    for k, (axis, (x, label)) in enumerate(courses.items(), 2):
        axes = figure.add_subplot(grid[k])
        for group, results in _groups(tested).items():
            draw_curve(
                axes, x, [_course(each, finding, axis) for each in results], group
            )
        own = x[finding.places(axis)]
        axes.plot(
            own, [0.02] * len(own), "ks", ms=3, transform=axes.get_xaxis_transform()
        )
        axes.set(xlabel=label, ylabel=name)
        axes.set_title("Mean and standard error", size="medium")
        axes.legend(fontsize="small")
    return figure


def _subject_values(
    results: list[ConnectivityContainer], finding: Finding
) -> np.ndarray:
    """Return each subject's mean over the finding."""
    return np.array([finding.mean(each, _centre(each)) for each in results])


def _centre(con: ConnectivityContainer) -> float:
    derived = Derived.of(con.method)
    return derived.measure.centre if derived.measure and derived.is_signed else 0.0


def _groups(tested: Tested) -> dict[str, list[ConnectivityContainer]]:
    """Return the results of each side, or else of each level of the effect."""
    contrast, effect = tested.question.contrast, tested.effect
    if contrast:
        return dict(zip(contrast, tested.sides, strict=True))
    if effect is None or effect.dtype != "category":
        return {"subjects": tested.sides[0]}
    return {
        level: [tested.sides[0][k] for k in np.flatnonzero(effect == level)]
        for level in sorted(effect.unique())
    }


def _course(con: ConnectivityContainer, finding: Finding, axis: int) -> np.ndarray:
    """Average over the finding's pairs, and its extent on the other axis."""
    rows, centre = finding.rows, _centre(con)
    signs = np.sign(finding.signs.sum(axis, keepdims=True))[rows]
    values = (unpack(con).values[0, rows] - centre) * np.where(signs, signs, np.nan)
    return mean_of_present(values, (0, 3 - axis)).ravel() + centre


def _draw_subjects(axes: Axes, tested: Tested, finding: Finding, name: str) -> None:
    axes.set_title("Each subject", size="medium")
    axes.spines[["top", "right"]].set_visible(False)
    if (effect := tested.effect) is None:
        points = {
            k: _subject_values(own, finding) for k, own in _groups(tested).items()
        }
        axes.set_ylabel(name)
        _draw_columns(axes, points, tested.is_paired)
        return
    values, *others = (_subject_values(side, finding) for side in tested.sides)
    if others:
        values = values - others[0]
        name += f"\n{literal(' minus '.join(tested.question.contrast or ()))}"
    axes.set(xlabel=literal(str(effect.name)), ylabel=name)
    if isinstance(effect.dtype, pd.CategoricalDtype):
        levels = sorted(effect.unique())
        _draw_columns(axes, {k: values[effect == k] for k in levels}, False)
    else:
        axes.plot(effect, values, "o", alpha=0.8)


def _draw_columns(axes: Axes, points: dict[str, np.ndarray], is_paired: bool) -> None:
    places = [
        k + np.linspace(-0.12, 0.12, len(values))
        for k, values in enumerate(points.values())
    ]
    if is_paired:
        axes.plot(places, list(points.values()), color="0.75", linewidth=0.8)
    for k, (x, values) in enumerate(zip(places, points.values(), strict=True)):
        axes.plot(x, values, "o", color=f"C{k}", alpha=0.8)
        axes.hlines(mean_of_present(values, 0), k - 0.25, k + 0.25, "k")
    axes.set_xticks(range(len(points)), list(map(literal, points)))
    axes.set_xlim(-0.5, len(points) - 0.5)
