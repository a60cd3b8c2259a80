"""Test a group of subjects, and give them equal numbers of trials."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import reduce
from itertools import chain
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from mne import BaseEpochs
from mne.time_frequency import EpochsSpectrum, EpochsTFR

from .._compute.engine.pairs import Pairs, make_pairs
from .._inputs import Sources
from .._inputs.warning_log import WarningLog
from .._planning.public import public
from .._planning.request import Request
from .._planning.run import worker_pool
from .._results.access import AnyResult, is_result
from .._results.bias import null_of_one_list
from .._results.joining import alike_scores
from .._results.labelled import LabelledScores, Labels
from .._results.matching import common_labels, difference_step, warn_of_own_weights
from .._results.record_parts import Step
from .._results.sync_test import SyncTest
from .._stats.designs.confounds import Confounds
from .._stats.designs.permutations import (
    Model,
    Paired,
    Unpaired,
    common_skewness,
    compare_units,
    spreads_differ,
)
from .._stats.designs.regression import Design, Regression
from .._stats.layout import Layout
from .._stats.result import scores_in_rows, with_test
from .._utils.checks import flag, whole_number
from .._utils.resources import check_fits
from .._utils.types import Adjacency, Correction, Seed, Verbose

Trials = TypeVar("Trials", BaseEpochs, EpochsTFR, EpochsSpectrum, Sources, np.ndarray)


@public
def phase_sync_group(
    results: Iterable[AnyResult],
    other: Iterable[AnyResult] | None = None,
    *,
    paired: bool | None = None,
    table: pd.DataFrame | None = None,
    effect: str | None = None,
    covariates: str | Sequence[str] | None = None,
    correction: Correction | None = "cluster",
    adjacency: Adjacency | None = None,
    cluster_threshold: float | None = None,
    n_permutations: int = 1000,
    rng: Seed | None = None,
    n_jobs: int | None = -1,
    verbose: Verbose | None = None,
) -> SyncTest:
    """Test an effect across subjects, by permutation.

    Parameters
    ----------
    results : list of results
        One for each subject, from the same analysis, which may be any. A test gives its
        observed scores, and one with epochs is first averaged over them. Channels are
        matched by name, and a value that some subjects lack is tested in the others.
    other : list of results | None
        A second condition or group, which is subtracted.
    paired : bool | None
        Required with ``other``: whether it holds the same subjects in the same order.
    table : pandas.DataFrame | None
        A row for each result, in their order: for each pair if ``paired``, and for
        ``results`` and then ``other`` if not.
    effect : str | None
        The column to test. Numbers are a continuous score. Text, booleans or categories
        are groups. Of two, the first is subtracted, in the categories' order or else
        that of ``sorted``; printing the test shows which.
    covariates : str | list of str | None
        Columns to allow for.

    Returns
    -------
    test : SyncTest
        ``statistic`` holds what the correction compares: the t or F, converted as under
        Notes where subjects are missing, or for ``"tfce"`` its enhanced value. To
        report a plain t or F, take that of ``correction="max"``. Like ``observed`` and
        the other maps, it is of the same class as the subjects' scores.

    See Also
    --------
    grand_average, subtract_results, equalize_trials

    Notes
    -----
    ====================== =============== ========== ====================
    design                 ``observed``    statistic  ``effect_size``
    ====================== =============== ========== ====================
    one list               the mean        t          Cohen's d
    paired                 the difference  paired t   Cohen's d_z
    unpaired               the difference  Welch's t  Cohen's d
    an effect of 2 groups  the difference  t          Cohen's d
    one of more groups     F               F          partial eta squared
    a continuous effect    the slope       t          partial correlation
    ====================== =============== ========== ====================

    With a table, the fit is by least squares, and its standard error allows for unequal
    spread (HC2) :footcite:p:`MacKinnon1985`. The signs of the covariates' residuals are
    flipped :footcite:p:`Winkler2014`. Two groups whose spreads differ are tested in the
    same way. An effect together with ``paired=True`` asks whether the difference
    depends on it.

    Most scores are higher for fewer trials or seconds, and over time for a narrower
    rhythm. If those go with the effect, ``statistic`` loses the bias that they could
    give, as :ref:`unequal-amounts` describes. Results of unlike settings are refused.

    One list is tested against its chance level only if that is known: for differences,
    changes from a baseline, z-scores, signed measures, and unbiased measures. The last,
    and z-scores of a measure with no sign, are tested above chance only.
    Every other t is two-sided. Changes from a baseline are skewed, and
    their t is corrected for that :footcite:p:`Hall1992`.

    Where subjects are missing, ``"maxz"``, ``"cluster"`` and ``"tfce"`` use the t or F
    that would be as rare with all of them, so that a channel of few subjects does not
    set the threshold for the rest.

    References
    ----------
    .. footbibliography::

    Examples
    --------
    >>> from mne_phasesync import phase_sync_group, simulation
    >>> def subject(lags, seed):
    ...     epochs = simulation.locked_pairs(lags, n_epochs=10, rng=seed)
    ...     return epochs.phase_sync("splv", bands="alpha")
    >>> task = [subject((1.0, None), seed) for seed in range(8)]
    >>> rest = [subject((None, None), seed) for seed in range(8, 16)]
    >>> test = phase_sync_group(task, rest, paired=True)
    >>> test.clusters.pairs[0], float(test.clusters.pvalue[0]) == 2 / 2**8
    ([('A1', 'A2')], True)
    """
    request, warning_log = Request.of(locals()), WarningLog()
    first = _listed("results", results)
    second = [] if other is None else _listed("other", other)
    is_paired = _is_paired(paired, len(first), len(second), effect)
    n_units = len(first) + (0 if is_paired else len(second))
    design = Design(table, effect, covariates, n_units)
    scores = list(alike_scores(chain(first, second), compared=True))
    every, own = [each.labels for each in scores], scores[0].record
    if is_paired:
        warn_of_own_weights(zip(every[:n_units], every[n_units:], strict=True))
    if not own.derivations:
        own.measure.refuse_unordered()
    chance = 0.0
    steps = [difference_step(own, every[len(first)].record)] if second else []
    record: dict[str, Any] = {}
    n_first = len(first) if second and not is_paired else None
    model: Model
    if effect is not None:
        model = design.model(None, request)
        step, record["effect"] = design.describe_effect()
        steps.append(Step(step))
    elif n_first is not None:
        model = Unpaired(len(first), n_units, request)
        model = model if design.is_plain else design.model(n_first, request)
    else:
        two_sided = True
        if not second:
            chance, two_sided = null_of_one_list(own)
        model = Paired(n_units, request, two_sided)
        model = model if design.is_plain else design.model(None, request, two_sided)
    called = [f"results[{k}]" for k in range(len(first))]
    called += [f"other[{k}]" for k in range(len(second))]
    values, pairs, labels, is_directed = aligned_scores(scores, called)
    if isinstance(model, Unpaired) and spreads_differ(*np.split(values, [len(first)])):
        model = design.model(n_first, request)  # permutations would pool the spreads
    model.arrangements.checked()
    layout = Layout.of_labels(labels, pairs, is_directed)
    with worker_pool(request) as workers:
        confounds, bias = None, None
        if steps or own.derivations == ("difference",):  # something is compared
            columns = design.columns(n_first)
            confounds = Confounds(every, layout, *columns, warning_log)
            bias, allowed_for = confounds.allowance(values)
            record |= allowed_for
        values = values[:n_units] - (values[n_units:] if is_paired else chance)
        if own.derivations == ("change",) and not steps:
            model.skewness = record["skewness"] = common_skewness(values)
        values = values.reshape(*values.shape[:2], *labels.inner_shape)
        bias = None if bias is None else bias.reshape(1, *values.shape[1:])
        outcome, effect_size = compare_units(
            values, model, layout, request, warning_log, workers, bool(own.mirror), bias
        )
    if np.isnan(outcome.scores).all():
        raise ValueError(
            "No pair has a value in enough of the results. Check that they name their "
            "channels alike, and that their scores are not NaN."
        )
    record |= confounds.power_record(outcome) if confounds else {}
    outcome = replace(
        outcome, scores=outcome.scores + chance, chance=outcome.chance + chance
    )
    record |= {
        "n_results": [len(first), len(second)] if second else [len(first)],
        "paired": is_paired,
        "covariates": design.covariates,
        "robust": isinstance(model, Regression),
        "statistic": "t" if model.n_effects == 1 else "F",
        "two_sided": model.two_sided,
        "n_permutations": n_permutations,
    }
    labels = labels.without_epochs(
        warnings=labels.record.warnings + warning_log.warnings
    )
    labels = replace(reduce(Labels.then, steps, labels), n_epochs_used=n_units)
    found = scores_in_rows(outcome.scores, labels, pairs)
    more = {"effect_size": effect_size}
    return SyncTest(with_test(found, outcome, "group", pairs, more, **record))


def _listed(name: str, results: Iterable[AnyResult]) -> list[AnyResult]:
    if is_result(results) or not isinstance(results, Iterable):
        raise TypeError(
            f"{name} must be a list with a result for each subject. To compare one "
            "subject's conditions, use phase_sync_contrast."
        )
    if len(listed := list(results)) < 2:
        raise ValueError(f"{name} needs at least 2 subjects, and has {len(listed)}.")
    return listed


def _is_paired(
    paired: bool | None, n_first: int, n_second: int, effect: str | None
) -> bool:
    if not n_second:
        if paired:
            raise ValueError("paired=True needs the second condition, as other.")
        return False
    if paired is None:
        raise ValueError(
            "Say whether the two lists hold the same subjects in the same order "
            "(paired=True), or different subjects (paired=False)."
        )
    if flag("paired", paired) and n_first != n_second:
        raise ValueError(
            "A paired test needs the same subjects in both lists, which have "
            f"{n_first} and {n_second} results."
        )
    if not paired and effect is not None:
        raise ValueError(
            "With two groups, their difference is the effect. To test a column of "
            "table, pass all results as one list, with the group among the covariates."
        )
    return bool(paired)


def aligned_scores(
    scores: list[LabelledScores], called: Sequence[str] | None = None
) -> tuple[np.ndarray, Pairs, Labels, bool]:
    """Return (result, distinct pair, frequency, time), and whether pairs are directed.

    They are directed if any result's two orders of a pair do not mirror each other.
    """
    nodes, labels = common_labels([each.labels for each in scores], called)
    mirror = labels.record.mirror
    pairs = make_pairs(labels.indices, len(labels.names))
    shape = (len(scores), pairs.n_rows, *scores[0].values.shape[2:])
    check_fits(12 * int(np.prod(shape)), "The group's scores", ["decim", "fewer pairs"])

    def distinct(pairs: Pairs) -> np.ndarray | None:
        values = np.full((len(scores), len(pairs), *shape[2:]), np.nan)
        for out, each in zip(values, scores, strict=True):
            mean = each.mean()
            (rows,) = nodes.rows(mean, each.labels, labels.indices)
            out[pairs.direct[:, 0]] = rows[pairs.direct[:, 1]]
            own, others = out[pairs.mirrored[:, 0]], rows[pairs.mirrored[:, 1]]
            others = mirror(others) if mirror else others
            if (np.abs(own - others) > 1e-5 * (1 + np.abs(own))).any():
                return None
            out[pairs.mirrored[:, 0]] = np.where(np.isnan(own), others, own)
        return values

    if not labels.record.is_directed and (values := distinct(pairs)) is not None:
        return values, pairs, labels, False
    values = distinct(pairs := pairs.sided())
    assert values is not None
    return values, pairs, labels, True


def equalize_trials(
    datasets: Iterable[Trials], n_trials: int | None = None
) -> list[Trials]:
    """Return copies with the same number of trials, spread evenly over each session.

    Parameters
    ----------
    datasets : list of Epochs | EpochsTFR | EpochsSpectrum | Sources | array
        The conditions or subjects to compare. They are not changed.
    n_trials : int | None
        How many to keep. The default is the smallest count. With a number, subjects can
        be taken one at a time.

    Returns
    -------
    equalized : list
        In the same order.

    See Also
    --------
    mne.epochs.equalize_epoch_counts : Does so in place, by time or at random.

    Examples
    --------
    >>> from mne_phasesync import simulation
    >>> both = [simulation.locked_pairs(n_epochs=n, rng=0) for n in (12, 30)]
    >>> [len(each) for each in equalize_trials(both)]
    [12, 12]
    """
    kinds = BaseEpochs | EpochsTFR | EpochsSpectrum | Sources | np.ndarray
    listed = [] if isinstance(datasets, kinds) else list(datasets)
    if not listed or not all(isinstance(each, kinds) for each in listed):
        raise TypeError(
            "datasets must be a list of Epochs, or of arrays of trials. Equalise the "
            "data, and then compute the results again."
        )
    listed = [
        each.copy().drop_bad()
        if isinstance(each, BaseEpochs) and not each.preload
        else each
        for each in listed
    ]
    fewest = min(map(len, listed))
    count = (
        fewest if n_trials is None else whole_number("n_trials", n_trials, minimum=1)
    )
    if count > fewest:
        raise ValueError(f"n_trials is {count}, but one dataset has only {fewest}.")
    middles = (np.arange(count) + 0.5) / count
    return [each[(middles * len(each)).astype(int)] for each in listed]
