"""Messages that a derivative keeps, which say nothing of the machine."""

import hashlib
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import mne

from ..._pipeline.settings import as_flag
from ..._utils.messages import options_as_flags

# A folder's name may have spaces. Between quotes, it may have anything.
_FOLDER = r"""[^\s/\\'"]+|[^\s/\\'".,]+(?: [^\s/\\'".,]+){1,4}"""
_FOLDERS = re.compile(
    r"""(?<=['"])(?:[A-Za-z]:)?[/\\][^'"\n]*[/\\]"""
    rf"""|(?<![^\s(=])(?:[A-Za-z]:)?[/\\]+(?:(?:{_FOLDER})[/\\]+)+"""
)


def path_checksum(path: Path) -> str:
    """Return a text by which a path is known again, and cannot be read."""
    return hashlib.sha256(os.fsencode(path)).hexdigest()[:16]


def relative_link(path: Path, out: Path) -> str | None:
    """Return the way from ``out`` to a path, unless that would name other folders."""
    for folder in (out, *out.parents[:-1]):
        if folder in (path, path.parent) or out in path.parents:
            return Path(os.path.relpath(path, out)).as_posix()
    return None


def link_to_input(path: Path, root: Path, out: Path) -> str | None:
    """Do the same for a file that a setting names, also through the dataset or home."""
    home = Path.home()
    if path.is_relative_to(root) and (link := relative_link(root, out)):
        return f"{link}/{path.relative_to(root).as_posix()}"
    if (link := relative_link(path, out)) or not home.name:
        return link
    return f"~/{path.relative_to(home).as_posix()}" if home in path.parents else None


def without_folders(message: str, *known: Path) -> str:
    """Make a message's paths relative to the ``known`` folders, or else mere names."""
    for folder in sorted(known, key=lambda each: -len(each.parts)):
        if folder.name:
            pattern = rf"(?<![\w./\\-]){re.escape(str(folder))}"
            message = re.sub(pattern + r"[/\\]", "", message)
            message = re.sub(pattern + r"(?![\w-])", folder.name, message)
    return _FOLDERS.sub("", message)


@contextmanager
def noting() -> Iterator[list[str]]:
    """Yield a list that holds each of the block's warnings once, when it has ended.

    They are worded for the command, which is how most records come about.
    """
    notes: list[str] = []
    # MNE gives no warnings at a quieter level.
    with (
        warnings.catch_warnings(record=True) as caught,
        mne.use_log_level("warning"),
        options_as_flags(as_flag),
    ):
        warnings.simplefilter("always", RuntimeWarning)
        try:
            yield notes
        finally:
            ours = [w.message for w in caught if issubclass(w.category, RuntimeWarning)]
            notes += dict.fromkeys(map(one_line, ours))


def one_line(message: object) -> str:
    """Return a message without its line breaks."""
    return " ".join(str(message).split())
