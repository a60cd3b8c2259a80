"""Coherence with a periodic stimulus, and with several channels at once."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from .._engine import budget
from .._engine.held import hold
from .._engine.signals import Span, split
from .._engine.source import Source
from .._engine.workers import Workers
from .._inputs import Recording, as_recording, materialised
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
from .._stats.arrangements import random_turns
from .._stats.corrections import corrected_formula
from .._stats.driver import Block, Round, Task, Verdict, run_test
from .._stats.layout import Layout, as_edges
from .._stats.overlap import Overlap
from .._stats.tally import Observed
from .._transforms.tapers import TaperName
from .._utils.checks import flag, refuse_unused
from .._utils.types import (
    Adjacency,
    Channel,
    Correction,
    Data,
    Delays,
    Dropouts,
    Notch,
    Numbers,
    Picks,
    Seed,
    Verbose,
)
from .estimators import (
    Estimate,
    Estimator,
    TooFewSpectraError,
    evoked,
    first_from_rest,
    multiple_evoked,
)
from .result import CoherenceSpectrum

_N_SURROGATES = 1000


@public
def evoked_coherence(
    epochs: Data,
    *,
    multiple: bool = False,
    fmin: float | None = None,
    fmax: float | None = None,
    freqs: Numbers | None = None,
    taper: TaperName = "boxcar",
    notch: Notch = "auto",
    proj: bool = True,
    delays: Delays = "auto",
    dropouts: Dropouts = "remove",
    picks: Picks | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    n_surrogates: int | None = None,
    correction: Correction | None = "auto",
    adjacency: Adjacency | None = None,
    cluster_threshold: float | None = None,
    rng: Seed | None = None,
    sfreq: float | None = None,
    names: Sequence[str] | None = None,
    first_time: float | None = None,
    verbose: Verbose | None = None,
) -> CoherenceSpectrum:
    r"""Measure the share of the power that repeats, in phase, in every epoch.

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
    n_surrogates : int | None
        Each turns the spectra of every epoch or segment by a random phase. With none,
        the p-values come from a formula. The default is 1000 if the correction needs
        them, and otherwise none.
    correction : "auto" | "max" | "maxz" | "cluster" | "tfce" | "fdr" | None
        Over all rows and frequencies, as in :func:`phase_sync_test`. With no
        surrogates, ``"auto"`` is Bonferroni's correction.

    Returns
    -------
    result : CoherenceSpectrum
        With ``multiple``, its one row is named ``"all"``.

    Notes
    -----
    For one channel's spectra :math:`Y` in :math:`N` epochs it is
    :math:`\kappa^2 = |\sum Y|^2 / (N \sum |Y|^2)`, from 0 to 1, and
    :math:`p = (1 - \kappa^2)^{N - 1}`. For :math:`L` channels it is
    :math:`V^H (\sum Y Y^H)^{-1} V / N` with :math:`V = \sum Y`, which under the null is
    :math:`\operatorname{Beta}(L, N - L)`. See :footcite:t:`Seraj2016`, equations 2.10
    and 2.16.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> from mne_phasesync import simulation
    >>> epochs = simulation.locked_pairs(rng=0)
    >>> result = epochs.phase_sync.evoked(freqs=[10])
    >>> bool(result.data.max() < 0.1)  # these rhythms start at a random phase
    True
    """
    request = _request(locals(), taper)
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
    notch: Notch = "auto",
    proj: bool = True,
    delays: Delays = "auto",
    dropouts: Dropouts = "remove",
    picks: Picks | None = None,
    fmin: float | None = None,
    fmax: float | None = None,
    freqs: Numbers | None = None,
    segment: float | None = None,
    taper: TaperName = "hann",
    tmin: float | None = None,
    tmax: float | None = None,
    n_surrogates: int | None = None,
    correction: Correction | None = "auto",
    cluster_threshold: float | None = None,
    rng: Seed | None = None,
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
    n_surrogates : int | None
        Each turns the spectra of every epoch or segment by a random phase. With none,
        the p-values come from a formula. The default is 1000 if the correction needs
        them, and otherwise none.
    correction : "auto" | "max" | "maxz" | "cluster" | "tfce" | "fdr" | None
        Over all rows and frequencies, as in :func:`phase_sync_test`. With no
        surrogates, ``"auto"`` is Bonferroni's correction.

    Returns
    -------
    result : CoherenceSpectrum
        It has one row, the target's.

    Notes
    -----
    It is :math:`S_{yx}^H S_{yy}^{-1} S_{yx} / S_{xx}`, from 0 to 1, for the target
    :math:`x` and the others :math:`y`; see :footcite:t:`Seraj2016`, equation 2.11. With
    :math:`L` independent channels and :math:`N` spectra, chance is :math:`L / N`.
    Channels that depend on the others count once. After an average reference the others
    hold the target itself, and the result is 1.

    Under the null, each of the target's spectra keeps its size and has a random phase,
    which allows for segments that are loud in all channels. The p-value is from the
    beta distribution with that null's exact mean and variance.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> from mne_phasesync import simulation
    >>> epochs = simulation.locked_pairs(rng=0)
    >>> epochs.phase_sync.multiple("A1", freqs=[10]).significant().item()
    True
    """
    request = _request(locals(), taper)
    inst = materialised(inst)  # it is opened more than once
    with working(request) as workers:
        described = request.sfreq, request.names, request.first_time
        known = as_recording(inst, slice(None), *described).signals.names
        name = known[pick_listed(known, [target])[0]]
        picked = as_recording(inst, request.picks, *described).signals.names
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


