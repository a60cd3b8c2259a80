"""What waits between acquisition and a reader."""

import threading
from collections import deque
from collections.abc import Iterator
from typing import Any

from .._utils.messages import warn
from ._feeds.base import POLL_SECONDS
from ._records import Update


class Backlog:
    """A queue that skips its oldest updates, and nothing else, rather than block."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._items: deque[Any] = deque()
        self._spared: deque[Any] = deque()  # older than any of those
        self._changed = threading.Condition()
        self._closed = self._overflowed = False

    def put(self, items: list[Any]) -> None:
        """Add items, without waiting."""
        with self._changed:
            self._items.extend(items)
            while len(self._items) > self._size:
                self._overflowed = True
                if not isinstance(oldest := self._items.popleft(), Update):
                    self._spared.append(oldest)
            self._changed.notify_all()

    def close(self) -> None:
        """Let the reader end, once it has taken everything."""
        with self._changed:
            self._closed = True
            self._changed.notify_all()

    def __iter__(self) -> Iterator[Any]:
        warned = False
        while True:
            with self._changed:
                while not self._items and not self._closed:
                    self._changed.wait(POLL_SECONDS)  # a plain wait can miss Ctrl-C
                if not self._items:
                    return
                item = (self._spared or self._items).popleft()
                warns, self._overflowed = self._overflowed and not warned, False
            if warns:
                warned = True
                warn("Updates are taken too slowly, so the oldest are skipped.")
            yield item
