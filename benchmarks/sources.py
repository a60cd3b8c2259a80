"""Source space and envelope correlation, from the epochs to the container."""

from functools import partial
from multiprocessing import get_context

import mne
import numpy as np
from mne.io.constants import FIFF
from mne.minimum_norm import InverseOperator, apply_inverse_epochs
from mne_connectivity import envelope_correlation, spectral_connectivity_epochs

from mne_phasesync import to_sources

from .harness import FREQS, MAIN_JOB, SFREQ, Table, check, noise_epochs, timed
from .memory import PeakMemory

N_POINTS, N_REGIONS = 8000, 68
_LOWER = np.tril_indices(N_REGIONS, -1)


def run() -> Table:
    """Measure every row of the table."""
    table = Table("Job", "Ours, s", "Peer, s", "Figure", "Difference")
    epochs, inverse, labels = _head(fixed=True)
    spectrum = {"method": ["plv", "wpli"], "mode": "multitaper", "fmin": 8, "fmax": 13}
    wavelets = {"method": ["plv", "wpli"], "mode": "cwt_morlet"}
    wavelets |= {"cwt_freqs": FREQS, "cwt_n_cycles": 5}
    for name, own, theirs in (
        ("Morlet", MAIN_JOB, wavelets),
        ("multitaper", spectrum, spectrum),
    ):
        ours, found = timed(partial(_regions, epochs, inverse, labels, own), 5)
        peer, expected = timed(
            partial(_regions_by_mne, epochs, inverse, labels, theirs)
        )
        difference = max(
            np.abs(a.get_data() - b.get_data("dense"))[_LOWER].max()
            for a, b in zip(found, expected, strict=True)
        )
        _add_ratio(table, f"68 regions, {name}", ours, peer, difference)
    _add_envelopes(table)
    for name, call in (("across trials", {}), ("over time", {"over": "time"})):
        with get_context("spawn").Pool(1) as pool:
            seconds, beyond = pool.apply(_seed_map, (MAIN_JOB | call,))
        figure = f"{beyond:.0f} MB"
        table.add(f"One seed, {name}", f"{seconds:.1f}", "", figure, "")
    return table


def _add_ratio(
    table: Table,
    name: str,
    ours: float,
    peer: float,
    difference: float,
    limit: float = 1e-9,
) -> None:
    figures = f"{ours:.2f}", f"{peer:.1f}", f"{peer / ours:.0f}x"
    table.add(name, *figures, check(difference, limit, name))


def _add_envelopes(table: Table) -> None:
    epochs = noise_epochs()
    filtered = epochs.copy().filter(8, 13)
    rows, columns = np.triu_indices(64, 1)
    ours, found = timed(lambda: filtered.phase_sync("aec_orth"), 7)
    peer, expected = timed(lambda: envelope_correlation(filtered), 2)
    difference = np.abs(found.get_data() - expected.get_data("dense"))[:, rows, columns]
    _add_ratio(table, "aec_orth, filtered data", ours, peer, difference.max())
    ours, _ = timed(lambda: epochs.phase_sync("aec_orth", bands="alpha"), 7)
    peer, _ = timed(lambda: envelope_correlation(epochs.copy().filter(8, 13)), 2)
    figures = f"{ours:.2f}", f"{peer:.1f}", f"{peer / ours:.0f}x"
    table.add("aec_orth, with the filter", *figures, "")


def _regions(
    epochs: mne.BaseEpochs,
    inverse: InverseOperator,
    labels: list[mne.Label],
    call: dict,
) -> list:
    return to_sources(epochs, inverse, labels=labels).phase_sync(**call)


def _regions_by_mne(
    epochs: mne.BaseEpochs,
    inverse: InverseOperator,
    labels: list[mne.Label],
    call: dict,
) -> list:
    estimates = apply_inverse_epochs(
        epochs, inverse, 1 / 9, "sLORETA", return_generator=True
    )
    courses = mne.extract_label_time_course(estimates, labels, inverse["src"])
    return spectral_connectivity_epochs(courses, sfreq=SFREQ, **call)


def _seed_map(call: dict) -> tuple[float, float]:
    """Return the seconds, and the peak MB beyond the input and the result."""
    mne.set_log_level("error")
    noise_epochs(10, 2).phase_sync(**call)  # loads the libraries and the kernels
    epochs, inverse, _ = _head(fixed=False)
    row = 0, range(1, N_POINTS)
    with PeakMemory() as peak:
        seconds, results = timed(
            lambda: to_sources(epochs, inverse).phase_sync(indices=row, **call)
        )
    return seconds, peak.megabytes - sum(con.get_data().nbytes for con in results) / 1e6


def _head(fixed: bool) -> tuple[mne.BaseEpochs, InverseOperator, list[mne.Label]]:
    """Return the main job's epochs, with an inverse for a folded cortex in a sphere."""
    montage = mne.channels.make_standard_montage("biosemi64")
    info = mne.create_info(montage.ch_names, SFREQ, "eeg").set_montage(montage)
    epochs = mne.EpochsArray(noise_epochs().get_data(), info).set_eeg_reference(
        projection=True
    )
    n, halves, labels = N_POINTS // 2, [], []
    heights, angles = (
        1 - (2 * np.arange(n) + 1) / n,
        np.pi * (1 + 5**0.5) * np.arange(n),
    )
    ball = np.c_[
        np.sqrt(1 - heights[:, None] ** 2) * np.c_[np.cos(angles), np.sin(angles)],
        heights,
    ]
    normals = ball + np.sin(9 * ball[:, [1, 2, 0]])
    for side, hemi in enumerate(("lh", "rh")):
        places = ball * (0.025, 0.05, 0.04) + (0.06 * side - 0.03, 0, 0.015)
        (half,) = mne.setup_volume_source_space(pos={"rr": places, "nn": normals})
        halves.append(
            half | {"type": "surf", "id": FIFF.FIFFV_MNE_SURF_LEFT_HEMI + side}
        )
        for k, points in enumerate(np.array_split(np.arange(n), N_REGIONS // 2)):
            labels.append(mne.Label(points, hemi=hemi, name=f"{k}-{hemi}"))
    head = mne.make_sphere_model((0, 0, 0), 0.095)
    forward = mne.make_forward_solution(info, None, mne.SourceSpaces(halves), head)
    inverse = mne.minimum_norm.make_inverse_operator(
        epochs.info, forward, mne.make_ad_hoc_cov(info), loose=0.0 if fixed else 1.0
    )
    return epochs, inverse, labels
