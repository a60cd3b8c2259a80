"""Coherence with a periodic stimulus, and with several channels at once."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from .._engine.held import hold
from .._engine.source import Source
from .._engine.workers import Workers
from .._inputs import Recording
from .._inputs.channels import pick_listed
from .._inputs.origin import Origin
from .._planning.coefficients import open_channels
from .._planning.diagnosis import Regression
from .._planning.diagnosis.outliers import (
    by_epoch_or_time,
    check_outliers,
    spectrum_powers,
)
from .._planning.planning import make_plan
from .._planning.public import (
    public,
)
from .._planning.request import Request
from .._planning.run import make_labels, open_recording, working
from .._results.records import as_saved
from .._stats.overlap import Overlap
from .._transforms.tapers import TaperName
from .._utils.checks import flag
from .._utils.types import (
    Channel,
    Data,
    Notch,
    Numbers,
    Picks,
    Verbose,
)
from .estimators import (
    Estimator,
    TooFewSpectraError,
    evoked,
    first_from_rest,
    multiple_evoked,
)
from .result import CoherenceSpectrum


@public
def evoked_coherence(
    epochs: Data,
    *,
    multiple: bool = False,
    fmin: float | None = None,
    fmax: float | None = None,
    freqs: Numbers | None = None,
    taper: TaperName = "boxcar",
    notch: Notch | None = None,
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
        Epochs that start at the same phase of the stimulus. If they overlap, the
        p-values are those of a subset that does not.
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
            return spectra.result(multiple_evoked, "multiple_evoked_coherence", ["all"])
        return spectra.result(evoked, "evoked_coherence", recording.signals.names)


@public
def multiple_coherence(
    inst: Data,
    target: Channel,
    *,
    notch: Notch | None = None,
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
        Segments do not overlap, so that the spectra are independent.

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

    Under the null, each of the target's spectra keeps its size and has a random phase,
    which allows for segments that are loud in all channels. The p-value is from the
    beta distribution with that null's exact mean and variance.
    """
    request = Request.of(locals(), mode="fourier", options={"taper": taper})
    if isinstance(inst, Iterator) and not hasattr(inst, "ch_names"):
        inst = list(inst)  # it is opened more than once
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
        spectra = _Spectra(recording, request, workers, "first")
        return spectra.result(first_from_rest, "multiple_coherence", [name])


class _Spectra:
    """``values`` (frequency, epoch or segment, channel), less 0 Hz and Nyquist."""

    def __init__(
        self,
        recording: Recording,
        request: Request,
        workers: Workers,
        regresses: Regression | None = None,
    ) -> None:
        if isinstance(request.fmin, list) or isinstance(request.fmax, list):
            raise ValueError("fmin and fmax must each be one number.")
        if request.freqs is not None and (request.fmin, request.fmax) != (None, None):
            raise ValueError("Give either freqs, or fmin and fmax, not both.")
        plan = make_plan(recording, request, 0, regresses)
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
        self._freqs, self._plan, self._recording = freqs[is_complex], plan, recording
        self._check_outliers(source)

    def _check_outliers(self, source: Source) -> None:
        signals, times = self._plan.signals, np.empty(0)
        if source.time_resolved:
            cells = np.r_[*(slice(*span) for span in source.cell_spans)]
            times = np.asarray(signals.time(source.grid.samples[cells]))
        powers = spectrum_powers(np.moveaxis(np.abs(self.values) ** 2, 0, -1))
        terms = by_epoch_or_time(powers, signals.n_trials, times)
        check_outliers(self._plan.findings, *terms, signals.names)

    def result(
        self, measure: Estimator, method: str, rows: list[str]
    ) -> CoherenceSpectrum:
        """Score all the spectra, and test those of epochs that do not overlap."""
        data, pvalues = measure(self.values)
        grid, recording = self._plan.grid, self._recording
        if overlap := Overlap.find(recording, grid.stop - grid.start):
            pvalues = self._of_subset(measure, overlap, np.full(data.shape, np.nan))
        labels = make_labels(self._plan, recording)
        record = (overlap.record() if overlap else {}) | {
            "method": method,
            "freqs": self._freqs,
            "n_spectra": self.values.shape[1],
        }
        return CoherenceSpectrum(
            np.atleast_2d(data.T),
            np.atleast_2d(pvalues.T),
            self._freqs,
            rows,
            as_saved(labels.parameters | record),
            _origin=Origin(labels.origin.sensors),
        )

    def _of_subset(
        self, measure: Estimator, overlap: Overlap, withheld: np.ndarray
    ) -> np.ndarray:
        n_freqs, _, n_channels = self.values.shape
        values = self.values.reshape(n_freqs, self._plan.signals.n_trials, -1)
        values = values[:, overlap.kept].reshape(n_freqs, -1, n_channels)
        if values.shape[1] > 1:
            with suppress(TooFewSpectraError):
                pvalues = measure(values)[1]
                overlap.thinned(fewest=1)
                return pvalues
        overlap.warn("are too few, so the p-values are NaN")
        return withheld
