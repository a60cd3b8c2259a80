"""A model's terms, from a formula or from the names of columns. No code is run."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import Self

import numpy as np
import pandas as pd

from ..._utils.checks import as_list, refuse_unused
from ..._utils.messages import joined, unknown

Term = tuple[str, ...]  # the columns whose product it is; the mean has none

FUNCTIONS: dict[str, Callable[[pd.Series], pd.Series]] = {
    "C": lambda column: column.astype("category"),
    "log": lambda column: np.log(column.astype(float).where(column > 0)),
}
_CALL = re.compile(r"(?:np\.)?(\w+)\((?:`([^`]+)`|([\w.]+))\)")
# Each product doubles the number of terms.
_LONGEST, _MOST_PRODUCTS = 500, 6
_EXAMPLE = 'such as "group * load + age"'


@dataclass(frozen=True)
class Formula:
    """The terms beside the intercept, and any of the `FUNCTIONS` for each column."""

    terms: list[Term]
    functions: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of_columns(cls, names: Sequence[str]) -> Self:
        """Return the sum of some columns."""
        for name in names:
            if not isinstance(name, str):
                raise TypeError(
                    f"effect and covariates take columns' names as text, got {name!r}. "
                    "Numbered columns can be renamed with table.rename(columns=str)."
                )
        return cls([(name,) for name in names])

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read a whole model. The scores are its left side, whatever that is called."""
        terms, functions = _parsed("formula", text)
        if () not in terms:
            raise ValueError("The formula needs its intercept. Leave out 0 or - 1.")
        if not (terms := list(filter(None, terms))):
            raise ValueError(f"The formula names no column. Write one {_EXAMPLE}.")
        for term in terms:
            for part in combinations(term, len(term) - 1):
                if part and set(part) not in map(set, terms):
                    raise ValueError(
                        f"The formula has {':'.join(term)} without {':'.join(part)}, "
                        f"which could pass as it. Write {' * '.join(term)}."
                    )
        return cls(terms, functions)

    @property
    def columns(self) -> list[str]:
        """Those that it uses, in order."""
        return list(dict.fromkeys(name for term in self.terms for name in term))

    def without(self, column: str | None) -> "Formula":
        """Leave out the terms that have a column."""
        return Formula([x for x in self.terms if column not in x], self.functions)

    def label(self, term: Term) -> str:
        """Return a term's name, with any function that changes a column's scale."""
        return ":".join(
            f"log({name})" if self.functions.get(name) == "log" else name
            for name in term
        )

    def find(self, effect: str) -> Term:
        """Return the term that an effect names, with its columns in any order."""
        if (effect,) in self.terms:
            return (effect,)
        wanted = [set(term) for term in _parsed("effect", effect)[0] if term]
        for term in self.terms:
            if wanted == [set(term)]:
                return term
        raise ValueError(unknown("effect", effect, map(":".join, self.terms)))

    def tested(self, effect: str | Sequence[str] | None) -> list[Term]:
        """Return the terms of one effect or several. A lone term needs no name."""
        if effect is None and len(self.terms) == 1:
            return self.terms
        if not (effects := [effect] if isinstance(effect, str) else list(effect or ())):
            names = joined(f'"{":".join(term)}"' for term in self.terms)
            raise ValueError(f"Give effect, as one of {names}, or a list of them.")
        return list(map(self.find, effects))


def model_and_terms(
    formula: str | None,
    effect: str | Sequence[str] | None,
    covariates: str | Sequence[str] | None,
) -> tuple[Formula, list[Term]]:
    """Return the model, and the terms to test; with no effect, the mean."""
    if formula is not None:
        refuse_unused("the formula has all terms", covariates=covariates is not None)
        model = Formula.parse(formula)
        return model, model.tested(effect)
    effects, others = ([] if x is None else as_list(x) for x in (effect, covariates))
    model = Formula.of_columns(effects + others)
    return model, [()] if effect is None else model.tested(effects)


def _parsed(name: str, text: str) -> tuple[list[Term], dict[str, str]]:
    import formulaic  # which is slow to import
    from formulaic.errors import FormulaicError

    if not isinstance(text, str):
        raise TypeError(f"{name} must be a text, {_EXAMPLE}; got {text!r}.")
    if "|" in text:
        raise ValueError(
            f"{name} takes no random effects. Name the subjects' column as subject."
        )
    n_products = len(re.findall(r"[*/^]+", text))
    is_power = re.search(r"(\*\*|\^)(?!\s*[123]\s*(\+|$))", text)
    if len(text) > _LONGEST or n_products > _MOST_PRODUCTS or is_power:
        raise ValueError(
            f"{name} may have up to {_LONGEST} characters, {_MOST_PRODUCTS} products, "
            "and powers of up to 3. Use fewer terms."
        )
    try:
        parsed = formulaic.Formula(text.rpartition("~")[2])
    except (FormulaicError, SyntaxError) as error:
        raise ValueError(
            f"{name} {text!r} cannot be read: {str(error).splitlines()[0]} Write it "
            f"{_EXAMPLE}, with a name that has spaces between backticks."
        ) from None
    functions: dict[str, str] = {}

    def column(expression: str, is_name: bool) -> str:
        function, own, call = "", expression, _CALL.fullmatch(expression)
        if not is_name and not (call and call[1] in FUNCTIONS):
            raise ValueError(
                f"{name} takes columns, C(column) and log(column), but not "
                f"{expression}. Add that to the table as a column."
            )
        if call and not is_name:
            function, own = call[1], call[2] or call[3]
        if functions.setdefault(own, function) != function:
            raise ValueError(f"{name} has {own} in two forms. Write it in one way.")
        return own

    terms = [
        tuple(
            column(factor.expr, factor.eval_method.value == "lookup")
            for factor in term.factors
            if factor.expr != "1"
        )
        for term in parsed
    ]
    return terms, {own: function for own, function in functions.items() if function}
