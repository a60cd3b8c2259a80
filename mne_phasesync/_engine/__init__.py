"""Runs transforms and measures over arrays, in pieces and on all cores."""
