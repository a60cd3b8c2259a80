"""The words in which figures and methods paragraphs name a result and its test."""

import re
from collections.abc import Mapping

from .._measures import MEASURES

# Those of var_connectivity, signal_connectivity and the coherence spectra.
OTHER_MEASURES = {
    "pcoh": "Partial coherence",
    "pdc": "Partial directed coherence",
    "gpdc": "Generalised partial directed coherence",
    "dtf": "Directed transfer function",
    "dc": "Directed coherence",
    "gc": "Spectral Granger causality",
    "xcorr": "Peak cross-correlation",
    "xcorr_lag": "Lag of the peak cross-correlation (s)",
    "xcorr_function": "Cross-correlation",
    "mi": "Mutual information (nats)",
    "gs_s": "Nonlinear interdependence S",
    "gs_h": "Nonlinear interdependence H",
    "gs_n": "Nonlinear interdependence N",
    "sl": "Synchronisation likelihood",
    "evoked_coherence": "Squared evoked coherence",
    "multiple_evoked_coherence": "Squared multiple evoked coherence",
    "multiple_coherence": "Squared multiple coherence",
}
CROSS_FREQUENCY = {
    "mi": "Modulation index",
    "mvl": "Mean vector length (data units)",
    "nmvl": "Normalised mean vector length",
    "ndpac": "Normalised direct phase-amplitude coupling",
    "plv": "Phase locking value of the envelope",
    "erpac": "Event-related phase-amplitude coupling",
    "bicoherence": "Bicoherence",
    "bispectrum": "Bispectrum (data units³)",
}
# Short enough to stand beside "p < 0.05" in a figure of one column.
CORRECTIONS = {
    "max": "maximum statistic",
    "maxz": "maximum z",
    "cluster": "cluster-corrected",
    "tfce": "TFCE-corrected",
    "bonferroni": "Bonferroni-corrected",
    "fdr": "FDR-corrected",
    None: "uncorrected",
}
_UNITS = {"csd": " (data units²/Hz)"}
_STEPS = {
    "_difference": "Difference in",
    "_change": "Change in",
    "_slope": "Slope of",
    "_low": "Lower limit of",
    "_high": "Upper limit of",
    "_std": "Standard deviation of",
    "_chance": "Chance level of",
    "_zscore": "z-score of",
    "_pvalue": "p-value of",
    "_statistic": "Test statistic of",
    "_effect_size": "Effect size of",
    "_F": "F for",
    "_count": "Number of results with",
}
_UNITLESS = {"_zscore", "_pvalue", "_statistic", "_effect_size", "_F", "_count"}
_RELATIVE_CHANGES = {
    "ratio": "Ratio to the baseline of",
    "logratio": "Log₁₀ ratio to the baseline of",
    "percent": "Relative change in",
    "zscore": "Baseline z-score of",
}


def split_method(method: str) -> tuple[str, list[str]]:
    """Take a name such as ``plv_difference_pvalue`` apart; the first step is first."""
    steps: list[str] = []
    while step := next((each for each in _STEPS if method.endswith(each)), None):
        method, steps = method.removesuffix(step), [step, *steps]
    return method, steps


def measure_title(name: str, parameters: Mapping[str, object]) -> str:
    """Return a measure's full name, with its unit if it has one."""
    if "phase_bandwidth" in parameters or "smooth" in parameters:
        return CROSS_FREQUENCY[name]
    if name in MEASURES:
        return MEASURES[name].title + _UNITS.get(name, "")
    return OTHER_MEASURES.get(name, name.replace("_", " "))


def full_title(method: str, parameters: Mapping[str, object]) -> str:
    """Return the name of a measure, or of something that was derived from it."""
    name, steps = split_method(method)
    title, baseline = measure_title(name, parameters), parameters.get("baseline")
    mode = baseline.get("mode") if isinstance(baseline, dict) else None
    for step in steps:
        is_relative = step == "_change" and mode in _RELATIVE_CHANGES
        if is_relative or step in _UNITLESS:
            title = without_unit(title)
        words = _RELATIVE_CHANGES[str(mode)] if is_relative else _STEPS[step]
        title = f"{words} {in_sentence(title)}"
    return title


def plain_title(name: str, parameters: Mapping[str, object]) -> str:
    """Return a measure's name for use in a sentence."""
    return in_sentence(without_unit(measure_title(name, parameters)))


def without_unit(title: str) -> str:
    """Drop the brackets at the end of a title."""
    return re.sub(r" \(.*\)$", "", title)


def in_sentence(title: str) -> str:
    """Return a title as it is written after other words."""
    return title if title.startswith("F ") else title[:1].lower() + title[1:]


def criterion(alpha: float, correction: str | None) -> str:
    """Say what a mark of significance means."""
    return f"p < {alpha:g}, {CORRECTIONS.get(correction, correction)}"
