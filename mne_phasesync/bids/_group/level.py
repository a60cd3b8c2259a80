"""The group level: equal trial counts, tables, means, tests and a report."""

import os
from copy import deepcopy
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd

from ..._results.access import AnyResult, scores_of
from ..._results.joining import grand_average
from ..._results.regions import warn_of_unknown_channels
from ..._results.sync_test import as_result
from ..._utils.files import Staged
from ..._utils.messages import listing, warn
from .._dataset.discovery import find_items
from .._dataset.layout import Item
from .._dataset.participants import People
from .._derivative.description import describe, follow_copies
from .._derivative.lock import Claim, claimed
from .._derivative.messages import noting, without_folders
from .._derivative.store import GROUP, Store
from .._participant.level import Level, Runner, Summary, warn_at_group_level
from .._report import Contents, Mean, write_report
from .._settings import GraphRecord, Selection, Settings, make_settings, with_paths
from .alignment import Aligned
from .entries import Entry, by_key, collect, keep_patients_apart, subjects_of
from .folder import GroupFolder, Selected, file_stems
from .specs import GroupTestSpec
from .tables import graph_tables, write_graphs, write_regions, write_scores
from .testing import Results, Tested, answer, warn_of_unequal_counts


class GroupLevel(Level):
    """Summarises the selected recordings, beside those that earlier runs took."""

    def plan(self) -> Summary:
        """List what a run would include."""
        summary = Summary(failed=dict(self.found.refused))
        self._begin(summary)
        summary.planned, summary.done = summary.done, []
        for name in summary.planned:
            self.runner.say(f"Would include {name}")
        return summary

    def run(self) -> Summary:
        """Compute and write everything, and only then replace the earlier files."""
        if not (out := self.store.out).exists():
            self.plan()  # which says that there are no results, and makes no folder
        summary = Summary(failed=dict(self.found.refused))
        notes: list[str] = []
        with (
            claimed(self.root, out, None, self.runner.say) as claim,
            Staged() as staged,
        ):
            try:
                with noting() as notes:
                    folder, entries, selected, specs = self._begin(summary)
                    describe(self.root, out)
                    follow_copies(self.found.items, self.store)
                    entries = self._prepared(entries, selected[0], claim)
                    whole = deepcopy(summary)
                    for other in selected[1:]:
                        entries += self._earlier_entries(other, whole, claim)
                    wanted = self._graph_record(folder, entries)
                    contents = self._stage(
                        staged, folder, entries, specs, wanted, claim
                    )
            finally:
                for note in notes:
                    warn(note)
            notes = [without_folders(note, self.root, out) for note in notes]
            whole.failed = {
                name: without_folders(cause, self.root, out)
                for name, cause in whole.failed.items()
            }
            write_report(staged, folder.path / "report.html", contents, whole, notes)
            record = {
                "Graph": wanted,
                "Regions": self._regions(folder),
                "Recordings": whole.done,
                "Warnings": notes,
                "Failed": whole.failed,
            }
            aside = folder.commit(staged, record, selected)
        self.runner.say(f"Wrote {folder.path}")
        if aside:
            self.runner.say(f"Moved what nothing replaces into {aside}")
        return summary

    def _begin(
        self, summary: Summary
    ) -> tuple[GroupFolder, list[Entry], list[Selected], list[GroupTestSpec]]:
        """Return this run's entries. Its selection and its question come first."""
        settings, runner = self.settings, self.runner
        self._refuse_other_dataset("give the dataset that they came from")
        for note in self.found.notes:
            warn(note)
        if excluded := settings.selection.exclude:
            warn(f"Left out by --exclude: {listing(excluded, 24)}.")
        entries = collect(self.found.items, self.store, summary)
        first = {(entry.item.kind, entry.method): entry for entry in entries}.values()
        warn_at_group_level(settings, [entry.sidecar["Parameters"] for entry in first])
        is_spread = runner.scheduler is not None or runner.n_jobs not in (1, None)
        if is_spread and not (
            settings.group.has_test or settings.recipe.preparation.equalize
        ):
            warn("Not used by a group without --equalize: --n-jobs, --scheduler.")
        folder = GroupFolder(self.store.out / GROUP, self.overwrite)
        asked = GroupTestSpec.of(settings, self._graph_record(folder, entries))
        series = list(dict.fromkeys(entry.item.series for entry in entries))
        own = Selected(settings.group_record(), series)
        specs = folder.specs([replace(spec, series=series) for spec in asked])
        return folder, entries, [own, *folder.others(own)], specs

    def _prepared(
        self, entries: list[Entry], selected: Selected, claim: Claim
    ) -> list[Entry]:
        if count := selected.parameters["equalize"]:
            entries = equalized(
                entries, count, self.store.out, self.settings, self.runner, claim
            )
        return keep_patients_apart(entries, selected.parameters["region_column"])

    def _earlier_entries(
        self, selected: Selected, summary: Summary, claim: Claim
    ) -> list[Entry]:
        """Take other tasks as an earlier run did, so that their results stay."""
        try:
            found = find_items(self.root, Selection.among(selected.parameters))
            items = [item for item in found.items if item.series in selected.series]
            own = Summary()
            entries = self._prepared(collect(items, self.store, own), selected, claim)
        except ValueError as error:
            names = listing([" ".join(filter(None, each)) for each in selected.series])
            warn(f"The earlier results of {names} cannot be made again: {error}")
            return []
        summary.done += own.done
        summary.failed |= own.failed
        return entries

    def _graph_record(
        self, folder: GroupFolder, entries: list[Entry]
    ) -> GraphRecord | None:
        """Take this run's choice, or else an earlier one's, or the participants'."""
        recorded = (entry.sidecar["Parameters"] for entry in entries)
        own = next((each for each in recorded if each.get("graph")), None)
        return (
            self.settings.output.graph_record()
            or folder.earlier.get("Graph")
            or (None if own is None else {"density": own["density"]})
        )

    def _regions(self, folder: GroupFolder) -> Any:
        """Take this run's, or else an earlier one's."""
        return self.settings.group.regions or folder.earlier.get("Regions")

    def _stage(
        self,
        staged: Staged,
        folder: GroupFolder,
        entries: list[Entry],
        specs: list[GroupTestSpec],
        wanted: GraphRecord | None,
        claim: Claim,
    ) -> Contents:
        def equalize(tested: list[Entry]) -> list[Entry]:
            note = "The trial counts go with the effect, so each result is tested on"
            equal = equalized(
                tested, True, self.store.out, self.settings, self.runner, claim, note
            )
            pairs = zip(tested, equal, strict=True)
            return [replace(new, regions=old.regions) for old, new in pairs]

        people = People(self.root, subjects_of(entries))
        named = list(map(people.find, self.settings.group.columns or ()))
        usable = [entry for entry in entries if entry.names]
        tests: list[Tested] = []
        results: Results = {}
        n_asked = len(GroupTestSpec.of(self.settings, wanted))
        for number, spec in enumerate(specs):
            try:
                own = answer(spec, usable, people, folder.saved, equalize, results)
            except ValueError as error:
                if number >= n_asked:
                    warn(
                        f"The earlier test of {spec} cannot be made again: {error} Its "
                        f"files are moved into {folder.path / 'outdated'}."
                    )
                elif spec.graph:
                    warn(f"No test of the {spec.graph}, {spec}: {error}")
                else:
                    raise
                continue
            folder.stage_tests(staged, own)
            tests += own
        sets, means = by_key(usable), {}
        for key, stem in file_stems(sets).items():
            # A test warns of what matters to it.
            if not any(sets[key][0].item.series in each.series for each in tests):
                warn_of_unequal_counts(sets[key])
            mean = means[key] = _mean(sets[key])
            if sets[key][0].is_alone:
                staged.hdf5(folder.path / f"{stem}_patient.nc", mean.scores._write_to)
            else:
                staged.hdf5(folder.path / f"{stem}_mean.nc", mean.scores._write_to)
                staged.hdf5(folder.path / f"{stem}_count.nc", mean.counts._write_to)
        shown = {*named, *(name for each in tests for name in each.columns)}
        traits = {name: people.cells(name) for name in people.columns if name in shown}
        write_scores(staged, folder.path / "connectivity.tsv", entries, traits)
        if regions := self._regions(folder):
            pooled = [entry for entry in usable if entry.analysis.rows != "all"]
            if not any(each.spec.regions == regions for each in tests):  # which say so
                warn_of_unknown_channels(regions, chain(*(x.names for x in pooled)))
            write_regions(staged, folder.path / "regions.tsv", pooled, regions, traits)
        graphs: dict[Entry, pd.DataFrame] = (
            graph_tables(usable, wanted) if wanted else {}
        )
        if graphs:
            write_graphs(staged, folder.path / "graph.tsv", graphs, traits)
        return Contents(entries, means, tests, graphs)


