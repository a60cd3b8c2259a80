"""What a group run is asked to test."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Self, cast

from ..._pipeline.spelling import plain_label
from ..._stats.designs.formula import Formula
from ..._utils.checks import as_list, refuse_unused
from ..._utils.messages import joined
from .._dataset.layout import Series, label_of
from .._settings import GraphRecord, Settings

_GRAPH_MEASURES = ("clustering", "efficiency")
# The fields that may be spelt in other ways, for the same test.
AS_TYPED = ("contrast", "by", "effect", "covariates", "formula", "levels", "series")


@dataclass(frozen=True)
class GroupTestSpec:
    """With no contrast and no effect, it is a test against chance."""

    contrast: list[str] | None
    by: str | None
    effect: str | None
    covariates: list[str]
    # How it is tested.
    permutations: int
    correction: str
    cluster_threshold: float | None
    seed: int
    neighbours: bool = False
    tail: int = 0
    # Any model of which the effect is a term, and two of its levels.
    formula: str | None = None
    levels: list[str] | None = None
    # What is tested in place of each pair: regions, or a graph's measure.
    regions: dict[str, list[str]] | None = None
    graph: str | None = None
    density: float | list[float] | None = None
    # Of which recordings. The same test of another task stands beside this one.
    series: Sequence[Series] = field(default=(), repr=False)

    @classmethod
    def of(cls, settings: Settings, graphs_wanted: GraphRecord | None) -> list[Self]:
        """Return those that the settings ask: of each term, and each graph measure."""
        group, request = settings.group, settings.recipe.request
        if not group.has_test:
            return []
        refuse_unused(
            "--formula, --contrast or --effect already says what is tested",
            **{
                "--one-sample": group.one_sample
                and bool(group.formula or group.contrast or group.effect)
            },
        )
        refuse_unused(
            "it goes with --correction cluster or tfce",
            **{
                "--neighbours": group.neighbours
                and request.correction not in ("cluster", "tfce")
            },
        )
        refuse_unused(
            "regions have no neighbours",
            **{"--neighbours": group.neighbours and bool(group.regions)},
        )
        effects: list[str | None] = [group.effect]
        if group.formula:
            others = {"--contrast": group.contrast, "--covariates": group.covariates}
            refuse_unused(
                "--formula has all terms", **{k: bool(x) for k, x in others.items()}
            )
            model = Formula.parse(group.formula)
            terms = model.tested(group.effect) if group.effect else model.terms
            effects = [":".join(term) for term in terms]
        refuse_unused(
            "it needs one --effect",
            **{"--levels": bool(group.levels and (len(effects) > 1 or not effects[0]))},
        )
        has_graphs = graphs_wanted and not group.one_sample
        graphs = group.graph_measure or (_GRAPH_MEASURES if has_graphs else ())
        return [
            cls(
                list(group.contrast) if group.contrast else None,
                group.by if group.contrast else None,
                effect,
                list(group.covariates or ()),
                group.n_permutations,
                request.correction or "none",
                request.cluster_threshold,
                request.seed,
                group.neighbours and not graph,
                group.tail,
                group.formula,
                list(group.levels) if group.levels else None,
                None if graph else cast("dict[str, list[str]] | None", group.regions),
                graph,
                graphs_wanted["density"] if graph and graphs_wanted else None,
            )
            for graph, effect in product([None, *graphs], effects)
        ]

    @property
    def columns(self) -> list[str]:
        """The names of its variables, apart from what a contrast is ``by``."""
        if self.formula:
            return Formula.parse(self.formula).columns
        return [*filter(None, [self.effect]), *self.covariates]

    @property
    def identity(self) -> str:
        """What is tested, however it is spelt."""
        words = [self.contrast, [self.by or ""], self.levels]
        plain = [[plain_label(word) for word in each or ()] for each in words]
        if len(set(plain[0])) == 1:  # groups such as AA and aa
            plain[0] = list(self.contrast or ())
        terms = [(self.effect or "").split(":"), *([name] for name in self.covariates)]
        if self.formula:
            model = Formula.parse(self.formula)
            terms += [model.label(term).split(":") for term in model.terms]
        effect, *others = (sorted(map(plain_label, term)) for term in terms)
        reduced = sorted(self.regions or ()), self.graph, self.density
        return repr([*plain, effect, sorted(others), reduced])

    @property
    def file_name(self) -> str:
        """The end of its files' names."""
        terms = Formula.parse(self.formula).terms if self.formula else []
        parts = {
            "by": [self.by] if self.by else [],
            "contrast": " vs ".join(map(label_of, self.contrast or ())).split(),
            "model": ["X".join(term) for term in terms],
            "effect": [self.effect.replace(":", "X")] if self.effect else [],
            "levels": self.levels or [],
            "against": [] if self.contrast or self.effect else ["chance"],
            "covariates": self.covariates,
            "regions": [str(len(self.regions))] if self.regions else [],
            "graph": [self.graph] if self.graph else [],
        }
        return "_".join(
            f"{entity}-{label_of(''.join(map(label_of, words)))}"
            for entity, words in parts.items()
            if words
        )

    def __str__(self) -> str:
        parts = []
        if self.contrast:
            parts.append(f"{self.by}: {' minus '.join(self.contrast)}")
        if self.effect:
            levels = f" ({' minus '.join(self.levels[::-1])})" if self.levels else ""
            model = f" in {self.formula}" if self.formula else ""
            parts.append(f"effect of {self.effect}{levels}{model}")
        parts = parts or ["against chance"]
        if self.density:
            parts.append(f"at a density of {joined(as_list(self.density))}")
        if self.covariates:
            parts.append(f"allowing for {joined(self.covariates)}")
        return ", ".join(parts + ["by region"] * bool(self.regions))
