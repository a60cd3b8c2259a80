"""Phase-amplitude coupling."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from .._planning.run import one_or_all, working
from .._planning.selection import Selection
from .._stats.result import smallest_p, warn_if_out_of_reach
from .._stats.tally import check_correction
from .._utils.checks import choice, method_names, not_negative, seed_of, whole_number
from .comodulogram import make_rows
from .indices import METHODS
from .pac_run import FEWEST_TRIALS, Comodulograms
from .result import CrossFrequency


def phase_amplitude_coupling(
    inst: Any,
    phase_freqs: Any,
    amp_freqs: Any,
    method: str | list[str] = "mi",
    *,
    phase_bandwidth: float = 2.0,
    amp_bandwidth: float | None = None,
    n_bins: int = 18,
    indices: Any = None,
    tmin: float | None = None,
    tmax: float | None = None,
    n_surrogates: int = 0,
    surrogate: str | None = None,
    correction: str | None = "max",
    n_iter: int = 0,
    center_jitter: float = 0.01,
    bandwidth_jitter: float = 0.05,
    dither: float = 0.0,
    rng: Any = None,
    n_jobs: int | None = -1,
    verbose: Any = None,
    **kwargs: Any,
) -> Any:
    """Measure how the amplitude of fast rhythms follows the phase of slow ones.

    Parameters
    ----------
    inst : Epochs | Raw | array
        The unfiltered data. BAD spans are left out, and epochs are pooled.
    phase_freqs, amp_freqs : sequence of float
        The centres of the bands. The result is NaN where two bands overlap.
    method : str | list of str
        One or more of the measures under Notes; ``"erpac"`` goes alone.
    phase_bandwidth : float
        The full width of each phase band, in Hz.
    amp_bandwidth : float | None
        The same for amplitude, with edges 2 Hz wide. The default is twice each
        phase frequency, which holds the side bands, with the gentle edges of
        MNE's filters, which also catch a rhythm between two centres.
    n_bins : int
        The number of phase bins.
    indices : tuple of two sequences | None
        From each seed's phase to its target's amplitude. The default is each picked
        channel with itself.
    tmin, tmax : float | None
        The time range, applied after filtering.
    n_surrogates : int
        With any, the result has p-values and z-scores.
    surrogate : "time_shift" | "trial_shuffle" | None
        The default shifts the amplitude circularly within each epoch, and for
        ``"erpac"`` shuffles the trials.
    correction : "max" | "fdr" | None
        Over all pairs and frequencies, as in :func:`phase_sync_test`.
    n_iter, center_jitter, bandwidth_jitter, dither
        With ``n_iter`` above 0, the result has the spread over so many perturbed
        filters, as in :func:`robust_phase`.
    rng, n_jobs, verbose
        As in :func:`phase_sync_test`.
    **kwargs
        ``picks``; and for an array ``sfreq``, ``names`` and ``first_time``.

    Returns
    -------
    result : CrossFrequency | list of them
        ``data`` is ``(n_pairs, n_phase_freqs, n_amp_freqs)``, and for ``"erpac"`` has a
        last axis of times.

    Notes
    -----
    ``a`` is the amplitude, ``u`` the slow unit phasor, ``E`` the mean over samples, and
    ``P`` the mean amplitudes in the phase bins, scaled to sum to 1.

    ====== ========================================== ======== ============
    method formula                                    range    source
    ====== ========================================== ======== ============
    mi     ``1 + sum(P ln P) / ln(n_bins)``           0, 1     Tort 2010
    mvl    ``|E[a u]|``, in the data's unit           from 0   Canolty 2006
    nmvl   ``|E[a u]| / sqrt(E[a^2])``                0, 1
    ndpac  ``|E[z u]|``, for ``a``'s z-scores ``z``   0, 1     Özkurt 2012
    plv    ``|E[u conj(v)]|``, where ``v`` is the     0, 1
           phasor of ``a`` in the phase band
    erpac  the correlation, across trials, of ``a``   0, 1     Voytek 2013
           with its best fit by ``cos`` and ``sin``
    ====== ========================================== ======== ============

    Canolty's own normalisation is the ``zscores`` of ``"mvl"``. Sharp or lopsided waves
    give coupling with no second rhythm: look at the signal too.
    """
    names = method_names(method, METHODS)
    n_bins = whole_number("n_bins", n_bins, minimum=3)
    used: dict[str, Any] = {
        "n_bins": n_bins,
        "n_surrogates": whole_number("n_surrogates", n_surrogates, minimum=0),
        "correction": check_correction(correction),
        "n_iter": whole_number("n_iter", n_iter, minimum=0),
        "center_jitter": not_negative("center_jitter", center_jitter),
        "bandwidth_jitter": not_negative("bandwidth_jitter", bandwidth_jitter),
        "dither": not_negative("dither", dither),
        "rng": seed_of(rng),
    }
    with working(n_jobs, verbose) as workers:
        selection = Selection.of(inst, indices, tmin, tmax, kwargs, paired=False)
        signals = selection.signals
        used["surrogate"] = _choose_surrogate(
            surrogate, names, n_surrogates, signals.n_trials
        )
        slow, fast, rows = make_rows(
            phase_freqs, amp_freqs, phase_bandwidth, amp_bandwidth, n_bins, signals
        )
        if center_jitter + bandwidth_jitter > phase_bandwidth / 4:
            raise ValueError("Together, the jitters must be under phase_bandwidth / 4.")
        times = None
        if "erpac" in names:  # its rows share their times
            step = min(row.step for row in rows)
            rows = [replace(row, step=step) for row in rows]
            times = np.asarray(signals.time(np.arange(*signals.spans[0], step)))
        shape: tuple[int, ...] = (len(selection.listed()), len(slow), len(fast))
        shape += () if times is None else times.shape
        analysis = Comodulograms(selection, rows, names, used, shape)
        analysis.run(workers)
    used |= selection.labels(None, False, {}).parameters
    used |= {"phase_bandwidth": float(phase_bandwidth), "n_epochs": signals.n_trials}
    used |= {"amp_bandwidth": amp_bandwidth and float(amp_bandwidth)}
    del used["bands"]
    pairs = [(signals.names[a], signals.names[b]) for a, b in selection.listed()]
    results = [
        CrossFrequency(
            tally.observed,
            slow,
            fast,
            pairs,
            name,
            dict(used),
            analysis.phase,
            tally.pvalues(used["correction"]) if n_surrogates else None,
            tally.zscores() if n_surrogates else None,
            spread if n_iter else None,
            analysis.amplitudes,
            times,
        )
        for name, tally, spread in zip(
            names, analysis.tallies, analysis.spreads, strict=True
        )
    ]
    return one_or_all(results, method)


def _choose_surrogate(
    surrogate: Any, names: list[str], n_surrogates: int, n_trials: int
) -> str:
    if surrogate is None:
        surrogate = "trial_shuffle" if "erpac" in names else "time_shift"
    choice("surrogate", surrogate, ("time_shift", "trial_shuffle"))
    if "erpac" in names and (len(names) > 1 or surrogate == "time_shift"):
        raise ValueError(
            '"erpac" has a time axis: compute it alone, with trial shuffling.'
        )
    if "erpac" in names and n_trials < FEWEST_TRIALS:
        raise ValueError(
            f'"erpac" is across trials, and needs at least {FEWEST_TRIALS}.'
        )
    if surrogate == "trial_shuffle" and n_trials == 1:
        raise ValueError('There are no trials to shuffle. Use surrogate="time_shift".')
    if n_surrogates:
        n_orders = (
            math.factorial(min(n_trials, 20))
            if surrogate == "trial_shuffle"
            else math.inf
        )
        warn_if_out_of_reach(0.05, smallest_p(n_surrogates, n_orders))
    return surrogate
