"""The sources of live samples."""

import os
import sys
from typing import Any

from mne.io import BaseRaw

from .base import Chunk, Feed
from .lsl import NamedStream, WrappedStream
from .realtime_client import RealtimeClient
from .replay import Replay

__all__ = ["Chunk", "Feed", "open_feed"]


def open_feed(source: Any, timeout: float) -> Feed:
    """Connect to whatever kind of source this is."""
    if isinstance(source, Feed):
        return source
    if isinstance(source, str):
        if os.path.splitext(source)[1] and os.path.isfile(source):
            raise ValueError(
                f"{source!r} is a file, not the name of an LSL stream. To replay it, "
                "pass a Raw, or use --replay."
            )
        return NamedStream(source, timeout)
    if isinstance(source, BaseRaw):
        return Replay(source)
    streams = sys.modules.get("mne_lsl.stream")
    if streams and isinstance(source, streams.StreamLSL):
        return WrappedStream(source, timeout)
    if hasattr(source, "register_receive_callback"):
        return RealtimeClient(source)
    raise TypeError(
        "source must be an LSL stream's name, an mne_lsl StreamLSL, an mne-realtime "
        f"client or a Raw, got {type(source).__name__}. For anything else, push chunks "
        "to a LiveSync."
    )
