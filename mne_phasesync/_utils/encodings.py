"""From bytes to text."""

import math

import charset_normalizer

_ENCODINGS = ["utf_8", "utf_16", "cp1252"]


def to_text(content: bytes) -> str | None:
    """Return None if it is in none of the encodings that labs use."""
    readings = charset_normalizer.from_bytes(
        content, cp_isolation=_ENCODINGS, threshold=math.inf
    )
    # Its own ranking takes UTF-8's minus sign, among others, for three Western letters.
    text = min(readings, key=lambda each: each.encoding == "cp1252", default=None)
    return None if text is None else str(text)
