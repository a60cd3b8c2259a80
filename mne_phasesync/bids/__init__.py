"""A whole BIDS dataset in one call, with the ``bids`` extra. See :doc:`/bids`."""

from ._run import run
from ._summary import Summary

__all__ = ["Summary", "run"]
