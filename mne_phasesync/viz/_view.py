"""A result as the plots see it: a selection, with a colour scale and a title."""

import re
from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np

from .._results.protocol import ConnectivityContainer
from .._results.selection import Selection
from .._results.sync_test import SyncTest
from .._utils.types import Channel

Plottable = ConnectivityContainer | SyncTest
Pair = Sequence[Channel]
Limits = Sequence[float | None]

_SIGNED = ("_difference", "_change", "_zscore", "_statistic", "_effect_size", "_slope")


def literal(text: str) -> str:
    """Keep Matplotlib from reading a name as a formula, or hiding it from a legend."""
    return re.sub("^_", " _", text).replace("$", r"\$")


class View(Selection):
    """A selection that can be drawn."""

    def legend(self, row: int) -> str:
        """Return a pair's name so that Matplotlib shows it as it is."""
        return literal(" - ".join(self.ends(row)))

    @property
    def centre(self) -> float | None:
        """The middle of a signed scale."""
        if self.measure and self.measure.mirror and self.measure.limits:
            return self.measure.centre
        is_signed = self.method.endswith(_SIGNED) or self.method.startswith("xcorr")
        is_ratio = self.parameters.get("baseline", {}).get("mode") == "ratio"
        return float(is_ratio) if is_signed else None

    def strengths(self, values: np.ndarray) -> np.ndarray:
        """Return the values; on a signed scale, their distances from its middle."""
        return values if self.centre is None else np.abs(values - self.centre)

    def colours(self, values: np.ndarray, vlim: Any) -> tuple[Any, Any]:
        """Return a colour map and its scale."""
        finite, centre = values[np.isfinite(values)], self.centre
        name, limits = "viridis", (finite.min(initial=0), finite.max(initial=0) or 1)
        if centre is not None:
            reach = (
                np.pi if self.circular else np.abs(finite - centre).max(initial=0) or 1
            )
            name = "twilight_shifted" if self.circular else "RdBu_r"
            limits = centre - reach, centre + reach
        low, high = (a if b is None else b for a, b in zip(limits, vlim, strict=True))
        return mpl.colormaps[name].with_extremes(bad="0.75"), mpl.colors.Normalize(
            low, high
        )

    def title(self, ax: Any, *first: str) -> None:
        """Say what was selected, and if a test found nothing there."""
        text = ", ".join([*first, *self.notes])
        if self.any_marks is not None and not self.any_marks.any():
            text += f"\nNothing here is significant at {self.alpha:g}"
        ax.set_title(text.strip(), size="medium", parse_math=False)
