"""A test's clusters, or else its strongest effects."""

from dataclasses import dataclass

import numpy as np

from ..._results.containers import unpack
from ..._results.derived import Derived
from ..._results.labelled import Labels, mean_of_present
from ..._results.protocol import ConnectivityContainer
from ..._results.sync_test import SyncTest
from ..._utils.messages import listing

ALPHA = 0.05
MOST_SHOWN = 5
_SHOWN_IF_NONE = 1  # the nearest to significance


@dataclass(frozen=True, eq=False)
class Finding:
    """Some scores of a test, with each pair in one order only.

    ``signs`` (row, frequency, time) is 0 elsewhere, and -1 where a pair must be
    reversed for a signed measure's effects to add up.
    """

    pvalue: float
    signs: np.ndarray

    @property
    def rows(self) -> np.ndarray:
        """The rows of its pairs."""
        return np.flatnonzero(self.signs.any(axis=(1, 2)))

    def places(self, axis: int) -> np.ndarray:
        """Return its positions in frequency (1) or time (2)."""
        return np.flatnonzero(self.signs.any(axis=(0, 3 - axis)))

    def mean(self, con: ConnectivityContainer | None, centre: float = 0.0) -> float:
        """Average a container over its scores, reversed about a centre."""
        assert con is not None
        inside = self.signs != 0
        values = (unpack(con).values[0][inside] - centre) * self.signs[inside]
        return float(mean_of_present(values, 0)[0]) + centre


def findings_of(test: SyncTest) -> tuple[list[Finding], int]:
    """Return those to show, and how many clusters or pairs are significant."""
    labels = unpack(test.observed).labels
    statistic = unpack(test.statistic or test.zscores).values[0]
    pvalues = unpack(test.pvalues).values[0]
    usable = _distinct_rows(test, labels)[:, None, None] & np.isfinite(pvalues)
    signs = np.ones(pvalues.shape, np.int8)
    if Derived.of(test.observed.method).is_signed:
        signs[statistic < 0] = -1
    if test._clusters is not None:
        numbers, own = (
            test._clusters.labels.reshape(pvalues.shape),
            test._clusters.pvalues,
        )
        count = int(np.count_nonzero(own < ALPHA))
        shown = np.argsort(own, kind="stable")[: _n_shown(count)]
        return [
            Finding(own[k], signs * (usable & (numbers == k))) for k in shown
        ], count
    # One effect for each pair and band; without bands, one for each pair.
    sizes = np.where(usable, np.nan_to_num(np.abs(statistic)), -1)
    ranked = np.where(usable, pvalues, np.inf)
    shape = (-1, np.prod(pvalues.shape[2 if labels.bands else 1 :]))
    sizes, ranked = sizes.reshape(shape), ranked.reshape(shape)
    least = ranked.min(axis=1)
    sizes = np.where(ranked == least[:, None], sizes, -1)
    count, findings = int(np.count_nonzero(least < ALPHA)), []
    for unit in np.lexsort((-sizes.max(axis=1), least))[: _n_shown(count)]:
        inside = np.zeros(ranked.shape, bool)
        inside[unit, peak := sizes[unit].argmax()] = True
        directions = np.sign(statistic.reshape(shape)[unit])
        inside[unit] |= (ranked[unit] < ALPHA) & (directions == directions[peak])
        findings.append(Finding(least[unit], signs * inside.reshape(signs.shape)))
    return findings, count


def described(finding: Finding, test: SyncTest) -> dict[str, str]:
    """Say where it lies: its pairs, the strongest first, and any bands and times."""
    statistic = unpack(test.statistic or test.zscores)
    labels = statistic.labels
    masses = np.nansum(np.abs(statistic.values[0] * finding.signs), axis=(1, 2))
    rows, seeds, targets = labels.pair_rows()
    is_reversed = finding.signs.sum(axis=(1, 2))[rows] < 0
    seeds, targets = np.where(is_reversed, [targets, seeds], [seeds, targets])
    (inside,) = np.nonzero(np.isin(rows, finding.rows))
    inside = inside[np.argsort(-masses[rows[inside]], kind="stable")]
    ends = zip(seeds[inside], targets[inside], strict=True)
    names = [name.rstrip(".") for name in labels.names]
    pairs = [f"{names[a]} \N{EN DASH} {names[b]}" for a, b in ends]
    facts = {"Pairs": listing(pairs, 4)}
    if labels.bands:
        facts["Band"] = ", ".join(labels.bands[k] for k in finding.places(1))
    elif labels.freqs is not None and np.isfinite(labels.freqs).all():
        facts["Frequency"] = _span(labels.freqs[finding.places(1)], "Hz")
    if labels.times is not None:
        facts["Time"] = _span(labels.times[finding.places(2)], "s")
    return facts


def _n_shown(n_significant: int) -> int:
    return min(n_significant, MOST_SHOWN) or _SHOWN_IF_NONE


def _distinct_rows(test: SyncTest, labels: Labels) -> np.ndarray:
    """Say which rows hold a pair that no earlier row has in the other order."""
    rows, seeds, targets = labels.pair_rows()
    if not test.parameters["test"].get("directed"):
        ends = np.sort(np.c_[seeds, targets], axis=1)
        rows = rows[np.unique(ends, axis=0, return_index=True)[1]]
    return np.isin(np.arange(unpack(test.observed).values.shape[1]), rows)


def _span(values: np.ndarray, unit: str) -> str:
    low, high = values.min(), values.max()
    return f"{low:.3g} {unit}" if low == high else f"{low:.3g} to {high:.3g} {unit}"