def _request(call: Mapping[str, object], taper: TaperName) -> Request:
    needs_surrogates = call["correction"] not in (None, "none", "fdr", "auto")
    if (n_surrogates := call["n_surrogates"]) is None:
        n_surrogates = _N_SURROGATES if needs_surrogates else 0
    request = Request.of(
        call, mode="fourier", options={"taper": taper}, n_surrogates=n_surrogates
    )
    if needs_surrogates and not n_surrogates:
        raise ValueError(f'correction="{request.correction}" needs n_surrogates.')
    return request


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
        brief = workers.uncounted() if request.n_surrogates else workers
        coefs = np.array(hold(source, brief).coefs)[:, :, :, 0]
        values = coefs.swapaxes(2, 3) if plan.over_time else coefs[0].transpose(2, 0, 1)
        freqs = plan.transform.axis.freqs
        is_complex = (freqs > 0) & ~np.isclose(freqs, plan.signals.sfreq / 2)
        if not is_complex.any():
            raise ValueError(
                "Choose frequencies above 0 and below the Nyquist frequency."
            )
        self.values = values.reshape(len(freqs), -1, len(channels))[is_complex]
        self._freqs, self._plan, self._recording = freqs[is_complex], plan, recording
        self._workers = workers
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
        grid, recording, request = self._plan.grid, self._recording, self._plan.request
        whole = measure(self.values)
        overlap = Overlap.find(recording, grid.stop - grid.start)
        tested = self._of_subset(measure, overlap) if overlap else whole
        pvalues, clusters = np.full(whole.data.shape, np.nan), None
        record = (overlap.record() if overlap else {}) | {
            "method": method,
            "freqs": self._freqs,
            "channels": recording.signals.names,
            "n_epochs": recording.signals.n_trials,
            "n_spectra": self.values.shape[1],
            "n_surrogates": request.n_surrogates,
            "correction": None,
        }
        if tested is not None and request.n_surrogates:
            verdict = self._against_surrogates(tested, rows)
            pvalues, clusters = verdict.pvalues, verdict.clusters
            record |= {"rng": request.seed} | verdict.record
        elif tested is not None:
            pvalues, record["correction"] = corrected_formula(
                tested.pvalues, request.correction
            )
        labels = make_labels(self._plan, recording)
        return CoherenceSpectrum(
            whole.data,
            pvalues,
            self._freqs,
            rows,
            as_saved(labels.parameters | record),
            _origin=Origin(labels.origin.sensors),
            _clusters=clusters,
        )

    def _against_surrogates(self, estimate: Estimate, rows: list[str]) -> Verdict:
        weights, request = np.ascontiguousarray(estimate.weights), self._plan.request
        turns = random_turns(len(weights), request.n_surrogates, request.seed).checked()
        refuse_unused(
            "the result has one row, so clusters run along frequency alone",
            adjacency=request.adjacency is not None and len(rows) == 1,
        )

        def blocks(draws: Span) -> Iterator[Block]:
            for some in split(*draws, budget.TASK // weights[0].nbytes):
                sums = np.tensordot(turns.rows(some), weights, 1)
                yield Block([np.vecdot(sums, sums).real])

        def rounds(draws: Span, workers: Workers) -> Iterator[Round]:
            yield [Task(draws, (...,), blocks(draws))], workers

        return run_test(
            [Observed(np.ascontiguousarray(estimate.data), ceiling=1.0)],
            turns.null(rounds),
            Layout.of_channels(rows, as_edges(self._freqs)),
            request,
            self._plan.findings,
            self._workers,
        )[0]

    def _of_subset(self, measure: Estimator, overlap: Overlap) -> Estimate | None:
        n_freqs, _, n_channels = self.values.shape
        values = self.values.reshape(n_freqs, self._plan.signals.n_trials, -1)
        values = values[:, overlap.kept].reshape(n_freqs, -1, n_channels)
        if values.shape[1] > 1:
            with suppress(TooFewSpectraError):
                estimate = measure(values)
                overlap.thinned(fewest=1)
                return estimate
        overlap.warn("are too few, so the p-values are NaN")
        return None
