"""A result's methods, written out."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from .._description.bibliography import with_references
from .._description.data import data_sentences
from .._description.facts import Facts
from .._description.measures import (
    pooling_sentences,
    reported_sentences,
    step_sentences,
    warning_sentences,
)
from .._description.nulls import testing_sentences
from .._results.access import AnyResult, is_result, labels_of_own
from .._results.arrays import ArrayResult
from .runner import Analysis, registered


def describe(result: AnyResult | Sequence[AnyResult]) -> str:
    """Write the methods paragraph of a result, with its references.

    Parameters
    ----------
    result : result | list of results
        Any result, fresh or read from a file. Those of a list that differ only in
        their measure or their term share a paragraph, and all share the references.

    Returns
    -------
    text : str
        The paragraph on one line, an empty line, and a line for each reference.

    See Also
    --------
    get_parameters : The same settings as a dict.

    Notes
    -----
    It is written from the result's own record: the channels, the trials or clean
    seconds, the filter or wavelets with every default resolved, the measure, the null,
    the correction, and the version that computed it. It cannot know what you did to
    the data beforehand, such as filtering, re-referencing or ICA, so add that.

    Text in square brackets is for you, and not for the paper. It quotes any
    :doc:`warning </pitfalls>` that the analysis gave, and says what you must fill in.

    Examples
    --------
    >>> from mne_phasesync import describe, simulation
    >>> con = simulation.locked_pairs(rng=0).phase_sync("wpli", bands="alpha")
    >>> text = describe(con)
    >>> "the filter had 413 taps" in text, "(wPLI; Vinck et al., 2011)" in text
    (True, True)
    """
    results: list[object] = [*result] if isinstance(result, list | tuple) else [result]
    if not results:
        raise ValueError("result is an empty list. Pass at least one result.")
    distinct: list[Facts] = []
    for facts in map(_facts_of, results):
        if alike := next(filter(facts.differs_only_in_method, distinct), None):
            alike.records += facts.records
        else:
            distinct.append(facts)
    return with_references("\n\n".join(" ".join(_sentences(f)) for f in distinct))


def _facts_of(result: object) -> Facts:
    if not is_result(result):
        raise TypeError(
            f"describe takes a result or a list of them, not a {type(result).__name__}."
            " For a table or a graph, pass the result that it was made from."
        )
    labels = labels_of_own(result)
    if labels.record.mode == "unknown":
        raise ValueError(
            "These scores come from another package, which did not record its settings."
        )
    has_pvalues = isinstance(result, ArrayResult) and result._scores.is_tested
    return Facts(labels, [labels.record], has_pvalues)


def _without_counts(factor: dict[str, Any]) -> dict[str, Any]:
    return factor | {"counts": [0] * len(factor.get("levels", ()))}


def _sentences(facts: Facts) -> Iterator[str]:
    record = facts.record
    analysis = registered().get(record.analysis, Analysis)
    yield (
        "The analysis used "
        f"mne_phasesync{f' {record.version}' if record.version else ''}, a plugin for "
        "MNE-Python (@Gramfort2013)."
    )
    yield from data_sentences(facts)
    yield from analysis.sentences(facts)
    test = record.test
    earlier = record.earlier_test
    before = record.steps
    after = record.steps[:0]
    if test and record.pooled and not test.is_across_people:  # a mean of tests' results
        test, earlier = None, test
    if test:
        place = max(k for k, step in enumerate(before) if step.name == "test")
        before, after = before[:place], before[place:]
    if earlier:
        yield "Each recording was first tested by itself."
        factors = [_without_counts(each) for each in earlier.factors or ()]
        own = replace(earlier, rng=None, dof=None, factors=factors)  # each had its own
        yield from testing_sentences(facts, own, analysis.null_sentences)
        if "zscore" in record.derivations[:2]:
            yield "The z-scores against that null were carried forward."
    yield from step_sentences(facts, before)
    if not (test and test.design == "dyads"):
        yield from pooling_sentences(facts)
    if test:
        said: set[str] = set()
        for each in facts.records:  # which may each be of another term
            assert each.test is not None
            sentences = testing_sentences(facts, each.test, analysis.null_sentences)
            new = [sentence for sentence in sentences if sentence not in said]
            said.update(new)
            yield from new
        yield from step_sentences(facts, after)
        yield from reported_sentences(facts, after)
    given = dict.fromkeys(x for each in facts.records for x in each.warnings)
    yield from warning_sentences(replace(record, warnings=tuple(given)))
