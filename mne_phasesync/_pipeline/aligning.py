"""Write aligned or otherwise mended samples into MNE's objects."""

import mne
import numpy as np

from .._compute.engine.signals import Signals
from .._inputs.objects import from_mne, loaded_copy
from .._planning.diagnosis import mended
from .._planning.diagnosis.delays import skew_error
from .._planning.public import public
from .._planning.request import Request
from .._utils.types import Delays, Instance


@public
def align_channels(inst: Instance, *, delays: Delays = "auto") -> Instance:
    r"""Return a copy in which all channels are sampled at the same moments.

    Every analysis aligns the channels itself. Call this first if you re-reference the
    data or take their Laplacian, since those steps mix the channels' moments for good.

    Parameters
    ----------
    inst : Raw | Epochs
        The data, as they were recorded. They are not changed.

    Returns
    -------
    aligned : Raw | Epochs
        A loaded copy. If no delays are found, it has the same samples.

    Notes
    -----
    A channel :math:`x` that was sampled :math:`d` seconds late becomes
    :math:`x(t - d)`, by interpolation with a windowed sinc. A ``Raw`` keeps the samples
    of its BAD spans. See :ref:`sampling-skew`.

    Examples
    --------
    >>> from mne_phasesync import simulation
    >>> epochs = simulation.locked_pairs(rng=0)
    >>> aligned = align_channels(epochs, delays={"A2": 0.002}).set_eeg_reference()
    """
    if not isinstance(inst, mne.io.BaseRaw | mne.BaseEpochs):
        raise TypeError(f"inst must be Raw or Epochs, and is a {type(inst).__name__}.")
    request = first_mends(inst, Request(delays=delays))
    copy = loaded_copy(inst).load_data()
    recording = mended(from_mne(copy, None), request)
    if recording.is_skewed:
        raise skew_error()
    assert recording.unpicked is not None
    if "delays" in recording.warning_log.mends:
        write_samples(copy, recording.unpicked.signals)
    else:
        mne.utils.logger.info("No channel has a delay, so none is moved.")
    return copy


def first_mends(inst: Instance, request: Request) -> Request:
    """Return the request for the mends that must come before any reference."""
    # Epochs that are filled in part have no annotation for it, so the analysis looks.
    dropouts = request.dropouts if isinstance(inst, mne.io.BaseRaw) else "keep"
    return Request(delays=request.delays, dropouts=dropouts, proj=False)


def write_samples(inst: Instance, signals: Signals) -> None:
    """Replace the clean samples of all but the stim channels."""
    picks = signal_channels(inst)

    def mend(data: np.ndarray) -> np.ndarray:
        for span in signals.spans:
            where = slice(0, signals.n_trials), picks, slice(*span)
            data[..., slice(*span)] = signals.read(*where)
        return data

    inst.apply_function(mend, picks, channel_wise=False)


def signal_channels(inst: Instance) -> np.ndarray:
    """Return all but the stim channels, since any of them may be picked by name."""
    return np.flatnonzero(np.array(inst.get_channel_types()) != "stim")
