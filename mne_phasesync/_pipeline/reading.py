"""Read a raw or epochs file with one of MNE's readers."""

import inspect
import re
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import mne

from .._compute.engine import budget
from .._inputs.channel_types import mistyped, set_types, type_by_name
from .._inputs.edf import edf_files, read_header, with_pauses
from .._planning.public import public
from .._utils import checks
from .._utils.messages import listing, unknown, warn
from .._utils.options import Flag, Options, option
from .._utils.types import FileName, Instance
from .spelling import text

READING = "reading"

# Formats that mne.io.read_raw does not know by their suffix, and those with epochs.
_BY_SUFFIX = {
    ".fif": ("fif", "epochs_fif"),
    ".set": ("eeglab", "epochs_eeglab"),
    ".mat": ("fieldtrip", "epochs_fieldtrip"),
    ".sqd": ("kit",),
    ".con": ("kit",),
    ".raw": ("egi",),
    ".ncs": ("neuralynx",),
    **{f".ns{k}": ("nsx",) for k in range(1, 7)},
}
_BTI_DATA = ("c,rf*", "hc,rf*", "e,rf*", "0")
_BY_MNE = "any"
# How MNE's readers of EDF and FIF remark on a file that ends early.
_ENDS_EARLY = re.compile("Number of records from the header|Invalid tag with only")
_OUTSIDE = re.compile(r"(Omitted|Limited) \d+ annotation")
_NOT_VOLTS = re.compile(
    r"(?i)[muµ]?(S|mho)|%|boolean|mbar|k?Pa|(deg|°).*|bpm|k?ohms?|mmHg|cmH2O|m?g|m/s.*|l/.*"
)


def _readers() -> dict[str, Callable[..., Instance]]:
    """Return MNE's readers, by what follows ``read_raw_`` or ``read_`` in the name."""
    raw = [name for name in dir(mne.io) if name.startswith("read_raw_")]
    epochs = [name for name in dir(mne) if name.startswith("read_epochs_")]
    return (
        {name.removeprefix("read_raw_"): getattr(mne.io, name) for name in raw}
        | {"epochs_fif": mne.read_epochs}
        | {name.removeprefix("read_"): getattr(mne, name) for name in epochs}
    )


def _reader(name: str, value: object) -> str:
    typed = text(name, value).lower().removeprefix("read_").removeprefix("raw_")
    return checks.choice(name, typed, _readers())


@dataclass(frozen=True, kw_only=True)
class Reading(Options):
    """How a file is opened."""

    reader: str | None = option(
        None,
        _reader,
        """str | None
        MNE's reader, such as ``"egi"`` for :func:`mne.io.read_raw_egi`. By default it
        is chosen by the file's name.""",
        Flag(READING, "MNE's reader, such as egi or bti (default: by the file's name)"),
    )
    reader_options: Mapping[str, object] | None = option(
        None,
        checks.table,
        """dict | None
        The reader's own arguments.""",
        Flag(
            READING,
            "an argument of the reader, such as data_format=int32",
            name="reader_option",
            assigns=True,
            action="append",
        ),
    )


@public
def read_recording(fname: FileName) -> Instance:
    """Read a recording as the commands do.

    MNE's readers join the records of an EDF+D or BDF+D file across its pauses, which
    puts every later event in the wrong place, and they type an EDF's ECG as EEG. Use
    this in their place before you cut epochs or set a reference.

    Parameters
    ----------
    fname : path-like
        A raw file in a format that MNE reads, or a file of epochs.

    Returns
    -------
    inst : Raw | Epochs
        Each pause keeps its length, as a span that is annotated ``BAD_pause``. Channels
        have the :ref:`types that their names imply <channel-types>`.

    Examples
    --------
    >>> from mne_phasesync import read_recording
    >>> raw = read_recording("night.edf")  # doctest: +SKIP
    """
    inst = read_file(Path(fname).expanduser())
    set_types(inst.info, mistyped(inst.info))
    return inst


def read_file(path: Path, how: Reading | None = None) -> Instance:
    """Return Raw or Epochs; a large Raw stays on disk."""
    if not path.exists():
        raise FileNotFoundError(f"There is no file {path}.")
    how, errors = how or Reading(), []
    header = path.with_suffix(".vhdr") if path.suffix in (".eeg", ".vmrk") else path
    path = header if header.exists() and not how.reader else path
    for name in [how.reader] if how.reader else _likely_readers(path):
        # Readers fail on a foreign or damaged file in every possible way.
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", RuntimeWarning)
                warnings.filterwarnings("ignore", ".*does not conform to MNE naming")
                inst = _read(name, path, how.reader_options or {})
        except (MemoryError, PermissionError):
            raise
        except Exception as error:
            errors.append(error)
            continue
        notes = [str(each.message) for each in caught]
        if isinstance(inst, mne.io.BaseRaw):
            inst = _completed(inst, path, notes)
        for note in notes:
            warn(note)
        if inst.info.get("maxshield"):
            warn(
                f"{path.name} was recorded with MaxShield, and has not been through "
                "MaxFilter or Maxwell filtering. The shielding's own field is shared "
                "by the MEG sensors, and can look like synchrony."
            )
        return inst
    cause = str(errors[0]).strip().split("\n")[0] or type(errors[0]).__name__
    fix = "Pass the reader's arguments with --reader-option NAME=VALUE"
    is_edf = path.suffix.lower() in (".edf", ".bdf")
    if not (how.reader or is_edf) and _likely_readers(path) == (_BY_MNE,):
        cause = cause.partition(" Consider ")[0]
        fix = f"Name its format with --reader ({listing(list(_readers()), 50)})"
    raise ValueError(
        f"MNE cannot read {path} as raw data or epochs: {cause.rstrip('.')}. If the "
        f"file is whole, {fix[0].lower()}{fix[1:]}."
    )


