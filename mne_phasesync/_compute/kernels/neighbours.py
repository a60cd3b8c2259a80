"""A signal's nearest neighbours, and how they lie in another's state space."""

import math

import numpy as np

from .compile import inlined, kernel
from .simd import lanes_below, lanes_of, load, lowest_bit, spread, store, total, zeros

_FACTORS = 8  # that are multiplied before a logarithm is taken; none exceeds 1e20


@kernel("void({T}[:, ::1], intp[::1], intp, {T}[:, ::1], int32[:, ::1])")
def nearest_states(
    columns: np.ndarray,
    times: np.ndarray,
    theiler: int,
    distances: np.ndarray,
    nearest: np.ndarray,
) -> None:
    """List each state's nearest in order, but none within ``theiler`` of its time.

    ``columns[dimension, state]`` rise in the first dimension, and are padded to whole
    vectors with infinity. The search goes outwards, until that dimension alone rules
    the rest out. The squared ``distances[state, neighbour]`` start at infinity.
    """
    step, last, worst = lanes_of(columns), len(times) - 1, distances.shape[1] - 1
    room = np.empty((4, step), columns.dtype)
    for first in range(0, len(times), 4):
        own = first, min(first + 1, last), min(first + 2, last), min(first + 3, last)
        up = down = first // step * step
        lowest, highest, limit = columns[0, first], columns[0, own[3]], np.inf
        while True:
            above = columns[0, up] - highest if up <= last else np.inf
            below = lowest - columns[0, down - 1] if down else np.inf
            if min(above, below) >= limit:
                break
            start = up if above <= below else down - step
            up, down = max(up, start + step), min(down, start)
            a = b = c = d = zeros(columns)
            for dimension in range(len(columns)):
                others = load(columns, (dimension, start))
                a = _plus_square(a, others - spread(columns, (dimension, own[0])))
                b = _plus_square(b, others - spread(columns, (dimension, own[1])))
                c = _plus_square(c, others - spread(columns, (dimension, own[2])))
                d = _plus_square(d, others - spread(columns, (dimension, own[3])))
            closer = 0
            for slot, vector in enumerate((a, b, c, d)):
                known = spread(distances, (own[slot], worst))
                closer |= lanes_below(vector, known) << (slot * step)
                store(room, (slot, 0), vector)
            if not closer:
                continue
            while closer:
                slot, lane = divmod(lowest_bit(closer), step)
                closer &= closer - 1
                state, other, distance = first + slot, start + lane, room[slot, lane]
                if state > last or abs(times[other] - times[state]) <= theiler:
                    continue
                place = worst
                if distance < distances[state, place]:
                    while place and distances[state, place - 1] > distance:
                        distances[state, place] = distances[state, place - 1]
                        nearest[state, place] = nearest[state, place - 1]
                        place -= 1
                    distances[state, place], nearest[state, place] = distance, other
            limit = 0.0
            for state in own:
                limit = max(limit, math.sqrt(distances[state, worst]))


@inlined
def _plus_square(sums: np.ndarray, difference: np.ndarray) -> np.ndarray:
    return sums + difference * difference


@inlined
def _radius(
    states: np.ndarray, time: int, neighbours: np.ndarray, channel: int
) -> float:
    """Return the mean squared distance to the states that are a channel's nearest."""
    squares = zeros(states)
    for first in range(0, states.shape[1], lanes_of(states)):
        own = load(states, (time, first))
        for near in range(neighbours.shape[2]):
            other = load(states, (neighbours[time, channel, near], first))
            squares = _plus_square(squares, own - other)
    return total(squares) / neighbours.shape[2]


@kernel("void({T}[:, ::1], uint32[:, :, ::1], intp, uintp[::1], {T}[:, ::1])")
def interdependences(
    states: np.ndarray,
    neighbours: np.ndarray,
    seed: int,
    targets: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill ``out[4, target]`` with S, H, N and the synchronisation likelihood.

    ``states[time, dimension]`` are the seed's, centred, and padded to whole vectors
    with zeros. ``neighbours`` is (time, channel, neighbour).
    """
    n_times, _, n_near = neighbours.shape
    sizes, marks = np.zeros(n_times), np.zeros(n_times, np.uint8)
    for time in range(n_times):
        for dimension in range(states.shape[1]):
            sizes[time] += states[time, dimension] ** 2
    variance = sizes.sum() / n_times
    floor = 1e-12 * variance  # a periodic signal repeats its states exactly
    radii, products = np.empty(len(targets)), np.ones(len(targets))
    out[:] = 0
    for time in range(n_times):
        for near in range(n_near):
            marks[neighbours[time, seed, near]] = 1
        for place in range(len(targets)):
            radii[place], shared = _radius(states, time, neighbours, targets[place]), 0
            for near in range(n_near):
                shared += marks[neighbours[time, targets[place], near]]
            out[3, place] += shared / n_near
        for near in range(n_near):
            marks[neighbours[time, seed, near]] = 0
        own = max(_radius(states, time, neighbours, seed), floor)
        overall = (sizes[time] + variance) * n_times / (n_times - 1)
        for place in range(len(targets)):
            radius = max(radii[place], floor)
            out[0, place] += own / radius
            products[place] *= overall / radius
            out[2, place] += 1 - radius / overall
        if time % _FACTORS == 0 or time == n_times - 1:
            for place in range(len(targets)):
                out[1, place] += math.log(products[place])
                products[place] = 1
    out /= n_times
