"""How one signal's nearest neighbours lie in another's state space."""

import math

import numpy as np

from .compile import kernel


@kernel("void({T}[:, ::1], int32[:, :, ::1], intp, intp[::1], {T}[:, ::1])")
def interdependences(
    states: np.ndarray,
    neighbours: np.ndarray,
    seed: int,
    targets: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill ``out[4, target]`` with S, H, N and the synchronisation likelihood.

    ``states[time, dimension]`` are the seed's, and centred. ``neighbours`` is (channel,
    time, neighbour).
    """
    (n_times, n_dimensions), n_near = states.shape, neighbours.shape[2]
    sizes, radii = np.zeros(n_times), np.zeros(n_times)
    marks = np.full(n_times, -1, np.int32)
    for time in range(n_times):
        for dimension in range(n_dimensions):
            sizes[time] += states[time, dimension] ** 2
    spread = sizes.sum() / n_times
    floor = 1e-12 * spread  # a periodic signal repeats its states exactly
    for place in range(-1, len(targets)):
        chosen = neighbours[seed if place < 0 else targets[place]]
        s = h = n = shared = 0.0
        for time in range(n_times):
            for near in range(n_near):
                marks[np.uintp(neighbours[seed, time, near])] = time
            radius = 0.0
            for near in range(n_near):
                other = np.uintp(chosen[time, near])
                shared += marks[other] == time
                for dimension in range(n_dimensions):
                    radius += (states[time, dimension] - states[other, dimension]) ** 2
            radius = max(radius / n_near, floor)
            radii[time] = radius if place < 0 else radii[time]
            overall = (sizes[time] + spread) * n_times / (n_times - 1)
            s += radii[time] / radius
            h += math.log(overall / radius)
            n += 1 - radius / overall
        if place >= 0:
            out[0, place], out[1, place] = s / n_times, h / n_times
            out[2, place], out[3, place] = n / n_times, shared / (n_times * n_near)
