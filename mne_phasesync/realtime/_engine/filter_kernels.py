"""Loops over a live feed's samples, which carry their state from call to call."""

import numpy as np

from ..._compute.kernels.compile import kernel

# Why a sample is unusable, as bits. LATE is for a marker whose samples are gone.
NAN, FLAT, GAP, SETTLING, LATE, ARTEFACT = 1, 2, 4, 8, 16, 32
BROKEN = 128  # the fault is in this sample, and not in an earlier one
FLAGS = {
    "gap": GAP,
    "nan": NAN,
    "flat": FLAT,
    "artefact": ARTEFACT,
    "settling": SETTLING,
    "late": LATE,
}


@kernel(
    "void({T}[:, ::1], boolean, intp, intp, intp[::1], {T}[::1], intp[:, ::1], "
    "{T}[:, ::1], uint8[:, ::1])"
)
def watch(
    chunk: np.ndarray,
    lost: bool,
    n_flat: int,
    n_settle: int,
    zeros: np.ndarray,
    last: np.ndarray,
    state: np.ndarray,
    steps: np.ndarray,
    faults: np.ndarray,
) -> None:
    """Take differences, and mark faults and the ``n_settle`` samples after them.

    No difference spans a fault, so an offset never reaches the filters, even if it
    changes during one. A value is flat once it has been repeated ``n_flat`` times.
    ``state`` holds the samples until each channel has settled, its latest fault, and
    the repeats so far. ``zeros`` holds how many samples in a row have been zero in all
    channels, and how many of those are flat at once.
    """
    is_filled = np.empty(chunk.shape[1], np.bool_)
    for k in range(chunk.shape[1]):
        channel = 0
        while channel < len(chunk) and chunk[channel, k] == 0:
            channel += 1
        zeros[0] = zeros[0] + 1 if channel == len(chunk) else 0
        is_filled[k] = zeros[0] >= zeros[1]
    for channel in range(len(chunk)):
        previous = last[channel]
        waiting, cause, repeats = state[channel]
        for k in range(chunk.shape[1]):
            value = chunk[channel, k]
            step = value - previous
            if repeats >= n_flat or not np.isfinite(step):
                step = 0.0
            repeats = repeats + 1 if value == previous else 0
            if is_filled[k]:
                repeats = n_flat
            fault = FLAT if repeats >= n_flat else 0
            if not np.isfinite(value):
                fault = GAP if lost else NAN
            if fault:
                waiting, cause = n_settle, fault
                faults[channel, k] = cause | BROKEN
            elif waiting:
                waiting -= 1
                faults[channel, k] = cause
            else:
                faults[channel, k] = cause = 0
            steps[channel, k], previous = step, value
        last[channel] = previous
        state[channel, 0], state[channel, 1] = waiting, cause
        state[channel, 2] = repeats


@kernel(
    "void({T}[:, :], {T}[::1], intp, intp, {T}[:, ::1], intp[:, ::1], uint8[:, ::1])"
)
def flag_ranges(
    samples: np.ndarray,
    limits: np.ndarray,
    n_held: int,
    count: int,
    rings: np.ndarray,
    state: np.ndarray,
    faults: np.ndarray,
) -> None:
    """Mark where the range of the latest samples is over a limit, and ``n_held`` more.

    ``rings`` hold those samples, of which ``count`` have come so far. ``state`` has
    the slots of each ring's highest and lowest, and the samples still to be marked.
    """
    size = rings.shape[1]
    for channel in range(len(samples)):
        ring = rings[channel]
        high, low, waiting = state[channel]
        for k in range(samples.shape[1]):
            slot = (count + k) % size
            ring[slot] = samples[channel, k]
            if slot == high:
                high = ring.argmax()
            elif ring[slot] >= ring[high]:
                high = slot
            if slot == low:
                low = ring.argmin()
            elif ring[slot] <= ring[low]:
                low = slot
            if ring[high] - ring[low] > limits[channel]:
                waiting = n_held + 1
            if waiting:
                waiting -= 1
                faults[channel, k] |= ARTEFACT
        state[channel, 0], state[channel, 1], state[channel, 2] = high, low, waiting
