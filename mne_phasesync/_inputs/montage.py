"""The electrodes' positions, and the reference that needs them."""

import re
from functools import lru_cache

import mne
import numpy as np
from mne.channels import DigMontage
from mne.io.constants import FIFF

from .._utils.messages import bare_name, listing, unknown
from .._utils.types import Instance

ELECTRIC = ("eeg", "ecog", "seeg", "dbs")  # the types that have a reference
# Degrees from the usual places of the electrodes' names. MNE's own montages are within
# 11, and are 20 or more away if their origin is not between the ears.
_LARGEST_TURN = 16
# The older releases of MNE have only the second name, and the newest only the first.
TEN_FIVE = next(
    name
    for name in ("colin27_1005", "standard_1005")
    if name in mne.channels.get_builtin_montages()
)


def set_montage(info: mne.Info, montage: str | DigMontage) -> None:
    """Give positions, in place, to the channels that a montage knows.

    A name is that of one of MNE's, in any case.
    """
    if isinstance(montage, str):
        montage = mne.channels.make_standard_montage(standard_name(montage))
    montage = montage.copy()
    spellings = (_electrode, bare_name, str)  # of which a later one is a closer match
    known = {spell(each): each for spell in spellings for each in info["ch_names"]}
    montage.rename_channels(
        {n: known.get(n) or known.get(bare_name(n), n) for n in montage.ch_names}
    )
    given = montage.get_positions()
    is_unknown = given["coord_frame"] == "unknown" and given["nasion"] is None
    info.set_montage(montage, on_missing="ignore", verbose="error")
    for channel in info["chs"] if is_unknown else ():  # which MNE takes for the head's
        if channel["ch_name"] in montage.ch_names:
            channel["coord_frame"] = FIFF.FIFFV_COORD_UNKNOWN


def standard_name(typed: str) -> str:
    """Return MNE's spelling of a montage."""
    names = {name.lower(): name for name in mne.channels.get_builtin_montages()}
    # The newest releases of MNE list the "standard" ones under another name.
    names |= {k.replace("colin27", "standard"): name for k, name in names.items()}
    if (plain := typed.strip().lower()) not in names:
        raise ValueError(unknown("montage", typed, dict.fromkeys(names.values())))
    return names[plain]


def _electrode(name: str) -> str:
    """Drop what clinical systems add, as in "EEG Fp1-REF"."""
    return re.sub(r"^eeg |-(ref|le|avg)$", "", bare_name(name))


def has_position(info: mne.Info, index: int) -> bool:
    """Say whether a channel is placed. MNE marks one that is not by NaN or zeros."""
    return bool(np.nan_to_num(info["chs"][index]["loc"][:3]).any())


def require_positions(info: mne.Info, user: str) -> None:
    """Raise if a good EEG channel has no position."""
    eeg = mne.pick_types(info, eeg=True)
    if lost := [info["ch_names"][k] for k in eeg if not has_position(info, k)]:
        raise ValueError(
            f"{user} needs positions, and {listing(lost)} have none. Give a "
            f"montage such as {TEN_FIVE}, or in BIDS add electrodes.tsv."
        )


def require_head_frame(info: mne.Info) -> None:
    """Raise unless the EEG's positions can be laid on a template head."""
    require_positions(info, "A template head")
    eeg = mne.pick_info(info, mne.pick_types(info, eeg=True))
    fix = f"Pass --montage, such as {TEN_FIVE}, or"
    if any(each["coord_frame"] != FIFF.FIFFV_COORD_HEAD for each in eeg["chs"]):
        raise ValueError(
            "The electrodes' coordinate system is unknown, so they cannot be laid on a "
            f"template head. {fix} give the nasion and the ears with them."
        )
    usual = mne.create_info(eeg["ch_names"], eeg["sfreq"], "eeg")
    set_montage(usual, TEN_FIVE)
    named = [k for k in range(eeg["nchan"]) if has_position(usual, k)]
    # Other caps number their electrodes, and so share a few names by chance.
    if len(named) < max(0.75 * eeg["nchan"], 4):
        radii = np.linalg.norm([each["loc"][:3] for each in eeg["chs"]], axis=1)
        if radii.std() < 0.005 * radii.mean():
            raise ValueError(
                "The electrodes lie on a sphere about their origin, which does not say "
                f"where the ears are. {fix} give measured positions."
            )
        return
    a, b = (np.array([i["chs"][k]["loc"][:3] for k in named]) for i in (eeg, usual))
    cosines = (a * b).sum(axis=1) / np.prod(np.linalg.norm([a, b], axis=2), axis=0)
    if (turn := np.degrees(np.arccos(np.median(cosines.clip(-1, 1))))) > _LARGEST_TURN:
        raise ValueError(
            f"The electrodes lie about {turn:.0f} degrees from the places of their "
            f"names, so their coordinate system is not the one stated. {fix} correct "
            "it."
        )


def laplacian(inst: Instance) -> Instance:
    """Return the surface Laplacian of the good EEG channels."""
    require_positions(inst.info, "The Laplacian")
    inst.drop_channels(inst.info["bads"])
    return mne.preprocessing.compute_current_source_density(inst, copy=False)


def laplacian_matrix(
    info: mne.Info, group: list[int], verbose: str = "warning"
) -> np.ndarray:
    """Return the weights of some EEG channels' Laplacian."""
    part = mne.pick_info(info, group)
    placed = {ch["ch_name"]: ch["loc"][:3] for ch in part["chs"]}
    if not part["dig"] and np.isfinite(list(placed.values())).all():
        # The head's sphere is fitted to digitised points, which a stream may lack.
        part.set_montage(mne.channels.make_dig_montage(placed, coord_frame="head"))
    with mne.use_log_level(verbose):
        return laplacian(mne.io.RawArray(np.eye(len(group)), part)).get_data()


def undoing_laplacian(info: mne.Info, rows: np.ndarray) -> np.ndarray | None:
    """Return the matrix from Laplacian channels back to an average reference.

    It is exact for MNE's default settings. Other channels have none.
    """
    channels = [info["chs"][k] for k in rows]
    if any(each["coil_type"] != FIFF.FIFFV_COIL_EEG_CSD for each in channels):
        return None
    positions = np.array([each["loc"][:3] for each in channels])
    return _inverse_laplacian(tuple(map(tuple, positions.tolist())))


@lru_cache(4)
def _inverse_laplacian(positions: tuple[tuple[float, ...], ...]) -> np.ndarray | None:
    info = mne.create_info(len(positions), 1.0, "eeg")
    for channel, position in zip(info["chs"], positions, strict=True):
        channel["loc"][:3] = position
    try:
        matrix = laplacian_matrix(info, list(range(len(positions))), "error")
    except ValueError:  # too few positions are left to fit the head's sphere
        return None
    return np.linalg.pinv(matrix, 1e-9)
