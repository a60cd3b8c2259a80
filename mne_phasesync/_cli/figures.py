"""The figure that ``compute`` writes: a panel for each method and band."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .. import viz
from .._results.selection import KEEP
from .._results.sync_test import SyncTest
from ..viz._chance import noise_level
from ..viz._view import Plottable, View

_MAX_PANELS = 4  # across; more frequencies than this are drawn as a spectrum
_MAX_LINES = 10


def overview(results: Sequence[Plottable], title: str) -> Figure:
    """Draw containers or tests that share their axes."""
    first = View(results[0]).labels
    assert first.freqs is not None
    freqs: list[Any] = first.bands or [f if f == f else None for f in first.freqs]
    is_spectrum = not first.bands and len(freqs) > _MAX_PANELS
    shape = len(results), 2 if is_spectrum else len(freqs)
    figure = Figure((6.4 * shape[1], 5.4 * shape[0]), layout="constrained")
    figure.suptitle(title, parse_math=False)
    for result, row in zip(
        results, figure.subplots(*shape, squeeze=False), strict=True
    ):
        view = View(result)
        few = first.indices is not None and len(view.rows) <= _MAX_LINES
        if is_spectrum:
            viz.plot_matrix(result, axes=row[0], show=False)
            _draw_spectrum(view.select(freq=KEEP), few, row[1])
            continue
        for axes, freq in zip(row, freqs, strict=True):
            if few and view.values.shape[3] > 1:
                viz.plot_time_course(result, freq=freq, axes=axes, show=False)
                continue
            viz.plot_matrix(result, freq=freq, axes=axes, show=False)
            level = None if isinstance(result, SyncTest) else noise_level(view, freq, 0)
            if level is not None:
                note = f"one score of white noise: 95% below {level:.2f}"
                axes.set_title(
                    f"{axes.get_title()}\n{note}", size="medium", parse_math=False
                )
    return figure


def _draw_spectrum(view: View, few: bool, axes: Any) -> None:
    scores, freqs = view.values[0, view.rows, :, 0], view.freqs
    if few:
        for row, values in zip(view.rows, scores, strict=True):
            axes.plot(
                freqs,
                values,
                label=view.legend(row),
            )
    else:
        low, median, high = np.nanpercentile(scores, [25, 50, 75], axis=0)
        axes.plot(freqs, median, label="median of the pairs")
        axes.fill_between(freqs, low, high, alpha=0.3, label="quartiles")
    axes.set(xlabel="Frequency (Hz)", ylabel=view.name)
    axes.legend()
    view.title(axes)
