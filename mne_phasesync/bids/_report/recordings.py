"""What was analysed: a row for each recording and condition, with outliers marked."""

import math

import numpy as np
from scipy.stats import median_abs_deviation, t

from ..._results.labelled import mean_of_present
from ...viz._view import View
from .._dataset.layout import Item
from .._derivative.messages import without_folders
from .._group.entries import Entry, by_key

RULES = (
    "A recording is marked if it has less than half the median clean seconds of those "
    "that it is averaged with, if more than a fifth of its channels are bad, or, among "
    "five or more, if its mean score is over 3.5 robust standard deviations from their "
    "median, and further from the others than a t test allows at 1% for the whole "
    "group. Marked recordings are still included."
)
_FEWEST_COMPARED, _MOST_DEVIATIONS, _MOST_BAD = 5, 3.5, 0.2
_LEVEL, _USUAL_SHARE = 0.01, 0.75


def recording_rows(entries: list[Entry]) -> list[dict[str, str]]:
    """Return the rows, in the entries' order."""
    levels = {entry: _level(entry) for entry in entries}
    reasons: dict[Entry, list[str]] = {}
    for members in by_key(entries).values():
        reasons |= _outliers(members, np.array([levels[entry] for entry in members]))
    measures: dict[tuple[Item, str], list[Entry]] = {}
    for entry in entries:
        measures.setdefault((entry.item, entry.labels.get("cond", "")), []).append(
            entry
        )
    has_several = len({entry.labels["datatype"] for entry in entries}) > 1
    rows, previous = [], None
    for (item, condition), own in measures.items():
        # A recording's conditions share their warnings.
        notes = [n for e in own for n in e.sidecar["Warnings"] if item != previous]
        previous = item
        facts, marks = own[0].facts, [each for entry in own for each in reasons[entry]]
        rows.append(
            {
                "Recording": item.stem + f"_{item.path.parent.name}" * has_several,
                "Condition": condition,
                "Outlier": "; ".join(dict.fromkeys(marks)),
                "Clean seconds": f"{_seconds(own[0]):.1f}",
                "Trials": str(facts["NumberOfTrials"] or ""),
                "Dropped": str(facts["NumberOfDroppedTrials"] or ""),
                "Bad channels": ", ".join(facts["BadChannels"]),
                **{
                    f"Mean {e.method}": f"{levels[e]:.3f}"
                    for e in own
                    if levels[e] == levels[e]
                },
                "Warnings": without_folders(" ".join(dict.fromkeys(notes)), item.root),
            }
        )
    return rows


def _seconds(entry: Entry) -> float:
    return entry.sidecar["Analysis"]["duration"] * (entry.n_trials or 1)


def _level(entry: Entry) -> float:
    """Return the mean of all its scores; for a signed measure, of their sizes."""
    view = View(entry.result())
    values = mean_of_present(view.values, (0, 3), view.circular)[0, view.rows].ravel()
    return float(mean_of_present(view.strengths(values), 0)[0])


def usual_range(levels: np.ndarray) -> tuple[float, float]:
    """Return the limits beyond which a level is an outlier."""
    if len(levels) < _FEWEST_COMPARED:
        return -np.inf, np.inf
    distances = np.abs(levels - (median := np.median(levels)))
    reach = _MOST_DEVIATIONS * median_abs_deviation(levels, scale="normal")
    # Among a few, the robust spread is often far too small by chance. So an outlier
    # must also lie outside the others' prediction interval, corrected by Bonferroni.
    n_others = max((distances <= reach).sum(), math.ceil(_USUAL_SHARE * len(levels)))
    others = levels[distances.argsort()[:n_others]]
    factor = t.isf(_LEVEL / 2 / len(levels), len(others) - 1)
    margin = factor * others.std(ddof=1) * np.sqrt(1 + 1 / len(others))
    return (
        float(min(median - reach, others.mean() - margin)),
        float(max(median + reach, others.mean() + margin)),
    )


def _outliers(members: list[Entry], levels: np.ndarray) -> dict[Entry, list[str]]:
    usual_seconds = np.median(list(map(_seconds, members)))
    limits = usual_range(levels[np.isfinite(levels)])
    reasons = {}
    for entry, level in zip(members, levels, strict=True):
        n_bad, n_good = len(entry.facts["BadChannels"]), _n_good(entry)
        found = {
            "little data": _seconds(entry) < usual_seconds / 2,
            "many bad channels": n_bad > _MOST_BAD * (n_bad + n_good),
            f"low {entry.method}": level < limits[0],
            f"high {entry.method}": level > limits[1],
            f"no {entry.method}": np.isnan(level),
        }
        reasons[entry] = [reason for reason, holds in found.items() if holds]
    return reasons


def _n_good(entry: Entry) -> float:
    """Return its good channels. Where only some were analysed, that is not known."""
    used = entry.sidecar["Parameters"]
    is_part = any(map(used.get, ("picks", "pair", "parcellation", "template")))
    return np.inf if is_part else len(entry.sidecar["Channels"])
