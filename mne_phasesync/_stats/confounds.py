"""What else differs between a group's results, and could pass as the effect.

A biased score is higher with fewer independent terms: fewer trials or seconds, or a
narrower rhythm. Where their number goes with the effect, the bias is predicted, and an
effect in its direction must exceed it. A prediction that is too high costs only power.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import mne
import numpy as np
from scipy import stats

from .._inputs.findings import Findings
from .._results.derived import Derived, amount_of
from .._results.labelled import Labels, mean_of_present
from .._utils.messages import bare_name
from .band_power import report_power, where_significant
from .driver import Verdict
from .layout import Layout

_LEVEL = 0.05  # beyond which amounts are a scatter, which permutations allow for
_NEGLIGIBLE = 0.15  # standard errors of bias, as a root mean square
_MARGIN = 1.15  # for the prediction's errors
_SKEWING_RATIO = 1.5  # of amounts, from which an unbiased score's skew matters
_NEAR_CHANCE = 5.0  # a spread, times the number of terms
_MORLET_WIDTH = 0.36  # of its frequency, for a result that does not say


class UnequalAmountsError(ValueError):
    """The amount of data goes with the effect, and no allowance is valid."""

    def __init__(self, message: str, unit: str = "trials") -> None:
        super().__init__(message)
        self.unit = unit


class Projection(NamedTuple):
    """What a design's effect explains of each column."""

    parts: np.ndarray  # (term of the effect, ...), on an orthonormal basis
    variance: np.ndarray  # of the residuals
    pvalues: np.ndarray

    @property
    def size(self) -> np.ndarray:
        """The length of the parts, with their sign if there is one."""
        parts = self.parts
        return parts[0] if len(parts) == 1 else np.linalg.norm(parts, axis=0)


