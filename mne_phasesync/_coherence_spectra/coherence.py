"""Coherence with a periodic stimulus, and with several channels at once."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from .._engine.held import hold
from .._engine.workers import Workers
from .._inputs import Recording
from .._inputs.channels import pick_listed
from .._inputs.origin import Origin
from .._planning.coefficients import open_channels
from .._planning.planning import make_plan
from .._planning.public import (
    public,
)
from .._planning.request import Request
from .._planning.run import make_labels, open_recording, working
from .._results.records import as_saved
from .._transforms.tapers import TaperName
from .._utils.checks import flag
from .._utils.types import (
    Channel,
    Data,
    Numbers,
    Picks,
    Verbose,
)
from .result import CoherenceSpectrum

_RANK = 1e-6  # smaller singular values are the rounding of float32 files


@public
def evoked_coherence(
    epochs: Data,
    *,
    multiple: bool = False,
    fmin: float | None = None,
    fmax: float | None = None,
    freqs: Numbers | None = None,
    taper: TaperName = "boxcar",
    picks: Picks | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    sfreq: float | None = None,
    names: Sequence[str] | None = None,
    first_time: float | None = None,
    verbose: Verbose | None = None,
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
    request = Request.of(locals(), mode="fourier", options={"taper": taper})
    if hasattr(epochs, "get_data") and not hasattr(epochs, "events"):
        raise TypeError("evoked_coherence needs Epochs, cut in step with the stimulus.")
    with working(request) as workers:
        recording = open_recording(epochs, request)
        if recording.signals.n_trials < 2:
            raise ValueError("evoked_coherence needs at least 2 epochs.")
        spectra = _Spectra(recording, request, workers)
    if flag("multiple", multiple):
        present = spectra.values.any(axis=2).astype(float)
        data, pvalues = _explained(spectra.values, present)
        return spectra.result(data, pvalues, "multiple_evoked_coherence", ["all"])
    values = spectra.values
    n_terms = np.count_nonzero(values, axis=1)
    with np.errstate(invalid="ignore", divide="ignore"):
        data = np.abs(values.sum(1)) ** 2 / (n_terms * (np.abs(values) ** 2).sum(1))
    data = np.where(n_terms > 1, data.clip(0, 1), np.nan)
    pvalues = (1 - data) ** (n_terms - 1)
    return spectra.result(data, pvalues, "evoked_coherence", recording.signals.names)


@public
def multiple_coherence(
    inst: Data,
    target: Channel,
    *,
    picks: Picks | None = None,
    fmin: float | None = None,
    fmax: float | None = None,
    freqs: Numbers | None = None,
    segment: float | None = None,
    taper: TaperName = "hann",
    tmin: float | None = None,
    tmax: float | None = None,
    sfreq: float | None = None,
    names: Sequence[str] | None = None,
    first_time: float | None = None,
    verbose: Verbose | None = None,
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
    fmin, fmax, freqs : float | sequence | None
        A range of Fourier bins, or the bins nearest some frequencies. The default
        is every bin from five cycles in a spectrum upwards.
    taper : str
        The window of each spectrum.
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
    request = Request.of(locals(), mode="fourier", options={"taper": taper})
    with working(request) as workers:
        known = open_recording(inst, replace(request, picks=slice(None))).signals.names
        name = known[pick_listed(known, [target])[0]]
        picked = open_recording(inst, request).signals.names
        if not (others := [each for each in picked if each != name]):
            raise ValueError("picks must hold a channel other than the target.")
        recording = open_recording(inst, replace(request, picks=[name, *others]))
        if segment is None and recording.signals.n_trials == 1:
            segment = 1.0
        if segment is not None:
            options = {"taper": taper, "segment": segment, "overlap": 0}
            request = replace(request, mode="welch", over="time", options=options)
        spectra = _Spectra(recording, request, workers)
    wanted, predictors = spectra.values[..., :1], spectra.values[..., 1:]
    data, pvalues = _explained(predictors * (wanted != 0), wanted[..., 0])
    return spectra.result(data, pvalues, "multiple_coherence", [name])


class _Spectra:
    """``values`` (frequency, epoch or segment, channel), less 0 Hz and Nyquist."""

    def __init__(
        self, recording: Recording, request: Request, workers: Workers
    ) -> None:
        if isinstance(request.fmin, list) or isinstance(request.fmax, list):
            raise ValueError("fmin and fmax must each be one number.")
        if request.freqs is not None and (request.fmin, request.fmax) != (None, None):
            raise ValueError("Give either freqs, or fmin and fmax, not both.")
        plan = make_plan(recording, request, memory_factor=0)
        channels = np.arange(len(plan.signals.names))
        source = open_channels(plan, plan.transform, channels, workers.uncounted())
        if not source.cell_spans:
            raise ValueError(
                "No whole segment fits in the clean data. Shorten segment."
            )
        coefs = np.array(hold(source, workers).coefs)[:, :, :, 0]
        values = coefs.swapaxes(2, 3) if plan.over_time else coefs[0].transpose(2, 0, 1)
        freqs = plan.transform.axis.freqs
        is_complex = (freqs > 0) & ~np.isclose(freqs, plan.signals.sfreq / 2)
        if not is_complex.any():
            raise ValueError(
                "Choose frequencies above 0 and below the Nyquist frequency."
            )
        self.values = values.reshape(len(freqs), -1, len(channels))[is_complex]
        self._freqs, self._labels = freqs[is_complex], make_labels(plan, recording)

    def result(
        self, data: np.ndarray, pvalues: np.ndarray, method: str, rows: list[str]
    ) -> CoherenceSpectrum:
        """Wrap arrays (frequency[, row])."""
        record = {
            "method": method,
            "freqs": self._freqs,
            "n_spectra": self.values.shape[1],
        }
        return CoherenceSpectrum(
            np.atleast_2d(data.T),
            np.atleast_2d(pvalues.T),
            self._freqs,
            rows,
            as_saved(self._labels.parameters | record),
            _origin=Origin(self._labels.origin.sensors),
        )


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
