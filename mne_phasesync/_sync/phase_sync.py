"""The main call."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._engine.workers import Workers
from .._inputs import Recording, Sources, from_array, materialised
from .._inputs.inverse.estimates import Estimates
from .._inputs.objects import check_instance
from .._measures import Kind
from .._planning.plan import Plan
from .._planning.planning import make_plan
from .._planning.public import (
    array_per_method,
    per_method,
)
from .._planning.request import Request
from .._planning.run import (
    announce,
    compute,
    make_labels,
    open_recording,
    without_mains,
    working,
)
from .._results.containers import make_container
from .._results.protocol import ConnectivityContainer
from .._transforms import ModeName
from .._utils.types import (
    Arrays,
    Bands,
    ChannelPairs,
    Data,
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
    notch: Notch | None = None,
    picks: Picks | None = None,
    indices: Indices | None = None,
    pairs: ChannelPairs | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    decim: int = 1,
    pfa: float | None = None,
    dtype: Precision = "float64",
    n_jobs: int | None = -1,
    verbose: Verbose | None = None,
    **options: object,
) -> ConnectivityContainer | list[ConnectivityContainer]:
    """Compute phase synchrony between channels.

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
    ``S = x * conj(y)`` is the cross-spectrum of a seed ``x`` and a target ``y``,
    ``E`` the mean over ``N`` trials or samples, ``m = E[S / |S|]``, ``I = Im S`` and
    ``C = E[S] / sqrt(E[|x|^2] E[|y|^2])``. Signed measures are positive, and ``dpli``
    is above 0.5, when the seed leads.

    ====================== ================================= ======== ================
    method                 formula                           range    source
    ====================== ================================= ======== ================
    plv                    ``|m|``                           0, 1     Lachaux 1999
    splv, mpc              ``|m|``, over time                0, 1     Lachaux 2000
    iplv                   ``|Im m|``                        0, 1     Bruña 2018
    ciplv                  ``|Im m| / sqrt(1 - (Re m)^2)``   0, 1     Bruña 2018
    ppc                    ``(N |m|^2 - 1) / (N - 1)``       -1, 1    Vinck 2010
    lag                    ``angle(m)``                      -pi, pi
    ccorr                  circular correlation              -1, 1    Jammalamadaka
                                                                      2001
    pli                    ``|E[sign I]|``                   0, 1     Stam 2007
    dpli                   ``(1 + E[sign I]) / 2``           0, 1     Stam 2012
    pli2_unbiased          ``(N pli^2 - 1) / (N - 1)``       -1, 1    Vinck 2011
    wpli                   ``|E[I]| / E[|I|]``               0, 1     Vinck 2011
    wpli2_debiased         ``(N E[I]^2 - E[I^2]) /           -1, 1    Vinck 2011
                           (N E[|I|]^2 - E[I^2])``
    coh, msc               ``|C|``, ``|C|^2``                0, 1
    cohy                   ``C``                             complex
    imcoh                  ``Im C``                          -1, 1    Nolte 2004
    lagged_coh             ``|Im C| / sqrt(1 - (Re C)^2)``   0, 1     Pascual-Marqui
                                                                      2007
    csd                    ``E[S]``, per hertz               complex
    polar_coh              ``E[|S|] /                        0, 1     Seraj 2016
                           sqrt(E[|x|^2] E[|y|^2])``
    psi                    ``Im sum(conj(C[f]) C[f + 1])``   any      Nolte 2008
    wplv                   ``|E[w_x w_y S / |S|]|``          0, 1     Seraj 2016
    entropy                ``1 - H(angle(S)) / ln(n_bins)``  0, 1     Tass 1998
    phase_mi               ``MI(angle(x), angle(y)) /        0, 1     Seraj 2016
                           ln(n_bins)``
    aec                    ``corr(|x|, |y|)``                -1, 1    Bruns 2000
    aec_orth               ``|corr(|I| / |y|, |y|)|``,       0, 1     Hipp 2012
                           as the mean of both orders
    mic                    ``max |a' Im(D) b|``              0, 1     Ewald 2012
    mim                    ``sum(Im(D)^2)``                  from 0   Ewald 2012
    cacoh                  ``max |a' D b|``                  0, 1     Vidaurre 2019
    ====================== ================================= ======== ================

    The last three are between groups of channels. ``D`` holds the cross-spectra between
    two groups, each whitened by the real part of its own, and ``a`` and ``b`` are real
    unit vectors. ``ccorr`` is ``(|m| - |E[exp(i (p + q))]|) / (2 sqrt(E[sin(p - P)^2]
    E[sin(q - Q)^2]))`` for the phases ``p`` and ``q``, where ``P - Q`` and ``P + Q``
    are the circular means of their difference and their sum.

    ``ppc``, ``pli2_unbiased`` and ``wpli2_debiased`` remove the bias of ``N``
    independent terms. Neighbouring samples are not independent, so over time they
    stay biased upwards. ``polar_coh`` discards each term's phase: with one taper it
    depends on amplitudes alone. :doc:`/measures` helps to choose, and has the details.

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
    request = Request.of(locals())
    return request.one_or_all(synchrony(inst, request))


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
    notch: Notch | None = None,
    picks: Picks | None = None,
    indices: Indices | None = None,
    pairs: ChannelPairs | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    decim: int = 1,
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
    """
    request = Request.of(locals())
    if isinstance(opened := materialised(data), Estimates):
        return request.one_or_all(synchrony(opened, request))
    if hasattr(data, "ch_names"):
        if not isinstance(data, Sources):
            check_instance(data)
        raise TypeError("data is an MNE object. Pass it to phase_sync instead.")
    with working(request) as workers:
        recording = from_array(opened, sfreq, request.names, first_time, request.picks)
        recording = without_mains(recording, request)
        return request.one_or_all(_containers(recording, request, workers))


def synchrony(inst: Data | Estimates, request: Request) -> list[ConnectivityContainer]:
    """Carry out a request, and return a container for each of its methods."""
    with working(request) as workers:
        return _containers(open_recording(inst, request), request, workers)


def _containers(
    recording: Recording, request: Request, workers: Workers
) -> list[ConnectivityContainer]:
    plan = make_plan(recording, request)
    pairs = plan.pairs()
    announce("Computing", plan, pairs)

    def run(one_pass: Plan, threads: Workers) -> list[np.ndarray]:
        if one_pass.measures[0].kind is Kind.DENSITY:  # its diagonal holds the power
            return compute(one_pass, plan.pairs(with_diagonal=True), threads)
        return compute(one_pass, pairs, threads)

    results = plan.in_passes(run, workers)
    labels = make_labels(plan, recording)
    return [
        make_container(scores, measure.name, labels)
        for scores, measure in zip(results, plan.measures, strict=True)
    ]
