"""The group's folder: the names of its files, its record, and what a rerun keeps."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import NamedTuple

from ..._analyses.read import read
from ..._pipeline.writing import write_frame
from ..._results.access import to_data_frame
from ..._results.sync_test import SyncTest
from ..._results.tables import cluster_table
from ..._results.upgrades import Json
from ..._utils.files import DamagedFileError, Staged, move_aside
from ..._utils.messages import warn
from .._dataset.layout import Item, Series, distinct_labels, with_checksum
from .._derivative.store import GROUP_FILES, differences, read_record, write_record
from .entries import Key
from .specs import AS_TYPED, GroupTestSpec
from .testing import Tested

# These choose among the series, which stand side by side.
_OF_SERIES = dict.fromkeys(("task", "datatype", "session_label"))
_LONGEST_NAME = 100


class Selected(NamedTuple):
    """Some series of recordings, and the options with which a run has taken them."""

    parameters: Json
    series: list[Series]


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
        self.earlier: Json = {}
        self._unlisted: list[Path] = []  # by a record that is damaged
        self._listed: set[str] = set()
        self._selected: list[Selected] = []
        self._tests: list[tuple[GroupTestSpec, Json]] = []
        self._written: list[Json] = []
        try:
            self._read()
        except (DamagedFileError, KeyError, TypeError, AttributeError):
            self.earlier, self._listed, self._selected, self._tests = {}, set(), [], []
            self._unlisted = [file for each in GROUP_FILES for file in path.glob(each)]
            warn(
                "group.json is damaged, so the earlier files are moved into "
                f"{path / 'outdated'}. Run any earlier tests again."
            )

    def _read(self) -> None:
        if (record := read_record(self.path / "group.json")) is None:
            return
        self.earlier = record
        self._listed = {Path(name).name for name in record["Files"]}
        every = [Item(Path(), Path(name)).series for name in record["Recordings"]]
        self._selected = [
            Selected(dict(each["Parameters"]), _as_series(each["Series"] or every))
            for each in record["Selections"]
        ]
        for each in record["Tests"]:
            series = _as_series(each["Question"].get("series") or every)
            self._tests.append(
                (GroupTestSpec(**each["Question"] | {"series": series}), each)
            )

    def others(self, own: Selected) -> list[Selected]:
        """Return what earlier runs took beside this one, and raise if they disagree."""
        others = []
        for parameters, series in self._selected:
            old = {name: parameters.get(name) for name in own.parameters}
            if not set(series).isdisjoint(own.series):
                self._refuse(
                    str(self.path), old | _OF_SERIES, own.parameters | _OF_SERIES
                )
            if rest := [each for each in series if each not in own.series]:
                others.append(Selected(old, rest))
        return others

    def specs(self, asked: list[GroupTestSpec]) -> list[GroupTestSpec]:
        """Return this run's questions, and then those of earlier runs."""
        specs, by_identity = list(asked), {each.identity: each for each in asked}
        for old, _ in self._tests:
            rest = old.series
            if new := by_identity.get(old.identity):
                rest = [each for each in old.series if each not in new.series]
                if len(rest) < len(old.series):
                    both = (asdict(x) | dict.fromkeys(AS_TYPED) for x in (old, new))
                    self._refuse(f"The test of {old} in {self.path}", *both)
            specs += [replace(old, series=rest)] if rest else []
        return specs

    def saved(self, digest: str) -> tuple[SyncTest, list[str]] | None:
        """Return an earlier test of the very same inputs, with its warnings."""
        for each in (each for _, test in self._tests for each in test["Results"]):
            if each["Digest"] == digest:
                with suppress(ValueError, OSError):  # a damaged one is computed again
                    test = read(self.path / Path(each["File"]).name)
                    assert isinstance(test, SyncTest)
                    return test, each["Warnings"]
        return None

    def stage_tests(self, staged: Staged, tests: list[Tested]) -> None:
        """Write the tests of one question."""
        spec, results = tests[0].spec, []
        name, stems = self._name_of(spec), file_stems(each.key for each in tests)
        for each in tests:
            stem, test = f"{self.path / stems[each.key]}_{name}", each.test
            staged.hdf5(Path(f"{stem}_test.nc"), test._write_to)
            part = "difference" if spec.contrast and not spec.effect else "observed"
            staged.hdf5(Path(f"{stem}_{part}.nc"), test.observed._write_to)
            staged.hdf5(Path(f"{stem}_pvalues.nc"), test.pvalues._write_to)
            write_frame(staged, to_data_frame(test), Path(f"{stem}_contrast.tsv"))
            if (clusters := test.clusters) is not None:
                write_frame(
                    staged, cluster_table(clusters), Path(f"{stem}_clusters.tsv")
                )
            file = Path(f"{stem}_test.nc").name
            results.append(
                {"File": file, "Digest": each.digest, "Warnings": each.notes}
            )
        series = _as_series(series for each in tests for series in each.series)
        asked = asdict(replace(spec, series=series))
        self._written.append({"Name": name, "Question": asked, "Results": results})

    def commit(
        self, staged: Staged, record: Json, selected: list[Selected]
    ) -> Path | None:
        """Put the new files in place. Return where those that no longer hold went."""
        names = {path.name for path in staged.paths}
        for name in sorted(
            names - self._listed - {each.name for each in self._unlisted}
        ):
            if (self.path / name).exists() and not self._overwrite:
                raise FileExistsError(
                    f"{self.path / name} exists, and no record lists it. Move it, or "
                    "overwrite."
                )
        path, tests = self.path / "group.json", self._written
        record = record | {
            "Selections": [
                {"Parameters": own, "Series": series} for own, series in selected
            ]
        }
        write_record(path, record | {"Tests": tests, "Files": sorted(names)}, staged)
        aside = move_aside(self._unlisted, self.path)
        # After a kill, the next run must know every file, and trust no saved test.
        unsure: list[Json] = [each | {"Results": []} for each in tests]
        write_record(
            path, record | {"Tests": unsure, "Files": sorted(names | self._listed)}
        )
        stale = [self.path / name for name in self._listed - names]
        aside = move_aside(stale, self.path) or aside
        staged.commit()
        return aside

    def _refuse(self, what: str, old: Json, new: Json) -> None:
        if not self._overwrite and (changes := differences(old, new)):
            raise ValueError(
                f"{what} has other parameters: {changes}. Move it, or overwrite."
            )

    def _name_of(self, spec: GroupTestSpec) -> str:
        """Return the end of its files' names, which stays the same in later runs."""
        for old, each in self._tests:
            if old.identity == spec.identity:
                return each["Name"]
        name, tests = spec.file_name, [each for _, each in self._tests] + self._written
        if len(name) > _LONGEST_NAME or name.lower() in {
            x["Name"].lower() for x in tests
        }:
            name = name[:_LONGEST_NAME] + with_checksum(spec.identity)[-8:]
        return name


def _as_series(listed: Iterable[Iterable[str | None]]) -> list[Series]:
    return list(dict.fromkeys(map(tuple, listed)))
