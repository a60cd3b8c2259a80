"""The main call."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._compute.engine.workers import Workers
from .._compute.measures import Kind
from .._compute.transforms import ModeName
from .._inputs import Recording, Sources, materialised
from .._inputs.inverse.estimates import Estimates
from .._inputs.objects import check_instance
from .._planning.plan import Plan
from .._planning.planning import make_plan
from .._planning.public import array_per_method, per_method
from .._planning.run import announce, compute, make_labels, spectra_record
from .._results.labelled import LabelledScores
from .._results.protocol import ConnectivityContainer
from .._utils.types import (
    Arrays,
    Bands,
    ChannelPairs,
    Decim,
    Delays,
    Dropouts,
    Indices,
    Instance,
    Methods,
    Notch,
    Numbers,
    Over,
    Picks,
    Precision,
    SourceData,
    Verbose,
)
from .runner import Analysis


@per_method
def phase_sync(
    inst: Instance | SourceData,
    method: Methods = "plv",
    *,
    fmin: Numbers | None = None,
    fmax: Numbers | None = None,
    bands: Bands | None = None,
    freqs: Numbers | None = None,
    mode: ModeName | None = None,
    over: Over | None = None,
    window: float | None = None,
    step: float | None = None,
    average: bool = False,
    notch: Notch = "auto",
    proj: bool = True,
    delays: Delays = "auto",
    dropouts: Dropouts = "remove",
    picks: Picks | None = None,
    indices: Indices | None = None,
    pairs: ChannelPairs | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    decim: Decim = 1,
    pfa: float | None = None,
    dtype: Precision = "float64",
    n_jobs: int | None = -1,
    verbose: Verbose | None = None,
    **options: object,
) -> ConnectivityContainer | list[ConnectivityContainer]:
    r"""Compute phase synchrony between channels.

    Parameters
    ----------
    inst : Epochs | Raw | EpochsTFR | RawTFR | EpochsSpectrum | Sources | list
        The data, which are not changed. Time-frequency arrays and spectra must be
        complex. In a ``Raw``, nothing is filtered or averaged across BAD annotations
        and boundaries, and a window that touches one is NaN. A list or generator holds
        a source estimate for each epoch; see :doc:`/sources`.
    method : str | list of str
        One or more of the measures under Notes. They share one pass over the data.

    Returns
    -------
    con : mne_connectivity container | list of them
        A list if ``method`` is one. For all pairs, ``con.get_data()`` has the shape
        ``([n_epochs,] n_channels, n_channels, n_freqs[, n_times])``, is indexed
        ``[seed, target]``, and has a zero diagonal; that of ``"csd"`` is the power.

    See Also
    --------
    phase_sync_array, to_data_frame, get_parameters

    Notes
    -----
    :math:`S = x \bar y` is the cross-spectrum of a seed :math:`x` and a target
    :math:`y`, and :math:`\langle \cdot \rangle` the mean over :math:`N` trials or
    samples. The mean phasor is :math:`m = \langle S / |S| \rangle`, the lagged part is
    :math:`I = \Im S`, and the coherency is
    :math:`C = \langle S \rangle / \sqrt{\langle |x|^2 \rangle \langle |y|^2 \rangle}`.
    Signed measures are positive, and ``dpli`` is above 0.5, when the seed leads. A
    measure lies from 0 to 1 unless another range is given.

    ``plv``
        The phase locking value, :math:`|m|` :footcite:p:`Lachaux1999`.
    ``splv``, ``mpc``
        The same over time: the single-trial PLV :footcite:p:`Lachaux2000`, or mean
        phase coherence :footcite:p:`Mormann2000`.
    ``iplv``, ``ciplv``
        The imaginary PLV, :math:`|\Im m|`, and its corrected form, :math:`|\Im m| /
        \sqrt{1 - (\Re m)^2}` :footcite:p:`Bruna2018`.
    ``ppc``
        The pairwise phase consistency, :math:`(N |m|^2 - 1) / (N - 1)`, from -1 to 1
        :footcite:p:`Vinck2010`.
    ``lag``
        The mean phase lag, :math:`\arg m`, from :math:`-\pi` to :math:`\pi`.
    ``ccorr``
        The circular correlation of the two phases, from -1 to 1
        :footcite:p:`Jammalamadaka2001`.
    ``pli``
        The phase lag index, :math:`|\langle \operatorname{sign} I \rangle|`
        :footcite:p:`Stam2007`.
    ``dpli``
        The directed PLI, :math:`(1 + \langle \operatorname{sign} I \rangle) / 2`
        :footcite:p:`Stam2012`.
    ``wpli``
        The weighted PLI, :math:`|\langle I \rangle| / \langle |I| \rangle`
        :footcite:p:`Vinck2011`.
    ``pli2_unbiased``, ``wpli2_debiased``
        The squares of PLI and wPLI without their bias, from -1 to 1
        :footcite:p:`Vinck2011`.
    ``coh``, ``msc``, ``cohy``
        The coherence :math:`|C|`, its square, and the complex :math:`C`
        :footcite:p:`Rosenberg1989`.
    ``imcoh``
        The imaginary coherence, :math:`\Im C`, from -1 to 1 :footcite:p:`Nolte2004`.
    ``lagged_coh``
        The lagged coherence, :math:`|\Im C| / \sqrt{1 - (\Re C)^2}`
        :footcite:p:`PascualMarqui2007`.
    ``csd``
        The complex cross-spectral density, :math:`\langle S \rangle` per hertz.
    ``psi``
        The phase slope index, :math:`\Im \sum_f \bar C_f C_{f+1}`, of any size
        :footcite:p:`Nolte2008`.
    ``polar_coh``, ``wplv``, ``phase_mi``
        The polar-averaged coherence, the amplitude-weighted PLV and the mutual
        information of the phases :footcite:p:`Seraj2016`.
    ``entropy``
        The entropy index, :math:`1 - H(\arg S) / \ln B`, for :math:`B` bins
        :footcite:p:`Tass1998`.
    ``aec``
        The correlation of the envelopes :math:`|x|` and :math:`|y|`, from -1 to 1
        :footcite:p:`Bruns2000`.
    ``aec_orth``
        Its size after one signal is made orthogonal to the other
        :footcite:p:`Hipp2012`.
    ``mic``, ``mim``
        Between groups of channels: the maximised imaginary coherency, and the
        multivariate interaction measure, which has no upper limit
        :footcite:p:`Ewald2012`.
    ``cacoh``
        Between groups of channels: the canonical coherence :footcite:p:`Vidaurre2019`.

    ``ppc``, ``pli2_unbiased`` and ``wpli2_debiased`` remove the bias of :math:`N`
    independent terms. Neighbouring samples are not independent, so over time they
    take only the products of samples that lie far apart. ``polar_coh`` discards each
    term's phase: with one taper it depends on amplitudes alone. :doc:`/measures` helps
    to choose, and has every formula.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> from mne_phasesync import phase_sync, simulation
    >>> epochs = simulation.locked_pairs(rng=0)
    >>> con = phase_sync(epochs, "plv", bands="alpha", verbose=False)
    >>> con.get_data().shape
    (4, 4, 1, 750)
    """
    if not isinstance(inst := materialised(inst), Sources | Estimates):
        check_instance(inst)
    return Synchrony.of(locals()).run(inst)


@array_per_method
def phase_sync_array(
    data: Arrays | SourceData,
    sfreq: float,
    method: Methods = "plv",
    *,
    names: Sequence[str] | None = None,
    first_time: float = 0.0,
    fmin: Numbers | None = None,
    fmax: Numbers | None = None,
    bands: Bands | None = None,
    freqs: Numbers | None = None,
    mode: ModeName | None = None,
    over: Over | None = None,
    window: float | None = None,
    step: float | None = None,
    average: bool = False,
    notch: Notch = "auto",
    proj: bool = True,
    delays: Delays = "auto",
    dropouts: Dropouts = "remove",
    picks: Picks | None = None,
    indices: Indices | None = None,
    pairs: ChannelPairs | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    decim: Decim = 1,
    pfa: float | None = None,
    dtype: Precision = "float64",
    n_jobs: int | None = -1,
    verbose: Verbose | None = None,
    **options: object,
) -> ConnectivityContainer | list[ConnectivityContainer]:
    """Compute phase synchrony between the signals of an array.

    Parameters
    ----------
    data : array | iterable of arrays
        ``(n_epochs, n_signals, n_times)``, or ``(n_signals, n_times)`` for a
        continuous recording. A list or generator of epochs, as
        :func:`mne.extract_label_time_course` returns, works too. Complex data are
        taken as the analytic signal.
    sfreq : float
        The sampling frequency, in Hz.
    first_time : float
        The time of the first sample, in seconds.

    Returns
    -------
    con : mne_connectivity container | list of them
        As from :func:`phase_sync`.

    Examples
    --------
    >>> from mne_phasesync import phase_sync_array, simulation
    >>> data = simulation.locked_pairs(rng=0).get_data()
    >>> con = phase_sync_array(data, 250, "wpli", bands="alpha", over="time")
    >>> con.get_data().shape  # epoch, seed, target, band
    (60, 4, 4, 1)
    """
    analysis = Synchrony.of(locals())
    if hasattr(data, "ch_names"):
        if not isinstance(data, Sources):
            check_instance(data)
        raise TypeError("data is an MNE object. Pass it to phase_sync instead.")
    return analysis.run(data)


@dataclass
class Synchrony(Analysis[Plan]):
    """The scores of `phase_sync`. Its tests and intervals derive from this."""

    name, function = "phase_sync", "phase_sync"

    def plan(self, recording: Recording, workers: Workers) -> Plan:
        """Check the request against the data."""
        return make_plan(recording, self.request)

    def scores(self, plan: Plan, workers: Workers) -> list[LabelledScores]:
        """Score every pair."""
        pairs = plan.pairs()
        announce("Computing", plan, pairs)

        def run(one_pass: Plan, threads: Workers) -> list[np.ndarray]:
            if (
                one_pass.measures[0].kind is Kind.DENSITY
            ):  # its diagonal holds the power
                return compute(one_pass, plan.pairs(with_diagonal=True), threads)
            return compute(one_pass, pairs, threads)

        results = plan.in_passes(run, workers)
        labels = make_labels(plan).noting(spectra=spectra_record(plan))
        return [
            LabelledScores(scores, labels.of(measure))
            for scores, measure in zip(results, plan.measures, strict=True)
        ]
