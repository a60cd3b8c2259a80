"""The participant level, and what the group level shares with it.

A settings file may serve both levels, so its options warn only where they mislead.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from ..._pipeline.positions import read_montage
from ..._pipeline.settings import SPELLINGS
from ..._pipeline.spelling import plain_label
from ..._results.upgrades import Json
from ..._stats.result import refuse_without_surrogates
from ..._utils.messages import listing, warn
from .._dataset.discovery import Found
from .._dataset.layout import Item
from .._dataset.reading import holds_epochs
from .._derivative.description import (
    describe,
    follow_copies,
    holds_other_results,
    set_results_aside,
)
from .._derivative.lock import Claim, claimed
from .._derivative.store import Store, differences
from .._settings import Group, Output, Settings
from .executors import run_locally, run_on_dask
from .recording import process

_OF_A_TEST = {"correction", "cluster_threshold"}
_OF_A_GROUP_TEST = {*_OF_A_TEST, "rng", "covariates", "neighbours", "n_permutations"}
_OF_A_GROUP_TEST |= {"levels", "tail", "graph_measure"}
_DECLARED = SPELLINGS | Output.declarations() | Group.declarations()
_OF_BOTH_LEVELS = {*_OF_A_TEST, "rng", "equalize", "graph", "density"}
_PLACES = {"montage", "template", "subjects_dir"}
_OF_PARTICIPANTS = _DECLARED.keys() - Group.declarations().keys() - _OF_BOTH_LEVELS


@dataclass
class Summary:
    """What a run did. Recordings are named by their paths in the dataset.

    Attributes
    ----------
    done : list of str
        Those that were analysed, or at the group level included.
    skipped : list of str
        Those that were finished already, or at the group level not yet analysed.
    planned : list of str
        Those that a dry run would analyse or include.
    failed : dict
        The cause of each failure.
    """

    done: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    planned: list[str] = field(default_factory=list)
    failed: dict[str, str] = field(default_factory=dict)

    def __str__(self) -> str:
        counts = [f"{len(items)} {name}" for name, items in vars(self).items() if items]
        failures = [
            f"Failed: {name}: {cause}" for name, cause in sorted(self.failed.items())
        ]
        return "\n".join([*failures, f"Recordings: {', '.join(counts)}."])


@dataclass(frozen=True)
class Runner:
    """Where recordings are analysed, and who is told."""

    n_jobs: int | None
    scheduler: object
    say: Callable[[str], None]

    def analyse(
        self,
        items: list[Item],
        settings: Settings,
        store: Store,
        claim: Claim,
        overwrite: bool,
    ) -> Summary:
        """Analyse those that are not finished."""
        summary = Summary()
        todo = unfinished(items, store, settings, summary)
        if not todo:
            return summary
        work = partial(
            process, settings=settings, store=store, claim=claim, overwrite=overwrite
        )
        outcomes = (
            run_locally(work, todo, self.n_jobs)
            if self.scheduler is None
            else run_on_dask(work, todo, self.scheduler)
        )
        for count, (item, (cause, notes)) in enumerate(outcomes, 1):
            self.say(f"[{count}/{len(todo)}] {'Failed' if cause else 'Done'}: {item}")
            for note in notes:
                self.say(f"    Warning: {note}")
            if cause:
                summary.failed[str(item)] = cause
                with suppress(PermissionError):  # which may be the very cause
                    store.note_failure(item, settings.recipe.request.methods, cause)
            else:
                summary.done.append(str(item))
        return summary


def unfinished(
    items: list[Item], store: Store, settings: Settings, summary: Summary
) -> list[Item]:
    """Return the recordings that need work, and list the others as skipped."""
    todo = []
    for item in items:
        if store.is_finished(item, settings):
            summary.skipped.append(str(item))
        else:
            todo.append(item)
    return todo


@dataclass(frozen=True)
class Level(ABC):
    """One call's work on the selected recordings."""

    found: Found
    root: Path
    store: Store
    settings: Settings
    runner: Runner
    overwrite: bool

    @abstractmethod
    def plan(self) -> Summary:
        """List the work, and write nothing."""

    @abstractmethod
    def run(self) -> Summary:
        """Do it, once no other run has these recordings."""

    def _refuse_other_dataset(self, fix: str) -> None:
        if holds_other_results(self.root, self.store.out):
            raise ValueError(
                f"{self.store.out} holds the results of another dataset. Choose "
                f"another output folder, or {fix}."
            )


