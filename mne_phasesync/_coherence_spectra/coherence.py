"""Coherence with a periodic stimulus, and with several channels at once."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from .._engine.held import hold
from .._engine.workers import Workers
from .._inputs import Recording
from .._inputs.channels import pick_listed
from .._planning.coefficients import open_channels
from .._planning.plan import Arguments
from .._planning.planning import make_plan
from .._planning.run import only_recording, working
from .._utils.checks import flag

_RANK = 1e-6  # smaller singular values are the rounding of float32 files


@dataclass(frozen=True, repr=False)
class CoherenceSpectrum:
    """Squared coherences with their exact p-values.

    Attributes
    ----------
    data : array, shape (n_rows, n_freqs)
        From 0 to 1.
    pvalues : array, shape (n_rows, n_freqs)
        For Gaussian noise that is independent between epochs, with no correction for
        the number of frequencies or rows.
    freqs : array
        In Hz.
    ch_names : list of str
        The name of each row.
    """

    data: np.ndarray
    pvalues: np.ndarray
    freqs: np.ndarray
    ch_names: list[str]

    def __repr__(self) -> str:
        return "<CoherenceSpectrum | {} x {}>".format(*self.data.shape)


def evoked_coherence(
    epochs: Any,
    *,
    multiple: bool = False,
    fmin: float | None = None,
    fmax: float | None = None,
    freqs: Any = None,
    taper: str = "boxcar",
    picks: Any = None,
    tmin: float | None = None,
    tmax: float | None = None,
    verbose: Any = None,
    **kwargs: Any,
) -> CoherenceSpectrum:
    """Measure the share of the power that repeats, in phase, in every epoch.

    Parameters
    ----------
    epochs : Epochs | array
        Epochs that start at the same phase of the stimulus, and do not overlap.
    multiple : bool
        Whether to combine the channels into one row. That needs more epochs than
        independent channels.
    fmin, fmax, freqs : float | sequence | None
        A range of Fourier bins, or the bins nearest some frequencies. The default
        is every bin from five cycles in a spectrum upwards.
    taper : str
        None is needed if an epoch holds a whole number of the stimulus's periods.
    picks, tmin, tmax, verbose
        As in :func:`phase_sync`.
    **kwargs
        For an array, ``sfreq`` and perhaps ``names`` and ``first_time``.

    Returns
    -------
    result : CoherenceSpectrum
        With ``multiple``, its one row is named ``"all"``.

    Notes
    -----
    For one channel's spectra ``Y`` in ``N`` epochs it is
    ``|sum Y|^2 / (N sum |Y|^2)``, and ``p = (1 - MSC)^(N - 1)``. For ``L`` channels it
    is ``V^H (sum Y Y^H)^-1 V / N`` with ``V = sum Y``, which under the null is
    ``Beta(L, N - L)`` (Seraj 2016, equations 2.10 and 2.16).
    """
    if hasattr(epochs, "get_data") and not hasattr(epochs, "events"):
        raise TypeError("evoked_coherence needs Epochs, cut in step with the stimulus.")
    with working(-1, verbose) as workers:
        recording = only_recording(epochs, kwargs | {"picks": picks})
        if recording.signals.n_trials < 2:
            raise ValueError("evoked_coherence needs at least 2 epochs.")
        call = {"fmin": fmin, "fmax": fmax, "freqs": freqs, "tmin": tmin, "tmax": tmax}
        spectra, axis = _spectra(recording, call | {"taper": taper}, None, workers)
    names = recording.signals.names
    if flag("multiple", multiple):
        data, pvalues = _explained(spectra, spectra.any(axis=2).astype(float))
        return CoherenceSpectrum(data[np.newaxis], pvalues[np.newaxis], axis, ["all"])
    n_terms = np.count_nonzero(spectra, axis=1)
    with np.errstate(invalid="ignore", divide="ignore"):
        data = np.abs(spectra.sum(1)) ** 2 / (n_terms * (np.abs(spectra) ** 2).sum(1))
    data = np.where(n_terms > 1, data.clip(0, 1), np.nan)
    return CoherenceSpectrum(data.T, ((1 - data) ** (n_terms - 1)).T, axis, names)


def multiple_coherence(
    inst: Any,
    target: str | int,
    *,
    picks: Any = None,
    fmin: float | None = None,
    fmax: float | None = None,
    freqs: Any = None,
    segment: float | None = None,
    taper: str = "hann",
    tmin: float | None = None,
    tmax: float | None = None,
    verbose: Any = None,
    **kwargs: Any,
) -> CoherenceSpectrum:
    """Measure the share of one channel's power that the others explain together.

    Parameters
    ----------
    inst : Epochs | Raw | array
        The data.
    target : str | int
        The channel to explain, by name or by position in the data.
    picks : str | sequence | None
        The channels that explain it, as in :func:`phase_sync`, less the target.
    fmin, fmax, freqs, taper, tmin, tmax, verbose, **kwargs
        As in :func:`evoked_coherence`.
    segment : float | None
        The seconds in each spectrum; by default one epoch, or 1 s of a ``Raw``.
        Segments do not overlap, so that the p-values are exact.

    Returns
    -------
    result : CoherenceSpectrum
        It has one row, the target's.

    Notes
    -----
    ``S_yx^H S_yy^-1 S_yx / S_xx`` (Seraj 2016, equation 2.11), from 0 to 1. With ``L``
    independent channels and ``N`` spectra, chance is ``L / N``. Channels that depend on
    the others count once. After an average reference the others hold the target
    itself, and the result is 1.
    """
    with working(-1, verbose) as workers:
        everything = only_recording(inst, kwargs | {"picks": slice(None)}).signals.names
        name = everything[pick_listed(everything, [target])[0]]
        others = [
            each
            for each in only_recording(inst, kwargs | {"picks": picks}).signals.names
            if each != name
        ]
        if not others:
            raise ValueError("picks must hold a channel other than the target.")
        recording = only_recording(inst, kwargs | {"picks": [name, *others]})
        if segment is None and recording.signals.n_trials == 1:
            segment = 1.0
        call = {"fmin": fmin, "fmax": fmax, "freqs": freqs, "tmin": tmin, "tmax": tmax}
        spectra, axis = _spectra(recording, call | {"taper": taper}, segment, workers)
    data, pvalues = _explained(
        spectra[..., 1:] * (spectra[..., :1] != 0), spectra[..., 0]
    )
    return CoherenceSpectrum(data[np.newaxis], pvalues[np.newaxis], axis, [name])


def _spectra(
    recording: Recording, call: dict[str, Any], segment: float | None, workers: Workers
) -> tuple[np.ndarray, np.ndarray]:
    """Return (frequency, term, channel), and the frequencies."""
    if np.ndim(call["fmin"]) or np.ndim(call["fmax"]):
        raise ValueError("fmin and fmax must each be one number.")
    if call["freqs"] is not None and (call["fmin"], call["fmax"]) != (None, None):
        raise ValueError("Give either freqs, or fmin and fmax, not both.")
    call["mode"] = "fourier"
    if segment is not None:
        call |= {"mode": "welch", "over": "time", "segment": segment, "overlap": 0}
    plan = make_plan(recording, Arguments.from_keywords(call), memory_factor=0)
    channels = np.arange(len(plan.signals.names))
    source = open_channels(plan, plan.transform, channels, workers.uncounted())
    if not source.cell_spans:
        raise ValueError("No whole segment fits in the clean data. Shorten segment.")
    coefs = np.array(hold(source, workers).coefs)[:, :, :, 0]
    spectra = coefs[0].transpose(2, 0, 1) if segment is None else coefs.swapaxes(2, 3)
    freqs = plan.transform.axis.freqs
    is_complex = (freqs > 0) & ~np.isclose(freqs, plan.signals.sfreq / 2)
    if not is_complex.any():
        raise ValueError("Choose frequencies above 0 and below the Nyquist frequency.")
    return spectra.reshape(len(freqs), -1, len(channels))[is_complex], freqs[is_complex]


def _explained(
    predictors: np.ndarray, wanted: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return R^2 and its p-value; the arrays are (frequency, term[, channel])."""
    norms = np.linalg.norm(predictors, axis=1, keepdims=True)
    bases, sizes, _ = np.linalg.svd(predictors / np.where(norms > 0, norms, 1), False)
    independent = sizes > _RANK * sizes[:, :1]
    rank, n_terms = independent.sum(axis=1), np.count_nonzero(wanted, axis=1)
    if (rank >= n_terms)[n_terms > 0].any():
        raise ValueError(
            f"{n_terms.max()} spectra are too few for {predictors.shape[2]} channels, "
            "which would explain anything. Pick fewer channels, or use more epochs or "
            "shorter segments."
        )
    parts = np.abs(np.vecdot(bases.mT, wanted[:, np.newaxis])) ** 2
    with np.errstate(invalid="ignore"):
        share = (parts * independent).sum(axis=1) / (np.abs(wanted) ** 2).sum(axis=1)
    share = np.where(rank > 0, share.clip(0, 1), np.nan)
    return share, special.betaincc(rank, n_terms - rank, share)
