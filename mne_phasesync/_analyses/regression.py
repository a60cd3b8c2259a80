"""Relate synchrony to the trials' metadata."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import mne
import numpy as np
import pandas as pd
from scipy import stats

from .._compute.engine.pairs import Pairs
from .._compute.engine.workers import Workers
from .._compute.transforms import ModeName
from .._inputs import Recording
from .._planning.plan import Plan
from .._planning.planning import make_plan
from .._planning.public import per_effect
from .._planning.run import announce, compute, make_labels
from .._results.labelled import LabelledScores
from .._results.sync_test import SyncTest
from .._results.tables import epoch_axis
from .._stats.corrections import memory_factor
from .._stats.designs.confounds import check_band_power
from .._stats.designs.design import Design
from .._stats.designs.formula import Formula, model_and_terms
from .._stats.designs.permutations import compare_units
from .._stats.designs.regression import Regression
from .._stats.designs.trials import pseudo_values
from .._stats.designs.variables import (
    checked_table,
    column_of,
    is_missing,
    variables_of,
)
from .._stats.evoked import plans_without_evoked
from .._stats.layout import Layout
from .._stats.result import scores_in_rows, with_test
from .._utils.checks import sign
from .._utils.messages import counted, joined
from .._utils.types import (
    Adjacency,
    Bands,
    ChannelPairs,
    Correction,
    Data,
    Decim,
    Delays,
    Dropouts,
    EvokedResponse,
    Indices,
    Methods,
    Notch,
    Numbers,
    Over,
    Picks,
    Precision,
    Seed,
    Verbose,
)
from .phase_sync import Synchrony

_N_RUNS = 16  # of successive trials, which still allow 2**15 distinct flips
_DRIFT_LEVEL = 0.05


@per_effect
def phase_sync_regression(
    inst: Data,
    method: Methods = "plv",
    *,
    formula: str | None = None,
    effect: str | Sequence[str] | None = None,
    covariates: str | Sequence[str] | None = None,
    table: pd.DataFrame | None = None,
    levels: Sequence[object] | None = None,
    tail: int = 0,
    n_permutations: int = 1000,
    evoked: EvokedResponse = "remove",
    correction: Correction | None = "auto",
    adjacency: Adjacency | None = None,
    cluster_threshold: float | None = None,
    rng: Seed | None = None,
    fmin: Numbers | None = None,
    fmax: Numbers | None = None,
    bands: Bands | None = None,
    freqs: Numbers | None = None,
    mode: ModeName | None = None,
    over: Over | None = None,
    window: float | None = None,
    step: float | None = None,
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
    sfreq: float | None = None,
    names: Sequence[str] | None = None,
    first_time: float | None = None,
    n_jobs: int | None = -1,
    verbose: Verbose | None = None,
    **options: object,
) -> SyncTest | list[SyncTest] | list[list[SyncTest]]:
    r"""Test whether synchrony goes with a property of the trials, such as their speed.

    Parameters
    ----------
    inst : Epochs | EpochsTFR | EpochsSpectrum | Sources | array
        One subject's trials, in the order in which they were recorded.
    method : str | list of str
        The measures, over time or across trials.
    formula : str | None
        The model, such as ``"rt + difficulty"``, as in :func:`phase_sync_group`. It may
        also use each trial's ``condition`` and its position, ``epoch``.
    effect : str | list of str | None
        The term to test, or a list of them. With no formula, it is a column.
    covariates : str | list of str | None
        With no formula, columns to allow for.
    table : pandas.DataFrame | None
        A row for each trial. The default is the epochs' metadata. A trial that lacks a
        value of the model, such as a miss, is left out.
    levels : tuple | None
        Two levels of a factor, to compare those alone. The first is subtracted.
    tail : 0 | 1 | -1
        For a t: whether to test both directions, only above zero, or only below.

    Returns
    -------
    test : SyncTest | list of SyncTest
        ``observed`` is the slope, in the measure's unit for one unit of the effect; for
        a factor it is the difference or F. Several methods or effects give a list, and
        both together a list of such lists, by method. A list of the subjects' tests
        goes into :func:`phase_sync_group`, which tests their slopes against zero.

    See Also
    --------
    phase_sync_contrast : Compares two conditions.

    Notes
    -----
    A measure across trials has no score for one trial. It is given the jackknife's
    pseudo-value :math:`n s - (n - 1) s_{-i}`, where :math:`s_{-i}` is the score without
    that trial :footcite:p:`Efron1993`. That is high if the trial adds to the synchrony
    of the rest, so a change of the lag alone can lower it.

    The fit is by least squares with HC2 errors :footcite:p:`MacKinnon1985`, and the
    signs of the other terms' residuals are flipped :footcite:p:`Winkler2014`. If the
    effect's values are alike in successive trials, 16 runs of trials are flipped as
    wholes, so that two slow drifts do not pass as a relation. Where synchrony goes with
    the effect, each channel's band power is tested too, and gives a warning.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> import pandas as pd
    >>> from mne_phasesync import simulation
    >>> epochs = simulation.locked_pairs(rng=0)
    >>> epochs.metadata = pd.DataFrame({"rt": np.random.default_rng(0).random(60)})
    >>> test = epochs.phase_sync.regression("splv", effect="rt", bands="alpha", rng=0)
    >>> test.observed.method, bool(test.significant().any())
    ('splv_slope', False)
    """
    return TrialRegression.of(locals()).run(inst)


@dataclass
class TrialRegression(Synchrony):
    """A linear model of the single trials' scores, or of their pseudo-values."""

    name, function, is_tested = "regression", "phase_sync_regression", True

    formula: str | None
    effect: str | Sequence[str] | None
    covariates: str | Sequence[str] | None
    table: pd.DataFrame | None
    levels: Sequence[object] | None
    tail: int

    def __post_init__(self) -> None:
        if self.formula is None and self.effect is None:
            raise ValueError('Name what to test, as in effect="rt" or formula="rt".')
        self.tail = sign("tail", self.tail)
        self._formula, self._terms = model_and_terms(
            self.formula, self.effect, self.covariates
        )

    def plan(self, recording: Recording, workers: Workers) -> Plan:
        """Check the request against the data, and keep the trials that have values."""
        table = _trial_table(recording, self.table)
        is_kept = _complete_rows(table, self._formula)
        variables = variables_of(table[is_kept], self._formula)
        self._n_incomplete = int((~is_kept).sum())
        self._designs = [
            Design.of(self._formula, term, variables, levels=self.levels)
            for term in self._terms
        ]
        self._models = list(map(self._model, self._designs))
        plan = make_plan(recording, self.request, memory_factor(self.request, 3))
        for measure in plan.measures:
            measure.refuse_unordered()
        return plan if is_kept.all() else plan.of_trials(np.flatnonzero(is_kept))

    def _model(self, design: Design) -> Regression:
        model = Regression(design, self.request, self.tail)
        if (runs := _runs_of_trials(model.whole.basis[-model.n_effects :])) is not None:
            model = Regression(design, self.request, self.tail, runs)
        model.arrangements.checked()
        return model

    def extent(self, plan: Plan) -> None:
        """Take all epochs. Where their overlap could matter, runs are flipped."""

    def test(self, plan: Plan, tested: Plan, workers: Workers) -> list[LabelledScores]:
        """Return each measure's test of each term."""
        plan, _ = plans_without_evoked(plan, plan, False, if_found=True)
        pairs = plan.pairs()
        if self.tail and any(measure.mirror for measure in plan.measures):
            raise ValueError(
                "The sign of this measure depends on the order of each pair, so it "
                "takes no tail here. Test both directions."
            )
        announce("Regressing", plan, pairs)
        found = plan.in_passes(partial(self._test_pass, pairs), workers)
        return [each for tests in found for each in tests]

    def _test_pass(
        self, pairs: Pairs, plan: Plan, workers: Workers
    ) -> list[list[LabelledScores]]:
        scoring = compute if plan.over_time else pseudo_values
        every = scoring(plan, pairs.distinct(), workers.split(2))
        labels = make_labels(replace(plan, average=plan.over_time))
        threads = workers.split(2 * len(every) * len(self._models))
        common = Layout.of_plan(plan, pairs), self.request, plan.warning_log, threads
        found: list[list[LabelledScores]] = [[] for _ in every]
        for own, measure, values in zip(found, plan.measures, every, strict=True):
            for design, model in zip(self._designs, self._models, strict=True):
                used = np.flatnonzero(design.cells >= 0)
                is_whole = len(used) == len(values)
                outcome, sizes = compare_units(
                    values if is_whole else values[used],
                    model,
                    *common,
                    measure.mirror is not None,
                )
                side = plan if is_whole else plan.of_trials(used)
                brief = workers.without_progress()
                power = check_band_power(
                    [side], pairs, outcome, False, brief, model.whole
                )
                n_runs = len(model.arrangements.actual)
                record = (
                    design.record()
                    | model.record()
                    | power
                    | {
                        "rows": None,
                        "n_runs": n_runs if n_runs < len(used) else None,
                        "n_incomplete": self._n_incomplete or None,
                        "n_permutations": self.request.n_permutations,
                        "tail": self.tail or None,
                    }
                )
                derived = labels.of(measure).then(design.quantity)
                slopes = scores_in_rows(outcome.scores, derived, pairs)
                more = {"effect_size": sizes}
                own.append(
                    with_test(slopes, outcome, "regression", pairs, more, **record)
                )
        return found

    def wrap(self, found: list[Any]) -> list[Any]:
        """Return each method's test, or its list of them."""
        tests, n = super().wrap(found), len(self._terms)
        if self.effect is None or isinstance(self.effect, str):
            return tests
        return [tests[k : k + n] for k in range(0, len(tests), n)]


