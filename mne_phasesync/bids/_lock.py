"""One run at a time in an output folder."""

import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from .._pipeline.text import write_text
from .._utils.extras import require
from .._utils.files import PARTIAL_FILES, named_if_full


@dataclass(frozen=True)
class Turn:
    """A run's right to write. Its workers may outlive it, and must then stop."""

    path: Path
    token: str

    @property
    def is_over(self) -> bool:
        """Whether the run has ended, or was killed and another has begun."""
        try:
            return self.path.read_text() != self.token
        except FileNotFoundError:
            return True


@contextmanager
def exclusive(out: Path, say: Callable[[str], None]) -> Iterator[Turn]:
    """Wait for any other run. The system frees the lock of one that is killed."""
    filelock = require("filelock", "bids")
    lock = filelock.FileLock(out / ".phasesync.lock")
    turn = Turn(out / ".phasesync.turn", secrets.token_hex(8))
    with named_if_full(out):
        out.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire(timeout=0)
        except filelock.Timeout:
            say(f"Waiting for another run in {out} to end.")
            lock.acquire(poll_interval=0.2)
    try:
        # First, since they may be what fills the disk.
        for folder in (".", "sub-*/**", "group/**"):
            for path in out.glob(f"{folder}/{PARTIAL_FILES}"):
                path.unlink(missing_ok=True)
        write_text(turn.path, turn.token)
        yield turn
    finally:
        turn.path.unlink(missing_ok=True)
        lock.release()
