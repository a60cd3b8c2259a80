"""The library's advice, reworded for someone who runs a command."""

import re

from .._compute.transforms import option_names
from .settings import SPELLINGS

# A phrase that only a Python caller can follow, and what a command offers for it.
_REWORDED = {
    r"(,? for example)? with mne\.make_fixed_length_epochs": (
        " with --events, --tmin and --tmax"
    ),
    r", in Python with equalize_trials": " with --equalize",
    r"\b(notch|delays)=False": r"--\1 off",
    r"\bproj=False": "--no-proj",
    r"call mne_phasesync\.align_channels before that step, or ": "",
    r"bands \(--band\) or freqs": "--band or --freqs",
    r"n_surrogates \(--surrogates\)": "--surrogates",
    r"as indices=\(.*?\), or as ": "as ",
    r"such as freqs=range\(4, 31\)": "such as --freqs 4 6 8",
    r"Re-reference each before join_people": "Reference each person's channels alone",
    r"See drop_log for why": "Raise the limits of --reject",
    r"Pass another condition as other, or test .*?, or (.*?)\.$": (
        r"Use --contrast, or a measure that is zero by chance: \1."
    ),
    r"Mark a dead one as bad": "List a dead one in --bads",
    r"with [^.;]*?labels in to_sources": "with --picks",
    r"\baverage=True": "--average",
}
_ASSIGNMENT = re.compile(
    r"""(?<![\w/-])(?<!option )([a-z_]+)=("[^"]*"|\w+(?:\.\d+)?)"""
)


def for_commands(message: str) -> str:
    """Turn ``mode="morlet"`` into ``--mode morlet``, and Python's calls into flags."""
    for phrase, instead in _REWORDED.items():
        message = re.sub(phrase, instead, message)
    return _ASSIGNMENT.sub(_as_flag, message)


def _as_flag(found: re.Match[str]) -> str:
    name, value = found[1], found[2].strip('"')
    if name in SPELLINGS:
        return f"--{SPELLINGS[name].spelling.replace('_', '-')} {value}"
    return f"--option {name}={value}" if name in option_names() else found[0]
