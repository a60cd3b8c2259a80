"""The distribution of one pair's phase lags."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._results.access import AnyResult
from .._results.selection import KEEP, Frequency, Time
from .._utils.checks import whole_number
from .._utils.figures import finish, get_axes
from ._style import documented
from ._view import Pair, View


@documented
def plot_phase_differences(
    result: AnyResult,
    pair: Pair | None = None,
    *,
    freq: Frequency | None = None,
    time: Time | None = None,
    n_bins: int = 24,
    alpha: float | None = None,
    axes: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Draw a polar histogram of a pair's phase lags, and their mean as an arrow.

    A wedge's area is its share. The arrow reaches the rim if all lags are equal.

    Parameters
    ----------
    result : container | SyncTest
        A result of ``"lag"``.
    time : float | tuple | None
        A time or range at which each epoch's lag is taken. By default every epoch and
        time counts.
    n_bins : int
        The number of wedges.
    alpha : float | None
        For a test, count only the lags that are significant at this level.
    axes : matplotlib.axes.Axes | None
        Where to draw; they must be polar. The default is a new figure.

    Returns
    -------
    figure : matplotlib.figure.Figure

    Examples
    --------
    >>> from mne_phasesync import simulation, viz
    >>> lags = simulation.locked_pairs(rng=0).phase_sync(
    ...     "lag", bands="alpha", over="time"
    ... )
    >>> figure = viz.plot_phase_differences(lags, ("A1", "A2"))
    """
    view = View(result, alpha)
    if not view.circular:
        raise ValueError(f'This needs a result of method="lag", not "{view.method}".')
    row = view.row(pair)
    view = view.select(KEEP, freq, KEEP if time is None else time, [row])
    lags = view.values[
        np.isfinite(view.values) & (True if view.marks is None else view.marks)
    ]
    width = 2 * np.pi / whole_number("n_bins", n_bins, minimum=2)
    counts = np.bincount(np.rint(lags / width).astype(int) % n_bins, minlength=n_bins)
    figure, (ax,) = get_axes(axes, polar=True, figsize=(4.2, 4.2))
    ax.bar(
        np.arange(n_bins) * width,
        np.sqrt(counts / max(counts.max(), 1)),
        width,
        edgecolor="w",
    )
    if lags.size:
        mean = np.exp(1j * lags).mean()
        arrow = {"arrowstyle": "->", "color": "C3", "linewidth": 2}
        ax.annotate("", (np.angle(mean), abs(mean)), (0, 0), arrowprops=arrow)
    ax.set(ylim=(0, 1.02), yticks=[])
    ax.set_thetagrids([0, 90, 180, 270], ["0°", "+90° (seed leads)", "180°", "-90°"])
    ax.set_xlabel("Mean phase lag (degrees)")
    view.title(ax, view.pair_name(row), f"{lags.size} lags", marked_by="Only {}")
    return finish(figure, show)
