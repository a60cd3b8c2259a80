"""The group's folder: the names of its files, its record, and what a rerun keeps."""

import secrets
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path

from .._pipeline.text import write_json
from .._pipeline.writing import write_frame
from .._read import read
from .._results.access import to_data_frame
from .._results.sync_test import SyncTest
from .._results.tsv import cluster_table
from .._utils.files import Staged
from ._entries import Key
from ._labels import distinct_labels, label_of, with_checksum
from ._questions import Question
from ._store import Record, differences, read_record
from ._testing import Tested


def file_stems(keys: Iterable[Key]) -> dict[Key, str]:
    """Give each key a name of its own."""
    keys = list(keys)
    names: dict[str, set[str]] = {}
    for entity, name in (part for key in keys for part in key):
        names.setdefault(entity, set()).add(name)
    labels = {entity: distinct_labels(own) for entity, own in names.items()}
    return {key: "_".join(f"{k}-{labels[k][name]}" for k, name in key) for key in keys}


class GroupFolder:
    """What earlier runs left, and what this one puts in its place."""

    def __init__(self, path: Path, overwrite: bool) -> None:
        self.path, self._overwrite = path, overwrite
        self.earlier = read_record(path / "group.json") or {}
        self._listed = {Path(name).name for name in self.earlier.get("Files", ())}
        self._tests: list[Record] = self.earlier.get("Tests", [])
        if "Tests" not in self.earlier:
            self._tests = self._tests_of_earlier_release()
        self._written: dict[str, Record] = {}  # by the end of their files' names
        # Earlier tests' files, which are never removed.
        self._precious: set[str] = set()

    def refuse_other(self, parameters: Record) -> None:
        """Raise if the folder is of another selection."""
        old = {
            name: self.earlier.get("Parameters", {}).get(name) for name in parameters
        }
        if self.earlier:
            self._refuse(str(self.path), old, parameters)

    def questions(self, new: Question | None) -> list[Question]:
        """Return this run's question, and then those of earlier runs."""
        questions = [new] if new else []
        for each in self._tests:
            old = Question(**each["Question"])
            if new and old.identity == new.identity:
                spelling = dict.fromkeys(("contrast", "by", "effect", "covariates"))
                both = (asdict(question) | spelling for question in (old, new))
                self._refuse(f"The test of {old} in {self.path}", *both)
            else:
                questions.append(old)
                self._precious |= {n for n in self._listed if f"_{each['Name']}_" in n}
        return questions

    def saved(self, digest: str) -> tuple[SyncTest, list[str]] | None:
        """Return an earlier test of the very same inputs, with its warnings."""
        for each in (each for test in self._tests for each in test["Results"]):
            if each["Digest"] == digest and (path := self.path / each["File"]).exists():
                test = read(path)
                assert isinstance(test, SyncTest)
                return test, each["Warnings"]
        return None

    def stage_tests(self, staged: Staged, tests: list[Tested]) -> None:
        """Write the tests of one question."""
        question, results = tests[0].question, []
        name, stems = self._name_of(question), file_stems(each.key for each in tests)
        for each in tests:
            stem, test = f"{self.path / stems[each.key]}_{name}", each.test
            staged.hdf5(Path(f"{stem}_test.nc"), test._write_to)
            part = (
                "difference"
                if question.contrast and not question.effect
                else "observed"
            )
            staged.hdf5(Path(f"{stem}_{part}.nc"), test.observed.save)
            staged.hdf5(Path(f"{stem}_pvalues.nc"), test.pvalues.save)
            write_frame(staged, to_data_frame(test), Path(f"{stem}_contrast.tsv"))
            if (clusters := test.clusters) is not None:
                write_frame(
                    staged, cluster_table(clusters), Path(f"{stem}_clusters.tsv")
                )
            file = Path(f"{stem}_test.nc").name
            results.append(
                {"File": file, "Digest": each.digest, "Warnings": each.notes}
            )
        self._written[name] = {
            "Name": name,
            "Question": asdict(question),
            "Results": results,
        }

    def commit(self, staged: Staged, record: Record) -> None:
        """Put the new files in place, and remove those that no longer hold."""
        names = {path.name for path in staged.paths}
        for name in sorted(names - self._listed):
            if (self.path / name).exists() and not self._overwrite:
                raise FileExistsError(
                    f"{self.path / name} exists, and no record lists it. Move it, or "
                    "overwrite."
                )
        path, tests = self.path / "group.json", list(self._written.values())
        write_json(path, record | {"Tests": tests, "Files": sorted(names)}, staged)
        # After a kill, the next run must know every file, and trust no saved test.
        unsure: list[Record] = [each | {"Results": []} for each in tests]
        write_json(
            path, record | {"Tests": unsure, "Files": sorted(names | self._listed)}
        )
        aside = self.path / "outdated" / secrets.token_hex(4)
        for name in self._listed - names:
            if name in self._precious and (self.path / name).exists():
                aside.mkdir(parents=True, exist_ok=True)
                (self.path / name).rename(aside / name)
            (self.path / name).unlink(missing_ok=True)
        staged.commit()

    def _refuse(self, what: str, old: Record, new: Record) -> None:
        if not self._overwrite and (changes := differences(old, new)):
            raise ValueError(
                f"{what} has other parameters: {changes}. Move it, or overwrite."
            )

    def _name_of(self, question: Question) -> str:
        """Return the end of its files' names, which stays the same in later runs."""
        for each in self._tests:
            if Question(**each["Question"]).identity == question.identity:
                return each["Name"]
        parts = {
            "by": [question.by] if question.by else [],
            "contrast": " vs ".join(map(label_of, question.contrast or ())).split(),
            "effect": [question.effect] if question.effect else [],
            "against": [] if question.contrast or question.effect else ["chance"],
            "covariates": question.covariates,
        }
        name = "_".join(
            f"{entity}-{label_of(''.join(map(label_of, words)))}"
            for entity, words in parts.items()
            if words
        )
        if name.lower() in {each["Name"].lower() for each in self._tests}:
            name += with_checksum(question.identity)[-8:]
        return name

    def _tests_of_earlier_release(self) -> list[Record]:
        tests = {}
        for path in sorted(self.path.glob("*_by-*_contrast-*_pvalues.nc")):
            name = "_".join(path.name.split("_")[-3:-1])
            if path.name in self._listed and name not in tests:
                question = Question.of_earlier_release(path, self.earlier["Parameters"])
                tests[name] = {
                    "Name": name,
                    "Question": asdict(question),
                    "Results": [],
                }
        return list(tests.values())
