"""Sentences on the measure, its averaging, and what was derived from it."""

from collections.abc import Iterator

from .._measures import MEASURES
from .._results.names import plain_title
from .facts import Facts, Record
from .words import counted, joined, named_if_few

# What follows a measure's name in brackets: its usual abbreviation, and its source.
SOURCES = {
    "plv": "PLV; @Lachaux1999",
    "splv": "SPLV; @Lachaux2000",
    "mpc": "@Mormann2000",
    "iplv": "iPLV; @Bruna2018",
    "ciplv": "ciPLV; @Bruna2018",
    "ppc": "PPC; @Vinck2010",
    "ccorr": "adjusted for uniform phases; @Jammalamadaka2001",
    "wplv": "@Seraj2016",
    "lag": "the angle of the mean phase difference; @Lachaux1999",
    "pli": "PLI; @Stam2007",
    "dpli": "dPLI; @Stam2012",
    "pli2_unbiased": "@Vinck2011",
    "wpli": "wPLI; @Vinck2011",
    "wpli2_debiased": "@Vinck2011",
    "coh": "the magnitude of coherency; @Rosenberg1989",
    "msc": "@Rosenberg1989",
    "cohy": "@Nolte2004",
    "imcoh": "@Nolte2004",
    "lagged_coh": "as a magnitude; @PascualMarqui2007",
    "csd": "@Rosenberg1989",
    "polar_coh": "@Seraj2016",
    "psi": "PSI; @Nolte2008",
    "entropy": "@Tass1998",
    "phase_mi": "@Seraj2016",
    "aec": "AEC; @Bruns2000",
    "aec_orth": "@Hipp2012",
    "mic": "MIC; @Ewald2012",
    "mim": "MIM; @Ewald2012",
    "cacoh": "CaCoh; @Vidaurre2019",
    "pcoh": "@Rosenberg1989",
    "pdc": "PDC; @Baccala2001",
    "gpdc": "gPDC; @Baccala2007",
    "dtf": "DTF; @Kaminski1991",
    "dc": "@Baccala2001",
    "gc": "from a model of each pair alone; @Geweke1982",
    "xcorr": "@QuianQuiroga2002",
    "xcorr_lag": "@QuianQuiroga2002",
    "xcorr_function": "@QuianQuiroga2002",
    "mi": "@QuianQuiroga2002",
    "gs_s": "@Arnhold1999",
    "gs_h": "@Arnhold1999",
    "gs_n": "@QuianQuiroga2002",
    "sl": "@Stam2002",
    "evoked_coherence": "@Seraj2016",
    "multiple_evoked_coherence": "@Seraj2016",
    "multiple_coherence": "@Seraj2016",
}
_BASELINES = {
    "mean": "subtracting its mean",
    "ratio": "dividing by its mean",
    "logratio": "dividing by its mean and taking the logarithm",
    "percent": "subtracting its mean and dividing by it",
    "zscore": "subtracting its mean and dividing by its standard deviation",
}


def measure_names(facts: Facts, sources: dict[str, str] = SOURCES) -> str:
    """Return the measures, each with its source."""
    return joined(
        f"the {plain_title(name, facts.record)} ({sources[name]})"
        for name in facts.measures
    )


def measure_sentences(facts: Facts) -> Iterator[str]:
    """Say what was computed for which pairs, and what it was averaged over."""
    record = facts.record
    yield f"For {_pairs(facts)}, we computed {measure_names(facts)}{_averaging(facts)}."
    is_single_trial = record.get("over") == "time" or record.get("average")
    if is_single_trial and facts.n_epochs is not None and not facts.by_epoch:
        yield {
            "median": "The median of the single-trial scores was taken.",
            "custom": "[Say how the single-trial scores were combined.]",
        }.get(
            record.get("combine", ""),
            "The single-trial scores were averaged over the epochs.",
        )
    if "n_blocks" in record and any(
        name in MEASURES and MEASURES[name].of_blocks for name in facts.measures
    ):
        yield (
            "To be unbiased over time, it took the products of samples that had at "
            "least one whole block between them, with the time cut into even blocks."
        )
    if "mode" not in record:
        yield from _time_domain(record["options"])


def _pairs(facts: Facts) -> str:
    if facts.pairs is None:
        return "every pair"
    names = [f"{seed}\N{EN DASH}{target}" for seed, target in facts.pairs]
    of_groups = " of groups of channels" if "groups" in facts.record else ""
    return f"{counted(len(names), 'pair')}{of_groups}{named_if_few(names)}"


def _averaging(facts: Facts) -> str:
    record = facts.record
    within = "" if facts.n_epochs is None else " within each epoch"
    if record.get("over") == "trials":
        return " across trials"
    if window := record.get("window"):
        return (
            f" over time{within}, in windows of {window:g} s every {record['step']:g} s"
        )
    return "" if record.get("mode") == "var" else f" over time{within}"


def _time_domain(options: Record) -> Iterator[str]:
    if "max_lag" in options:
        yield f"Lags reached {options['max_lag']:g} s in each direction."
    if "n_bins" in options:
        yield f"Each signal's values were counted in {options['n_bins']} bins."
    if "dimension" in options:
        yield (
            f"The signals were embedded in {options['dimension']} dimensions with a "
            f"delay of {options['delay']:g} s, and each state had "
            f"{options['n_neighbors']} neighbours outside a Theiler window of "
            f"{options['theiler']:g} s."
        )


def derived_sentences(facts: Facts) -> Iterator[str]:
    """Say how scores were rescaled, given an interval, subtracted or averaged."""
    record = facts.record
    if baseline := record.get("baseline"):
        yield (
            f"Scores were expressed relative to the baseline from {baseline['tmin']:g} "
            f"to {baseline['tmax']:g} s, by {_BASELINES[baseline['mode']]}."
        )
    if interval := record.get("interval"):
        parts = "sets of trials" if interval["over"] == "trials" else "blocks of time"
        yield (
            f"A {100 * interval['level']:g}% confidence interval was found by a "
            f"bias-corrected jackknife (@Efron1993) over {interval['n_groups']} "
            f"{parts}, with no correction for the number of intervals."
        )
    if "_std" in facts.steps:
        yield "The spread is the standard deviation of the score over those filters."
    if "subtracted" in record:
        yield "The scores of one condition were subtracted from those of the other."


def pooling_sentences(facts: Facts) -> Iterator[str]:
    """Say how many results were averaged, and in what they were not alike."""
    record = facts.record
    differing = set(record.get("pooled", {}).get("differing", ()))
    if (most := record.get("pooled", {}).get("most_averaged", 1)) > 1:
        yield f"Each subject's recordings, up to {most}, were averaged first."
    if "n_results" in record and "n_results" not in record.get("test", ()):
        yield f"The scores of {counted(record['n_results'], 'result')} were averaged."
    if "_count" in facts.steps:
        yield "The counts say how many of them had each score."
    if "channels" in differing:
        yield "A channel that some recordings lacked was analysed in the others."
    # Other sentences allow for these.
    differing -= {"tmin", "tmax", "extent", "channels"}
    if others := sorted(differing):
        yield (
            f"[The results differed in {joined(others)}. This paragraph gives the "
            "settings of the first: add those of the others.]"
        )
