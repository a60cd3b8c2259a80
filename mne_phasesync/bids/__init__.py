"""A whole BIDS dataset in one call, with the ``bids`` extra. See :doc:`/bids`."""

from ._participant.level import Summary
from ._run import run

__all__ = ["Summary", "run"]
