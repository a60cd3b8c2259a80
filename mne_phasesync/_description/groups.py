"""Sentences on a test across subjects."""

from collections.abc import Iterator

from .facts import Record
from .words import draws, joined, sides_of


def group_sentences(test: Record) -> Iterator[str]:
    """Describe its design and its permutations."""
    counts, effect, is_paired = test["n_results"], test.get("effect"), test["paired"]
    statistic = f"a {sides_of(test)} t statistic" if test["statistic"] == "t" else "F"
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
        kind = statistic if test["covariates"] else "Welch's t, two-sided"
        yield f"Groups of {joined(counts)} subjects were compared with {kind}."
        how = "The subjects were reassigned to the groups"
    else:
        yield (
            f"The mean of {counts[0]} subjects was tested against its chance level "
            f"with {statistic}."
        )
    if "skewness" in test:
        yield "The t statistic was corrected for skewness (@Hall1992)."
    if covariates := test["covariates"]:
        yield f"The model adjusted for {joined(covariates)}."
        how = "The covariates' residuals were rearranged (@Freedman1983)"
    if test.get("robust"):
        yield "Its standard errors allowed for unequal spread (HC2; @MacKinnon1985)."
        how = "The signs of the null model's residuals were flipped (@Winkler2014)"
    yield f"{how} {draws(test)}."
    if causes := test.get("allowed_for"):
        yield (
            f"The results differed along with the effect in their {joined(causes)}, on "
            "which the chance level depends. So the statistic was reduced by the bias "
            "that this predicted, in that bias's direction alone."
        )
