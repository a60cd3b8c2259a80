"""The group's report."""

import json
from html import escape
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .. import viz
from .._results.access import observed_scores
from .._results.containers import unpack
from .._utils.files import atomic
from ._alignment import Entry
from ._summary import Summary


def write_report(
    path: Path,
    summary: Summary,
    entries: list[Entry],
    means: dict[Any, dict[str, Any]],
    tests: dict[Any, Any],
    notes: list[str],
) -> None:
    """Write one page that needs no other file. Everything from the data is escaped."""
    report = mne.Report(title="Phase synchrony", image_format="png", verbose="warning")
    lines = [
        f"{len(summary.done)} recordings are included, and {len(summary.failed)} "
        "failed.",
        *notes,
    ]
    report.add_html("".join(f"<p>{escape(line)}</p>" for line in lines), "Summary")
    if summary.failed:
        report.add_html(
            _table([{"Recording": k, "Cause": v} for k, v in summary.failed.items()]),
            "Failed",
        )
    for key, parts in means.items():
        con, counts = parts["mean"], unpack(parts["count"]).values
        n_subjects = unpack(con).labels.n_epochs_used
        fewest = np.min(counts, initial=n_subjects, where=counts > 0)
        caption = f"Subjects: {n_subjects}; behind each score, at least {fewest:.0f}."
        report.add_figure(_figure(con), _title(key), caption=caption, section="Means")
    for key, test in tests.items():
        least = np.nanmin(unpack(test.pvalues).values, initial=1)
        caption = f"The smallest p is {least:.3g}. Dots mark p below 0.05."
        figure = _figure(test if least < 0.05 else test.observed)
        report.add_figure(figure, _title(key), caption=caption, section="Contrast")
    rows = [
        {
            "Result": entry.path.name.partition("_meas-")[0],
            "Trials": entry.n_trials or "",
            "Dropped": entry.sidecar["NumberOfDroppedTrials"] or "",
            "Bad channels": ", ".join(entry.sidecar["BadChannels"]),
            "Warnings": " ".join(entry.sidecar["Warnings"]),
        }
        for entry in entries
    ]
    report.add_html(_table(rows), "Recordings")
    used = {
        e.labels.get("task"): {
            k: v for k, v in e.sidecar["Parameters"].items() if v is not None
        }
        for e in entries
    }
    rows = [
        {"Task": task, "Parameters": json.dumps(each, ensure_ascii=False)}
        for task, each in used.items()
    ]
    report.add_html(_table(rows), "Parameters")
    with atomic(path) as temporary:
        report.save(temporary, open_browser=False, overwrite=True, verbose="error")


def _table(rows: list[dict[str, Any]]) -> str:
    table = pd.DataFrame(rows).drop_duplicates()
    return table.to_html(
        index=False, border=0, classes="table table-sm", justify="left"
    )


def _title(key: tuple[tuple[str, str], ...]) -> str:
    return escape(", ".join(label for name, label in key if name != "by"))


def _figure(result: Any) -> Figure:
    bands: list[Any] = [*observed_scores(result).labels.bands] or [None]
    n_columns = min(len(bands), 2)
    n_rows = -(-len(bands) // n_columns)
    figure = Figure((6 * n_columns, 5.2 * n_rows), layout="constrained")
    for k, band in enumerate(bands, 1):
        viz.plot_matrix(
            result, freq=band, axes=figure.add_subplot(n_rows, n_columns, k), show=False
        )
    return figure