@dataclass(frozen=True)
class Confounds:
    """``effects`` and ``nuisance`` are the design's columns, (unit, column).

    In a paired design a unit is the difference of two of the ``results``.
    """

    results: Sequence[Labels]
    derived: Derived
    layout: Layout
    effects: np.ndarray
    nuisance: np.ndarray
    findings: Findings

    def _of_units(self, values: np.ndarray) -> np.ndarray:
        n = len(self.effects)
        return values if len(values) == n else values[:n] - values[n:]

    def _project(self, values: np.ndarray) -> Projection:
        """Fit (unit, ...), in which a missing value counts as the mean."""
        basis, triangle = np.linalg.qr(np.c_[self.nuisance, self.effects])
        basis = basis * np.sign(triangle.diagonal())
        values = np.where(np.isnan(values), mean_of_present(values, 0), values)
        parts = np.tensordot(basis.T, values, 1)
        residuals = values - np.tensordot(basis, parts, 1)
        n_effects, dof = self.effects.shape[1], len(basis) - basis.shape[1]
        variance, parts = (residuals**2).sum(axis=0) / dof, parts[-n_effects:]
        f_values = (parts**2).mean(axis=0) / (variance + 1e-20)
        return Projection(parts, variance, stats.f.sf(f_values, n_effects, dof))

    def _across_effect(self, projection: Projection) -> np.ndarray:
        """Return the fitted change from one end of the effect to the other."""
        triangle = np.linalg.qr(np.c_[self.nuisance, self.effects]).R
        span = np.ptp(self.effects, axis=0).max() or 1.0
        return projection.size * span / abs(triangle[-1, -1])

    def _by_node(self, spectra: Mapping[str, Any] | None, key: str) -> np.ndarray:
        """Return (node, band) from a result's record, with NaN where it is silent."""
        freqs, names = self.layout.axes[0], self.layout.names
        values = np.full((len(names), 1 if freqs is None else len(freqs)), np.nan)
        if spectra and key in spectra and len(spectra[key][0]) == values.shape[1]:
            own = dict(zip(spectra["channels"], spectra[key], strict=True))
            own = {bare_name(name): row for name, row in own.items()} | own
            for out, name in zip(values, names, strict=True):
                out[:] = np.array(own.get(name, own.get(bare_name(name))), float)
        return values

    def _sides(self) -> list[tuple[float, Mapping[str, Any] | None]] | None:
        """Return each score's amount and spectra. Subtracted scores come last."""
        records = [each.parameters for each in self.results]
        if self.derived.steps != ("_difference",):
            amounts = map(_amount, self.results)
            return [
                (a, r.get("spectra")) for a, r in zip(amounts, records, strict=True)
            ]
        if records[0].get("over") == "trials":  # as the results of a contrast have them
            both = [
                r.get("subtracted") or r.get("test", {}).get("n_epochs")
                for r in records
            ]
        else:
            both = [r.get("subtracted") for r in records]
        if not all(both):
            return None
        return [
            (r["window"] if r.get("window") else own[k], r.get(key))
            for k, key in enumerate(("spectra", "other_spectra"))
            for r, own in zip(records, both, strict=True)
        ]

    def _per_unit(self, values: np.ndarray) -> np.ndarray:
        if self.derived.steps == ("_difference",):
            values = np.subtract(*np.split(values, 2))
        return self._of_units(values)

    def allowance(
        self, scores: np.ndarray
    ) -> tuple[np.ndarray | None, dict[str, object]]:
        """Return the bias that scores (result, row, band, time) may have, and a record.

        It is in standard errors, and None if it cannot matter.
        """
        derived, parameters = self.derived, self.results[0].parameters
        sides = self._sides()
        is_plain = derived.steps in ((), ("_difference",))
        if not sides or min(amount for amount, _ in sides) <= 0:
            return None, {}
        if is_plain and derived.is_signed:
            return None, {}
        amounts = np.log([amount for amount, _ in sides])
        by_amount = self._project(self._per_unit(amounts))
        unit = "trials" if parameters.get("over") == "trials" else "seconds"
        causes = [unit] * bool(by_amount.pvalues < _LEVEL)
        logs = amounts if causes else np.full(len(amounts), amounts.mean())
        is_unbiased = derived.is_unbiased(parameters)
        widths, differ = self._log_widths([spectra for _, spectra in sides])
        if differ.any() and is_plain and not is_unbiased:
            causes.append("bandwidth")
        else:
            widths = widths.mean(axis=0, keepdims=True)
        if not causes:
            return None, {}
        n_terms = np.exp(logs[:, None, None] + widths)[..., np.newaxis]
        spread = np.sqrt(self._project(self._of_units(scores)).variance)
        if is_plain and is_unbiased:
            self._refuse_if_skewed(
                by_amount, np.exp(amounts), spread * n_terms.min(0), unit
            )
            return None, {}
        bias = self._project(self._per_unit(self._expected(scores, n_terms, unit)))
        with np.errstate(invalid="ignore", divide="ignore"):
            sizes = np.nan_to_num(bias.size / spread, posinf=1e6, neginf=-1e6)
            noise = np.nan_to_num(np.sqrt(bias.variance) / spread, posinf=0)
        if np.sqrt(np.mean(sizes**2)) < _NEGLIGIBLE:
            return None, {}
        sizes *= _MARGIN
        if "bandwidth" in causes:  # which is only estimated
            sizes += np.copysign(np.minimum(noise, np.abs(sizes)) / 2, sizes)
        mne.utils.logger.info(
            f"The results' {' and '.join(causes)} go with the effect, and move the "
            "chance level. An effect must exceed what that could give."
        )
        return sizes[np.newaxis], {"allowed_for": causes}

    def _log_widths(
        self, spectra: Sequence[Mapping[str, Any] | None]
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the log of the terms in a trial or second, as (score, row, band).

        Also say in which bands that goes with the effect.
        """
        parameters, edges = self.results[0].parameters, self.layout.axes[0]
        usual = np.ones(1)
        if parameters.get("over") != "trials" and "n_segments" in parameters:
            usual = 1 / np.array([parameters["options"]["segment"] / 1.5])
        elif parameters.get("over") != "trials" and edges is not None:
            widths = np.diff(edges).ravel()
            usual = np.nan_to_num(
                np.where(widths > 0, widths, _MORLET_WIDTH * edges[:, 0])
            )
        nodes = np.log([self._by_node(each, "bandwidth") for each in spectra])
        # The wider of two rhythms decides how soon their phase difference drifts.
        logs = nodes[:, self.layout.ends].max(axis=1)
        if np.isnan(logs).all():
            return np.log(np.maximum(usual, 0.5))[None, None], np.zeros(1, bool)
        means = np.nan_to_num(mean_of_present(logs, 0))
        logs = np.where(np.isnan(logs), means, logs)
        each = self._project(self._per_unit(logs)).pvalues
        together = self._project(self._per_unit(logs.mean(axis=1))).pvalues
        least = np.minimum(each.min(axis=0) * min(each.shape[0], 100), together)
        differ = least < _LEVEL / 5 / np.sqrt(len(least))
        return np.where(differ, logs, means), differ

    def _expected(
        self, scores: np.ndarray, n_terms: np.ndarray, unit: str
    ) -> np.ndarray:
        """Return what each score would be, if all had the same coupling."""
        derived, measure = self.derived, self.derived.measure
        mean, usual = mean_of_present(scores, 0), 1 / (1 / n_terms).mean(axis=0)
        if derived.steps not in ((), ("_difference",)):  # an effect over its noise
            return mean * np.sqrt(n_terms / usual)
        mode = self.results[0].parameters.get("mode")
        constant = measure.chance if measure and mode not in (None, "var") else np.inf
        power = 1 if measure and measure.is_squared else 2
        if derived.steps:  # the coupling is not known; with none the bias is largest
            if np.isinf(constant):
                raise UnequalAmountsError(
                    f"{derived.base} is higher for less data, and the sides that were "
                    f"subtracted differ in their {unit}. Pass both lists of results.",
                    unit,
                )
            return (constant / n_terms).clip(max=1) ** (1 / power)
        level = np.abs(mean) ** power
        chance = np.minimum(constant / usual, level)
        share = 1.0
        if np.isfinite(constant):
            share = ((1 - level) / (1 - np.minimum(chance, 0.9))).clip(0, 1)
        return (level + share * chance * (usual / n_terms - 1)).clip(0) ** (1 / power)

    def _refuse_if_skewed(
        self, by_amount: Projection, amounts: np.ndarray, spread: np.ndarray, unit: str
    ) -> None:
        """Raise for unbiased scores near chance, whose tail grows with less data."""
        log_ratio = abs(self._across_effect(by_amount))
        if (
            log_ratio > np.log(_SKEWING_RATIO)
            and (spread < _NEAR_CHANCE).mean() > _LEVEL
        ):
            remedy = "in Python with equalize_trials"
            if unit != "trials":
                remedy = "with tmin and tmax or epochs of one length"
            raise UnequalAmountsError(
                f"The results have from {amounts.min():.4g} to {amounts.max():.4g} "
                f"{unit}, and that goes with the effect. Near chance, "
                f"{self.derived.base} is more skewed for less data, which would pass "
                f"the test. Make them equal, {remedy}.",
                unit,
            )

    def power_record(self, verdict: Verdict) -> dict[str, object]:
        """Test the recorded band power where the scores differ, and say what does."""
        layout, sides = self.layout, self._sides()
        mask = where_significant(verdict, layout.ends, len(layout.names)).any(axis=2)
        if not (sides and mask.any() and all(spectra for _, spectra in sides)):
            return {}
        logs = self._per_unit(
            np.log([self._by_node(each, "power") for _, each in sides])
        )
        found = self._project(logs)
        ratios = self._across_effect(found)
        freqs = layout.axes[0]
        assert freqs is not None
        pvalues = np.where(mask, found.pvalues, np.nan)
        return report_power(
            self.findings, layout.names, freqs.mean(axis=1), ratios, pvalues
        )


def _amount(labels: Labels) -> float:
    """Return the trials or seconds behind one score."""
    return labels.parameters.get("window") or amount_of(labels)
