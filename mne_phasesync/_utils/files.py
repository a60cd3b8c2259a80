"""Write files so that nothing is lost."""

import os
import re
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a temporary path that becomes ``path`` only if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{path.name}.{secrets.token_hex(4)}.part")
    try:
        yield temporary
        with open(temporary, "rb+") as file:
            os.fsync(file.fileno())
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def refuse_existing(paths: Iterable[Path]) -> None:
    """Raise if writing would replace a file."""
    for path in paths:
        if path.exists():
            raise FileExistsError(f"{path} exists. Pass --overwrite, or another --out.")


def safe_name(text: str) -> str:
    """Make text from the data fit to be part of a file's name."""
    return re.sub(r"[^\w-]+", "-", text).strip("-")[:60] or "unnamed"
