"""From one seed's row of a result to a source estimate."""

from __future__ import annotations

import mne
import numpy as np

from .._inputs.inverse.estimates import Estimate
from .._inputs.inverse.kernel import check_source_space
from .._inputs.origin import SourceRecord
from .._planning.public import public
from .._results.derived import Derived
from .._results.protocol import ConnectivityContainer
from .._results.selection import KEEP, Frequency, Selection
from .._results.sync_test import SyncTest
from .._utils.checks import refuse_unused
from .._utils.messages import listing
from .._utils.types import Channel

_CLASSES = {"surface": mne.SourceEstimate, "mixed": mne.MixedSourceEstimate}


@public
def to_source_estimate(
    con: ConnectivityContainer | SyncTest,
    src: mne.SourceSpaces,
    *,
    seed: Channel | None = None,
    freq: Frequency | None = None,
    epoch: int | None = None,
    alpha: float | None = None,
) -> Estimate:
    """Turn one seed's scores into a source estimate, for MNE to plot, morph and save.

    Parameters
    ----------
    con : mne_connectivity container | SyncTest
        A result in source space. Of a test, the observed scores are taken; its
        ``pvalues`` and ``zscores`` are containers, and can be passed too.
    src : mne.SourceSpaces
        The source space, as ``inverse["src"]`` or ``forward["src"]``.
    seed : str | int | None
        A source point's position, or a region's name or position. It is needed if the
        result has several seeds.
    freq : str | float | tuple | None
        A band's label, a frequency, or a range to average. It is needed if the result
        has several bands, or both several frequencies and times.
    epoch : int | None
        One epoch of a single-trial result. The default is their mean.
    alpha : float | None
        For a test: keep only the scores with ``p < alpha``.

    Returns
    -------
    stc : SourceEstimate | VolSourceEstimate | MixedSourceEstimate
        Its times are the result's, or else its frequencies, in Hz. A region's score
        is given to all its points, and complex scores give their magnitude. A point
        with no score, such as the seed, has the value of no coupling: 0, or 1 for a
        p-value and 0.5 for ``"dpli"``.

    See Also
    --------
    to_sources

    Examples
    --------
    >>> import mne
    >>> from mne_phasesync import simulation
    >>> from mne_phasesync import to_sources
    >>> epochs, forward, (seed, partner) = simulation.coupled_dipoles(rng=0)
    >>> noise = mne.make_ad_hoc_cov(epochs.info)
    >>> inverse = mne.minimum_norm.make_inverse_operator(epochs.info, forward, noise)
    >>> row = seed, range(forward["nsource"])
    >>> con = to_sources(epochs, inverse).phase_sync(
    ...     "wpli", bands="alpha", indices=row, decim=10
    ... )
    >>> stc = to_source_estimate(con, forward["src"])
    >>> type(stc).__name__, stc.data.shape == (forward["nsource"], 20)
    ('VolSourceEstimate', True)
    """
    if not isinstance(src, mne.SourceSpaces):
        raise TypeError(
            'src must be a source space, such as inverse["src"], not '
            f"{type(src).__name__}."
        )
    refuse_unused(
        "it goes with a test", alpha=alpha is not None and not isinstance(con, SyncTest)
    )
    whole = Selection(con, alpha)
    record = whole.parameters.get("sources")
    sources = SourceRecord.from_record(record) if record else _by_position(whole, src)
    vertices = sources.vertices
    check_source_space(src, vertices, sources.subject)
    if isinstance(seed, int | np.integer) and not sources.regions:
        seed = str(seed)  # a point's name is its position, whatever the picks
    rows, others, is_reversed = _row_of_seed(whole, seed)
    own = whole.select(epoch, KEEP if freq is None else freq, KEEP, rows)
    derived, is_pvalue = Derived.of(whole.method), whole.method.endswith("_pvalue")
    if is_pvalue and (
        (len(whole.values) > 1 and epoch is None) or isinstance(freq, list | tuple)
    ):
        raise ValueError("A mean of p-values is none. Choose one epoch and one freq.")
    values = own.values[0].astype(float)
    if is_reversed.any() and derived.mirror:
        values[is_reversed] = derived.mirror(values[is_reversed])
    if own.marks is not None:
        values[~own.marks[0]] = np.nan
    first, step = _axis(whole, values.shape[1])
    values = values.reshape(len(values), -1)
    neutral = (
        whole.measure.centre if whole.measure and whole.measure.limits else is_pvalue
    )
    names = [whole.names[k] for k in others]
    data = _at_points(values, names, sources, sum(map(len, vertices)))
    kind = _CLASSES.get(src.kind, mne.VolSourceEstimate)
    subject = sources.subject or src[0].get("subject_his_id")
    return kind(np.nan_to_num(data, nan=neutral), vertices, first, step, subject)


