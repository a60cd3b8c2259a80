"""Sentences on a test: its design, its null, its statistic and its correction."""

from collections.abc import Callable, Iterator

from .._compute.measures import MEASURES_OF
from .._results.record_parts import Testing
from .._stats.corrections import correction_named
from .._stats.nulls.surrogates import NULLS
from .._utils.messages import counted, in_sentence, joined, named_if_few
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
        yield from _group_sentences(test)
    elif test.design == "dyads":
        matched = "condition" if test.match == "condition" else "place in the task"
        yield (
            f"The {test.n_dyads} real couples were compared, in a {_sides(test)} test, "
            "with false couples of people from different dyads (@Burgess2013), whose "
            f"data were matched by {matched}. The partners were reassigned "
            f"{_draws(test)}."
        )
    elif test.design == "baseline" and test.baseline:
        start, end = test.baseline
        yield (
            f"The scores were compared with those of the baseline from {start:g} to "
            f"{end:g} s, in a two-sided test{' of the paired t' * over_time}. The two "
            f"ranges were swapped in a random half of the trials, {_draws(test)}."
        )
    elif test.design == "contrast":
        of = "Welch's t" if over_time else "their difference"
        yield (
            f"The two conditions were compared in a two-sided test of {of}. The trials "
            f"were reassigned to the conditions, keeping their counts, {_draws(test)}."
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
    how = correction_named(test.correction).words.format(statistic=statistic, test=test)
    yield f"The p-values were corrected over all scores of a measure by {how}."
    if test.adjacency is None:
        return
    record, neighbours = facts.record, _NEIGHBOURS.get(test.adjacency)
    is_pooled = test.is_across_people and record.rows == "all"
    if is_pooled or not (record.measure.is_of_pairs or test.adjacency == "given"):
        neighbours = None
    across = f", and across {neighbours}" if neighbours else ""
    yield (
        f"Clusters extended along adjacent times and frequencies{across}. Such a test "
        "shows that there is an effect, and not its exact extent (@Sassenhagen2019)."
    )


def _group_sentences(test: Testing) -> Iterator[str]:
    counts, effect, is_paired = test.n_results or [], test.effect, test.paired
    statistic = f"a {_sides(test)} t statistic" if test.statistic == "t" else "F"
    how = "The signs of the subjects' values were flipped"
    if effect:
        what = "the conditions' difference" if is_paired else "the scores"
        yield (
            f"In {counts[0]} subjects, the dependence of {what} on “{effect}” was "
            f"tested with {statistic} from a linear model."
        )
        how = "The subjects were permuted"
    elif is_paired:
        yield (
            f"The two conditions were compared within {counts[0]} subjects, with "
            f"{statistic}."
        )
        how = "The conditions were swapped within subjects"
    elif len(counts) == 2:
        kind = statistic if test.covariates else "Welch's t, two-sided"
        yield f"Groups of {joined(counts)} subjects were compared with {kind}."
        how = "The subjects were reassigned to the groups"
    else:
        yield (
            f"The mean of {counts[0]} subjects was tested against its chance level "
            f"with {statistic}."
        )
    if test.skewness is not None:
        yield "The t statistic was corrected for skewness (@Hall1992)."
    if covariates := test.covariates:
        yield f"The model adjusted for {joined(covariates)}."
        how = "The covariates' residuals were rearranged (@Freedman1983)"
    if test.robust:
        yield "Its standard errors allowed for unequal spread (HC2; @MacKinnon1985)."
        how = "The signs of the null model's residuals were flipped (@Winkler2014)"
    yield f"{how} {_draws(test)}."
    if causes := test.allowed_for:
        yield (
            f"The results differed along with the effect in their {joined(causes)}, on "
            "which the chance level depends. So the statistic was reduced by the bias "
            "that this predicted, in that bias's direction alone."
        )


def seeded(seed: int | None) -> str:
    """Return the clause that lets others repeat the random draws."""
    return "" if seed is None else f" (random seed {seed})"


def _draws(test: Testing) -> str:
    if test.exact:
        return "in every possible way, so that the p-values are exact"
    return f"in {test.n_permutations} permutations{seeded(test.rng)}"


def _sides(test: Testing) -> str:
    return "two-sided" if test.two_sided else "one-sided"
