"""From a recording's conditions to regions of the cortex."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import mne
from mne.minimum_norm import InverseOperator

from .._analyses.sources import to_sources
from .._inputs.inverse.kernel import InverseMethod
from .._inputs.inverse.sources import Sources
from .._inputs.montage import require_head_frame
from .._utils import checks
from .._utils.messages import listing
from .._utils.options import Flag, Options, option
from .._utils.types import FileName, Instance
from .spelling import text

SOURCES = "source space"
_NOT_CORTEX = ("unknown", "???", "medial_wall", "corpuscallosum", "background")


def _folder(name: str, value: object) -> str:
    path = Path(value if isinstance(value, Path) else text(name, value))
    return str(path.expanduser().absolute())


@dataclass(frozen=True, kw_only=True)
class Regions(Options):
    """Which regions are analysed in place of the sensors, if any."""

    parcellation: str | None = option(
        None,
        text,
        """str | None
        A FreeSurfer parcellation, such as ``"aparc"``, whose regions are analysed
        through each subject's inverse operator from MNE-BIDS-Pipeline.""",
        Flag(SOURCES, "analyse the regions of this parcellation, such as aparc"),
    )
    template: FileName | None = option(
        None,
        _folder,
        """path-like | None
        For EEG with no inverse operators: a template head's folder, such as
        fsaverage. The parcellation is then ``"aparc"`` by default.""",
        Flag(SOURCES, "for EEG, a template head such as fsaverage", metavar="DIR"),
    )
    subjects_dir: FileName | None = option(
        None,
        _folder,
        """path-like | None
        The FreeSurfer subjects. The default is the dataset's
        ``derivatives/freesurfer/subjects``, or else MNE's ``SUBJECTS_DIR``.""",
        Flag(SOURCES, "FreeSurfer's subjects, with the parcellation", metavar="DIR"),
    )
    inverse_method: InverseMethod | None = option(
        None,
        checks.one_of(InverseMethod),
        """ "MNE" | "dSPM" | "sLORETA" | "eLORETA" | None
        As ``method`` in :func:`~mne_phasesync.to_sources`.""",
        Flag(SOURCES, "MNE, dSPM, sLORETA (default) or eLORETA", metavar="NAME"),
    )
    lambda2: float | None = option(
        None,
        checks.not_negative,
        """float | None
        The inverse's regularisation. The default is 1/9.""",
        Flag(SOURCES, "the regularisation (default: 1/9)", type=float, metavar="X"),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.are_wanted:
            checks.refuse_unused(
                "it goes with --parcellation or --template",
                subjects_dir=self.subjects_dir is not None,
                inverse_method=self.inverse_method is not None,
                lambda2=self.lambda2 is not None,
            )

    @property
    def are_wanted(self) -> bool:
        """Whether the analysis is in source space."""
        return bool(self.parcellation or self.template)


def to_regions(
    conditions: Sequence[Instance], regions: Regions, inverse_file: Path | None
) -> list[Sources]:
    """Project the conditions, which are changed, with one set of weights for all."""
    if regions.template:
        head = Path(regions.template)
        for each in conditions:
            _reference_for_template(each)
        inverse = _template_inverse(conditions[0].info, head)
        subject, subjects_dir = head.name, str(head.parent)
    elif inverse_file is None:
        raise ValueError("--parcellation needs --inverse, or for EEG --template.")
    else:
        inverse = mne.minimum_norm.read_inverse_operator(inverse_file)
        subject = inverse["src"][0]["subject_his_id"]
        subjects_dir = str(regions.subjects_dir or mne.get_config("SUBJECTS_DIR", "."))
    labels = _labels(Path(subjects_dir), subject, regions.parcellation or "aparc")
    for label in labels if regions.template else ():
        label.subject = None  # the template's folder may have been renamed
    return to_sources(
        list(conditions),
        inverse,
        labels=labels,
        method=regions.inverse_method or "sLORETA",
        lambda2=1 / 9 if regions.lambda2 is None else regions.lambda2,
    )


def _labels(subjects_dir: Path, subject: str, parcellation: str) -> list[mne.Label]:
    folder = subjects_dir / subject / "label"
    if not (folder / f"lh.{parcellation}.annot").exists():
        present = sorted(path.stem[3:] for path in folder.glob("lh.*.annot"))
        fix = "Point --subjects-dir at FreeSurfer's subjects."
        if present:
            fix = f"It has: {listing(present, 16)}."
        raise ValueError(f"{folder} has no parcellation {parcellation!r}. {fix}")
    labels = mne.read_labels_from_annot(
        subject, parcellation, subjects_dir=subjects_dir
    )
    return [x for x in labels if not any(k in x.name.lower() for k in _NOT_CORTEX)]


def _reference_for_template(inst: Instance) -> None:
    if "eeg" not in inst:
        raise ValueError(
            "A template head is for EEG, and there is none. MEG needs each subject's "
            "own inverse operator."
        )
    require_head_frame(inst.info)
    inst.load_data().set_eeg_reference(projection=True, ch_type="eeg", verbose="error")
    inst.apply_proj()


def _template_inverse(info: mne.Info, head: Path) -> InverseOperator:
    """Make the inverse with MNE's defaults, and equal noise in every channel."""
    trans, src, bem = (_part(head, kind) for kind in ("trans", "src", "bem-sol"))
    forward = mne.make_forward_solution(info, trans, src, bem, meg=False, mindist=5.0)
    return mne.minimum_norm.make_inverse_operator(
        info, forward, mne.make_ad_hoc_cov(info)
    )


def _part(head: Path, kind: str) -> Path:
    found = [p for p in head.glob(f"bem/[!.]*-{kind}.fif") if "-vol" not in p.name]
    if not found:
        raise ValueError(
            f"{head} has no bem/*-{kind}.fif. --template names a folder such as "
            "fsaverage, with a coregistration, a source space and a BEM solution."
        )
    # The longest name is that of the BEM with three layers, which EEG needs.
    return min(found, key=lambda path: (-len(path.name), path.name))
