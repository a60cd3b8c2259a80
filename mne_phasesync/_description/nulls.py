"""Sentences on a test: its null, its statistic and its correction."""

from collections.abc import Iterator

from .._results.derived import Derived
from .._results.names import plain_title
from .._stats.nulls import NULLS, TimeReversal
from .facts import Facts, Record
from .groups import group_sentences
from .words import counted, draws, named_if_few, seeded, sides_of

_STAND_INS = {
    "cohy": "coherence",
    "csd": "coherence",
    "lag": "phase locking value",
    "xcorr_lag": "peak cross-correlation",
}


def null_sentences(facts: Facts, test: Record) -> Iterator[str]:
    """Describe any test of pairs, from its record."""
    over_time = facts.record.get("over") == "time"
    if "n_results" in test:
        yield from group_sentences(test)
        statistic = test["statistic"]
    elif "n_dyads" in test:
        yield _false_couples(test)
        statistic = "t"
    elif "baseline" in test:
        statistic = "t" if over_time else "z"
        start, end = test["baseline"]
        yield (
            f"The scores were compared with those of the baseline from {start:g} to "
            f"{end:g} s, in a two-sided test{' of the paired t' * over_time}. The two "
            f"ranges were swapped in a random half of the trials, {draws(test)}."
        )
    elif "n_epochs" in test:
        statistic = "t" if over_time else "z"
        yield contrast(test, "Welch's t" if over_time else "their difference")
    else:
        statistic = "z"
        yield from _surrogates(facts, test)
    if shuffles := test.get("chance_shuffles"):
        yield (
            "So that the width of a rhythm could not pass as coupling, each squared "
            "score s was compared as (s - c) / (1 - c), where c is its mean between "
            f"different trials, from {shuffles} shuffles."
        )
    if root := test.get("tested_as"):
        yield f"For that, s was the measure's biased root, {root}."
    yield from overlap_sentences(test)
    yield from correction_sentences(test, statistic)
    if power := test.get("power"):
        channels = list(dict.fromkeys(each["channel"] for each in power))
        yield (
            f"Where synchrony differed, so did the band power of "
            f"{counted(len(channels), 'channel')}{named_if_few(channels)}, in t tests "
            "of its logarithm with Bonferroni's correction."
        )


def contrast(test: Record, statistic: str) -> str:
    """Return the sentence on a comparison of two sets of trials."""
    return (
        f"The two conditions were compared in a two-sided test of {statistic}. The "
        "trials were reassigned to the conditions, keeping their counts, "
        f"{draws(test)}."
    )


def against_surrogates(test: Record, how: str, sides: str = "one-sided") -> str:
    """Return the sentence on a test whose surrogates were made in some way."""
    which = f"{test['n_surrogates']} surrogates{seeded(test.get('rng'))}"
    if test.get("exact"):
        which = "every possible surrogate"
    return f"Each score was compared, {sides}, with {which}, in which {how}."


def _surrogates(facts: Facts, test: Record) -> Iterator[str]:
    is_signed = [
        name.startswith("xcorr")
        or (name not in _STAND_INS and Derived.of(name).is_signed)
        for name in facts.measures
    ]
    sides = "two-sided" if all(is_signed) else "one-sided"
    if any(is_signed) and not all(is_signed):
        sides = "two-sided for a signed measure and otherwise one-sided"
    null = NULLS[test["surrogate"]]
    yield against_surrogates(test, null.sentence.format("the channels"), sides)
    if facts.record.get("mode") == "var" and null is TimeReversal:
        yield "The statistic was the net flow, less that of the time-reversed data."
    if test.get("forward_test"):
        yield "A link also had to pass an F test of the seed's lags in the model."
    for name in facts.measures:
        if name in _STAND_INS:
            own = plain_title(name, facts.record)
            yield f"The p-values of the {own} are those of the {_STAND_INS[name]}."


def _false_couples(test: Record) -> str:
    matched = "condition" if test["match"] == "condition" else "place in the task"
    return (
        f"The {test['n_dyads']} real couples were compared, in a {sides_of(test)} "
        "test, with false couples of people from different dyads (@Burgess2013), whose "
        f"data were matched by {matched}. The partners were reassigned {draws(test)}."
    )


def overlap_sentences(test: Record) -> Iterator[str]:
    """Say how a test allowed for epochs that share samples."""
    overlap = test.get("overlap")
    if not isinstance(overlap, dict):
        return
    if overlap["handling"] == "rotation":
        yield "Since the epochs overlapped, their order was rotated and not shuffled."
    else:
        yield (
            f"Since the epochs overlapped, the test used only the "
            f"{len(overlap['epochs'])} that did not."
        )


def correction_sentences(test: Record, statistic: str = "z") -> Iterator[str]:
    """Say how multiple comparisons were allowed for."""
    correction = test.get("correction")
    if correction is None:
        yield "The p-values were not corrected for multiple comparisons."
        return
    threshold, step = test.get("cluster_threshold", 0), test.get("tfce_step")
    how = {
        "max": "the maximum statistic (@Nichols2002)",
        "maxz": "the maximum of the standardised statistic (@Nichols2002)",
        "cluster": "a cluster-based permutation test (@Maris2007), with the sum of "
        f"{statistic} beyond a threshold of {threshold:.3g} as a cluster's mass",
        "tfce": f"threshold-free cluster enhancement (@Smith2009) of {statistic}, with "
        f"H = 2, E = 0.5 and steps of {step}",
        "bonferroni": "Bonferroni's method",
        "fdr": "the false discovery rate (@Benjamini1995)",
    }[correction]
    yield f"The p-values were corrected over all scores of a measure by {how}."
    if "adjacency" not in test:
        return
    neighbours = {
        "shared channel": "pairs that share a channel (@Zalesky2010)",
        "positions": "pairs whose ends were neighbours in space",
        "given": "neighbouring channels, as the given adjacency defined them",
    }.get(test["adjacency"])
    across = f", and across {neighbours}" if neighbours else ""
    yield (
        f"Clusters extended along adjacent times and frequencies{across}. Such a test "
        "shows that there is an effect, and not its exact extent (@Sassenhagen2019)."
    )
