"""Whole heads: dipoles in a sphere, and people in pairs."""

import mne
import numpy as np

from .._utils.checks import MOST_ITERATIONS, number, whole_number
from .._utils.types import Seed
from ._rhythms import as_epochs, drifting_phases, pink_noise, sample_times

_MOMENT = 20e-9  # ampere metres
_DIPOLES = ((-0.04, 0.02, 0.04), (0.04, -0.04, 0.04))  # metres from the centre
_LOBES = ("frontal", "central", "parietal", "occipital")
_CAP = ("F3", "Fz", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4", "Oz")


def coupled_dipoles(
    *,
    freq: float = 10.0,
    snr: float = 1.0,
    n_epochs: int = 60,
    tmin: float = -0.5,
    duration: float = 2.0,
    sfreq: float = 100.0,
    rng: Seed | None = None,
) -> tuple[mne.EpochsArray, mne.Forward, tuple[int, int]]:
    """Simulate the EEG of two dipoles that are a quarter cycle apart.

    The head is a sphere with 64 electrodes and a grid of 20 mm, so no file is needed.
    The dipoles are radial, left frontal and right parietal. Every point of the grid
    has its own 1/f noise.

    Parameters
    ----------
    freq, snr, n_epochs, tmin, duration, sfreq, rng
        As in :func:`locked_pairs`. ``snr`` compares a dipole with one point's noise.

    Returns
    -------
    epochs : mne.EpochsArray
        With the projector of the average reference, which is applied.
    forward : mne.Forward
        The model that made them, with free orientations.
    points : tuple of int
        The positions of the dipoles among its source points. The first leads.

    Examples
    --------
    >>> from mne_phasesync import simulation
    >>> epochs, forward, (seed, partner) = simulation.coupled_dipoles(rng=0)
    >>> forward["nsource"]
    238
    """
    rng = np.random.default_rng(rng)
    montage = mne.channels.make_standard_montage("biosemi64")
    info = mne.create_info(montage.ch_names, sfreq, "eeg").set_montage(montage)
    with mne.use_log_level("warning"):
        head = mne.make_sphere_model("auto", "auto", info)
        grid = mne.setup_volume_source_space(pos=20.0, sphere=head, exclude=30.0)
        forward = mne.make_forward_solution(info, None, grid, head)
        places = forward["source_rr"] - head["r0"]
        first, second = (
            int(np.linalg.norm(places - place, axis=1).argmin()) for place in _DIPOLES
        )
        radial = places / np.linalg.norm(places, axis=1, keepdims=True)
        gains = np.vecdot(forward["sol"]["data"].reshape(-1, *places.shape), radial)
        n_times = len(sample_times(duration, sfreq, freq, n_epochs, len(places)))
        shape = (n_epochs, len(places), n_times)
        phases = drifting_phases((shape[0], 1, n_times), freq, sfreq, rng)
        moments = pink_noise(shape, snr, rng)
        moments[:, [first, second]] += np.cos(phases - np.c_[[0, np.pi / 2]])
        data = _MOMENT * gains @ moments
        data += 0.1 * data.std() * rng.standard_normal(data.shape)
        epochs = mne.EpochsArray(data, info, tmin=number("tmin", tmin))
        epochs.set_eeg_reference(projection=True).apply_proj()
    return epochs, forward, (first, second)


def spherical_regions(forward: mne.Forward) -> dict[str, list[int]]:
    """Divide the upper half of a spherical head into eight regions.

    They stand in for a parcellation where there is no MRI. Their names say roughly
    which lobe would lie there, and are no anatomy.

    Parameters
    ----------
    forward : mne.Forward
        A model with a grid of sources, as from :func:`coupled_dipoles`.

    Returns
    -------
    labels : dict
        Each region's source points, for :func:`~mne_phasesync.to_sources`. The names
        are ``"left frontal"``, ``"left central"``, ``"left parietal"`` and
        ``"left occipital"``, and the same on the right.

    Examples
    --------
    >>> from mne_phasesync import simulation
    >>> epochs, forward, (seed, partner) = simulation.coupled_dipoles(rng=0)
    >>> labels = simulation.spherical_regions(forward)
    >>> seed in labels["left frontal"], partner in labels["right parietal"]
    (True, True)
    """
    points = forward["source_rr"]
    low, high = points.min(axis=0), points.max(axis=0)
    x, y, z = ((2 * points - low - high) / (high - low)).T  # each from -1 to 1
    lobes = np.digitize(y, [-0.7, -0.3, 0.1])
    return {
        f"{side} {lobe}": np.flatnonzero(
            (sign * x > 0.1) & (lobes == k) & (z > -0.1)
        ).tolist()
        for side, sign in (("left", -1), ("right", 1))
        for k, lobe in zip((3, 2, 1, 0), _LOBES, strict=True)
    }


def dyads(
    n_dyads: int = 8,
    *,
    freq: float = 10.0,
    snr: float = 0.2,
    n_epochs: int = 30,
    duration: float = 3.0,
    sfreq: float = 250.0,
    rng: Seed | None = None,
) -> list[dict[str, mne.EpochsArray]]:
    """Simulate couples who interact at Fz, while all of them watch one film.

    Every channel has a rhythm in 1/f noise. At Fz, the second person's follows the
    first's by one radian. At Oz, everyone's follows the film, which differs from epoch
    to epoch. The other channels are independent.

    Parameters
    ----------
    n_dyads : int
        The number of couples.
    freq, snr, n_epochs, duration, sfreq, rng
        As in :func:`locked_pairs`.

    Returns
    -------
    dyads : list of dict
        For each couple, the epochs of ``"a"`` and ``"b"``, with ten placed electrodes,
        as :func:`~mne_phasesync.join_people` takes them.

    Examples
    --------
    >>> from mne_phasesync import join_people, simulation
    >>> join_people(simulation.dyads(2, rng=0)[0]).ch_names[:2]
    ['a:F3', 'a:Fz']
    """
    rng = np.random.default_rng(rng)
    n_times = len(sample_times(duration, sfreq, freq, n_epochs, 2 * len(_CAP)))
    film = drifting_phases((n_epochs, n_times), freq, sfreq, rng)
    shape = (2, n_epochs, len(_CAP), n_times)
    coupled, watching = _CAP.index("Fz"), _CAP.index("Oz")
    montage, couples = mne.channels.make_standard_montage("biosemi64"), []
    for _ in range(
        whole_number("n_dyads", n_dyads, minimum=1, maximum=MOST_ITERATIONS)
    ):
        phases = drifting_phases(shape, freq, sfreq, rng)
        phases[1, :, coupled] = phases[0, :, coupled] - 1
        phases[:, :, watching] = film
        both = np.cos(phases) + pink_noise(shape, snr, rng)
        people = (as_epochs(data, list(_CAP), sfreq, 0.0) for data in both)
        couples.append(
            {k: own.set_montage(montage) for k, own in zip("ab", people, strict=True)}
        )
    return couples
