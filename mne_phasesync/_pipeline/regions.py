"""Regions of channels, from a settings file or a table."""

import re
from collections.abc import Mapping
from itertools import combinations
from pathlib import Path

from .._results.regions import checked_regions
from .._utils.messages import listing, warn
from .spelling import is_near, plain_label, texts
from .tables import MISSING, read_settings, read_table

_CHANNEL_COLUMNS = ("channel", "channels", "name", "electrode", "electrodes")


def read_regions(name: str, value: object) -> dict[str, list[str]]:
    """Return each region's channels, from a dict, TOML, JSON or a table."""
    if isinstance(value, Mapping):
        return checked_regions(name, value)
    if not isinstance(value, str | Path):
        raise TypeError(f"{name} must be a file or a dict, got {value!r}.")
    if not (path := Path(value).expanduser()).is_file():
        raise FileNotFoundError(f"There is no file {path}, for {name}.")
    is_table = path.suffix.lower() not in (".toml", ".json")
    found = _of_table(path) if is_table else read_settings(path)
    if list(found) == ["regions"] and isinstance(found["regions"], dict):
        found = found["regions"]
    if not found:
        raise ValueError(f"{path} names no region. List each one's channels in it.")
    try:
        return checked_regions(name, {k: _channels(k, own) for k, own in found.items()})
    except (TypeError, ValueError) as error:
        raise ValueError(f"In {path}: {error}") from None


def _channels(region: str, value: object) -> list[str]:
    """Read names, of which one text may hold several between commas."""
    names = (x.strip() for each in texts(region, value) for x in re.split("[,;]", each))
    return list(filter(None, names))


def _of_table(path: Path) -> dict[str, list[str]]:
    table = read_table(path, "region")
    columns = [k for k in table.columns if plain_label(k) in _CHANNEL_COLUMNS]
    if len(columns) != 1:
        raise ValueError(
            f"{path} needs one column 'channel' beside 'region'. {table.contents()}"
        )
    rows = [(row["region"], row[columns[0]]) for row in table.rows()]
    named = [region for region, _ in rows if region != MISSING]
    if lone := [name for region, name in rows if region == MISSING != name]:
        if len(set(named)) == len(named):
            raise ValueError(
                f"{path} names each region once, and none for {listing(lone)}, as "
                "merged cells do. Write the region in every row, or delete those rows."
            )
        warn(f"{path} gives no region for {listing(lone)}, which are left out.")
    spelt = {plain_label(region): region for region, _ in reversed(rows)}
    if odd := sorted({region for region, _ in rows} - {*spelt.values()}):
        warn(
            f"In {path}, {listing(list(map(repr, odd)))} differs from another region "
            "only in case or padding, and is taken as that."
        )
    found: dict[str, list[str]] = {}
    for region, channel in (row for row in rows if MISSING not in row):
        found.setdefault(spelt[plain_label(region)], []).append(channel)
    for first, second in combinations(found, 2):
        if is_near(first, second) and 1 in (len(found[first]), len(found[second])):
            warn(
                f"In {path}, {first!r} resembles {second!r}, but they count as two "
                "regions."
            )
    return found