def _by_position(scores: Selection, src: mne.SourceSpaces) -> SourceRecord:
    """Describe a result of an array, which must have a signal for each point."""
    vertices = [each["vertno"] for each in src]
    n_points = sum(map(len, vertices))
    if len(scores.names) != n_points or scores.labels.origin.sensors:
        raise ValueError(
            f"This result is not in source space: it has {len(scores.names)} channels "
            f"or signals, and src {n_points} points. Compute it from to_sources."
        )
    regions = {name: [k] for k, name in enumerate(scores.names)}
    return SourceRecord(vertices, None, "fixed", "", regions, {})


def _row_of_seed(
    scores: Selection, seed: Channel | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the rows of a seed's pairs, their other ends, and which have it last."""
    seeds, targets = scores.seeds, scores.targets
    can_reverse = Derived.of(scores.method.removesuffix("_pvalue")).reversal(
        scores.labels
    )
    if seed is not None:
        chosen = scores.channel(seed)
    elif len(set(seeds)) == 1 or (can_reverse and len(set(targets)) == 1):
        chosen = int(seeds[0] if len(set(seeds)) == 1 else targets[0])
    else:
        names = [scores.names[k] for k in np.unique(seeds)]
        raise ValueError(
            f"The result has several seeds. Choose one of {listing(names)}."
        )
    is_reversed = (targets == chosen) & ~np.isin(seeds, targets[seeds == chosen])
    is_reversed &= can_reverse is not None
    kept = ((seeds == chosen) | is_reversed) & (seeds != targets)
    if not kept.any():
        raise ValueError(
            f"The result has no pair whose seed is {scores.names[chosen]}."
        )
    others = np.where(is_reversed, seeds, targets)
    return scores.rows[kept], others[kept], is_reversed[kept]


def _axis(scores: Selection, n_freqs: int) -> tuple[float, float]:
    """Return the start and the step of the estimate's one axis."""
    times, freqs = scores.times, scores.freqs
    if n_freqs == 1:
        axis = np.zeros(1) if times is None else times
    else:
        assert freqs is not None
        axis, steps = freqs, np.diff(freqs)
        is_even = steps[0] > 0 and np.allclose(steps, steps[0])
        if times is not None or scores.labels.bands or not is_even:
            choices = scores.labels.bands or [f"{each:g}" for each in freqs]
            raise ValueError(
                "A source estimate has one even axis, so choose freq among "
                f"{listing(choices)}."
            )
    return float(axis[0]), float(np.ptp(axis) / max(len(axis) - 1, 1)) or 1.0


def _at_points(
    values: np.ndarray, names: list[str], sources: SourceRecord, n_points: int
) -> np.ndarray:
    """Give each point the mean of the signals that hold it, or NaN."""
    first = sources.first_point
    regions = sources.regions or {str(first + k): [k] for k in range(n_points)}
    sums, counts = np.zeros((2, n_points, values.shape[1]))
    for name, row in zip(names, values, strict=True):
        # A group's name joins those of its members.
        members = [name] if name in regions else name.split("+")
        points = [point for member in members for point in regions.get(member, ())]
        sums[points] += np.nan_to_num(row)
        counts[points] += ~np.isnan(row)
    if not any(
        member in regions for name in names for member in (name, *name.split("+"))
    ):
        raise ValueError(
            f"None of the seed's targets ({listing(names)}) is a source point or "
            "region."
        )
    with np.errstate(invalid="ignore"):
        return sums / counts
