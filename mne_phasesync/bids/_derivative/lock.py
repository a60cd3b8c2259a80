"""Runs that share an output folder. Each claims its recordings, or the whole folder.

A claim is a file, with a lock that the system frees if the run is killed.
"""

import json
import secrets
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from ..._pipeline.tables import write_json
from ..._results.upgrades import Json
from ..._utils.files import PARTIAL_FILES, named_if_full
from ..._utils.messages import require
from .._dataset.layout import Item
from .messages import path_checksum

_POLL_SECONDS = 0.3


@dataclass(frozen=True)
class Claim:
    """A run's right to write. Its workers may outlive it, and must then stop."""

    path: Path

    @property
    def is_over(self) -> bool:
        """Whether the run has ended, or was killed and another has begun."""
        return not self.path.exists()


@contextmanager
def claimed(
    root: Path,
    out: Path,
    items: Sequence[Item] | None,
    say: Callable[[str], None],
    prepare: Callable[[], None] = lambda: None,
) -> Iterator[Claim]:
    """Wait for the runs that have any of these recordings; None is the whole folder.

    No other run begins during ``prepare``, which may so change the folder's own files.
    """
    filelock = require("filelock", "bids")
    own = {
        "Dataset": path_checksum(root),
        "Recordings": None if items is None else list(map(str, items)),
    }
    claim = Claim(out / f".phasesync.{secrets.token_hex(8)}.run")
    lock, has_waited = claim.path.with_suffix(".lock"), False
    with ExitStack() as held, named_if_full(out):
        out.mkdir(parents=True, exist_ok=True)
        while True:
            with filelock.FileLock(out / ".phasesync.lock"):
                others = list(_running(out))
                if not any(_collide(own, other) for other in others):
                    _remove_partial_files(out, items, others)  # they may fill the disk
                    held.callback(lock.unlink, missing_ok=True)
                    held.enter_context(filelock.FileLock(lock))
                    held.callback(claim.path.unlink, missing_ok=True)
                    write_json(claim.path, own)
                    prepare()
                    break
            if not has_waited:
                say(f"Waiting for another run in {out} to end.")
            has_waited = True
            time.sleep(_POLL_SECONDS)
        yield claim


def _running(out: Path) -> Iterator[Json]:
    """Yield the claims that hold, and remove those of killed runs."""
    filelock = require("filelock", "bids")
    for lock in out.glob(".phasesync.*.lock"):
        try:
            with filelock.FileLock(lock, timeout=0):
                lock.with_suffix(".run").unlink(missing_ok=True)
            lock.unlink(missing_ok=True)
        except filelock.Timeout:
            try:
                yield json.loads(lock.with_suffix(".run").read_bytes())
            except FileNotFoundError:  # it is just ending
                continue


def _collide(own: Json, other: Json) -> bool:
    a, b = own["Recordings"], other["Recordings"]
    if a is None or b is None or own["Dataset"] != other["Dataset"]:
        return True
    return not set(a).isdisjoint(b)


def _remove_partial_files(
    out: Path, items: Sequence[Item] | None, others: list[Json]
) -> None:
    patterns = {".", "sub-*/**", "group/**"}
    if items is not None:
        in_use = {Path(name).parent for each in others for name in each["Recordings"]}
        patterns = {
            ".",
            *(p.as_posix() for p in {i.path.parent for i in items} - in_use),
        }
    for pattern in patterns:
        for path in out.glob(f"{pattern}/{PARTIAL_FILES}"):
            path.unlink(missing_ok=True)
