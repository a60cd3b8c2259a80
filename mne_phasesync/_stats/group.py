"""Test a group of subjects, from plain lists of their results."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np
import pandas as pd

from .._engine.pairs import Pairs, make_pairs
from .._inputs.findings import Findings
from .._measures import Mirror
from .._planning.public import public
from .._planning.request import Request
from .._planning.run import working
from .._results.containers import is_container
from .._results.derived import Derived
from .._results.joining import alike_scores
from .._results.labelled import LabelledScores, Labels
from .._results.matching import (
    common_labels,
    warn_of_own_weights,
    without_epochs,
)
from .._results.protocol import ConnectivityContainer
from .._results.sync_test import SyncTest
from .._utils.checks import flag
from .._utils.memory import check_fits
from .._utils.types import Adjacency, Correction, Seed, Verbose
from .confounds import Confounds
from .contrast import refuse_unordered
from .design import Design
from .layout import Layout
from .permutations import Model, Paired, Unpaired, compare_units
from .regression import Regression
from .result import Quantity, make_test, settings_of
from .shape import common_skewness, spreads_differ


@public
def phase_sync_group(
    results: Iterable[ConnectivityContainer],
    other: Iterable[ConnectivityContainer] | None = None,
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
    results : list of mne_connectivity containers
        One for each subject, from the same analysis. One with epochs is first averaged
        over them. Channels are matched by name, and a value that some subjects lack is
        tested in the others.
    other : list of mne_connectivity containers | None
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
        report a plain t or F, take that of ``correction="max"``.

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
    request, findings = Request.of(locals()), Findings()
    first = _listed("results", results)
    second = [] if other is None else _listed("other", other)
    is_paired = _is_paired(paired, len(first), len(second), effect)
    n_units = len(first) + (0 if is_paired else len(second))
    design = Design(table, effect, covariates, n_units)
    scores = list(alike_scores(chain(first, second), compared=True))
    if is_paired:
        every = [each.labels for each in scores]
        warn_of_own_weights(zip(every[:n_units], every[n_units:], strict=True))
    derived = Derived.of(scores[0].method)
    refuse_unordered([derived.measure] if derived.measure and not derived.steps else [])
    chance, suffix = 0.0, "_difference" if second else ""
    record: dict[str, object] = {}
    n_first = len(first) if second and not is_paired else None
    model: Model
    if effect is not None:
        model = design.model(None, request)
        suffix, record["effect"] = design.describe_effect()
        suffix = "_difference" * is_paired + suffix
    elif n_first is not None:
        model = Unpaired(len(first), n_units, request)
        model = model if design.is_plain else design.model(n_first, request)
    else:
        two_sided = True
        if not second:
            chance, two_sided = derived.null_of_one_list(scores[0].labels)
        model = Paired(n_units, request, two_sided)
        model = model if design.is_plain else design.model(None, request, two_sided)
    values, pairs, labels, is_directed = aligned_scores(scores, derived.mirror)
    if isinstance(model, Unpaired) and spreads_differ(*np.split(values, [len(first)])):
        model = design.model(n_first, request)  # permutations would pool the spreads
    model.arrangements.checked()
    layout = Layout.of_labels(labels, pairs, is_directed)
    with working(request) as workers:
        confounds, bias = None, None
        if suffix or derived.steps == ("_difference",):  # something is compared
            columns = design.columns(n_first)
            every = [each.labels for each in scores]
            confounds = Confounds(every, derived, layout, *columns, findings)
            bias, allowed_for = confounds.allowance(values)
            record |= allowed_for
        values = values[:n_units] - (values[n_units:] if is_paired else chance)
        if derived.steps == ("_change",) and not suffix:
            model.skewness = record["skewness"] = common_skewness(values)
        is_signed = derived.is_signed and model.n_effects == 1
        verdict, effect_size = compare_units(
            values, model, layout, request, findings, workers, is_signed, bias
        )
    if np.isnan(verdict.scores).all():
        raise ValueError(
            "No pair has a value in enough of the results. Check that they name their "
            "channels alike."
        )
    record |= confounds.power_record(verdict) if confounds else {}
    verdict = replace(
        verdict, scores=verdict.scores + chance, chance=verdict.chance + chance
    )
    record |= {
        "n_results": [len(first), len(second)] if second else [len(first)],
        "paired": is_paired,
        "covariates": design.covariates,
        "robust": isinstance(model, Regression),
        "statistic": "t" if model.n_effects == 1 else "F",
        "two_sided": model.two_sided,
        "n_permutations": n_permutations,
    } | settings_of(request, verdict)
    warnings = labels.parameters["warnings"] + findings.record()
    labels = replace(without_epochs(labels, warnings=warnings), n_epochs_used=n_units)
    quantity = Quantity(scores[0].method, derived.mirror, is_signed, suffix)
    return make_test(verdict, quantity, pairs, labels, record, effect_size=effect_size)


def _listed(
    name: str, results: Iterable[ConnectivityContainer]
) -> list[ConnectivityContainer]:
    if is_container(results) or not isinstance(results, Iterable):
        raise TypeError(
            f"{name} must be a list with a container for each subject. To compare one "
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
    scores: list[LabelledScores], mirror: Mirror
) -> tuple[np.ndarray, Pairs, Labels, bool]:
    """Return (result, distinct pair, frequency, time), and whether pairs are directed.

    They are directed if any result's two orders of a pair do not mirror each other.
    """
    nodes, labels = common_labels([each.labels for each in scores])
    pairs = make_pairs(labels.indices, len(labels.names))
    shape = (len(scores), pairs.n_rows, *scores[0].values.shape[2:])
    check_fits(12 * int(np.prod(shape)), "The group's scores", ["decim", "fewer pairs"])

    def distinct(pairs: Pairs) -> np.ndarray | None:
        values = np.full((len(scores), len(pairs), *shape[2:]), np.nan)
        for out, each in zip(values, scores, strict=True):
            mean = each.mean(keep_times=True)[np.newaxis]
            (rows,) = nodes.rows(mean, each.labels, labels.indices)
            out[pairs.direct[:, 0]] = rows[pairs.direct[:, 1]]
            own, others = out[pairs.mirrored[:, 0]], rows[pairs.mirrored[:, 1]]
            others = mirror(others) if mirror else others
            if (np.abs(own - others) > 1e-5 * (1 + np.abs(own))).any():
                return None
            out[pairs.mirrored[:, 0]] = np.where(np.isnan(own), others, own)
        return values

    if (values := distinct(pairs)) is not None:
        return values, pairs, labels, False
    values = distinct(pairs := pairs.sided())
    assert values is not None
    return values, pairs, labels, True
