"""The results that have a row for each channel, or one row in all."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import stats

from .._inputs.channels import pick_listed
from .._results.access import AnyResult
from .._results.labelled import mean_of_present
from .._results.record import Record
from .._results.selection import KEEP, Frequency
from .._utils.figures import finish, get_axes
from .._utils.types import Channel
from ._curves import MOST_CURVES, draw_curves, draw_quartiles, finish_curves
from ._images import IMAGE_SIZE, OUTLINED, draw_map
from ._matrix import MOST_BARS, draw_bars
from ._style import CURVE_SIZE, finish_axes, frequency_positions, mark_time_zero
from ._view import View

Channels = Channel | Sequence[Channel] | None
_CHANCE = "chance (95%, uncorrected)"


def plot_channels(
    result: AnyResult,
    picks: Channels = None,
    *,
    freq: Frequency | None = None,
    epoch: int | None = None,
    alpha: float | None = 0.05,
    axes: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Draw each channel's scores, or those of all, against the axes that exist."""
    view = View(result, alpha)
    rows = view.rows.tolist()
    if picks is not None and view.record.rows == "all":
        raise ValueError("This result is of all channels together. Leave picks out.")
    if picks is not None:
        rows = pick_listed([view.names[k] for k in view.seeds], picks).tolist()
    if view.has_times and view.has_spectrum and freq is None:
        view = view.select(epoch, KEEP, KEEP, rows)
        name = (
            view.pair_name(rows[0])
            if len(rows) == 1
            else f"Mean of {len(rows)} channels"
        )
        view.values = mean_of_present(view.values, 1)
        if view.marks is not None:
            view.marks = view.marks.sum(axis=1) > 0
        figure, (ax,) = get_axes(axes, figsize=IMAGE_SIZE)
        draw_map(ax, view, (None, None))
        outlined = OUTLINED if len(rows) == 1 else "Outline: any channel at {}"
        view.title(ax, name, marked_by=outlined)
        return finish(figure, show)
    has_formula = view.record.kind == "coherence_spectrum"
    figure, (ax,) = get_axes(axes, figsize=CURVE_SIZE)
    if view.has_times:
        view, x = view.select(epoch, freq, KEEP, rows), np.array(view.times)
        _draw_rows(ax, view, x, rows, picks is not None)
        mark_time_zero(ax, x)
        ax.set_xlabel(view.time_label)
    elif (
        view.freqs is not None and freq is None and (len(view.freqs) > 1 or has_formula)
    ):
        view = view.select(epoch, KEEP, None, rows)
        _draw_rows(
            ax, view, frequency_positions(ax, view.labels), rows, picks is not None
        )
        if has_formula:
            _draw_chance(ax, view.record)
    else:
        view = view.select(epoch, freq, None)
        strongest = np.argsort(-view.values.ravel()[rows])[:MOST_BARS]
        draw_bars(ax, view, np.array(rows)[np.sort(strongest)], (None, None))
        finish_axes(ax)
        first = [f"{MOST_BARS} highest of {len(rows)} channels"] * (
            len(rows) > MOST_BARS
        )
        view.title(ax, *first, marked_by="Dark: {}")
        return finish(figure, show)
    finish_curves(ax, view)
    return finish(figure, show)


def _draw_rows(
    ax: Axes, view: View, x: np.ndarray, rows: list[int], is_chosen: bool
) -> None:
    if is_chosen or len(rows) <= MOST_CURVES:
        draw_curves(ax, view, x, rows)
    else:
        draw_quartiles(ax, view, x, "channels")
    ax.margins(x=0)


def _draw_chance(ax: Axes, record: Record) -> None:
    """Draw the level that a coherence of Gaussian noise stays below, if it applies."""
    is_overlapping = record.test and record.test.overlap
    is_derived = record.derivations or record.redefinition or record.regions
    if not (is_derived or record.means or record.pooled or is_overlapping):
        n_predictors, n_spectra = (
            record.settings[k] for k in ("n_predictors", "n_spectra")
        )
        level = stats.beta.ppf(0.95, n_predictors, n_spectra - n_predictors)
        ax.axhline(level, color="k", linestyle=":", label=_CHANCE)
