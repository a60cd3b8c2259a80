"""Sentences on a test across subjects or trials: its model, its term and its draws."""

from collections.abc import Iterator, Mapping
from typing import Any

from .._results.record_parts import Testing
from .._utils.messages import counted, joined, listing

_HC2 = "The standard errors allowed for unequal spread (HC2; @MacKinnon1985)."
_WIDENED = "That null was widened for the skewness of the scores (@Hall1992)."
_TAILS: dict[int | None, str] = {
    1: ", for a positive effect",
    -1: ", for a negative effect",
}


def group_sentences(test: Testing) -> Iterator[str]:
    """Describe a test across subjects."""
    counts = test.n_results or []
    n_subjects = test.n_subjects or counts[0]
    is_repeated = any(factor["within"] for factor in test.factors or ())
    how = "The signs of the subjects' values were flipped"
    lists = test.factors[-1] if test.factors and len(counts) == 2 else {}
    if test.averaged:
        yield "A subject's results were averaged, unless the design told them apart."
    if test.effect:
        what = "the conditions' difference" if test.paired else "the scores"
        yield from _model(test, f"In {n_subjects} subjects, {what}", "subject")
        how = "The subjects were permuted"
    elif test.paired or lists.get("within"):
        yield (
            f"The two conditions were compared within {n_subjects} subjects, with "
            f"{_statistic(test)}."
        )
        how = "The conditions were swapped within subjects"
    elif len(counts) == 2:
        kind = _statistic(test) if test.covariates else f"Welch's t, {sidedness(test)}"
        kind += "" if test.covariates else _TAILS.get(test.tail, "")
        counts = lists["counts"][::-1] if lists else counts
        yield f"Groups of {joined(counts)} subjects were compared with {kind}."
        how = "The subjects were reassigned to the groups"
    else:
        yield (
            f"The mean of {n_subjects} subjects was tested against its chance level "
            f"with {_statistic(test)}."
        )
    if lacking := test.left_out:
        yield (
            f"That left out {counted(len(lacking), 'subject')} who lacked its "
            f"conditions ({listing(lacking, 24)})."
        )
    if test.skewness is not None:
        yield "The t statistic was corrected for skewness (@Hall1992)."
    if covariates := test.covariates:
        if not test.terms:
            yield f"The model adjusted for {joined(covariates)}."
        how = "The covariates' residuals were rearranged (@Freedman1983)"
    if test.robust:
        how = "The signs of the null model's residuals were flipped (@Winkler2014)"
        if is_repeated:
            how += ", those of a subject together,"
            yield (
                "The standard errors allowed for unequal spread, and for any "
                "correlation within a subject (CR2; @Bell2002)."
            )
        else:
            yield _HC2
    yield f"{how} {draws(test)}."
    yield from [_WIDENED] * bool(test.null_skewness)
    if causes := test.allowed_for:
        yield (
            f"The results differed along with the effect in their {joined(causes)}, on "
            "which the chance level depends. So the statistic was reduced by the bias "
            "that this predicted, in that bias's direction alone."
        )


def regression_sentences(test: Testing, is_single_trial: bool) -> Iterator[str]:
    """Describe a regression across trials."""
    what = "The single-trial scores"
    if not is_single_trial:
        what = "The trials' jackknife pseudo-values (@Efron1993)"
    yield from _model(test, what, "trial")
    if test.n_incomplete:
        yield "Trials that lacked one of those values were left out."
    yield _HC2
    runs = f", in {test.n_runs} runs of successive trials," if test.n_runs else ""
    yield (
        f"The signs of the null model's residuals were flipped (@Winkler2014){runs} "
        f"{draws(test)}."
    )
    yield from [_WIDENED] * bool(test.null_skewness)


def _model(test: Testing, what: str, unit: str) -> Iterator[str]:
    terms = test.terms or [*(test.covariates or ()), str(test.effect).split(":")[0]]
    noun = "term" if len(terms) == 1 else "terms"
    yield f"{what} went into a linear model with the {noun} {joined(terms)}."
    factors = test.factors or []
    is_repeated = any(factor["within"] for factor in factors)
    yield from (_factor(factor, unit, is_repeated) for factor in factors)
    if any(":" in term for term in terms):
        yield "Each term was tested beside all others (type III)."
    yield f"The effect “{test.effect}” was tested with {_statistic(test)}."


def _factor(factor: Mapping[str, Any], unit: str, is_repeated: bool) -> str:
    where = f", {'within' if factor['within'] else 'between'} subjects," * is_repeated
    if "levels" not in factor:
        return f"The variable “{factor['name']}”{where} was continuous."
    levels = [
        f"{level} ({counted(count, unit)})" if count else level
        for level, count in zip(factor["levels"], factor["counts"], strict=True)
    ]
    return f"The factor “{factor['name']}”{where} had the levels {joined(levels)}."


def _statistic(test: Testing) -> str:
    if test.statistic == "F":
        return "F" if test.dof is None else "F({:g}, {:g})".format(*test.dof)
    dof = f" on {test.dof[1]:g} degrees of freedom" if test.dof else ""
    return f"a {sidedness(test)} t statistic{dof}{_TAILS.get(test.tail, '')}"


def seeded(seed: int | None) -> str:
    """Return the clause that lets others repeat the random draws."""
    return "" if seed is None else f" (random seed {seed})"


def draws(test: Testing) -> str:
    """Say how many permutations there were."""
    if test.exact:
        return "in every possible way, so that the p-values are exact"
    return f"in {test.n_permutations} permutations{seeded(test.rng)}"


def sidedness(test: Testing) -> str:
    """Say whether both directions counted."""
    return "two-sided" if test.two_sided else "one-sided"
