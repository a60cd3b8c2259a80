"""The strongest pairs, as the lines of a network."""

from dataclasses import dataclass

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Colormap, ListedColormap, Normalize
from matplotlib.patches import FancyArrowPatch

from .._utils.checks import whole_number
from ._view import Limits, View, scale, set_title

_THINNEST, _THICKEST = 0.6, 2.4  # points
_BEND = 0.8
_FEWEST_FOR_OWN_RANGE = 5
_PALEST = 0.25  # of a colour map, since paler lines vanish on white
_SHADES = np.linspace(_PALEST, 1, 256)


@dataclass(frozen=True, eq=False)
class Lines:
    """Each distinct pair once, the strongest last."""

    view: View
    seeds: np.ndarray
    targets: np.ndarray
    values: np.ndarray
    n_candidates: int
    cmap: Colormap
    norm: Normalize

    @classmethod
    def of(cls, view: View, n_lines: int | None, vlim: Limits) -> "Lines":
        """Choose among the pairs of a view that has one value for each."""
        view.labels.refuse_without_pairs("This plot")
        values = view.values.ravel()[view.rows]
        kept = np.isfinite(values) & (
            (view.seeds != view.targets) | bool(view.record.regions)
        )
        if view.marks is not None:
            kept &= view.marks.ravel()[view.rows]
        seeds, targets, values = view.seeds[kept], view.targets[kept], values[kept]
        order = np.lexsort((seeds > targets, -view.strengths(values).round(9)))
        ends = np.sort(np.c_[seeds, targets][order], axis=1)
        order = order[np.sort(np.unique(ends, axis=0, return_index=True)[1])]
        limit = None if n_lines is None else whole_number("n_lines", n_lines, minimum=1)
        drawn = order[:limit][::-1]
        seeds, targets, values = seeds[drawn], targets[drawn], values[drawn]
        if view.has_pair_signs and view.centre is not None and not view.is_directed:
            # A sign would follow the order of the channels, which no reader can see.
            is_back = values < view.centre
            seeds, targets = np.where(is_back, [targets, seeds], [seeds, targets])
            values = view.centre + view.strengths(values)
        return cls(
            view, seeds, targets, values, len(order), *_colours(view, values, vlim)
        )

    @property
    def has_arrows(self) -> bool:
        """Whether it matters which end is the seed."""
        return self.view.has_pair_signs or self.view.is_directed

    @property
    def arrow_note(self) -> str:
        """What the arrows mean, if there are any."""
        if not (self.has_arrows and len(self.values)):
            return ""
        if self.view.is_directed:
            return "Arrows: the stronger direction"
        record = self.view.record
        # A source's polarity is arbitrary, and with it the sign of such a measure.
        if record.derivations or (record.sources and record.measure.follows_polarity):
            return "Arrows: seed to target"
        return "Arrows: from the one that leads"

    def draw_arrows(self, ax: Axes, tails: np.ndarray, heads: np.ndarray) -> None:
        """Add an arrowhead to each line, between two points on it."""
        colours, widths = self.cmap(self.norm(self.values)), self.widths
        for k in np.flatnonzero(self.seeds != self.targets) if self.has_arrows else ():
            arrow = FancyArrowPatch(
                tails[k],
                heads[k],
                arrowstyle="-|>",
                mutation_scale=7 + 2.5 * widths[k],
                color=colours[k],
                linewidth=0,
                shrinkA=0,
                shrinkB=0,
                zorder=2.5,
                in_layout=False,
            )
            ax.add_artist(arrow)

    @property
    def widths(self) -> np.ndarray:
        """Their widths, which grow with their strengths."""
        strengths = self.view.strengths(self.values)
        weakest = _weakest(strengths)
        shares = (strengths - weakest) / (strengths.max(initial=0) - weakest or 1)
        return _THINNEST + shares * (_THICKEST - _THINNEST)

    @property
    def nodes_by_strength(self) -> list[int]:
        """The lines' ends, those of the strongest first."""
        ends = np.c_[self.seeds, self.targets][::-1].ravel()
        return list(dict.fromkeys(ends.tolist()))

    @property
    def count(self) -> str:
        """How many are drawn, of how many."""
        n, is_tested = len(self.values), self.view.marks is not None
        noun = f"{'significant ' * is_tested}pair{'s' * (self.n_candidates != 1)}"
        if n < self.n_candidates:
            return f"{n} strongest of {self.n_candidates} {noun}"
        return f"{n} {noun}"

    def draw(self, ax: Axes, points: np.ndarray) -> None:
        """Join the nodes at their points, which are (node, 2).

        Between regions, which often lie in a row, the lines are bent.
        """
        start, way = points[self.seeds], points[self.targets] - points[self.seeds]
        bend = _BEND * way[:, ::-1] * [1, -1] * bool(self.view.record.regions)

        def at(share: float) -> np.ndarray:
            return start + share * way + share * (1 - share) * bend

        shares = np.linspace(0, 1, 20 if self.view.record.regions else 2)
        lines = LineCollection(
            np.stack(list(map(at, shares)), axis=1).tolist(),
            array=self.values,
            cmap=self.cmap,
            norm=self.norm,
            linewidths=self.widths.tolist(),
            capstyle="round",
        )
        ax.add_collection(lines, autolim=False)
        self.draw_arrows(ax, at(0.7), at(0.75))
        self.draw_discs(ax, points)

    def draw_discs(self, ax: Axes, points: np.ndarray) -> None:
        """Draw the scores within regions at their points."""
        if (is_within := self.seeds == self.targets).any():
            x, y = points[self.seeds[is_within]].T
            colours = self.cmap(self.norm(self.values[is_within]))
            ax.scatter(x, y, 200, colours, edgecolors="w", zorder=3.5, clip_on=False)

    def explain(self, ax: Axes, beside: list[Axes] | None = None) -> None:
        """Add the title, and a colour bar if there is a line."""
        if len(self.values):
            colours = ScalarMappable(self.norm, self.cmap)
            self.view.colour_bar(colours, beside or ax, shrink=0.7)
        self.view.title(ax, *[self.count] * bool(len(self.values)), marked_by="({})")
        set_title(ax, *ax.get_title().splitlines(), self.arrow_note)


