"""Each subject's values, laid out by the variables of a tested term."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Any, Self

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from .._results.record_parts import Testing
from ._samples import mean_and_limits
from ._style import finish_axes
from ._view import literal

_N_SWEEPS = 50
_GAP = 0.5  # between two groups of columns
_LONGEST_LEVEL = 7  # characters, that fit under a column
_JOINING: dict[str, Any] = {"color": "0.75", "linewidth": 0.8, "zorder": 1}


@dataclass(frozen=True, eq=False)
class Rows:
    """The results that a test used, with their subjects and its term's variables."""

    used: list[int]
    subjects: np.ndarray
    conditions: np.ndarray  # of the other repeated measures
    factors: pd.DataFrame  # of categories; those between subjects come first
    scores: pd.DataFrame  # the continuous variables

    @classmethod
    def of(cls, test: Testing | None) -> Self | None:
        """Return them, if the test is of a table's effect."""
        if test is None or test.rows is None or test.effect is None:
            return None
        own, index = test.rows["variables"], range(len(test.rows["used"]))
        known = sorted(test.factors or (), key=lambda factor: factor["within"])
        factors = {
            name: pd.Categorical(own[name], each["levels"])
            for each in known
            if (name := each["name"]) in own and "levels" in each
        }
        scores = {name: values for name, values in own.items() if name not in factors}
        tables = pd.DataFrame(factors, index), pd.DataFrame(scores, index)
        numbers = np.array(test.rows["subjects"]), np.array(test.rows["conditions"])
        return cls(test.rows["used"], *numbers, *tables)

    def cells(self, names: list[str] | None = None) -> dict[str, np.ndarray]:
        """Say which rows have each combination of some factors' levels, or of all."""
        factors = self.factors if names is None else self.factors[names]
        levels = (column.cat.categories for _, column in factors.items())
        return {
            ", ".join(cell): (factors.to_numpy() == np.array(cell, object)).all(axis=1)
            for cell in product(*levels)
        }

    def adjusted(self, values: np.ndarray, mask: np.ndarray) -> pd.DataFrame:
        """Return some (row, ...) as (row, column).

        If a subject lacks one of the other conditions, those lose their effects, so
        that this subject's mean is like the others'.
        """
        own = pd.DataFrame(values.reshape(len(values), -1)[mask])
        subjects, conditions = self.subjects[mask], self.conditions[mask]
        is_balanced = pd.crosstab(subjects, conditions).stack().nunique() < 2
        for _ in range(0 if is_balanced else _N_SWEEPS):
            deviations = own - own.groupby(subjects).transform("mean")
            effects = deviations.groupby(conditions).mean()
            own -= (effects - effects.mean()).loc[conditions].to_numpy()
            if not (effects.abs() > 1e-6 * deviations.abs().max()).any(axis=None):
                break
        return own

    def subject_means(self, values: np.ndarray, mask: np.ndarray) -> pd.DataFrame:
        """Average those for each subject, as (subject, column)."""
        return self.adjusted(values, mask).groupby(self.subjects[mask]).mean()


def draw_design(ax: Axes, values: np.ndarray, rows: Rows, level: float | None) -> None:
    """Draw a value for each used row. Only the points of one subject are joined."""
    if len(rows.scores.columns):
        _draw_against_score(ax, values, rows)
        finish_axes(ax, most_inside=0)
        return
    *outer, inner = map(str, rows.factors)
    levels = rows.cells([inner])
    ticks: dict[float, str] = {}
    blocks: dict[float, str] = {}
    for block, (name, mask) in enumerate(rows.cells(outer).items()):
        means = {
            k: rows.subject_means(values, mask & own)[0] for k, own in levels.items()
        }
        start = block * (len(levels) + _GAP)
        colour = f"C{block}" if outer else None
        draw_columns(ax, pd.DataFrame(means), level, start, colour)
        blocks[start + (len(levels) - 1) / 2] = literal(name)
        ticks |= {start + k: literal(label) for k, label in enumerate(levels)}
    ax.set_xticks(list(ticks), list(ticks.values()))
    if max(map(len, levels)) > _LONGEST_LEVEL:
        ax.set_xticklabels(
            ticks.values(), rotation=35, ha="right", rotation_mode="anchor"
        )
    ax.set(xlabel=literal(inner), xlim=(-0.6, max(ticks) + 0.6))
    finish_axes(ax)
    if outer:  # a legend's points would pass for subjects
        above = ax.secondary_xaxis("top", xlabel=literal(", ".join(outer)))
        above.set_xticks(list(blocks), list(blocks.values()))
        above.tick_params(length=0)
        above.spines["top"].set_visible(False)


def draw_columns(
    ax: Axes,
    points: pd.DataFrame,
    level: float | None,
    start: float = 0.0,
    colour: str | None = None,
) -> None:
    """Draw (subject, condition) as columns of points, each with its mean beside it."""
    n = points.shape[1]
    ranks = points.notna().idxmax(axis=1).to_frame("first").groupby("first")["first"]
    shifts = 0.2 * ((ranks.cumcount() + 0.5) / ranks.transform("size") - 0.5).to_numpy()
    places = start + np.arange(n) + shifts[:, np.newaxis]
    values = points.to_numpy(float)
    for x, y in zip(places, values, strict=True):
        if (has := np.isfinite(y)).sum() > 1:
            ax.plot(x[has], y[has], **_JOINING)
    for k, (x, y) in enumerate(zip(places.T, values.T, strict=True)):
        x, y = x[np.isfinite(y)], y[np.isfinite(y)]
        ax.plot(x, y, "o", color=colour or f"C{k}", alpha=0.8, markersize=5)
        if not len(y):
            continue
        mean, limits = mean_and_limits(y, level)
        beside = start + k + (-0.25 if k < (n - 1) / 2 else 0.25)
        ax.plot(beside, mean, "k_", markersize=10, markeredgewidth=2)
        if limits is not None:
            ax.vlines(beside, limits[0], limits[1], "k", linewidth=1)


def _draw_against_score(ax: Axes, values: np.ndarray, rows: Rows) -> None:
    """Put the last continuous variable along the axis, and split any other in two."""
    *others, name = rows.scores
    halves = {
        k: pd.Categorical.from_codes(
            (rows.scores[k] > rows.scores[k].mean()).astype(int),
            [f"low {k}", f"high {k}"],
        )
        for k in others
    }
    split = replace(rows, factors=rows.factors.assign(**halves))
    every = pd.DataFrame({"subject": rows.subjects, "x": rows.scores[name]})
    for k, (label, mask) in enumerate(split.cells().items()):
        own = every[mask].assign(y=rows.adjusted(values, mask)[0].to_numpy())
        own = own.groupby(["subject", "x"], as_index=False).mean()
        for _, each in own.groupby("subject"):
            if len(each) > 1:
                ax.plot(each.x, each.y, **_JOINING)
        style = {"color": f"C{k}", "alpha": 0.8, "markersize": 5}
        ax.plot(own.x, own.y, "o", label=literal(label), **style)  # type: ignore[arg-type]
    ax.set_xlabel(literal(name))
