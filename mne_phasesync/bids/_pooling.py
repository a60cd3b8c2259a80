"""From pairs of contacts to pairs of regions."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from .._inputs.origin import Origin
from .._results.derived import Derived
from .._results.labelled import LabelledScores
from .._results.matching import without_epochs


def pooled(scores: LabelledScores, regions: dict[str, str]) -> LabelledScores:
    """Average over epochs, and over the pairs of contacts that join two regions."""
    labels, names = scores.labels, sorted(set(regions.values()))
    places = np.array(
        [names.index(regions[n]) if n in regions else -1 for n in labels.names]
    )
    rows, seeds, targets = labels.pair_rows()
    values, seeds, targets = (
        scores.mean(keep_times=True)[rows],
        places[seeds],
        places[targets],
    )
    is_lag, reverse = scores.method == "lag", Derived.of(scores.method).reversal(labels)
    if labels.indices is not None and reverse:  # a list has its pairs in either order
        values = np.concatenate(
            [values, np.conj(values) if is_lag else reverse(values)]
        )
        seeds, targets = np.r_[seeds, targets], np.r_[targets, seeds]
    (kept,) = np.nonzero((seeds >= 0) & (targets >= 0) & (seeds != targets))
    n, flat = len(names), values.reshape(len(values), -1)
    members = sparse.csr_array(
        (np.ones(len(kept)), (seeds[kept] * n + targets[kept], kept)),
        (n * n, len(flat)),
    )
    with np.errstate(invalid="ignore"):
        means = members @ np.nan_to_num(flat) / (members @ (flat == flat))
    means = (np.angle(means) if is_lag else means).reshape(1, n * n, *values.shape[1:])
    means[:, :: n + 1] = 0
    labels = replace(without_epochs(labels), names=names, indices=None, origin=Origin())
    return LabelledScores(means, scores.method, labels)
