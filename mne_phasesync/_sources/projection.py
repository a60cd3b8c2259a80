"""From sensors to sources."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, TypedDict, Unpack, overload

import mne
from mne import BaseEpochs
from mne.beamformer import Beamformer
from mne.io import BaseRaw
from mne.minimum_norm import InverseOperator

from .._inputs.inverse.kernel import (
    Inverse,
    InverseMethod,
    Kernel,
    beamformer_kernel,
    minimum_norm_kernel,
)
from .._inputs.inverse.regions import Parcellation, find_regions
from .._inputs.inverse.sources import Sources, fitted_together
from .._inputs.inverse.weights import Reduction, RegionMode
from .._inputs.objects import loaded_copy
from .._planning.public import public
from .._utils.checks import choice, not_negative, one_of, refuse_unused

_LAMBDA2 = 1 / 9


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
