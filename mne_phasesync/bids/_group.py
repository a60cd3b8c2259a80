"""The group level: one table, the means, a contrast and a report."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from .._pipeline.text import read_tsv, write_json
from .._results.access import summary_table, to_data_frame
from .._results.containers import make_container, read_container, unpack
from .._results.joining import grand_average
from .._results.tsv import cluster_table, split_complex, write_table
from .._utils.files import atomic
from .._utils.messages import listing, warn
from ._alignment import Aligned, Entry
from ._contrast import compare, unequal_counts
from ._layout import Item
from ._report import write_report
from ._settings import Settings
from ._store import Store, differences, label_of, lacks_projectors, read_record, stamp
from ._summary import Summary

_COLUMNS = {"ses": "session", "task": "task", "acq": "acquisition", "run": "run"}
_COLUMNS |= {
    "proc": "processing",
    "desc": "description",
    "datatype": "datatype",
    "cond": "condition",
}


def run_group(
    items: list[Item],
    root: Path,
    store: Store,
    settings: Settings,
    summary: Summary,
    dry_run: bool,
    overwrite: bool,
    say: Callable[[str], None],
) -> None:
    """Summarise the finished results among the selected recordings."""
    notes: list[str] = []
    entries = _collect(items, store, summary, notes)
    people, folder = _participants(root), store.out / "group"
    parameters = settings.group_record()
    earlier = read_record(folder / "group.json") or {}
    if (
        not overwrite
        and earlier
        and (changes := differences(earlier["Parameters"], parameters))
    ):
        raise ValueError(
            f"{folder} has other parameters: {changes}. Move it, or overwrite."
        )
    if dry_run:
        summary.planned, summary.done = summary.done, []
        say("\n".join(f"Would include {name}" for name in summary.planned))
        return
    tests = (
        compare(entries, people, settings, notes) if settings.output.contrast else {}
    )
    sets = defaultdict(list)
    for entry in entries:
        sets[entry.key()].append(entry)
    if (
        unknown := sorted({e.labels["sub"] for e in entries} - set(people))
        if people
        else []
    ):
        notes.append(f"participants.tsv has no row for {listing(unknown)}.")
    if summary.skipped:
        notes.append(f"Not yet analysed, and so left out: {listing(summary.skipped)}.")
    means = {}
    for key, members in sets.items():
        notes += unequal_counts(members) if not tests else []
        means[key] = _mean(members)
    for note in (notes := list(dict.fromkeys(notes))):
        warn(note)
    files = {
        f"{_name(k)}_{part}.nc": con
        for k, cons in means.items()
        for part, con in cons.items()
    }
    for key, test in tests.items():
        files |= {
            f"{_name(key)}_difference.nc": test.observed,
            f"{_name(key)}_pvalues.nc": test.pvalues,
        }
        files[f"{_name(key)}_contrast.tsv"] = to_data_frame(test)
        if (clusters := test.clusters) is not None:
            files[f"{_name(key)}_clusters.tsv"] = cluster_table(clusters)
    record = stamp() | {
        "Parameters": parameters,
        "Recordings": summary.done,
        "Warnings": notes,
    }
    _write(folder, files, record | {"Failed": summary.failed}, earlier, overwrite)
    with (
        atomic(folder / "connectivity.tsv") as path,
        open(path, "w", encoding="utf-8") as file,
    ):
        _write_table(entries, people, file)
    write_report(folder / "report.html", summary, entries, means, tests, notes)
    say(f"Wrote {folder}")


def _collect(
    items: list[Item], store: Store, summary: Summary, notes: list[str]
) -> list[Entry]:
    entries = []
    first_of_task: dict[Any, tuple[Item, dict[str, Any]]] = {}
    for item in items:
        record = store.record(item)
        if not record:
            summary.skipped.append(str(item))
        elif problem := store.problem(item, record):
            summary.failed[str(item)] = problem
        else:
            task = item.entities.get("task"), item.entities["datatype"]
            other, used = first_of_task.setdefault(task, (item, record["Parameters"]))
            if changes := differences(used, record["Parameters"]):
                raise ValueError(
                    f"{other} and {item} were analysed with different parameters: "
                    f"{changes}. Run the participant level again for all, with "
                    "overwrite."
                )
            summary.done.append(str(item))
            if lacks_projectors(item, record):
                notes.append(
                    f"{item} was analysed without its projectors. Run the participant "
                    "level again."
                )
            for each in record["Results"]:
                labels = item.entities | {"meas": each["Method"]}
                labels |= {"cond": each["Condition"]} if each["Condition"] else {}
                entries.append(
                    Entry(
                        store.folder(item) / Path(each["File"]).name,
                        labels,
                        each["NumberOfTrials"],
                    )
                )
    if not entries:
        causes = "".join(
            f" {name}: {cause}" for name, cause in list(summary.failed.items())[:1]
        )
        raise ValueError(
            f"{store.out} holds no finished results. Run the participant level "
            f"first.{causes}"
        )
    return entries


def _participants(root: Path) -> dict[str, dict[str, str]]:
    """Return each subject's row. A derivative may lean on the dataset that holds it."""
    folders = [root, *([root.parents[1]] if root.parent.name == "derivatives" else [])]
    for path in (folder / "participants.tsv" for folder in folders):
        if path.exists():
            rows = read_tsv(path, "participant_id")
            people = {
                row.pop("participant_id").removeprefix("sub-"): row for row in rows
            }
            if len(people) < len(rows):
                raise ValueError(f"{path} lists a participant twice.")
            return people
    return {}


