"""The group level: tables, means, tests and a report."""

from dataclasses import replace

import pandas as pd

from .._results.containers import make_container, unpack
from .._results.joining import grand_average
from .._results.protocol import ConnectivityContainer
from .._utils.files import Staged
from .._utils.messages import warn
from ._alignment import Aligned
from ._derivative import describe
from ._entries import Entry, by_key, collect, subjects_of
from ._equalizing import equalized
from ._group_folder import GroupFolder, file_stems
from ._group_tables import graph_tables, write_graphs, write_scores
from ._level import Level
from ._lock import Turn, exclusive
from ._notes import noting
from ._patients import keep_patients_apart
from ._people import People
from ._questions import Question
from ._report import Contents, Mean, write_report
from ._settings import GraphRecord
from ._store import GROUP, Store, stamp
from ._summary import Summary
from ._testing import Tested, answer, warn_of_unequal_counts
from ._unused import warn_at_group_level


class GroupLevel(Level):
    """Summarises the finished results among the selected recordings."""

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
        if not self.store.out.exists():
            self.plan()  # which says that there are no results, and makes no folder
        summary = Summary(failed=dict(self.found.refused))
        notes: list[str] = []
        with exclusive(self.store.out, self.runner.say) as turn, Staged() as staged:
            try:
                with noting() as notes:
                    folder, entries, questions = self._begin(summary)
                    describe(self.root, self.store.out)
                    wanted = self._graph_record(folder, entries)
                    contents = self._stage(
                        staged, folder, entries, questions, wanted, turn
                    )
            finally:
                for note in notes:
                    warn(note)
            write_report(staged, folder.path / "report.html", contents, summary, notes)
            record = {
                "Parameters": self.settings.group_record(),
                "Graph": wanted,
                "Recordings": summary.done,
                "Warnings": notes,
                "Failed": summary.failed,
            }
            folder.commit(staged, stamp() | record)
        self.runner.say(f"Wrote {folder.path}")
        return summary

    def _begin(
        self, summary: Summary
    ) -> tuple[GroupFolder, list[Entry], list[Question]]:
        settings, runner = self.settings, self.runner
        question = Question.of(settings)
        self._refuse_other_dataset("give the dataset that they came from")
        for note in self.found.notes:
            warn(note)
        entries = collect(self.found.items, self.store, summary)
        first = {entry.item.kind: entry for entry in entries}.values()
        warn_at_group_level(settings, [entry.sidecar["Parameters"] for entry in first])
        is_spread = runner.scheduler is not None or runner.n_jobs not in (1, None)
        if is_spread and not (question or settings.recipe.preparation.equalize):
            warn("Not used by a group without --equalize: --n-jobs, --scheduler.")
        folder = GroupFolder(self.store.out / GROUP, self.overwrite)
        folder.refuse_other(settings.group_record())
        return folder, entries, folder.questions(question)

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
        turn: Turn,
    ) -> Contents:
        store, group = Store(self.store.out / GROUP / "equalized"), self.settings.group
        if count := self.settings.recipe.preparation.equalize:
            entries = equalized(entries, count, store, self.runner, turn)
        entries = keep_patients_apart(entries, group.region_column)

        def equalize(tested: list[Entry]) -> list[Entry]:
            note = "The trial counts go with the effect, so each result is tested on"
            equal = equalized(tested, True, store, self.runner, turn, note)
            pairs = zip(tested, equal, strict=True)
            return [replace(new, regions=old.regions) for old, new in pairs]

        people = People(self.root, subjects_of(entries))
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
            if not tests:  # which warn of what matters to them
                warn_of_unequal_counts(sets[key])
            mean = means[key] = _mean(sets[key])
            if sets[key][0].is_alone:
                staged.hdf5(folder.path / f"{stem}_patient.nc", mean.scores.save)
            else:
                staged.hdf5(folder.path / f"{stem}_mean.nc", mean.scores.save)
                staged.hdf5(folder.path / f"{stem}_count.nc", mean.counts.save)
        write_scores(staged, folder.path / "connectivity.tsv", entries, people)
        graphs: dict[Entry, pd.DataFrame] = (
            graph_tables(usable, wanted) if wanted else {}
        )
        if graphs:
            write_graphs(staged, folder.path / "graph.tsv", graphs, people)
        return Contents(entries, means, tests, graphs)


def _mean(entries: list[Entry]) -> Mean:
    subjects = subjects_of(entries)

    def of_subjects(con: ConnectivityContainer) -> ConnectivityContainer:
        found = unpack(con)
        labels = replace(found.labels, n_epochs_used=len(subjects))
        return make_container(found.values, found.method, labels)

    results = Aligned(entries).subjects(entries, {"subjects": subjects})
    return Mean(*map(of_subjects, grand_average(results, return_counts=True)))
