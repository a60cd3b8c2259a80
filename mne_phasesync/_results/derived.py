"""What a result's name says of it: its measure, its chance level and its bias."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .._measures import MEASURES, Kind, Measure, Mirror
from .._utils.messages import listing
from .labelled import Labels
from .records import is_sided

# Suffixes of results that are centred on zero, and flip with a signed measure.
CENTRED = ("_difference", "_change", "_zscore", "_effect_size", "_statistic", "_slope")
_SIGNED_SIGNALS = ("xcorr", "xcorr_lag", "xcorr_function")
# The measures of phase that can stand in for a biased one.
_UNBIASED = [
    name for name, m in MEASURES.items() if m.is_unbiased and m.kind is Kind.SUMS
]
# As mne-connectivity calls it.
_OTHER_NAMES = {"phase-slope-index": "psi"}
_DURATION_SLACK = 1.1


@dataclass(frozen=True)
class Derived:
    """A method's name, such as ``plv_difference``, taken apart."""

    base: str
    steps: tuple[str, ...]

    @classmethod
    def of(cls, method: str) -> "Derived":
        """Take the suffixes off a name."""
        steps: tuple[str, ...] = ()
        while step := next((s for s in CENTRED if method.endswith(s)), None):
            method, steps = method.removesuffix(step), (step, *steps)
        return cls(method, steps)

    @property
    def measure(self) -> Measure | None:
        """The measure, if it is one of `phase_sync`'s."""
        return MEASURES.get(_OTHER_NAMES.get(self.base, self.base))

    @property
    def is_signed(self) -> bool:
        """Whether the sign says which channel leads."""
        return self.base == "xcorr_lag" or bool(self.measure and self.measure.mirror)

    @property
    def follows_polarity(self) -> bool:
        """Whether the value changes if one signal is turned upside down."""
        is_correlation = self.base in ("xcorr", "xcorr_function")
        return is_correlation or bool(self.measure and self.measure.follows_polarity)

    @property
    def mirror(self) -> Mirror:
        """What gives the value of (target, seed) from that of (seed, target)."""
        if self.measure and not self.steps:
            return self.measure.mirror
        return np.negative if self.is_signed else None

    def reversal(self, labels: Labels) -> Mirror:
        """Return what supplies a pair from its other order, or None if nothing can."""
        if self.measure is None or is_sided(labels.parameters):
            return None
        return self.mirror or np.positive

    def null_of_one_list(self, labels: Labels) -> tuple[float, bool]:
        """Return the chance level, and whether to test on both sides of it."""
        measure, parameters = self.measure, labels.parameters
        mode = parameters.get("baseline", {}).get("mode")
        if self.steps == ("_change",) and mode in ("ratio", "percent", "logratio"):
            raise ValueError(
                f'A change with mode="{mode}" is not centred on zero by chance, so it '
                'cannot be tested alone. Use apply_baseline with mode="mean".'
            )
        is_two_sided = self.is_signed or self.base in _SIGNED_SIGNALS
        # Under the null these have a long upper tail. Sign flips are then too strict
        # above zero, but too lenient below it, where no coupling can be anyway.
        if self.steps == ("_zscore",) and not is_two_sided:
            return 0.0, False
        if self.steps or is_two_sided:
            return (measure.centre if measure and not self.steps else 0.0), True
        if self.is_unbiased(parameters):
            return 0.0, False
        name = (
            f"{self.base} over time, from before version 0.3,"
            if self.base in _UNBIASED
            else self.base
        )
        raise ValueError(
            f"{name} is above zero by chance, so a test against zero would always "
            "pass. Pass another condition as other, or test what is zero by chance: "
            "the zscores of phase_sync_test, the changes from apply_baseline, or "
            f"{listing(_UNBIASED)}."
        )

    def is_unbiased(self, parameters: Mapping[str, object]) -> bool:
        """Say whether the measure is zero by chance, though it has no sign."""
        measure = self.measure
        if measure and measure.of_blocks and "n_blocks" in parameters:
            return True
        return (
            bool(measure and measure.is_unbiased) and parameters.get("over") == "trials"
        )

    def is_biased(self, parameters: Mapping[str, object]) -> bool:
        """Say whether the measure's chance level depends on the amount of data."""
        is_fixed = self.is_signed or parameters.get("window")
        return not (is_fixed or self.is_unbiased(parameters))

    def unequal_amounts(
        self, sets: Sequence[Sequence[Labels]], what: str
    ) -> str | None:
        """Say if the results within any set differ in the amount that biases them."""
        parameters, is_zscore = sets[0][0].parameters, self.steps == ("_zscore",)
        is_biased = self.steps in ((), ("_change",)) and self.is_biased(parameters)
        if not (is_biased or is_zscore):
            return None
        amounts = [[amount_of(labels) for labels in each] for each in sets]
        name = None if is_zscore else self.base
        return describe_unequal(name, parameters.get("over"), amounts, what)


def amount_of(labels: Labels) -> float:
    """Return the trials or seconds behind one score."""
    parameters = labels.parameters
    if parameters.get("over") == "trials":
        return labels.n_epochs_used / parameters.get("n_results", 1)
    n_pooled = labels.n_epochs_used if parameters.get("mode") == "var" else 1
    return parameters.get("duration", 0) * n_pooled


def describe_unequal(
    method: str | None, over: str | None, amounts: Sequence[Sequence[float]], what: str
) -> str | None:
    """Return the warning, if any set's trials, or else its seconds, are unequal.

    With no method, it is about z-scores.
    """
    slack = 1.0 if over == "trials" else _DURATION_SLACK
    unequal = [x for each in amounts if max(each) > slack * min(each) for x in each]
    if not unequal:
        return None
    unit, remedy = "clean seconds", "with tmin and tmax or epochs of one length"
    if over == "trials":
        unit, remedy = "trials", "in Python with equalize_trials"
        if method:
            remedy += f", or use one of {listing(_UNBIASED)}"
    fault = "The z-score of an effect grows with more data"
    if method:
        fault = f"{method} is higher for less data"
    return (
        f"{fault}, and {what} have from {min(unequal):.4g} to {max(unequal):.4g} "
        f"{unit}. Make them equal, {remedy}."
    )
