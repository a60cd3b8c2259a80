"""Channels that a file or a stream calls EEG, although their names say otherwise."""

import re
from collections.abc import Mapping
from functools import lru_cache

import mne
import numpy as np
from mne.io.constants import FIFF

from .channels import without_person

_SIDE = r"(?<![a-z])(?:[lr]?[hvisudo]?|left|right|vert|hor)"
_END = r"(?![a-z])"
# The first that fits counts. Names that depth contacts may have, such as TEMP1 for the
# temporal lobe or ACC1 for the cingulate, are left alone.
_NAMES = {
    kind: re.compile(pattern)
    for kind, pattern in {
        "ecg": rf".*{_SIDE}e[ck]g",
        "eog": rf".*{_SIDE}eog|[hv]eo[lrud]?$|[lr]oc(?![a-z\d])",
        "emg": rf".*{_SIDE}emg|chin{_END}",
        "gsr": rf"(gsr|eda|scr|scl|skin.?cond\w*){_END}",
        "resp": rf"(resp(irat[a-z]+|belt)?|(air)?flow|thor(ax)?|chest"
        rf"|abd(o|omen)?){_END}",
        "temperature": r"temperature|(skin|body).?temp|temp(?:$| [a-z]{4})",
        "ecog": r"ecog ",
        "seeg": r"seeg ",
        "dbs": r"dbs ",
        "stim": r"(trig(ger)?s?|trg|status|markers?|stim?|events?|devicetrigger)"
        r"[ _-]?(\d*|marker|channel)$",
        "misc": (
            rf"((left|right) )?(aux|misc|bio|erg|analog|dc(?=\d)){_END}"
            r"|(acc|gyr)(o|el\w*?|oscope)?[ _-]?([xyz]$|channel)"
            r"|(sample|packet)?[ _]?(counter|index|number)$"
            r"|battery|time_?stamp|validation"
            rf"|(s[ap]o2|ppg|pleth?|pulse|snor(e|ing)|photic|light|sound|ibi){_END}"
            r"|photo(diode|cell|sensor)|heart.?rate"
            # Emotiv's contact quality, band powers and motion.
            r"|interpolated|raw_cq|marker(index|type|value|_?hardware)"
            r"|(cq|eq|pow|mot)[._]"
        ),
    }.items()
}


@lru_cache(maxsize=4096)
def type_by_name(name: str) -> str:
    """Return the type that a label such as ``ECG I`` implies, or else "eeg"."""
    # Some clinical systems put one of these words before every label.
    plain = re.sub(r"^(eeg|pol) ", "", without_person(name).strip().lower())
    return next((kind for kind, each in _NAMES.items() if each.match(plain)), "eeg")


def mistyped(info: mne.Info) -> dict[str, str]:
    """Return the true type of each channel that is wrongly typed as EEG."""
    kinds = {
        each["ch_name"]: kind
        for each in info["chs"]
        if each["kind"] == FIFF.FIFFV_EEG_CH
        and (kind := type_by_name(each["ch_name"])) != "eeg"
    }
    if "stim" in kinds.values() and "stim" in info.get_channel_types():
        # MNE would look for the events in whichever comes first.
        return {name: "misc" if k == "stim" else k for name, k in kinds.items()}
    return kinds


def set_types(info: mne.Info, kinds: Mapping[str, str]) -> None:
    """Change types in place, and take those out of a pending average reference.

    MNE's own method refuses a channel that is in any projector.
    """
    constants = mne.io.get_channel_type_constants(include_defaults=True)
    for channel in info["chs"]:
        if kind := kinds.get(channel["ch_name"]):
            channel.update(constants[kind])
    for each in info["projs"]:
        if each["kind"] == FIFF.FIFFV_PROJ_ITEM_EEG_AVREF and not each["active"]:
            names = [name for name in each["data"]["col_names"] if name not in kinds]
            weights = np.ones((1, len(names))) / np.sqrt(max(len(names), 1))
            each["data"].update(col_names=names, ncol=len(names), data=weights)


def with_true_types(info: mne.Info) -> tuple[mne.Info, dict[str, str]]:
    """Return the info, as a copy if a type has to change, and the changes."""
    if kinds := mistyped(info):
        set_types(info := info.copy(), kinds)
    return info, kinds
