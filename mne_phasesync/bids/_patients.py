"""iEEG contacts of different patients are not one place because they share a name."""

from dataclasses import replace

from .._utils.messages import warn
from ._electrodes import regions_of
from ._entries import Entry, subjects_of


def keep_patients_apart(entries: list[Entry], column: str | None) -> list[Entry]:
    """Pool contacts by a column's regions, or else keep each patient alone."""
    inside = {entry for entry in entries if entry.labels["datatype"] == "ieeg"}
    if column is not None and not inside:
        warn("Not used, since there is no iEEG: --region-column.")
    if column is not None:
        first = {entry.item: entry for entry in entries if entry in inside}
        regions = {k: regions_of(k, each.names, column) for k, each in first.items()}
        return [
            replace(entry, regions=regions[entry.item]) if entry in inside else entry
            for entry in entries
        ]
    if len(subjects_of(inside)) < 2:
        return entries
    warn(
        "The iEEG has no mean and no test across patients, since contacts that share a "
        "name are not in one place. Each patient's results are given apart. To pool "
        "them by region, name a column of electrodes.tsv with --region-column."
    )
    return [replace(entry, is_alone=entry in inside) for entry in entries]