def _mean(entries: list[Entry]) -> dict[str, Any]:
    aligned, subjects = (
        Aligned(entries),
        sorted({entry.labels["sub"] for entry in entries}),
    )
    results = aligned.subjects(entries, {"subjects": subjects})
    both = grand_average(results, return_counts=True)
    return {
        part: make_container(
            found.values,
            found.method,
            replace(found.labels, n_epochs_used=len(subjects)),
        )
        for part, found in zip(("mean", "count"), map(unpack, both), strict=True)
    }


def _name(key: tuple[tuple[str, str], ...]) -> str:
    return "_".join(f"{name}-{label_of(label)}" for name, label in key)


def _write(
    folder: Path,
    files: dict[str, Any],
    record: dict[str, Any],
    earlier: dict[str, Any],
    overwrite: bool,
) -> None:
    """Write the files, and remove those of an earlier run that no longer hold."""
    names, old = (
        [*files, "connectivity.tsv", "report.html"],
        set(earlier.get("Files", ())),
    )
    for name in names:
        if (folder / name).exists() and name not in old and not overwrite:
            raise FileExistsError(
                f"{folder / name} exists, and no record lists it. Move it, or "
                "overwrite."
            )
    still_hold = all(
        earlier.get(key) == record[key] for key in ("Recordings", "Parameters")
    )
    kept = sorted(name for name in old if still_hold and "_contrast-" in name)
    write_json(folder / "group.json", record | {"Files": sorted({*names, *old})})
    for name in old - set(kept):
        (folder / Path(name).name).unlink(missing_ok=True)
    for name, content in files.items():
        with atomic(folder / name) as path:
            write_table(content, path) if name.endswith(".tsv") else content.save(path)
    write_json(folder / "group.json", record | {"Files": sorted({*names, *kept})})


def _write_table(
    entries: list[Entry], people: dict[str, dict[str, str]], file: Any
) -> None:
    keys = [key for key in _COLUMNS if any(key in entry.labels for entry in entries)]
    scores = ["seed", "target", "band", "freq", "method", "value"]
    if any(entry.labels["meas"] == "cohy" for entry in entries):
        scores.append("value_imag")
    taken = {*scores, *_COLUMNS.values(), "n_trials"}
    traits = list(next(iter(people.values()), {}))
    for entry in entries:
        front: dict[str, Any] = {"participant_id": f"sub-{entry.labels['sub']}"}
        front |= {_COLUMNS[key]: entry.labels.get(key, "n/a") for key in keys}
        back: dict[str, Any] = {"n_trials": entry.n_trials or "n/a"}
        for name in traits:
            own = people.get(entry.labels["sub"], {}).get(name, "n/a")
            back[f"participant_{name}" if name in taken else name] = own
        table = split_complex(summary_table(read_container(entry.path)))
        table = table.assign(**front, **back).reindex(columns=[*front, *scores, *back])
        write_table(table, file, header=entry is entries[0])
