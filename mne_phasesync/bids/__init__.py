"""A whole BIDS dataset in one call, with the ``bids`` extra. See :doc:`/bids`."""

from ._run import Summary, run

__all__ = ["Summary", "run"]
