"""A result's four axes, and a way to choose among them or average over them."""

from collections.abc import Sequence
from copy import copy
from typing import Any, Self

import numpy as np

from .._inputs.channels import pick_listed
from .._utils.checks import choice, epoch_number, numbers
from .._utils.messages import in_sentence, listing, warn
from .access import AnyResult, scores_of
from .arrays import significant
from .labelled import LabelledScores, Labels, mean_of_present

Time = float | Sequence[float]  # one, or a range
Frequency = str | Time  # a band's label too

KEEP = object()  # in place of a selection: keep the whole axis


class Selection:
    """``values`` and ``marks`` are (epoch, row, frequency, time)."""

    marks: np.ndarray | None
    any_marks: np.ndarray | None  # whether any score behind each value has one

    def __init__(self, result: AnyResult, alpha: float | None = None) -> None:
        scores = scores_of(result)
        self._hold(scores, alpha)
        if scores.is_tested and alpha is not None:
            self.marks = self.any_marks = significant(scores, alpha)

    @classmethod
    def of_labels(cls, labels: Labels) -> Self:
        """Return one with names and axes, whose values are yet to be given."""
        empty = cls.__new__(cls)
        empty._hold(LabelledScores(np.empty((0, 0, 0, 0)), labels), None)
        return empty

    @staticmethod
    def magnitude_name(name: str) -> str:
        """Return the name of a complex measure's absolute value."""
        return f"Magnitude of {in_sentence(name)}"

    def _hold(self, scores: LabelledScores, alpha: float | None) -> None:
        self.method, self.labels = scores.method, scores.labels
        self.names, self.record = self.labels.names, scores.record
        self.freqs, self.times = self.labels.freqs, self.labels.times
        self.circular, self.name = self.record.circular, self.record.title
        self.values = scores.values
        if np.iscomplexobj(self.values):
            self.values = np.abs(self.values)
            self.name = self.magnitude_name(self.name)
        self.marks = self.any_marks = None
        self.alpha = alpha
        self.rows, self.seeds, self.targets = self.labels.pair_rows()
        self.notes: list[str] = []

    @property
    def correction(self) -> str | None:
        """That of the marks."""
        return self.record.test.correction if self.record.test else None

    def select(
        self, epoch: Any = None, freq: Any = None, time: Any = None, rows: Any = None
    ) -> Self:
        """Return a view that is reduced along the axes that are not to be kept."""
        refuse_two_frequencies(self.labels)
        view = copy(self)
        view.notes = []
        if rows is not None:
            view.values = self.values[:, rows]
            if self.marks is not None:
                view.marks = view.any_marks = self.marks[:, rows]
        if isinstance(freq, str):
            labels = self.labels.bands
            view._reduce(2, [labels.index(choice("band", freq, labels))], freq)
        elif freq is not KEEP:
            places, note = chosen_places("freq", self._in_band(freq), self.freqs, "Hz")
            if labels := self.labels.bands:
                note = ", ".join(labels[k] for k in places)
                note = f"mean of {note}" if len(places) > 1 else note
            view._reduce(2, places, note)
        if time is not KEEP:
            unit = self.record.measure.time_unit.strip() or "density"
            view._reduce(3, *chosen_places("time", time, self.times, unit))
        n_epochs = len(self.values)
        if epoch is None:
            view._reduce(
                0, range(n_epochs), f"mean of {n_epochs} epochs" if n_epochs > 1 else ""
            )
        elif epoch is not KEEP:
            view._reduce(0, [epoch_number(epoch, n_epochs)], f"epoch {epoch}")
        return view

    def _in_band(self, freq: Any) -> Any:
        """Turn one frequency into the middle of the band that holds it."""
        bands = self.record.bands
        if (
            freq is None
            or not self.labels.bands
            or len(given := numbers("freq", freq)) != 1
        ):
            return freq
        assert self.freqs is not None
        holds = [band.fmin <= given[0] <= band.fmax for band in bands]
        if not any(holds):
            warn(
                f"freq={given[0]:g} is in none of the bands, so the nearest is taken. "
                f"Name one instead: {listing(self.labels.bands)}."
            )
            return freq
        return min(self.freqs[holds], key=lambda middle: abs(middle - given[0]))

    def at(self, epoch: int, freq: int, time: int) -> Self:
        """Return the rows at one position on each of the other axes."""
        view = copy(self)
        place = np.s_[epoch : epoch + 1, :, freq : freq + 1, time : time + 1]
        view.values = self.values[place]
        view.marks = None if self.marks is None else self.marks[place]
        return view

    def _reduce(self, axis: int, places: Any, note: str) -> None:
        self.values = mean_of_present(
            self.values.take(places, axis), axis, self.circular
        )
        if self.marks is not None and self.any_marks is not None:
            self.any_marks = self.any_marks.take(places, axis).any(axis, keepdims=True)
            share = self.marks.take(places, axis).mean(axis, keepdims=True)
            is_family_wise = self.correction not in (None, "fdr")
            self.marks = share > (0 if is_family_wise else 0.5)
        self.notes += [note] * bool(note)

    def channel(self, channel: Any) -> int:
        """Return a channel's position."""
        return int(pick_listed(self.names, [channel])[0])

    def row(self, pair: Any) -> int:
        """Return the row of a pair, or of the only pair."""
        if pair is None and (len(self.rows) == 1 or len(self.names) == 2):
            return int(self.rows[0])
        if isinstance(pair, str) and self.labels.is_within_channels:
            pair = pair, pair
        if pair is None or isinstance(pair, str) or len(pair) != 2:
            raise ValueError(
                f"Choose one pair, such as pair={self.ends(self.rows[0])}."
            )
        seed, target = map(self.channel, pair)
        found = self.rows[(self.seeds == seed) & (self.targets == target)]
        if not found.size:
            raise ValueError(f"The result has no pair {tuple(pair)}, in that order.")
        return int(found[0])

    def ends(self, row: int) -> tuple[str, str]:
        """Return the names of a row's seed and target."""
        k = self.rows.searchsorted(row)
        return self.names[self.seeds[k]], self.names[self.targets[k]]

    def matrix(self, array: np.ndarray, fill: Any = np.nan) -> np.ndarray:
        """Lay fully reduced values or marks out as (seed, target)."""
        matrix = np.full((len(self.names),) * 2, fill)
        matrix[self.seeds, self.targets] = array.ravel()[self.rows]
        return matrix


