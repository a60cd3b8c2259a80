"""The scores of several conditions, with a sample of subjects or epochs for each."""

from collections.abc import Container, Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from scipy import stats

from .._results.access import AnyResult
from .._results.joining import alike_scores
from .._results.labelled import LabelledScores, Labels, mean_of_present
from .._results.matching import Nodes, common_axes, has_same_freqs, is_same_axis
from .._results.reduction import in_order_of_bands
from .._results.selection import refuse_two_frequencies
from .._results.sync_test import SyncTest
from .._utils.checks import probability
from ._view import Pair, View, literal

Sample = AnyResult | Sequence[AnyResult]
Conditions = Mapping[str, Sample]


def scores_by_condition(results: Conditions) -> dict[str, list[LabelledScores]]:
    """Check that the results can share a plot, and take them apart."""
    if not isinstance(results, Mapping) or not results:
        raise TypeError(
            "results must be a dict with a name for each condition, as in "
            '{"left": left, "right": right}.'
        )
    found = {str(name): list(alike_scores(own)) for name, own in results.items()}
    bands = next(iter(found.values()))[0].labels.bands
    found = {k: [in_order_of_bands(x, bands) for x in own] for k, own in found.items()}
    first, *others = (own[0] for own in found.values())
    for other in others:
        a, b = (
            (each.method, each.labels.bands, each.record.title)
            for each in (first, other)
        )
        if a != b:
            raise ValueError(
                "The conditions differ in their method, baseline mode or bands, and "
                "cannot share an axis. Compute them with the same arguments."
            )
    if first.record.measure.circular:
        raise ValueError(
            "Angles have no ordinary mean. Draw them with plot_phase_differences, or "
            'compare "imcoh".'
        )
    return found


def laid_out(scores: LabelledScores, like: Labels, rows: np.ndarray) -> np.ndarray:
    """Return (epoch, row, frequency, time) for some rows of another result.

    Channels are matched by name, and a pair that the scores lack is NaN.
    """
    nodes = Nodes([like.names, scores.labels.names])
    own_rows = like.pair_rows()[0]
    seeds, targets = np.array(nodes.pairs(like))[own_rows.searchsorted(rows)].T
    pairs = seeds.tolist(), targets.tolist()
    return nodes.rows(scores.values, scores.labels, pairs, scores.record.reversal)


def pair_views(
    samples: Mapping[str, list[LabelledScores]],
    pair: Pair | None,
    by_epoch: Container[str] = (),
) -> tuple[dict[str, View], str]:
    """Return one row for each condition, whose epochs are its units, and its name.

    The row is a pair's, or else the mean of the pairs that every result has. A unit is
    the mean of a result's epochs, except in the conditions that are ``by_epoch``.
    """
    every = [scores for sample in samples.values() for scores in sample]
    refuse_two_frequencies(every[0].labels)
    _, labels = common_axes([each.labels for each in every])
    frame = View.of_labels(labels)
    if pair is None:
        rows, name = _shared_rows(frame, every)
    else:
        rows = np.array([frame.row(pair)])
        name = frame.pair_name(rows[0])
    views = {}
    for condition, sample in samples.items():
        units = []
        for scores in sample:
            values = laid_out(scores, labels, rows)
            values = np.abs(values) if np.iscomplexobj(values) else values
            values = values if condition in by_epoch else mean_of_present(values, 0)
            units.append(
                mean_of_present(frame.sizes(values), 1) if len(rows) > 1 else values
            )
        view = View.of_labels(sample[0].labels).holding(np.concatenate(units))
        if np.iscomplexobj(sample[0].values):
            view.name = View.magnitude_name(view.name)
        elif len(rows) > 1 and frame.has_pair_signs:
            view.name = view.size_name
        views[condition] = view
    return views, name


def _shared_rows(frame: View, every: list[LabelledScores]) -> tuple[np.ndarray, str]:
    """Return the pairs that all results have, since other pairs have other means."""
    rows = frame.rows
    if (frame.labels.indices is None or frame.record.regions) and not frame.is_directed:
        rows = rows[frame.seeds <= frame.targets]
    has_scores = np.array(
        [
            np.isfinite(laid_out(s, frame.labels, rows)).any(axis=(0, 2, 3))
            for s in every
        ]
    )
    shared = rows[has_scores.all(axis=0)]
    if not len(shared):
        raise ValueError("No pair has scores in every result. Choose one with pair.")
    if len(shared) == 1:
        return shared, frame.pair_name(shared[0])
    if len(shared) < len(rows):
        return shared, f"Mean of the {len(shared)} pairs that all have"
    return shared, f"Mean of all {frame.record.rows}"


def check_same_axes(scores: LabelledScores, test: SyncTest) -> None:
    """Raise unless a test has the frequencies and times of some scores."""
    own, tested = scores.labels, test._labels
    agree = {"freqs": has_same_freqs(own, tested)}
    agree |= {
        k: is_same_axis(getattr(own, k), getattr(tested, k)) for k in ("f2", "times")
    }
    for name, is_same in agree.items():
        if not is_same:
            raise ValueError(
                f"The test and the results have different {name}. Pass the test that "
                "was made from these results, or with the same arguments."
            )


def mean_and_limits(
    values: np.ndarray, level: float | None
) -> tuple[np.ndarray, np.ndarray | None]:
    """Return the mean of the first axis, and any interval (2, ...) by Student's t."""
    mean = mean_of_present(values, 0)[0]
    if level is None or len(values) < 2:
        return mean, None
    counts = np.isfinite(values).sum(axis=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        variance = np.nansum((values - mean) ** 2, axis=0) / (counts - 1)
        quantile = stats.t.ppf((1 + probability("level", level)) / 2, counts - 1)
        half = quantile * np.sqrt(variance / counts)
    return mean, np.array([mean - half, mean + half])


def draw_mean(
    ax: Axes, x: np.ndarray, mean: np.ndarray, limits: np.ndarray | None, name: str
) -> None:
    """Draw a curve in its interval."""
    order = x.argsort()
    (line,) = ax.plot(x[order], mean[order], label=literal(name))
    if limits is not None:
        low, high = limits[:, order]
        ax.fill_between(x[order], low, high, color=line.get_color(), alpha=0.2, lw=0)
    ax.margins(x=0)


def draw_points(
    ax: Axes,
    x: np.ndarray,
    mean: np.ndarray,
    limits: np.ndarray | None,
    name: str,
    style: str = "o",
) -> None:
    """Draw points with their intervals as bars."""
    (line,) = ax.plot(x, mean, style, markersize=4, label=literal(name))
    if limits is not None:
        ax.vlines(x, *limits, color=line.get_color(), linewidth=1)


def dodge(k: int, count: int, room: float = 0.3) -> float:
    """Return how far one of some series is moved aside, so that all are seen."""
    return room * ((k + 0.5) / count - 0.5)


def interval_note(level: float, units: str) -> str:
    """Say what the intervals are."""
    return f"{100 * level:g}% CI {units}".strip()
