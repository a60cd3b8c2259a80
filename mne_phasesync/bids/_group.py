"""The group level: tables, means, tests and a report."""

from copy import deepcopy
from dataclasses import replace

import pandas as pd

from .._results.containers import make_container, unpack
from .._results.joining import grand_average
from .._results.protocol import ConnectivityContainer
from .._utils.files import Staged
from .._utils.messages import listing, warn
from ._alignment import Aligned
from ._derivative import describe, follow_copies
from ._entries import Entry, by_key, collect, subjects_of
from ._equalizing import equalized
from ._finding import find_items
from ._group_folder import GroupFolder, Selected, file_stems
from ._group_tables import graph_tables, write_graphs, write_scores
from ._level import Level
from ._lock import Claim, claimed
from ._notes import noting
from ._paths import without_folders
from ._patients import keep_patients_apart
from ._people import People
from ._questions import Question
from ._report import Contents, Mean, write_report
from ._settings import GraphRecord, Selection
from ._store import GROUP
from ._summary import Summary
from ._testing import Tested, answer, columns_used, warn_of_unequal_counts
from ._unused import warn_at_group_level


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
                    folder, entries, selected, questions = self._begin(summary)
                    describe(self.root, out)
                    follow_copies(self.found.items, self.store)
                    entries = self._prepared(entries, selected[0], claim)
                    whole = deepcopy(summary)
                    for other in selected[1:]:
                        entries += self._earlier_entries(other, whole, claim)
                    wanted = self._graph_record(folder, entries)
                    contents = self._stage(
                        staged, folder, entries, questions, wanted, claim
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
    ) -> tuple[GroupFolder, list[Entry], list[Selected], list[Question]]:
        """Return this run's entries. Its selection and its question come first."""
        settings, runner = self.settings, self.runner
        question = Question.of(settings)
        self._refuse_other_dataset("give the dataset that they came from")
        for note in self.found.notes:
            warn(note)
        entries = collect(self.found.items, self.store, summary)
        first = {(entry.item.kind, entry.method): entry for entry in entries}.values()
        warn_at_group_level(settings, [entry.sidecar["Parameters"] for entry in first])
        is_spread = runner.scheduler is not None or runner.n_jobs not in (1, None)
        if is_spread and not (question or settings.recipe.preparation.equalize):
            warn("Not used by a group without --equalize: --n-jobs, --scheduler.")
        folder = GroupFolder(self.store.out / GROUP, self.overwrite)
        series = list(dict.fromkeys(entry.item.series for entry in entries))
        own = Selected(settings.group_record(), series)
        questions = folder.questions(question and replace(question, series=series))
        return folder, entries, [own, *folder.others(own)], questions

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

    def _stage(
        self,
        staged: Staged,
        folder: GroupFolder,
        entries: list[Entry],
        questions: list[Question],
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
        for question in questions:
            try:
                own = answer(question, usable, people, folder.saved, equalize)
            except ValueError as error:
                if self.settings.group.has_test and question is questions[0]:
                    raise
                warn(
                    f"The earlier test of {question} cannot be made again: {error} Its "
                    f"files are moved into {folder.path / 'outdated'}."
                )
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
        shown = {*named, *columns_used(tests, people)}
        traits = {name: people.cells(name) for name in people.columns if name in shown}
        write_scores(staged, folder.path / "connectivity.tsv", entries, traits)
        graphs: dict[Entry, pd.DataFrame] = (
            graph_tables(usable, wanted) if wanted else {}
        )
        if graphs:
            write_graphs(staged, folder.path / "graph.tsv", graphs, traits)
        return Contents(entries, means, tests, graphs)


def _mean(entries: list[Entry]) -> Mean:
    subjects = subjects_of(entries)

    def of_subjects(con: ConnectivityContainer) -> ConnectivityContainer:
        found = unpack(con)
        labels = replace(found.labels, n_epochs_used=len(subjects))
        return make_container(found.values, found.method, labels)

    results = Aligned(entries).subjects(entries, {"subjects": subjects})
    return Mean(*map(of_subjects, grand_average(results, return_counts=True)))