def chosen_places(
    name: str, wanted: Any, axis: np.ndarray | None, unit: str
) -> tuple[Any, str]:
    """Return the positions that a value or a range picks on an axis, and its words."""
    if axis is None or np.isnan(axis).all():
        if wanted is not None:
            raise ValueError(f"This result has no {name} to choose.")
        return [0], ""
    places = np.arange(len(axis))
    ends = np.empty(0) if wanted is None else numbers(name, wanted)
    if len(ends) == 1:
        slack = np.ptp(axis) / (len(axis) - 1) if len(axis) > 1 else np.inf
        distances = np.abs(axis - ends[0])
        places = distances.argsort()[: int(distances.min() <= slack)]
    elif len(ends):
        places = places[(axis >= min(ends)) & (axis <= max(ends))]
    if not places.size:
        raise ValueError(
            f"{name}={wanted!r} is outside {axis.min():g} to {axis.max():g} {unit}."
        )
    low, high = axis[places].min(), axis[places].max()
    return (
        places,
        f"{low:.3g} {unit}" if low == high else f"{low:.3g} to {high:.3g} {unit}",
    )


def refuse_two_frequencies(labels: Labels) -> None:
    """Raise for a result whose frequencies are no one axis."""
    if labels.f2 is not None:
        raise ValueError(
            "This result has two axes of frequencies. Draw it with its own plot(), or "
            'first select() a range and take its mean("freqs").'
        )
