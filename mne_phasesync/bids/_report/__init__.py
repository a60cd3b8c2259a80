"""The group's report: one page that needs no other file."""

from .contents import Contents, Mean
from .page import write_report

__all__ = ["Contents", "Mean", "write_report"]
