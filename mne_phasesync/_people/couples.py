"""Real and false couples, each with the same amount of data."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import Literal, TypeAlias

import numpy as np

from .._engine.signals import Signals, Span
from .._inputs import Recording
from .._inputs.origin import Origin, Sensors
from .._inputs.people import person_of

Match: TypeAlias = Literal["trial", "condition"]


class Couples:
    """Puts the first person of any dyad beside the second person of any other."""

    def __init__(
        self, dyads: Sequence[Recording], numbers: Sequence[np.ndarray], match: Match
    ) -> None:
        self._dyads = dyads
        first = dyads[0].signals
        self._people = _people(first)
        for number, dyad in enumerate(dyads):
            own = dyad.signals
            if len(self._people) != 2 or set(_people(own)) != set(self._people):
                raise ValueError(
                    f"Dyad {number} has channels of the people {_people(own)}. Each "
                    "needs two people, with the same two labels in join_people."
                )
            if _layout(own) != _layout(first):
                raise ValueError(
                    f"Dyads 0 and {number} differ in their kind, times or sampling "
                    "frequency. Crop and resample them alike."
                )
        if first.continuous:
            self._keys = [each.signals.clean_mask() for each in dyads]
        else:
            self._keys = [
                _trial_keys(each.origin, numbers[k] if match == "trial" else None)
                for k, each in enumerate(dyads)
            ]
        every = product(range(len(dyads)), repeat=2)
        self.amount = min(len(self._shared(*each)[0]) for each in every)
        if self.amount < 2:
            remedy = "Check the BAD annotations."
            if not first.continuous:
                remedy = "Keep more epochs."
            if not first.continuous and match == "trial":
                remedy = (
                    'If their trials came in different orders, pass match="condition".'
                )
            raise ValueError(
                f"Two of the dyads have next to no data in common. {remedy}"
            )

    def recording(self, first: int, second: int) -> Recording:
        """Return the couple whose people come from these dyads."""
        own, places = self._dyads[first], self._shared(first, second)
        sides = [own.signals, self._dyads[second].signals]
        if sides[0].continuous:
            samples = places[0][: self.amount]
            runs = np.split(samples, self._breaks(samples, sides))
            spans = [Span(int(run[0]), int(run[-1]) + 1) for run in runs]
            sides = [replace(s, spans=spans, n_times=spans[-1].stop) for s in sides]
        else:
            kept = (
                (np.arange(self.amount) + 0.5) * len(places[0]) / self.amount
            ).astype(int)
            sides = [s.of_trials(p[kept]) for s, p in zip(sides, places, strict=True)]
        signals = self._beside(*sides)
        known = {
            channel["name"]: channel
            for number, person in zip((first, second), self._people, strict=True)
            for sensors in [self._dyads[number].origin.sensors]
            for channel in (sensors.channels if sensors else ())
            if person_of(channel["name"]) == person
        }
        return replace(
            own,
            signals=signals,
            left_out={},
            origin=Origin(Sensors([known[name] for name in signals.names])),
            counted_names=[],
            onsets=None,
        )

    def _shared(self, first: int, second: int) -> tuple[np.ndarray, np.ndarray]:
        """Return each one's trials that correspond, or the samples clean in both."""
        keys = self._keys[first], self._keys[second]
        if self._dyads[0].signals.continuous:
            length = min(map(len, keys))
            samples = np.flatnonzero(keys[0][:length] & keys[1][:length])
            return samples, samples
        _, own, other = np.intersect1d(keys[0], keys[1], return_indices=True)
        return np.sort(own), other[own.argsort()]

    @staticmethod
    def _breaks(samples: np.ndarray, sides: list[Signals]) -> np.ndarray:
        """Return where a clean stretch of either person begins, after the first."""
        starts = [span.start for side in sides for span in side.spans]
        is_start = np.isin(samples[1:], starts) | (np.diff(samples) > 1)
        return np.flatnonzero(is_start) + 1

    def _beside(self, first: Signals, second: Signals) -> Signals:
        rows = [
            np.flatnonzero([person_of(name) == person for name in side.names])
            for side, person in zip((first, second), self._people, strict=True)
        ]
        every = np.concatenate(rows)

        def read(trials: slice, channels: np.ndarray, samples: slice) -> np.ndarray:
            is_second = channels >= len(rows[0])
            parts = [
                side.read(trials, every[channels[is_own]], samples)
                for side, is_own in ((first, ~is_second), (second, is_second))
                if is_own.any()
            ]
            order = is_second.argsort(kind="stable").argsort()
            return np.concatenate(parts, axis=1).take(order, axis=1)

        names = [first.names[k] for k in rows[0]] + [second.names[k] for k in rows[1]]
        both = replace(first, read=read, names=names)
        if second.dropouts is not None:
            both = replace(both, dropouts=first.dropout_mask() | second.dropouts)
        return both


def _trial_keys(origin: Origin, numbers: np.ndarray | None) -> np.ndarray:
    """Name each trial so that those which correspond have the same name."""
    assert origin.events is not None
    codes = origin.events[:, 2]
    names = {code: name for name, code in (origin.event_id or {}).items()}
    if numbers is None:  # the first of its kind, the second, and so on
        numbers = np.tril(codes == codes[:, np.newaxis]).sum(axis=1)
    return np.array([f"{names[c]} {k}" for c, k in zip(codes, numbers, strict=True)])


def _people(signals: Signals) -> list[str]:
    return list(dict.fromkeys(filter(None, map(person_of, signals.names))))


def _layout(signals: Signals) -> tuple[object, ...]:
    length = None if signals.continuous else signals.n_times
    return signals.sfreq, signals.time(0), length