def _mean(entries: list[Entry]) -> Mean:
    subjects = subjects_of(entries)

    def of_subjects(result: AnyResult) -> AnyResult:
        found = scores_of(result)
        labels = replace(found.labels, n_epochs_used=len(subjects))
        return as_result(replace(found, labels=labels))

    results = Aligned(entries).subjects(entries, {"subjects": subjects})
    return Mean(*map(of_subjects, grand_average(results, return_counts=True)))


def equalized(
    entries: list[Entry],
    count: bool | int,
    out: Path,
    given: Settings,
    runner: Runner,
    claim: Claim,
    note: str = "Every result is of",
) -> list[Entry]:
    """Analyse again, into a store of the group's own, what has more trials."""
    cut = [entry for entry in entries if entry.n_trials]
    if len(cut) < len(entries):
        warn(
            "--equalize does not apply to recordings that are not cut into trials. "
            "Give those one length with --tmin and --tmax, at the participant level."
        )
    if not cut:
        return entries
    fewest = min(cut, key=lambda entry: entry.n_trials or 0)
    n_trials = fewest.n_trials or 0
    if n_trials < max(count, 2):
        raise ValueError(
            f"--equalize needs {max(count, 2)} trials, but {fewest.item} has only "
            f"{n_trials}. Leave it out with --exclude."
        )
    if count is True:
        warn(f"{note} {n_trials} trials, as many as {fewest.item} has.")
    n_trials = n_trials if count is True else count
    store = Store(out / GROUP / "equalized" / f"trials-{n_trials}")
    analyses: dict[object, list[Entry]] = {}
    for entry in (entry for entry in cut if entry.n_trials != n_trials):
        key = entry.item.kind, repr(entry.sidecar["Parameters"])
        analyses.setdefault(key, []).append(entry)
    again: dict[Item, list[Entry]] = {}
    for own in analyses.values():
        items = list(dict.fromkeys(e.item for e in own))
        methods = {e.requested for e in own}
        settings = _settings_of(own[0], methods, n_trials, given)
        summary = runner.analyse(items, settings, store, claim, overwrite=True)
        for name, cause in summary.failed.items():
            raise ValueError(f"{name} could not be equalized: {cause}")
        for entry in collect(items, store, Summary(), methods):
            again.setdefault(entry.item, []).append(entry)
    return [
        next((new for new in again.get(old.item, ()) if new.labels == old.labels), old)
        for old in entries
    ]


def _settings_of(
    entry: Entry, methods: set[str], n_trials: int, given: Settings
) -> Settings:
    """Return those of a result, with the files that its links or this call name."""
    out = entry.path.parents[len(entry.item.path.parent.parts)]
    links = entry.sidecar.get("Links", {})
    places = {name: out / Path(to).expanduser() for name, to in links.items() if to}
    places |= {path.name: path for path in given.local_paths}
    for name in links:
        if name not in places or not places[name].exists():
            raise ValueError(
                f"To equalize the trials, {entry.item} must be analysed again, with "
                f"{name}. Pass the option that names it at the group level too."
            )
    recorded = with_paths(
        entry.sidecar["Parameters"],
        lambda name: os.path.abspath(places[name]) if name in links else name,
    )
    before = recorded.pop("montage_checksum", None)
    kept = [each for each in recorded["method"] if each in methods or each == "psi"]
    settings = make_settings(None, recorded | {"equalize": n_trials, "method": kept})
    if before != settings.analysis_record().get("montage_checksum"):
        raise ValueError(f"The montage has changed since {entry.item} was analysed.")
    return settings
