"""BIDS labels, which hold only ASCII letters and digits, for names in any script."""

import re
import zlib
from collections import Counter
from collections.abc import Callable, Iterable

from .._utils.extras import require

_LONGEST = 40


def label_of(text: str) -> str:
    """Keep the ASCII letters and digits; transliterate a name that has none."""
    return _kept(text) or _transliterated(text) or "unnamed"


def distinct_labels(names: Iterable[str]) -> dict[str, str]:
    """Give each name a label of its own, also where file names ignore case."""
    labels = {name: label_of(name) for name in names}
    longer: Callable[[str], str]
    for longer in (_transliterated, with_checksum):
        counts = Counter(label.lower() for label in labels.values())
        labels = {
            name: label if counts[label.lower()] == 1 else longer(name) or label
            for name, label in labels.items()
        }
    return labels


def with_checksum(text: str) -> str:
    """Return a label that differs for any other text."""
    return f"{_transliterated(text)[: _LONGEST - 8]}{zlib.crc32(text.encode()):08x}"


def _kept(text: str) -> str:
    return re.sub("[^a-zA-Z0-9]", "", text)[:_LONGEST]


def _transliterated(text: str) -> str:
    return _kept(require("anyascii", "bids").anyascii(text))