def _trial_table(recording: Recording, given: pd.DataFrame | None) -> pd.DataFrame:
    """Return the table or the metadata, with each trial's condition and position."""
    origin, n_trials = recording.origin, recording.signals.n_trials
    if n_trials < 2:
        raise ValueError("A regression across trials needs epochs. Cut the data first.")
    table = origin.metadata if given is None else given
    table = pd.DataFrame(index=range(n_trials)) if table is None else table
    table = checked_table(table, n_trials, "epoch that is left after any were dropped")
    usual = epoch_axis(replace(origin, metadata=None), n_trials)
    return table.assign(**{k: own for k, own in usual.items() if k not in table})


def _complete_rows(table: pd.DataFrame, formula: Formula) -> np.ndarray:
    missing = {name: is_missing(column_of(table, name)) for name in formula.columns}
    is_kept = ~np.any(list(missing.values()), axis=0)
    if names := [name for name, rows in missing.items() if rows.any()]:
        if not is_kept.any():
            raise ValueError(f"No trial has a value of {joined(names)}.")
        mne.utils.logger.info(
            f"Leaving out {counted(int((~is_kept).sum()), 'trial')} with no "
            f"{' or '.join(names)}."
        )
    return is_kept


def _runs_of_trials(effects: np.ndarray) -> np.ndarray | None:
    """Give each trial its run, unless (column, trial) seem to be in a random order.

    In a random order, no drift or overlap of the scores can go with them.
    """
    n_effects, n_trials = effects.shape
    runs = np.arange(n_trials) * _N_RUNS // n_trials
    sums = np.array([np.bincount(runs, each) for each in effects])
    drift = stats.chi2.sf(_N_RUNS * (sums**2).sum(), n_effects * (_N_RUNS - 1))
    lagged = (effects[:, 1:] * effects[:, :-1]).sum() * math.sqrt(n_trials / n_effects)
    is_random = min(drift, stats.norm.sf(lagged)) > _DRIFT_LEVEL
    return None if is_random or n_trials <= _N_RUNS else runs