def _weakest(strengths: np.ndarray) -> float:
    """Return where the scale starts. For a few lines, that is at no synchrony at all.

    Their own range could be so narrow that it would make equal lines look unlike.
    """
    is_few = len(strengths) < _FEWEST_FOR_OWN_RANGE or not np.ptp(strengths)
    return float(strengths.min(initial=0) if is_few else strengths.min())


def _colours(
    view: View, values: np.ndarray, vlim: Limits
) -> tuple[Colormap, Normalize]:
    """Spend the whole scale on the values that are drawn."""
    centre, is_given = view.centre, any(end is not None for end in vlim)
    if view.circular or not len(values) or (centre is not None and is_given):
        return view.colours(values, vlim)
    sizes = view.strengths(values)
    weakest = _weakest(sizes)
    reach = sizes.max() if sizes.max() > weakest else weakest + 1
    if centre is None:
        shades = mpl.colormaps["plasma_r"](np.linspace(0.15, 1, len(_SHADES)))
        if view.record.quantity == "pvalue":
            return ListedColormap(shades[::-1]), scale((1 - reach, 1 - weakest), vlim)
        return ListedColormap(shades), scale((weakest, reach), vlim)
    reds, blues = (mpl.colormaps[name](_SHADES) for name in ("Reds", "Blues"))
    if values.min() >= centre:
        return ListedColormap(reds), Normalize(centre + weakest, centre + reach)
    if values.max() <= centre:
        return ListedColormap(blues[::-1]), Normalize(centre - reach, centre - weakest)
    # No line is as weak as the middle of the scale, so that is left grey.
    steps = np.linspace(-reach, reach, 4 * len(_SHADES))
    shares = (np.abs(steps) - weakest) / (reach - weakest)
    places = np.rint(shares.clip(0, 1) * (len(_SHADES) - 1)).astype(int)
    shades = np.where(steps[:, np.newaxis] > 0, reds[places], blues[places])
    shades[np.abs(steps) < weakest - reach / len(_SHADES)] = 0.9, 0.9, 0.9, 1
    return ListedColormap(shades), Normalize(centre - reach, centre + reach)
