"""Several results' scores in one array, with their channels matched by name."""

from collections.abc import Iterable, Sequence

import numpy as np

from .._compute.engine.pairs import Pairs, make_pairs
from .._utils.resources import check_fits
from .access import AnyResult, is_result
from .labelled import LabelledScores, Labels
from .matching import common_labels


def aligned_scores(
    scores: list[LabelledScores],
    called: Sequence[str] | None = None,
    is_directed: bool = False,
) -> tuple[np.ndarray, Pairs, Labels, bool]:
    """Return (result, distinct pair, frequency, time), and whether pairs are directed.

    They are directed if any result's two orders of a pair do not mirror each other.
    """
    nodes, labels = common_labels([each.labels for each in scores], called)
    mirror = labels.record.mirror
    pairs = make_pairs(labels.indices, len(labels.names))
    shape = (len(scores), pairs.n_rows, *scores[0].values.shape[2:])
    check_fits(12 * int(np.prod(shape)), "The group's scores", ["decim", "fewer pairs"])

    def distinct(pairs: Pairs) -> np.ndarray | None:
        values = np.full((len(scores), len(pairs), *shape[2:]), np.nan)
        for out, each in zip(values, scores, strict=True):
            mean = each.mean()
            (rows,) = nodes.rows(mean, each.labels, labels.indices)
            out[pairs.direct[:, 0]] = rows[pairs.direct[:, 1]]
            own, others = out[pairs.mirrored[:, 0]], rows[pairs.mirrored[:, 1]]
            others = mirror(others) if mirror else others
            if (np.abs(own - others) > 1e-5 * (1 + np.abs(own))).any():
                return None
            out[pairs.mirrored[:, 0]] = np.where(np.isnan(own), others, own)
        return values

    is_directed |= labels.record.is_directed
    if not is_directed and (values := distinct(pairs)) is not None:
        return values, pairs, labels, False
    values = distinct(pairs := pairs.sided())
    assert values is not None
    return values, pairs, labels, True


def subjects_results(name: str, results: Iterable[AnyResult]) -> list[AnyResult]:
    """Return a list with a result for each of several subjects."""
    if is_result(results) or not isinstance(results, Iterable):
        raise TypeError(
            f"{name} must be a list with a result for each subject. To compare one "
            "subject's conditions, use phase_sync_contrast."
        )
    if len(listed := list(results)) < 2:
        raise ValueError(f"{name} needs at least 2 subjects, and has {len(listed)}.")
    return listed
