"""What a group run was asked to test, in the form that later runs find it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from .._pipeline.spelling import plain_label
from .._results.containers import parameters_of, read_container
from .._utils.checks import refuse_unused
from ._layout import Series
from ._settings import Settings
from ._store import Record


@dataclass(frozen=True)
class Question:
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
    # Of which recordings. The same test of another task stands beside this one.
    series: Sequence[Series] = field(default=(), repr=False)

    @classmethod
    def of(cls, settings: Settings) -> Self | None:
        """Return the one that the settings ask, if any."""
        group, request = settings.group, settings.recipe.request
        if not group.has_test:
            return None
        refuse_unused(
            "--contrast or --effect already says what is tested",
            **{
                "--one-sample": group.one_sample
                and bool(group.contrast or group.effect)
            },
        )
        refuse_unused(
            "it goes with --correction cluster or tfce",
            **{
                "--neighbours": group.neighbours
                and request.correction not in ("cluster", "tfce")
            },
        )
        return cls(
            list(group.contrast) if group.contrast else None,
            group.by if group.contrast else None,
            group.effect,
            list(group.covariates or ()),
            group.n_permutations,
            request.correction or "none",
            request.cluster_threshold,
            request.seed,
            group.neighbours,
        )

    @classmethod
    def of_earlier_release(cls, pvalues: Path, parameters: Record) -> Self:
        """Recover a contrast that the group's record lists only by its files."""
        own = parameters_of(read_container(pvalues))["group"]
        names = "permutations", "correction", "cluster_threshold", "seed"
        how = {name: parameters.get(name) for name in names}
        return cls(own["contrast"], own["by"], None, [], **how)  # type: ignore[arg-type]

    @property
    def identity(self) -> str:
        """What is tested, however it is spelt."""
        words = [self.contrast, [self.by or ""], [self.effect or ""]]
        plain = [[plain_label(word) for word in each or ()] for each in words]
        if len(set(plain[0])) == 1:  # groups such as AA and aa
            plain[0] = list(self.contrast or ())
        return repr([*plain, sorted(map(plain_label, self.covariates))])

    def __str__(self) -> str:
        parts = []
        if self.contrast:
            parts.append(f"{self.by}: {' minus '.join(self.contrast)}")
        if self.effect:
            parts.append(f"effect of {self.effect}")
        parts = parts or ["against chance"]
        if self.covariates:
            parts.append(f"allowing for {' and '.join(self.covariates)}")
        return ", ".join(parts)
