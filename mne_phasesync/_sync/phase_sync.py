"""The main call. The engine loads on first use, to keep the import quick."""

from typing import Any


def phase_sync(
    inst: Any,
    method: str | list[str] = "plv",
    *,
    fmin: Any = None,
    fmax: Any = None,
    bands: Any = None,
    freqs: Any = None,
    mode: str | None = None,
    over: str | None = None,
    window: float | None = None,
    step: float | None = None,
    average: bool = False,
    picks: Any = None,
    indices: Any = None,
    tmin: float | None = None,
    tmax: float | None = None,
    decim: int = 1,
    pfa: float | None = None,
    dtype: Any = "float64",
    n_jobs: int | None = -1,
    verbose: Any = None,
    **options: Any,
) -> Any:
    """Compute phase synchrony between channels.

    Parameters
    ----------
    inst : Epochs | Raw | EpochsTFR
        The data, which are not changed. An ``EpochsTFR`` must be complex. In a
        ``Raw``, nothing is filtered or averaged across BAD annotations and
        boundaries, and a window that touches one is NaN.
    method : str | list of str
        One or more of the measures under Notes. They share one pass over the data.
    fmin, fmax : float | sequence of float | None
        The edges of one band or of several, in Hz. In the modes that take a spectrum,
        such as ``"fourier"``, two plain numbers give every bin between them.
    bands : str | list of str | dict | None
        Bands by name, or as ``{"mu": (8, 13)}``. The names are ``"delta"`` (1-4 Hz),
        ``"theta"`` (4-8), ``"alpha"`` or ``"mu"`` (8-13), ``"beta"`` (13-30) and
        ``"gamma"`` (30-45).
    freqs : sequence of float | None
        Centre frequencies. With bands, their scores are averaged within each band,
        edges included.
    mode : str | None
        How phase is estimated: ``"hilbert"``, ``"morlet"``, ``"fourier"``,
        ``"multitaper"``, ``"stft"``, ``"welch"``, ``"blackman_tukey"``, ``"emd"``,
        ``"rihaczek"`` or ``"robust"``. The default is ``"morlet"`` with ``freqs`` and
        otherwise ``"hilbert"``, which with no band takes the signal as it is.
    over : "trials" | "time" | None
        What is averaged. The default is ``"time"`` for ``Raw``, with ``window``, and
        if any method is ``"splv"`` or ``"mpc"``; otherwise ``"trials"``.
    window : float | None
        The length of sliding windows, in seconds. They lie wholly between ``tmin``
        and ``tmax``, and are stamped with their centres.
    step : float | None
        Seconds between windows, rounded to samples. The default is a quarter window.
    average : bool
        Whether to return the mean of the single-trial scores.
    picks : str | sequence | slice | None
        Channel names, types or positions. The default is the good data and EMG
        channels.
    indices : tuple of two sequences | None
        ``(seeds, targets)``, by name or by position among the picks. The default is
        all pairs.
    tmin, tmax : float | None
        The time range, ends included. A time-resolved transform also uses the data
        around it, which keeps edge effects out.
    decim : int
        Keep every ``decim``-th sample from ``tmin``, after the transform.
    pfa : float | None
        Count only the samples where both channels' power stands above their
        background, at a level that background alone passes with this probability.
        See :doc:`/reliability`.
    dtype : "float64" | "float32"
        The precision of the work and of the result.
    n_jobs : int | None
        The number of threads; -1 is one for each core. Results do not depend on it.
    verbose : bool | str | int | None
        MNE's logging level for this call. It also governs the progress bar.
    **options
        The mode's own, such as ``n_cycles`` or ``bandwidth``. See :doc:`/modes`.
        ``ratio=(n, m)`` compares ``n`` times the seed's phase with ``m`` times the
        target's, taken at ``n / m`` of the frequencies. ``n_bins`` is for ``entropy``
        and ``phase_mi``.

    Returns
    -------
    con : mne_connectivity container | list of them
        A list if ``method`` is one. For all pairs, ``con.get_data()`` has the shape
        ``([n_epochs,] n_channels, n_channels, n_freqs[, n_times])``, is indexed
        ``[seed, target]``, and has a zero diagonal.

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
    pli                    ``|E[sign I]|``                   0, 1     Stam 2007
    dpli                   ``(1 + E[sign I]) / 2``           0, 1     Stam 2012
    pli2_unbiased          ``(N pli^2 - 1) / (N - 1)``       -1, 1    Vinck 2011
    wpli                   ``|E[I]| / E[|I|]``               0, 1     Vinck 2011
    wpli2_debiased         ``(N E[I]^2 - E[I^2]) /           -1, 1    Vinck 2011
                           (N E[|I|]^2 - E[I^2])``
    coh, msc               ``|C|``, ``|C|^2``                0, 1
    cohy                   ``C``                             complex
    imcoh                  ``Im C``                          -1, 1    Nolte 2004
    polar_coh              ``E[|S|] /                        0, 1     Seraj 2016
                           sqrt(E[|x|^2] E[|y|^2])``
    psi                    ``Im sum(conj(C[f]) C[f + 1])``   any      Nolte 2008
    wplv                   ``|E[w_x w_y S / |S|]|``          0, 1     Seraj 2016
    entropy                ``1 - H(angle(S)) / ln(n_bins)``  0, 1     Tass 1998
    phase_mi               ``MI(angle(x), angle(y)) /        0, 1     Seraj 2016
                           ln(n_bins)``
    ====================== ================================= ======== ================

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
    arguments = dict(locals())
    from .._inputs import from_mne
    from .._planning.run import analyse, log_level

    with log_level(verbose):
        return analyse(from_mne(inst, picks), arguments)


def phase_sync_array(
    data: Any,
    sfreq: float,
    method: str | list[str] = "plv",
    *,
    names: Any = None,
    first_time: float = 0.0,
    fmin: Any = None,
    fmax: Any = None,
    bands: Any = None,
    freqs: Any = None,
    mode: str | None = None,
    over: str | None = None,
    window: float | None = None,
    step: float | None = None,
    average: bool = False,
    picks: Any = None,
    indices: Any = None,
    tmin: float | None = None,
    tmax: float | None = None,
    decim: int = 1,
    pfa: float | None = None,
    dtype: Any = "float64",
    n_jobs: int | None = -1,
    verbose: Any = None,
    **options: Any,
) -> Any:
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
    method : str | list of str
        The measures; :func:`phase_sync` gives their formulas.
    names : sequence of str | None
        The signals' names. The default is ``"0"``, ``"1"`` and so on.
    first_time : float
        The time of the first sample, in seconds.
    fmin, fmax, bands, freqs, mode, over, window, step, average
        As in :func:`phase_sync`.
    picks, indices, tmin, tmax, decim, pfa, dtype, n_jobs, verbose, **options
        As in :func:`phase_sync`. By default all signals are picked.

    Returns
    -------
    con : mne_connectivity container | list of them
        As from :func:`phase_sync`.
    """
    arguments = dict(locals())
    from .._inputs import from_array
    from .._planning.run import analyse, log_level

    with log_level(verbose):
        return analyse(from_array(data, sfreq, names, first_time, picks), arguments)
