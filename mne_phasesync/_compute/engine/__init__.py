"""Runs transforms and measures over arrays, task by task and on all cores."""
