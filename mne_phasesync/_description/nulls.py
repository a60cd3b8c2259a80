"""Sentences on a test: its design, its null, its statistic and its correction."""

from collections.abc import Callable, Iterator

from .._compute.measures import MEASURES_OF
from .._results.record_parts import Testing
from .._stats.corrections import correction_named
from .._stats.nulls.surrogates import NULLS
from .._utils.messages import counted, in_sentence, named_if_few
from .designs import draws, group_sentences, regression_sentences, seeded, sidedness
from .facts import Facts

_NEIGHBOURS = {
    "shared channel": "pairs that share a channel (@Zalesky2010)",
    "positions": "pairs whose ends were neighbours in space",
    "given": "neighbouring channels, as the given adjacency defined them",
}


def testing_sentences(
    facts: Facts, test: Testing, of_null: Callable[[Facts, Testing], Iterator[str]]
) -> Iterator[str]:
    """Describe any test. ``of_null`` is the analysis's words for its own surrogates."""
    over_time = facts.record.over == "time"
    compares_trials = test.design in ("baseline", "contrast")
    if test.design == "group":
        yield from group_sentences(test)
    elif test.design == "regression":
        yield from regression_sentences(test, over_time)
    elif test.design == "dyads":
        matched = "condition" if test.match == "condition" else "place in the task"
        yield (
            f"The {test.n_dyads} real couples were compared, in a {sidedness(test)} "
            "test, with false couples of people from different dyads (@Burgess2013), "
            f"whose data were matched by {matched}. The partners were reassigned "
            f"{draws(test)}."
        )
    elif test.design == "baseline" and test.baseline:
        start, end = test.baseline
        yield (
            f"The scores were compared with those of the baseline from {start:g} to "
            f"{end:g} s, in a two-sided test{' of the paired t' * over_time}. The two "
            f"ranges were swapped in a random half of the trials, {draws(test)}."
        )
    elif test.design == "contrast":
        of = "Welch's t" if over_time else "their difference"
        yield (
            f"The two conditions were compared in a two-sided test of {of}. The trials "
            f"were reassigned to the conditions, keeping their counts, {draws(test)}."
        )
    else:
        yield from of_null(facts, test)
    if test.chance_shuffles:
        yield (
            "So that the width of a rhythm could not pass as coupling, each squared "
            "score s was compared as (s - c) / (1 - c), where c is its mean between "
            f"different trials, from {test.chance_shuffles} shuffles."
        )
    if test.tested_as:
        yield f"For that, s was the measure's biased root, {test.tested_as}."
    if test.overlap and test.overlap["handling"] == "rotation":
        yield "Since the epochs overlapped, their order was rotated and not shuffled."
    elif test.overlap:
        yield (
            f"Since the epochs overlapped, the test used only the "
            f"{len(test.overlap['epochs'])} that did not."
        )
    statistic = test.statistic or ("t" if over_time and compares_trials else "z")
    yield from _correction_sentences(facts, test, statistic)
    if channels := test.channels_with_other_power:
        yield (
            f"Where synchrony differed, so did the band power of "
            f"{counted(len(channels), 'channel')}{named_if_few(channels)}, in t tests "
            "of its logarithm with Bonferroni's correction."
        )


def compared_with(
    test: Testing, how: str, formula: str = "", sides: str = "one-sided"
) -> str:
    """Return the sentence on surrogates that were made in some way, or on a formula."""
    if test.design == "formula":
        return f"The p-values came from {formula}."
    which = f"{test.n_surrogates} surrogates{seeded(test.rng)}"
    if test.exact:
        which = "every possible surrogate"
    return f"Each score was compared, {sides}, with {which}, in which {how}."


def surrogate_sentences(facts: Facts, test: Testing) -> Iterator[str]:
    """Describe a test against one of the registered nulls."""
    known = MEASURES_OF.get(facts.record.analysis, {})
    tested = [known.get(measure.tested_as or "", measure) for measure in facts.measures]
    sides = {
        (True,): "two-sided",
        (False,): "one-sided",
        (False, True): "two-sided for a signed measure and otherwise one-sided",
    }[*sorted({measure.is_two_sided for measure in tested})]
    how = NULLS[test.surrogate].sentence if test.surrogate in NULLS else "[say how]"
    yield compared_with(test, how.format("the channels"), sides=sides)
    for own, other in zip(facts.measures, tested, strict=True):
        if own.tested_as:
            names = in_sentence(own.title), in_sentence(other.title)
            yield "The p-values of the {} are those of the {}.".format(*names)


def _correction_sentences(facts: Facts, test: Testing, statistic: str) -> Iterator[str]:
    if test.correction is None:
        yield "The p-values were not corrected for multiple comparisons."
        return
    if test.cluster_threshold == 0:
        yield "There was one score, so its p-value needed no correction."
        return
    how = correction_named(test.correction).words.format(statistic=statistic, test=test)
    yield f"The p-values were corrected over all scores of a measure by {how}."
    if test.adjacency is None:
        return
    record, neighbours = facts.record, _NEIGHBOURS.get(test.adjacency)
    is_pooled = test.is_across_people and record.rows == "all"
    if record.regions and test.adjacency == "shared channel":
        neighbours = "pairs that share a region (@Zalesky2010)"
    if is_pooled or not (record.measure.is_of_pairs or test.adjacency == "given"):
        neighbours = None
    across = f", and across {neighbours}" if neighbours else ""
    last = "times" if record.measure.time_unit else "densities"
    yield (
        f"Clusters extended along adjacent {last} and frequencies{across}. Such a test "
        "shows that there is an effect, and not its exact extent (@Sassenhagen2019)."
    )
