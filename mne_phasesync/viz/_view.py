"""A result as the plots see it: a selection, with a colour scale and a title."""

import re
import textwrap
from collections.abc import Sequence
from copy import copy
from typing import Self

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, Normalize

from .._results.selection import Selection, Time, chosen_places
from .._stats.corrections import criterion
from .._utils.messages import in_sentence
from .._utils.types import Channel

Pair = Sequence[Channel]
Limits = Sequence[float | None]

DASH = " \N{EN DASH} "
# These many characters fit along an axis, and above it, in a figure of one column.
_LABEL_WIDTH, _TITLE_WIDTH = 25, 40


def literal(text: str) -> str:
    """Keep Matplotlib from reading a name as a formula, or hiding it from a legend."""
    return re.sub("^_", " _", text).replace("$", r"\$")


def short_name(name: str) -> str:
    """Drop the dots with which EDF files pad a channel's name."""
    return name.rstrip(".") or name


def axis_label(name: str) -> str:
    """Break a long name into lines of like lengths."""
    n_lines = -(-len(name) // _LABEL_WIDTH)
    width = -(-len(name) // n_lines)
    while len(lines := textwrap.wrap(name, width, break_long_words=False)) > n_lines:
        width += 1
    return "\n".join(lines).replace("$", r"\$")


def set_title(ax: Axes, *lines: str, width: int = _TITLE_WIDTH) -> None:
    """Write some lines above a plot, each wrapped by itself."""
    wrapped: list[str] = []
    for line in filter(None, lines):
        first, *others = re.split("(?<=,) ", line)  # so that a range stays whole
        wrapped.append(first)
        for part in others:
            if len(wrapped[-1]) + len(part) < width:
                wrapped[-1] += f" {part}"
            else:
                wrapped.append(part)
    text = "\n".join(textwrap.fill(line, width) for line in wrapped)
    ax.set_title(text, size="medium", parse_math=False)


class View(Selection):
    """A selection that can be drawn."""

    def legend(self, row: int) -> str:
        """Return a pair's name so that Matplotlib shows it as it is."""
        return literal(self.pair_name(row))

    def pair_name(self, row: int) -> str:
        """Return the names of a row's ends, or the name of its one channel."""
        if self.record.rows == "all":
            pooled = [x.extent for x in self.record.means if x.axis == "pairs"]
            return f"mean of {pooled[0]}" if pooled else "all channels"
        ends = dict.fromkeys(map(short_name, self.ends(row)))
        is_within = self.record.regions and not self.labels.is_within_channels
        return "within " * bool(is_within and len(ends) == 1) + DASH.join(ends)

    @property
    def earlier_means(self) -> list[str]:
        """Notes on the means that the result is, and on any that was subtracted."""
        notes = [f"mean of {x.extent}" for x in self.record.means if x.axis != "pairs"]
        steps = (x for x in self.record.steps if x.name == "difference" and x.extent)
        return notes + [f"minus {step.extent}" for step in steps]

    @property
    def label(self) -> str:
        """The name of the values, for an axis."""
        return axis_label(self.name)

    @property
    def size_name(self) -> str:
        """The name of the values' `strengths`."""
        if self.centre is None:
            return self.name
        start = f"Distance from {self.centre:g} of" if self.centre else "Absolute"
        return f"{start} {in_sentence(self.name)}"

    @property
    def criterion(self) -> str:
        """What a mark of significance means."""
        assert self.alpha is not None
        return criterion(self.alpha, self.correction)

    @property
    def time_label(self) -> str:
        """The name of the last axis."""
        return self.record.measure.time_label

    @property
    def has_times(self) -> bool:
        """Whether there are several."""
        return self.times is not None and len(self.times) > 1

    def seconds_in(self, time: Time | None) -> float:
        """Return how much of the time axis a selection spans."""
        if self.times is None:
            return 0.0
        return np.ptp(self.times[chosen_places("time", time, self.times, "s")[0]])

    @property
    def has_spectrum(self) -> bool:
        """Whether there are several frequencies, and they are not bands."""
        return not self.labels.bands and self.freqs is not None and len(self.freqs) > 1

    @property
    def centre(self) -> float | None:
        """The middle of a signed scale."""
        return self.record.centre

    def strengths(self, values: np.ndarray) -> np.ndarray:
        """Return the values; on a signed scale, their distances from its middle."""
        if self.record.quantity == "pvalue":
            return 1 - values
        return values if self.centre is None else np.abs(values - self.centre)

    @property
    def has_pair_signs(self) -> bool:
        """Whether a sign depends on the order of a pair, so that pairs would cancel."""
        return self.centre is not None and self.record.is_signed

    @property
    def is_directed(self) -> bool:
        """Whether the two orders of a pair have scores of their own."""
        return self.record.is_directed

    def sizes(self, values: np.ndarray) -> np.ndarray:
        """Return values in a form that can be averaged over pairs."""
        return self.strengths(values) if self.has_pair_signs else values

    @property
    def paired_nodes(self) -> np.ndarray:
        """The nodes that are in a pair."""
        return np.union1d(self.seeds, self.targets)

    def distinct_rows(self) -> np.ndarray:
        """Return the rows of the pairs, less those that only mirror an earlier one."""
        if self.labels.indices is not None:
            return self.labels.distinct_rows() if self.record.regions else self.rows
        n = len(self.names)
        upper = self.seeds < self.targets
        mirrors = self.targets[upper] * n + self.seeds[upper]
        sizes = self.strengths(self.values[:1, :, :, :1])
        if np.allclose(sizes[:, self.rows[upper]], sizes[:, mirrors], equal_nan=True):
            return self.rows[upper]
        return self.rows

    def holding(self, values: np.ndarray) -> Self:
        """Return a view of other values, with the same axes and no marks."""
        view = copy(self)
        view.values, view.marks, view.any_marks = values, None, None
        return view

    def colours(self, values: np.ndarray, vlim: Limits) -> tuple[Colormap, Normalize]:
        """Return a colour map and its scale."""
        finite, centre = values[np.isfinite(values)], self.centre
        name, limits = "viridis", (finite.min(initial=0), finite.max(initial=0) or 1)
        if centre is not None:
            reach = (
                np.pi if self.circular else np.abs(finite - centre).max(initial=0) or 1
            )
            name = "twilight_shifted" if self.circular else "RdBu_r"
            limits = centre - reach, centre + reach
        return mpl.colormaps[name].with_extremes(bad="0.75"), scale(limits, vlim)

    def colour_bar(
        self, colours: ScalarMappable, axes: Axes | list[Axes], shrink: float = 1.0
    ) -> None:
        """Add one beside some axes."""
        first = axes[0] if isinstance(axes, list) else axes
        first.figure.colorbar(colours, ax=axes, label=self.label, shrink=shrink)

    def title(self, ax: Axes, *first: str, marked_by: str = "") -> None:
        """Say what was selected, what the marks mean, and if a test found nothing."""
        lines = [", ".join([*first, *self.notes, *self.earlier_means])]
        if np.isnan(self.values).all():
            lines.append("There is no score here: all are NaN")
        elif self.any_marks is not None and not self.any_marks.any():
            lines += ["Nothing here is significant", f"({self.criterion})"]
        elif self.marks is not None and marked_by:
            lines.append(marked_by.format(self.criterion))
        set_title(ax, *lines)


def scale(usual: tuple[float, float], vlim: Limits) -> Normalize:
    """Return the scale between the ends that were given, or else the usual ones."""
    if len(vlim) != 2:
        raise ValueError(f"vlim must be (low, high), got {vlim!r}.")
    low, high = (a if b is None else b for a, b in zip(usual, vlim, strict=True))
    return Normalize(low, high)
