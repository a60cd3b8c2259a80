"""What a mean or a test of several results remembers of them."""

from collections.abc import Sequence
from typing import Any

from .._utils.messages import bare_name
from .labelled import Labels
from .records import mends_of

# A combined result keeps the first result's record, so it notes where others differ.
_COMPARED = (
    "sfreq",
    "decim",
    "tmin",
    "tmax",
    "extent",
    "step",
    "freqs",
    "dtype",
    "baseline",
    "version",
    "preparation",
)
MOST_RANGES = 4  # of time, beyond which they are not worth listing
_BY_CHANCE = {"rng", "radius", "max_order", "pair_orders"}


def pooled_record(every: Sequence[Labels]) -> dict[str, object]:
    """Return the range of the results' amounts of data, and the settings that differ.

    A result that is itself combined counts as the results that it was made from.
    """
    own = [labels.parameters.get("pooled", _of_one(labels)) for labels in every]
    record: dict[str, Any] = {}
    for name in ("n_epochs", "duration"):
        amounts = [amount for each in own for amount in each[name]]
        record[name] = [min(amounts), max(amounts)]
    ranges = dict.fromkeys(tuple(ends) for each in own for ends in each["ranges"])
    record["ranges"] = list(ranges)[: MOST_RANGES + 1]
    record["flat"] = sorted({name for each in own for name in each["flat"]})
    # Each kind of mend, with the details of the first result that had it.
    mends = [each.get("mends", {}) for each in own]
    record["mends"] = {k: v for each in reversed(mends) for k, v in each.items()}
    record["mended_in_all"] = [
        kind
        for kind in record["mends"]
        if all(kind in each.get("mended_in_all", ()) for each in own)
    ]
    record["most_averaged"] = max(
        max(each["most_averaged"], labels.parameters.get("n_results", 1))
        for each, labels in zip(own, every, strict=True)
    )
    mains = sorted({freq for each in mends for freq in each.get("notch", ())})
    record["mends"] |= {"notch": mains} if mains else {}
    first, *others = map(_settings, every)
    differing = {name for each in own for name in each["differing"]}
    for other in others:
        differing |= {k for k in first | other if first.get(k) != other.get(k)}
    differing -= _BY_CHANCE | ({"pad"} if "offsets" in record["mends"] else set())
    return record | {"differing": sorted(differing)}


def _of_one(labels: Labels) -> dict[str, object]:
    parameters = labels.parameters
    return {
        "n_epochs": parameters.get("test", {}).get("n_epochs", [labels.n_epochs_used]),
        "duration": [parameters.get("duration", 0)],
        "ranges": [(parameters.get("tmin"), parameters.get("tmax"))],
        "flat": list(parameters.get("flat", ())),
        "mends": mends_of(parameters),
        "mended_in_all": list(mends_of(parameters)),
        "most_averaged": 1,
        "differing": [],
    }


def _settings(labels: Labels) -> dict[str, object]:
    parameters, sources = labels.parameters, labels.parameters.get("sources", {})
    return (
        {name: parameters.get(name) for name in _COMPARED}
        | {"channels": set(map(bare_name, labels.names))}
        | parameters.get("options", {})
        | {f"inverse {k}": sources.get(k) for k in ("method", "lambda2", "mode")}
    )