class ParticipantLevel(Level):
    """Analyses the recordings that are not finished."""

    def plan(self) -> Summary:
        """List the recordings that need work."""
        self._check_settings()
        self._refuse_to_replace()
        summary = Summary()
        for item in unfinished(self.found.items, self.store, self.settings, summary):
            summary.planned.append(str(item))
            self.runner.say(f"Would analyse {item}")
        return summary

    def run(self) -> Summary:
        """Analyse them."""
        self._check_settings()
        items, say = self.found.items, self.runner.say
        with claimed(self.root, self.store.out, items, say, self._prepare) as claim:
            follow_copies(items, self.store)
            return self.runner.analyse(
                items, self.settings, self.store, claim, self.overwrite
            )

    def _prepare(self) -> None:
        self._refuse_to_replace()
        if self.overwrite and holds_other_results(self.root, self.store.out):
            set_results_aside(self.store.out)
        describe(self.root, self.store.out)

    def _refuse_to_replace(self) -> None:
        if not self.overwrite:
            self._refuse_other_dataset("overwrite to move them aside")
            self.store.refuse_other_parameters(self.found.items, self.settings)

    def _check_settings(self) -> None:
        """Raise for what would fail in every recording."""
        recipe, request = self.settings.recipe, self.settings.recipe.request
        # The correction may be meant for the group level.
        if recipe.chosen.analysis is None:
            refuse_without_surrogates(
                replace(request, correction=None, cluster_threshold=None)
            )
        if not recipe.has_frequencies:
            raise ValueError("Give a band, such as alpha, or freqs.")
        events = recipe.preparation.events or []
        if len(set(map(plain_label, events))) < len(events):
            raise ValueError("An event is given twice. Case and padding do not count.")
        is_uncut = None in (request.tmin, request.tmax) and not recipe.preparation.tile
        if events and is_uncut and not all(map(holds_epochs, self.found.items)):
            raise ValueError("events needs tmin and tmax, or tile, to cut epochs.")
        if recipe.preparation.montage:
            read_montage(recipe.preparation.montage)
        warn_at_participant_level(self.settings)
        for note in self.found.notes:
            warn(note)


def warn_at_participant_level(settings: Settings) -> None:
    """Name the options that only the group level would use."""
    unused = set(Group.declarations())
    if not (settings.recipe.request.n_surrogates or settings.recipe.chosen.analysis):
        _warn(settings.typed & _OF_A_TEST, "without --surrogates, or a group's test")
    _warn(settings.typed & unused, "at the participant level")


def warn_at_group_level(settings: Settings, recorded: Iterable[Json]) -> None:
    """Name the options that would need another analysis of the recordings."""
    if not settings.group.has_test:
        unused = settings.typed & _OF_A_GROUP_TEST | settings.given & {"covariates"}
        _warn(unused, "without --formula, --contrast, --effect or --one-sample")
    if not settings.group.contrast:
        _warn(settings.typed & {"by"}, "without --contrast")
    # These say where the files are, if the recordings must be analysed again.
    unused = settings.typed & _OF_PARTICIPANTS - _PLACES
    _warn(unused, "at the group level, which reads results")
    wanted = settings.analysis_record()
    in_file = settings.given & _OF_PARTICIPANTS - unused - {"method"}
    keys = {k if k in wanted else _DECLARED[k].spelling for k in in_file}
    keys = {key if key in wanted else "options" for key in keys}
    for parameters in recorded:
        if "method" in settings.given and not {*parameters["method"]} & {
            *wanted["method"]
        }:
            continue  # another measure, which stands beside those of the file
        old, new = ({k: each.get(k) for k in keys} for each in (parameters, wanted))
        if changes := differences(old, new):
            warn(
                f"The results were made with other settings than the file has: "
                f"{changes}. Only the participant level uses those."
            )


def _warn(names: Iterable[str], where: str) -> None:
    flags = sorted(f"--{_DECLARED[k].spelling.replace('_', '-')}" for k in names)
    if flags:
        warn(f"Not used {where}: {listing(flags, 24)}.")
