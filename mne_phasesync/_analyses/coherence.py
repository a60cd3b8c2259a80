"""Coherence with a periodic stimulus, and with several channels at once."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from .._compute.engine import budget
from .._compute.engine.cache import cache_coefficients
from .._compute.engine.signals import Span, split
from .._compute.engine.source import Source
from .._compute.engine.workers import Workers
from .._compute.measures.multiple import (
    Estimate,
    Estimator,
    TooFewSpectraError,
    evoked,
    first_from_rest,
    multiple_evoked,
)
from .._compute.transforms.tapers import TaperName
from .._description.facts import Facts
from .._description.measures import measure_names
from .._description.modes import mode_sentences
from .._description.nulls import compared_with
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
from .._planning.plan import Plan
from .._planning.planning import make_plan
from .._planning.public import public
from .._planning.request import Request
from .._planning.run import make_labels, open_recording
from .._results.labelled import LabelledScores, Labels
from .._results.record_parts import Amount, Testing
from .._results.spectra import CoherenceSpectrum
from .._stats.arrangements import random_phases
from .._stats.driver import Block, Round, Task, run_test
from .._stats.layout import Layout
from .._stats.overlap import Overlap
from .._stats.result import with_formula, with_test
from .._stats.tally import Observed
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
from .runner import Analysis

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
    analysis = EvokedCoherence(_request(locals(), taper), flag("multiple", multiple))
    if hasattr(epochs, "get_data") and not hasattr(epochs, "events"):
        raise TypeError("evoked_coherence needs Epochs, cut in step with the stimulus.")
    return analysis.run(epochs)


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
        The channels that explain it, as in :func:`phase_sync`, without the target.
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
    return MultipleCoherence(_request(locals(), taper), target, segment).run(inst)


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


class _Coherence(Analysis[Plan]):
    """A share of the power in spectra (frequency, epoch or segment, channel)."""

    is_tested = True
    regresses: ClassVar[Regression | None] = None

    @abstractmethod
    def estimator(self, labels: Labels, n_spectra: int) -> tuple[Estimator, Labels]:
        """Return the formula, and the labels of its result."""

    def plan(self, recording: Recording, workers: Workers) -> Plan:
        """Check the request against the data."""
        request = self.request
        if isinstance(request.fmin, list) or isinstance(request.fmax, list):
            raise ValueError("fmin and fmax must each be one number.")
        if request.freqs is not None and (request.fmin, request.fmax) != (None, None):
            raise ValueError("Give either freqs, or fmin and fmax, not both.")
        return make_plan(recording, request, 0, self.regresses)

    def scores(self, plan: Plan, workers: Workers) -> list[LabelledScores]:
        """Score all the spectra, apart from 0 Hz and the Nyquist frequency."""
        names, freqs = plan.signals.names, plan.transform.axis.freqs
        source = open_channels(
            plan, plan.transform, np.arange(len(names)), workers.without_progress()
        )
        if not source.cell_spans:
            raise ValueError(
                "No whole segment fits in the clean data. Shorten segment."
            )
        coefs = np.array(cache_coefficients(source, workers).coefs)[:, :, :, 0]
        values = coefs.swapaxes(2, 3) if plan.over_time else coefs[0].transpose(2, 0, 1)
        is_complex = (freqs > 0) & ~np.isclose(freqs, plan.signals.sfreq / 2)
        if not is_complex.any():
            raise ValueError(
                "Choose frequencies above 0 and below the Nyquist frequency."
            )
        self._spectra = values = values.reshape(len(freqs), -1, len(names))[is_complex]
        _check_outliers(plan, source, values)
        settings = {"channels": names, "n_spectra": values.shape[1]}
        labels = make_labels(plan).noting(
            kind="coherence_spectrum",
            freqs=freqs[is_complex].tolist(),
            settings=settings,
        )
        labels = replace(
            labels,
            freqs=freqs[is_complex],
            by_epoch=False,
            origin=Origin(labels.origin.sensors),
        )
        self._formula, labels = self.estimator(labels, values.shape[1])
        self._whole = self._formula(values)
        return [LabelledScores(self._whole.data[np.newaxis, ..., np.newaxis], labels)]

    def extent(self, plan: Plan) -> float:
        """Return the samples that are analysed."""
        return plan.grid.stop - plan.grid.start

    def without_overlap(self, plan: Plan, overlap: Overlap) -> Plan:
        """Keep the plan, since the test takes its epochs from among the spectra."""
        return plan

    def test(self, plan: Plan, tested: Plan, workers: Workers) -> list[LabelledScores]:
        """Test by the formula, or against spectra with random phases."""
        request = self.request
        (scores,) = self.scores(
            plan, workers.without_progress() if request.n_surrogates else workers
        )
        estimate = self._of_subset(plan, self.overlap) if self.overlap else self._whole
        if estimate is None:
            return [with_formula(scores, np.nan * scores.values, None)]
        if not request.n_surrogates:
            return [with_formula(scores, estimate.pvalues, request.correction)]
        weights = np.ascontiguousarray(estimate.weights)
        turns = random_phases(
            len(weights), request.n_surrogates, request.seed
        ).checked()
        refuse_unused(
            "the result has one row, so clusters run along frequency alone",
            adjacency=request.adjacency is not None and len(estimate.data) == 1,
        )

        def blocks(draws: Span) -> Iterator[Block]:
            for some in split(*draws, budget.TASK // weights[0].nbytes):
                sums = np.tensordot(turns.rows(some), weights, 1)
                yield Block([np.vecdot(sums, sums).real[..., np.newaxis]])

        def rounds(draws: Span, threads: Workers) -> Iterator[Round]:
            yield [Task(draws, (...,), blocks(draws))], threads

        observed = Observed(
            np.ascontiguousarray(estimate.data[..., np.newaxis]), ceiling=1.0
        )
        layout = Layout.of_labels(scores.labels)
        (outcome,) = run_test(
            [observed], turns.null(rounds), layout, request, plan.warning_log, workers
        )
        return [
            with_test(scores, outcome, "surrogates", n_surrogates=request.n_surrogates)
        ]

    def _of_subset(self, plan: Plan, overlap: Overlap) -> Estimate | None:
        n_freqs, _, n_channels = self._spectra.shape
        values = self._spectra.reshape(n_freqs, plan.signals.n_trials, -1)
        values = values[:, overlap.kept].reshape(n_freqs, -1, n_channels)
        if values.shape[1] > 1:
            with suppress(TooFewSpectraError):
                estimate = self._formula(values)
                overlap.thinned(fewest=1)
                return estimate
        overlap.warn("are too few, so the p-values are NaN")
        return None

    @staticmethod
    def sentences(facts: Facts) -> Iterator[str]:
        """Say what was computed."""
        record, first = facts.record, facts.axes.channels[0]
        yield from mode_sentences(facts)
        of = {
            "evoked_coherence": "For each channel",
            "multiple_evoked_coherence": "For all channels together",
            "multiple_coherence": f"Between {first} and the other channels",
        }[record.measure_name]
        spectra = "" if record.pooled else f" of {record.settings['n_spectra']} spectra"
        yield f"{of}, we computed {measure_names(facts)}{spectra}."

    @staticmethod
    def null_sentences(facts: Facts, test: Testing) -> Iterator[str]:
        """Say what the scores were compared with."""
        yield compared_with(
            test, "the spectra were turned by random phases", "the beta distribution"
        )


@dataclass
class EvokedCoherence(_Coherence):
    """The coherence with a stimulus, of each channel or of all together."""

    name, function = "evoked", "evoked_coherence"

    multiple: bool

    def plan(self, recording: Recording, workers: Workers) -> Plan:
        """Check the request against the data."""
        if recording.signals.n_trials < 2:
            raise ValueError("evoked_coherence needs at least 2 epochs.")
        return super().plan(recording, workers)

    def estimator(self, labels: Labels, n_spectra: int) -> tuple[Estimator, Labels]:
        """Return the formula, and the labels of its result."""
        labels = labels.by_channel().noting(analysis=self.name)
        if not self.multiple:
            return evoked, _of_regression(labels, "evoked_coherence", n_spectra, 1)
        labels = _of_regression(
            labels, "multiple_evoked_coherence", n_spectra, len(labels.names)
        )
        return multiple_evoked, labels.in_one_row()


@dataclass
class MultipleCoherence(_Coherence):
    """The coherence of one channel with all the others."""

    name, function, regresses = "multiple", "multiple_coherence", "first"

    target: Channel
    segment: float | None

    def open(self, *data: Data) -> Recording:
        """Return the target, and then the other picks."""
        request, inst = self.request, materialised(*data)  # it is opened more than once
        described = request.sfreq, request.names, request.first_time
        known = as_recording(inst, slice(None), *described).signals.names
        name = known[pick_listed(known, [self.target])[0]]
        picked = as_recording(inst, request.picks, *described).signals.names
        if not (others := [each for each in picked if each != name]):
            raise ValueError("picks must hold a channel other than the target.")
        recording = open_recording(inst, replace(request, picks=[name, *others]))
        if self.segment is not None or recording.signals.n_trials == 1:
            segment = 1.0 if self.segment is None else self.segment
            options = {**(request.options or {}), "segment": segment, "overlap": 0}
            self.request = replace(request, mode="welch", over="time", options=options)
        return recording

    def estimator(self, labels: Labels, n_spectra: int) -> tuple[Estimator, Labels]:
        """Return the formula, and the labels of its result."""
        labels = labels.by_channel([0]).noting(analysis=self.name)
        n_others = len(labels.names) - 1
        return first_from_rest, _of_regression(
            labels, "multiple_coherence", n_spectra, n_others
        )


def _of_regression(
    labels: Labels, name: str, n_spectra: int, n_predictors: int
) -> Labels:
    """Record the counts on which the chance level depends."""
    amount = Amount(n_spectra / n_predictors, "spectra for each channel")
    return labels.noting(
        measure_name=name,
        settings=labels.record.settings | {"n_predictors": n_predictors},
        amount=None if name == "evoked_coherence" else amount,
    )


def _check_outliers(plan: Plan, source: Source, spectra: np.ndarray) -> None:
    signals, times = plan.signals, np.empty(0)
    if source.time_resolved:
        cells = np.r_[*(slice(*span) for span in source.cell_spans)]
        times = np.asarray(signals.time(source.grid.samples[cells]))
    powers = spectrum_powers(np.moveaxis(np.abs(spectra) ** 2, 0, -1))
    terms = by_epoch_or_time(powers, signals.n_trials, times)
    check_outliers(plan.warning_log, *terms, signals.names)
