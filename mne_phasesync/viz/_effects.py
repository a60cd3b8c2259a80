"""A test's clusters, or else its strongest effects."""

from dataclasses import dataclass

import numpy as np

from .._results.labelled import mean_of_present
from .._results.record import Record
from .._results.sync_test import SyncTest
from .._utils.checks import whole_number
from .._utils.messages import listing

ALPHA = 0.05
MOST_SHOWN = 5
_SHOWN_IF_NONE = 1  # the nearest to significance


@dataclass(frozen=True, eq=False)
class Effect:
    """Some scores of a test, with each pair in one order only.

    ``signs`` (row, frequency, time) is 0 elsewhere, and -1 where a pair must be
    reversed for a signed measure's effects to add up.
    """

    pvalue: float
    signs: np.ndarray

    @classmethod
    def of_cluster(cls, test: SyncTest, number: int) -> "Effect":
        """Return a row of the test's clusters."""
        clusters = test._scores.clusters
        assert clusters is not None
        inside = (clusters.labels == number).any(axis=0)
        return cls(clusters.pvalues[number], usable_signs(test) * inside)

    @property
    def rows(self) -> np.ndarray:
        """The rows of its pairs."""
        return np.flatnonzero(self.signs.any(axis=(1, 2)))

    def places(self, axis: int) -> np.ndarray:
        """Return its positions in frequency (1) or time (2)."""
        return np.flatnonzero(self.signs.any(axis=(0, 3 - axis)))

    def mean(self, values: np.ndarray, centre: float = 0.0) -> float:
        """Average (row, frequency, time) over its scores, reversed about a centre."""
        inside = self.signs != 0
        own = (values[inside] - centre) * self.signs[inside]
        return float(mean_of_present(own, 0)[0]) + centre

    def course(self, values: np.ndarray, axis: int, centre: float = 0.0) -> np.ndarray:
        """Average over its pairs, and over its extent on the other axis."""
        rows = self.rows
        signs = np.sign(self.signs.sum(axis, keepdims=True))[rows]
        own = (values[rows] - centre) * np.where(signs, signs, np.nan)
        return mean_of_present(own, (0, 3 - axis)).ravel() + centre


def usable_signs(test: SyncTest) -> np.ndarray:
    """Return the signs of an effect that holds every tested score."""
    scores, rows = test._scores, test._labels.distinct_rows()
    signs = np.zeros(scores.values.shape[1:], np.int8)
    signs[rows] = np.isfinite(scores.maps["pvalue"][0, rows])
    if scores.record.is_signed:
        signs[statistic_of(test) < 0] *= -1
    return signs


def statistic_of(test: SyncTest) -> np.ndarray:
    """Return what its correction compared, or else its z-scores, with no epoch."""
    maps = test._scores.maps
    return maps.get("statistic", maps["zscore"])[0]


def centre_of(record: Record) -> float:
    """Return the value about which a signed measure is reversed."""
    return 0.0 if record.derivations else record.measure.centre


def cluster_number(test: object, cluster: int) -> int:
    """Return a row of a test's clusters, or say why there is none."""
    if not isinstance(test, SyncTest) or (clusters := test._scores.clusters) is None:
        raise ValueError(
            'cluster needs a test that was made with correction="cluster".'
        )
    count = len(clusters.pvalues)
    if not count:
        raise ValueError("The test has no cluster: no score passed its threshold.")
    if not 0 <= whole_number("cluster", cluster) < count:
        raise ValueError(
            f"cluster must be a row of test.clusters, from 0 to {count - 1}; got "
            f"{cluster}."
        )
    return int(cluster)


def effects_of(test: SyncTest) -> tuple[list[Effect], int]:
    """Return those to show, and how many clusters or pairs are significant."""
    scores, statistic = test._scores, statistic_of(test)
    labels, pvalues = scores.labels, scores.maps["pvalue"][0]
    if scores.clusters is not None and len(scores.clusters.pvalues):
        own = scores.clusters.pvalues
        count = int(np.count_nonzero(own < ALPHA))
        shown = np.argsort(own, kind="stable")[: _n_shown(count)]
        return [Effect.of_cluster(test, k) for k in shown], count
    usable = (signs := usable_signs(test)) != 0
    # One effect for each pair and band; without bands, one for each pair.
    sizes = np.where(usable, np.nan_to_num(np.abs(statistic)), -1)
    ranked = np.where(usable, pvalues, np.inf)
    shape = (-1, np.prod(pvalues.shape[2 if labels.bands else 1 :]))
    sizes, ranked = sizes.reshape(shape), ranked.reshape(shape)
    least = ranked.min(axis=1)
    sizes = np.where(ranked == least[:, None], sizes, -1)
    count, effects = int(np.count_nonzero(least < ALPHA)), []
    for unit in np.lexsort((-sizes.max(axis=1), least))[: _n_shown(count)]:
        inside = np.zeros(ranked.shape, bool)
        inside[unit, peak := sizes[unit].argmax()] = True
        directions = np.sign(statistic.reshape(shape)[unit])
        inside[unit] |= (ranked[unit] < ALPHA) & (directions == directions[peak])
        effects.append(Effect(least[unit], signs * inside.reshape(signs.shape)))
    return effects, count


def described(effect: Effect, test: SyncTest) -> dict[str, str]:
    """Say where it lies: its pairs, the strongest first, and any bands and times."""
    labels = test._labels
    masses = np.nansum(np.abs(statistic_of(test) * effect.signs), axis=(1, 2))
    rows, seeds, targets = labels.pair_rows()
    is_reversed = effect.signs.sum(axis=(1, 2))[rows] < 0
    seeds, targets = np.where(is_reversed, [targets, seeds], [seeds, targets])
    (inside,) = np.nonzero(np.isin(rows, effect.rows))
    inside = inside[np.argsort(-masses[rows[inside]], kind="stable")]
    ends = zip(seeds[inside], targets[inside], strict=True)
    names = [name.rstrip(".") for name in labels.names]
    lone = "{}" if labels.is_within_channels else "within {}"
    pairs = [
        lone.format(names[a]) if a == b else f"{names[a]} \N{EN DASH} {names[b]}"
        for a, b in ends
    ]
    facts = {"Channels" if labels.is_within_channels else "Pairs": listing(pairs, 4)}
    if labels.record.rows == "all":
        facts = {}
    if labels.bands:
        facts["Band"] = ", ".join(labels.bands[k] for k in effect.places(1))
    elif labels.freqs is not None and labels.f2 is not None:
        first, second = np.divmod(effect.places(1), len(labels.f2))
        spans = _span(labels.freqs[first], " Hz"), _span(labels.f2[second], " Hz")
        facts["Frequency"] = " by ".join(spans)
    elif labels.freqs is not None and np.isfinite(labels.freqs).all():
        facts["Frequency"] = _span(labels.freqs[effect.places(1)], " Hz")
    if labels.times is not None:
        measure = labels.record.measure
        facts[measure.time_name] = "density " * (not measure.time_unit) + _span(
            labels.times[effect.places(2)], measure.time_unit
        )
    return facts


def _n_shown(n_significant: int) -> int:
    return min(n_significant, MOST_SHOWN) or _SHOWN_IF_NONE


def _span(values: np.ndarray, unit: str) -> str:
    low, high = values.min(), values.max()
    return f"{low:.3g}{unit}" if low == high else f"{low:.3g} to {high:.3g}{unit}"
