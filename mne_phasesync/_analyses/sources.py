"""Into source space, and from a result back to MNE's source estimates."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, TypedDict, Unpack, overload

import mne
import numpy as np
from mne import BaseEpochs
from mne.beamformer import Beamformer
from mne.io import BaseRaw
from mne.minimum_norm import InverseOperator

from .._inputs.inverse.estimates import Estimate
from .._inputs.inverse.kernel import (
    Inverse,
    InverseMethod,
    Kernel,
    beamformer_kernel,
    check_source_space,
    minimum_norm_kernel,
)
from .._inputs.inverse.regions import Parcellation, find_regions
from .._inputs.inverse.sources import Sources, fitted_together
from .._inputs.inverse.weights import Reduction, RegionMode
from .._inputs.objects import loaded_copy
from .._inputs.origin import SourceRecord
from .._planning.public import public
from .._results.protocol import ConnectivityContainer
from .._results.selection import KEEP, Frequency, Selection
from .._results.sync_test import SyncTest
from .._utils.checks import choice, not_negative, one_of, refuse_unused
from .._utils.messages import listing
from .._utils.types import Channel

_LAMBDA2 = 1 / 9

_CLASSES = {"surface": mne.SourceEstimate, "mixed": mne.MixedSourceEstimate}


class _Options(TypedDict, total=False):
    labels: Parcellation | None
    method: InverseMethod
    lambda2: float
    mode: RegionMode
    pick_ori: Literal["normal"] | None
    src: mne.SourceSpaces | None


@overload
def to_sources(
    inst: list[BaseEpochs | BaseRaw] | tuple[BaseEpochs | BaseRaw, ...],
    inverse: Inverse,
    **options: Unpack[_Options],
) -> list[Sources]: ...
@overload
def to_sources(
    inst: BaseEpochs | BaseRaw, inverse: Inverse, **options: Unpack[_Options]
) -> Sources: ...
@public
def to_sources(
    inst: BaseEpochs | BaseRaw | Sequence[BaseEpochs | BaseRaw],
    inverse: Inverse,
    *,
    labels: Parcellation | None = None,
    method: InverseMethod = "sLORETA",
    lambda2: float = _LAMBDA2,
    mode: RegionMode = "mean_flip",
    pick_ori: Literal["normal"] | None = None,
    src: mne.SourceSpaces | None = None,
) -> Sources | list[Sources]:
    """Take data to source space, as regions or as source points.

    The inverse is a minimum-norm estimate :footcite:p:`Hamalainen1994`, such as dSPM
    :footcite:p:`Dale2000`, sLORETA :footcite:p:`PascualMarqui2002` or eLORETA
    :footcite:p:`PascualMarqui2011`, or else a beamformer :footcite:p:`VanVeen1997`.

    Parameters
    ----------
    inst : Epochs | Raw | list of them
        The data, which are copied. Those of a list are conditions of one subject, and
        get the same weights.
    inverse : InverseOperator | Beamformer
        From :func:`mne.minimum_norm.make_inverse_operator` or
        :func:`mne.beamformer.make_lcmv`, on any source space.
    labels : list of mne.Label | path-like | tuple | dict | None
        The regions: labels on the cortex, a volume atlas as in
        :func:`mne.extract_label_time_course`, or ``{name: positions}`` among the source
        points. With labels, each volume of a mixed source space is a further region.
        With None, the signals are the source points, named by their positions.
    method : "MNE" | "dSPM" | "sLORETA" | "eLORETA"
        For an inverse operator, as in :func:`mne.minimum_norm.apply_inverse_epochs`.
    lambda2 : float
        Its regularisation.
    mode : "mean_flip" | "pca_flip"
        A region is the sign-aligned mean of its points, or their first principal
        component over all the data.
    pick_ori : "normal" | None
        By default, a free or loose orientation is reduced to its direction of most
        power. ``"normal"`` takes the cortical normal of an inverse operator instead.
    src : mne.SourceSpaces | None
        The source space of beamformer filters, which do not hold it. An atlas needs it,
        and so do regions of filters along the cortical normals.

    Returns
    -------
    sources : Sources | list of Sources
        It has ``.phase_sync``, and every analysis takes it.

    See Also
    --------
    to_source_estimate

    Notes
    -----
    The signals are ``W K x``, for the sensors ``x``, the inverse's kernel ``K``, and
    the weights ``W`` of orientations and regions. ``W K`` is one matrix, which is
    applied to a piece of the data at a time. ``W`` is fitted to the clean samples at
    all frequencies, so band-pass the data first to fit it to one rhythm. Along cortical
    normals a region's signs follow the anatomy, as in MNE; otherwise they follow its
    first component. The contrasts fit ``W`` afresh to both of their conditions.

    **The sign of each signal is arbitrary**, so a lag is known only up to pi, and the
    sign of ``"imcoh"`` or ``"dpli"`` does not say which source leads. Sources also leak
    into one another at zero lag. See :doc:`/sources`.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> import mne
    >>> from mne_phasesync import simulation
    >>> epochs, forward, (seed, partner) = simulation.coupled_dipoles(rng=0)
    >>> noise = mne.make_ad_hoc_cov(epochs.info)
    >>> inverse = mne.minimum_norm.make_inverse_operator(epochs.info, forward, noise)
    >>> sources = to_sources(epochs, inverse, labels={"a": [seed], "b": [partner]})
    >>> con = sources.phase_sync("wpli", bands="alpha", over="time", average=True)
    >>> bool(con.get_data()[0, 1, 0] > 0.7)
    True
    """
    is_list = isinstance(inst, list | tuple)
    listed: list[BaseEpochs | BaseRaw] = list(inst) if is_list else [inst]
    if not listed or not all(isinstance(x, BaseEpochs | BaseRaw) for x in listed):
        raise TypeError(
            "inst must be Epochs or Raw, or a list of them. Source estimates need no "
            "inverse: pass those straight to the analysis."
        )
    one_of(RegionMode)("mode", mode)
    refuse_unused("it goes with labels", mode=labels is None and mode != "mean_flip")
    if isinstance(inverse, InverseOperator):
        refuse_unused("an inverse operator has its own", src=src is not None)
        one_of(InverseMethod)("method", method)
        if pick_ori is not None:
            choice("pick_ori", pick_ori, ["normal"])
        lambda2, src = not_negative("lambda2", lambda2), inverse["src"]
    elif isinstance(inverse, Beamformer):
        refuse_unused(
            "beamformer filters are complete. Choose their settings in make_lcmv",
            method=method != "sLORETA",
            lambda2=lambda2 != _LAMBDA2,
            pick_ori=pick_ori is not None,
        )
    else:
        raise TypeError(
            "inverse must come from mne.minimum_norm.make_inverse_operator or "
            f"mne.beamformer.make_lcmv, and is a {type(inverse).__name__}."
        )

    def kernel_for(info: mne.Info) -> Kernel:
        if isinstance(inverse, Beamformer):
            return beamformer_kernel(info, inverse, src)
        return minimum_norm_kernel(info, inverse, method, lambda2, pick_ori is not None)

    # MNE checks each one's channels, reference and projectors. The kernels are equal.
    for each in listed:
        kernel = kernel_for(each.info)
    if labels is not None and kernel.is_normal and kernel.normals is None:
        raise ValueError(
            "A region's signs follow the cortical normals, which beamformer filters do "
            'not hold. Pass src=forward["src"].'
        )
    regions = None if labels is None else find_regions(labels, kernel, src)
    reduction = Reduction(kernel, regions, mode)
    found = fitted_together([(loaded_copy(each), reduction) for each in listed])
    return found if is_list else found[0]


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
    whole.labels.refuse_without_pairs("A seed map")
    record = whole.record
    sources = record.sources or _by_position(whole, src)
    vertices = sources.vertex_arrays
    check_source_space(src, vertices, sources.subject)
    if isinstance(seed, int | np.integer) and not sources.regions:
        seed = str(seed)  # a point's name is its position, whatever the picks
    rows, others, is_reversed = _row_of_seed(whole, seed)
    own = whole.select(epoch, KEEP if freq is None else freq, KEEP, rows)
    is_pvalue = record.quantity == "pvalue"
    if is_pvalue and (
        (len(whole.values) > 1 and epoch is None) or isinstance(freq, list | tuple)
    ):
        raise ValueError("A mean of p-values is none. Choose one epoch and one freq.")
    values = own.values[0].astype(float)
    if is_reversed.any() and record.mirror:
        values[is_reversed] = record.mirror(values[is_reversed])
    if own.marks is not None:
        values[~own.marks[0]] = np.nan
    first, step = _axis(whole, values.shape[1])
    values = values.reshape(len(values), -1)
    neutral = record.centre or float(is_pvalue)
    names = [whole.names[k] for k in others]
    data = _at_points(values, names, sources, sum(map(len, vertices)))
    kind = _CLASSES.get(src.kind, mne.VolSourceEstimate)
    subject = sources.subject or src[0].get("subject_his_id")
    return kind(np.nan_to_num(data, nan=neutral), vertices, first, step, subject)


def _by_position(scores: Selection, src: mne.SourceSpaces) -> SourceRecord:
    """Describe a result of an array, which must have a signal for each point."""
    vertices = [each["vertno"].tolist() for each in src]
    n_points = sum(map(len, vertices))
    if len(scores.names) != n_points or scores.labels.origin.sensors:
        raise ValueError(
            f"This result is not in source space: it has {len(scores.names)} channels "
            f"or signals, and src {n_points} points. Compute it from to_sources."
        )
    regions = {name: [k] for k, name in enumerate(scores.names)}
    return SourceRecord(vertices, None, "fixed", "", regions)


def _row_of_seed(
    scores: Selection, seed: Channel | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the rows of a seed's pairs, their other ends, and which have it last."""
    seeds, targets = scores.seeds, scores.targets
    can_reverse = scores.record.reversal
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
