"""Sphinx settings."""

import warnings
from pathlib import Path
from typing import Any

import mne
from sphinx.util import logging

import mne_phasesync

TUTORIALS = Path(__file__).parents[1] / "tutorials"
NOT_RUN = """
.. note:: This tutorial was not run, since the EEGBCI recordings are not in MNE's cache.
   ``mne.datasets.eegbci.load_data([1, 2, 3], [1, 2, 3, 4])`` fetches them.
"""


def _unrunnable() -> list[str]:
    """Name the tutorials whose recordings are missing: the build downloads nothing."""
    home = mne.get_config("MNE_DATA", "~/mne_data")
    folder = Path(mne.get_config("MNE_DATASETS_EEGBCI_PATH", home)).expanduser()
    if (
        len(list(folder.glob("MNE-eegbci-data/files/eegmmidb/*/*/S00[1-3]R0[1-4].edf")))
        >= 12
    ):
        return []
    return [p.stem for p in TUTORIALS.glob("*.py") if "eegbci" in p.read_text("utf-8")]


SKIPPED = _unrunnable()
# A tutorial whose data do not answer its question fails the build.
warnings.simplefilter("error", mne_phasesync.pitfalls.PitfallWarning)


def _say_if_not_run(app: Any, name: str, source: list[str]) -> None:
    if Path(name).name in SKIPPED:
        logging.getLogger(__name__).info(f"{name} is not run: no EEGBCI recordings")
        source[0] = source[0].replace("===\n", f"===\n{NOT_RUN}", 1)


def setup(app: Any) -> None:
    """Connect to Sphinx."""
    app.connect("source-read", _say_if_not_run)


project = "mne_phasesync"
author = "The mne_phasesync developers"
copyright = f"2026, {author}"
release = mne_phasesync.__version__

extensions = [
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "numpydoc",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["_build"]
default_role = "literal"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
numpydoc_show_class_members = False
sphinx_gallery_conf = {
    "examples_dirs": "../tutorials",
    "gallery_dirs": "generated/tutorials",
    "filename_pattern": r"[/\\](?!" + "|".join([*SKIPPED, "_"]) + r")\w+\.py$",
    "within_subsection_order": "FileNameSortKey",
    "capture_repr": (),
    "download_all_examples": False,
    "write_computation_times": False,
    "min_reported_time": 3600,
}
html_theme = "pydata_sphinx_theme"
html_title = project
html_sidebars = {"**": []}
html_theme_options = {"header_links_before_dropdown": 5}