def _completed(raw: mne.io.BaseRaw, path: Path, notes: list[str]) -> mne.io.BaseRaw:
    """Add what MNE's reader overlooks, and amend its ``notes`` in place."""
    if any(map(_ENDS_EARLY.match, notes)) or _ends_early(raw, path):
        notes[:] = [note for note in notes if not _ENDS_EARLY.match(note)]
        notes.append(
            f"{path.name} is cut short, or was not closed properly. Its "
            f"{raw.n_times / raw.info['sfreq']:g} s are analysed."
        )
    for header in map(read_header, edf_files(raw)):
        units = dict(zip(header.labels, header.units, strict=True))
        if others := [
            name
            for name, kind in zip(raw.ch_names, raw.get_channel_types(), strict=True)
            if kind == type_by_name(name) == "eeg"
            # MNE numbers the signals that share a label.
            and _NOT_VOLTS.fullmatch(
                units.get(name, units.get(name.rpartition("-")[0], ""))
            )
        ]:
            set_types(raw.info, dict.fromkeys(others, "misc"))
            notes.append(f"By their units, these are not EEG: {listing(others)}.")
    if (whole := with_pauses(raw)) is not raw:
        notes[:] = [note for note in notes if not _OUTSIDE.match(note)]
    return whole


def _ends_early(raw: mne.io.BaseRaw, path: Path) -> bool:
    """Say whether BrainVision's data end in mid-sample, or before their stated end."""
    if path.suffix.lower() != ".vhdr":
        return False
    header = path.read_text("latin-1")
    form = re.search(r"(?im)^BinaryFormat=\D*(\d+)", header)
    if not form or re.search("(?im)^DataFormat=ASCII", header):
        return False
    count = int(re.findall(r"(?im)^NumberOfChannels=(\d+)", header)[0])
    size = Path(raw.filenames[0]).stat().st_size
    n_samples, rest = divmod(size, count * int(form[1]) // 8)
    stated = re.search(r"(?im)^DataPoints=(\d+)", header)
    is_cut = bool(rest or (stated and n_samples < int(stated[1])))
    if is_cut and re.search("(?im)^DataOrientation=VECTORIZED", header):
        raise ValueError(
            f"{path.name} is cut short. It holds one channel after another, so the "
            "last ones are lost. Copy it again."
        )
    return is_cut


def is_bti(path: Path) -> bool:
    """Say whether this is the data file of a BTi recording, or its folder."""
    return bool(_bti_data(path)) and (_folder(path) / "config").exists()


def _likely_readers(path: Path) -> tuple[str, ...]:
    if is_bti(path):
        return ("bti",)
    if path.is_dir() and any(path.glob("[!.]*.ncs")):
        return ("neuralynx",)
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    names = _BY_SUFFIX.get(suffix, (_BY_MNE,))
    return names[::-1] if "epo." in path.name else names


def _read(name: str, path: Path, options: Mapping[str, object]) -> Instance:
    reader = mne.io.read_raw if name == _BY_MNE else _readers()[name]
    parameters = list(inspect.signature(reader).parameters)[1:]
    for key in options.keys() - set(parameters) if name != _BY_MNE else ():
        raise ValueError(unknown(f"option of the reader {name}:", key, parameters))
    usual: dict[str, object] = {}
    if name == "fif":
        usual = {"allow_maxshield": "yes"}  # read_file warns
    elif name == "epochs_fif":
        usual = {"proj": False}  # projectors wait until bad channels are known
    elif name.endswith("fieldtrip"):
        usual = {"info": None}
    elif name == "neuralynx":
        path = _folder(path)
    elif name == "bti":
        path, usual = _bti_files(path)
    typed = {key: None if value == "None" else value for key, value in options.items()}
    if isinstance(typed.get("info"), str):  # FieldTrip's files lack the sensors
        typed["info"] = mne.io.read_info(typed["info"])
    inst = reader(path, **usual | typed)
    if isinstance(inst, mne.io.BaseRaw):
        # MNE resamples the slower channels of these formats block by block, with
        # artefacts at each block's ends, unless it reads the whole file.
        may_resample = type(inst).__name__ in ("RawEDF", "RawBDF", "RawGDF")
        if may_resample or 8 * len(inst.ch_names) * int(inst.n_times) < budget.PRELOAD:
            inst.load_data()
    return inst


def _bti_files(path: Path) -> tuple[Path, dict[str, object]]:
    """Name the companions in full, or MNE would take those of the working folder."""
    folder = _folder(path).absolute()
    data, *others = _bti_data(path) or [path]
    if others:
        warn(f"{path} holds several data files, of which {data.name} is analysed.")
    shape = folder / "hs_file"
    return data, {
        "config_fname": folder / "config",
        "head_shape_fname": shape if shape.exists() else None,
    }


def _bti_data(path: Path) -> list[Path]:
    files = sorted(path.iterdir()) if path.is_dir() else [path]
    return [file for file in files if any(map(file.match, _BTI_DATA))]


def _folder(path: Path) -> Path:
    return path if path.is_dir() else path.parent
