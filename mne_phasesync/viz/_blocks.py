"""Single-trial scores, followed over blocks of trials."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._results.access import is_result
from .._results.labelled import Labels
from .._results.protocol import ConnectivityContainer
from .._results.selection import KEEP, Frequency, Time
from .._utils.checks import choice, whole_number
from .._utils.figures import finish, get_axes
from ._curves import NOISE, noise_level
from ._samples import (
    dodge,
    draw_points,
    interval_note,
    mean_and_limits,
    pair_views,
    scores_by_condition,
)
from ._style import documented, finish_axes
from ._view import Pair, View, literal, set_title

_MOST_TICKS = 12


@documented
def plot_blocks(
    results: Mapping[str, ConnectivityContainer] | ConnectivityContainer,
    pair: Pair | None = None,
    *,
    blocks: int | str = 3,
    freq: Frequency | None = None,
    time: Time | None = None,
    level: float | None = 0.95,
    chance: bool = True,
    axes: Axes | None = None,
    show: bool = True,
) -> Figure:
    """Draw the mean of single-trial scores in each block of trials.

    With the scores before and after a trigger, this is figure 21 of
    :footcite:t:`Ahmad2016`. The intervals are Student's, across a block's trials.

    Parameters
    ----------
    results : dict | container
        A name for each curve, with its single-trial scores, as in ``{"before": before,
        "after": after}``; or one such result.
    pair : tuple of str | None
        Two channel names, the seed first. The default is the mean of the pairs that
        every result has.
    blocks : int | str
        The number of equal blocks of consecutive trials, or the column of the epochs'
        metadata that gives each trial's block.
    chance : bool
        For one pair, whether to draw the level that 95% of such means of white noise
        stay below. It is only a guide, since narrow rhythms score higher.

    Returns
    -------
    figure : matplotlib.figure.Figure

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> from mne_phasesync import simulation, viz
    >>> epochs = simulation.locked_pairs(interval=(0, 1), rng=0)
    >>> before = epochs.phase_sync("splv", bands="alpha", tmin=-0.8, tmax=0)
    >>> after = epochs.phase_sync("splv", bands="alpha", tmin=0, tmax=0.8)
    >>> figure = viz.plot_blocks({"before": before, "after": after}, ("A1", "A2"))
    """
    named = results if isinstance(results, Mapping) else {"": results}
    samples = scores_by_condition(named)
    if not all(map(is_result, named.values())) or not all(
        scores.labels.by_epoch for (scores,) in samples.values()
    ):
        raise ValueError(
            'Blocks need the scores of single trials, as from "splv" or over="time", '
            "without average. Join several runs with concatenate_results."
        )
    members = {k: _blocks(scores.labels, blocks) for k, (scores,) in samples.items()}
    every = list(dict.fromkeys(block for own in members.values() for block in own))
    views, row_name = pair_views(samples, pair, by_epoch=samples)
    figure, (ax,) = get_axes(axes, figsize=(4.2, 3.4))
    for k, (name, whole) in enumerate(views.items()):
        view = whole.select(KEEP, freq, time)
        values = view.values.ravel()
        found = [mean_and_limits(values[own], level) for own in members[name].values()]
        means = np.array([mean for mean, _ in found])
        limits = np.array([[np.nan] * 2 if ends is None else ends for _, ends in found])
        x = np.array([every.index(block) for block in members[name]], float)
        draw_points(ax, x + dodge(k, len(samples), 0.15), means, limits.T, name, "o-")
    first = next(iter(named.values()))
    if chance and (pair is not None or len(View(first).distinct_rows()) == 1):
        _draw_noise(ax, named, members, freq, time)
    ticks = range(0, len(every), -(-len(every) // _MOST_TICKS))
    ax.set_xticks(ticks, [literal(str(every[k])) for k in ticks])
    ax.set(xlim=(-0.4, len(every) - 0.6), ylabel=view.label)
    ax.set_xlabel(literal(blocks) if isinstance(blocks, str) else "Block of trials")
    finish_axes(ax)
    note = "" if level is None else interval_note(level, "across trials")
    set_title(ax, ", ".join([row_name, *view.notes, *view.earlier_means]), note)
    return finish(figure, show)


def _blocks(labels: Labels, blocks: int | str) -> dict[object, np.ndarray]:
    """Return each block's name, with the positions of its trials."""
    n_trials, metadata = labels.n_epochs_used, labels.origin.metadata
    if not isinstance(blocks, str):
        if whole_number("blocks", blocks, minimum=1) > n_trials:
            raise ValueError(f"{n_trials} trials cannot make {blocks} blocks.")
        return dict(enumerate(np.array_split(np.arange(n_trials), blocks), 1))
    if metadata is None:
        raise ValueError(
            f"blocks={blocks!r} names a column of the epochs' metadata, and they have "
            "none. Set epochs.metadata, or pass the number of blocks."
        )
    column = metadata[choice("column", blocks, list(metadata))]
    # Words keep the order of the session: sorted, "late" would come before "middle".
    is_ordered = pd.api.types.is_numeric_dtype(column) or column.dtype == "category"
    codes, names = pd.factorize(column, sort=is_ordered)
    return {name: np.flatnonzero(codes == k) for k, name in enumerate(names)}


def _draw_noise(
    ax: Axes,
    results: Mapping[str, ConnectivityContainer],
    members: Mapping[str, Mapping[object, np.ndarray]],
    freq: Frequency | None,
    time: Time | None,
) -> None:
    """Draw the highest level of any curve and block: that of the least data."""
    views = [View(con) for con in results.values()]
    view = min(views, key=lambda each: each.record.duration)
    fewest = min(len(trials) for own in members.values() for trials in own.values())
    if (level := noise_level(view, freq, fewest, view.seconds_in(time))) is not None:
        ax.axhline(level[0], color="k", linestyle=":", label=NOISE)
