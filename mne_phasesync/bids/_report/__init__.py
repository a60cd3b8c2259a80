"""The group's report: one page that needs no other file."""

from .page import Contents, Mean, write_report

__all__ = ["Contents", "Mean", "write_report"]
