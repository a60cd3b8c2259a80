"""The frequencies of mains."""

import numpy as np

from .checks import numbers
from .types import Notch, Numbers

USUAL_MAINS = (50.0, 60.0)


def harmonics(mains: Numbers, limit: float) -> list[float]:
    """Return the mains frequencies, and their multiples below a limit."""
    series = [np.arange(f, max(limit, 1.5 * f), f) for f in numbers("notch", mains)]
    return np.unique(np.concatenate(series)).tolist()


def notch_frequencies(
    notch: Notch, line_freq: float | None, sfreq: float
) -> list[float]:
    """Return the mains frequencies that ``notch`` names, which "auto" does not."""
    if notch is False or isinstance(notch, str):
        return []
    if notch is True:
        if not line_freq:
            raise ValueError(
                'notch=True takes info["line_freq"], which these data do not have. '
                "Give the mains frequency, such as notch=50."
            )
        notch = line_freq
    mains = numbers("notch", notch)
    if not ((mains > 10) & (mains < sfreq / 2)).all():
        raise ValueError(
            "notch must be the mains frequency, such as 50 or 60, and below the "
            f"Nyquist frequency, {sfreq / 2:g} Hz; got {notch!r}."
        )
    return mains.tolist()
