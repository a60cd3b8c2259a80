"""The middle of the paragraph, for each kind of result."""

from collections.abc import Iterator

from .._coherence_spectra.result import CoherenceSpectrum
from .._cross_frequency.result import CrossFrequency
from .._decomposition.result import IntrinsicModes
from .._order.result import PhaseOrder
from .._results.sync_test import SyncTest
from .._robust.result import RobustPhase
from .._stats.nulls import NULLS
from .facts import Facts, Record
from .measures import (
    derived_sentences,
    measure_names,
    measure_sentences,
    pooling_sentences,
)
from .modes import mode_sentences, perturbation, taper_name
from .nulls import (
    against_surrogates,
    contrast,
    correction_sentences,
    null_sentences,
    overlap_sentences,
)
from .words import counted, named_if_few, series, span

CROSS_FREQUENCY_SOURCES = {
    "mi": "@Tort2010",
    "mvl": "@Canolty2006",
    "nmvl": "@Ozkurt2011",
    "ndpac": "@Ozkurt2012",
    "plv": "@Penny2008",
    "erpac": "@Voytek2013",
    "bicoherence": "@Kim1979",
    "bispectrum": "@Kim1979",
}
_PARTS_OF_A_TEST = {
    "_pvalue": "p-values",
    "_zscore": "z-scores",
    "_chance": "chance levels",
    "_statistic": "statistics",
    "_effect_size": "effect sizes",
}


def analysis_sentences(facts: Facts) -> Iterator[str]:
    """Say what was computed from the data, and how it was tested."""
    result = facts.result
    if isinstance(result, CrossFrequency):
        is_coupling = "phase_bandwidth" in facts.record
        return (_coupling if is_coupling else _bispectrum)(facts, result)
    if isinstance(result, CoherenceSpectrum):
        return _coherence(facts, result)
    if isinstance(result, PhaseOrder):
        return _order(facts)
    if isinstance(result, RobustPhase):
        return _robust(facts)
    if isinstance(result, IntrinsicModes):
        return _modes(facts)
    return _connectivity(facts)


def _connectivity(facts: Facts) -> Iterator[str]:
    record = facts.record
    if "mode" in record:
        yield from mode_sentences(facts)
    yield from measure_sentences(facts)
    test, earlier = record.get("test"), record.get("earlier_test")
    is_own = test and ("n_results" in test or "n_dyads" in test)
    if "pooled" in record and not is_own:  # a mean of the results of tests
        test, earlier = None, test
    if earlier:
        yield "Each recording was first tested by itself."
        yield from null_sentences(facts, earlier | {"rng": None})  # each had its own
        if "_zscore" in facts.steps[:2]:
            yield "The z-scores against that null were carried forward."
    yield from derived_sentences(facts)
    if "n_dyads" not in (test or ()):
        yield from pooling_sentences(facts)
    if test:
        yield from null_sentences(facts, test)
        for step, part in _PARTS_OF_A_TEST.items():
            is_part = any(name.endswith(step) for name in facts.methods)
            if is_part and not isinstance(facts.result, SyncTest):
                yield f"The values reported are the test's {part}."


def _ends(facts: Facts) -> str:
    pairs = facts.pairs or []
    if all(seed == target for seed, target in pairs):
        return "Within each channel"
    names = [f"{seed} → {target}" for seed, target in pairs]
    return f"For {counted(len(pairs), 'pair')}{named_if_few(names)}"


def _coupling(facts: Facts, result: CrossFrequency) -> Iterator[str]:
    record = facts.record
    width = "twice as wide as the phase frequency, with MNE's default transition bands"
    if record["amp_bandwidth"]:
        width = f"{record['amp_bandwidth']:g} Hz wide, with transition bands of 2 Hz"
    yield (
        f"Phase was taken from the analytic signal at {series(result.f1, 'Hz')}, in "
        f"bands {record['phase_bandwidth']:g} Hz wide, and amplitude at "
        f"{series(result.f2, 'Hz')}, in bands {width}. The filters had zero phase and "
        "raised-cosine edges."
    )
    names = measure_names(facts, CROSS_FREQUENCY_SOURCES)
    yield f"{_ends(facts)}, we computed {names}."
    if result.amplitudes is not None or "mi" in facts.measures:
        yield f"The amplitude was averaged in {record['n_bins']} bins of phase."
    if record.get("n_iter"):
        yield perturbation(dict(record))
    if "n_permutations" in record:
        yield contrast(record, "their difference")
    elif record["n_surrogates"]:
        how = NULLS[record["surrogate"]].sentence.format("the phase and the amplitude")
        yield against_surrogates(record, how)
    if result.pvalues is not None:
        yield from _concluding(record)


def _bispectrum(facts: Facts, result: CrossFrequency) -> Iterator[str]:
    record, counts = facts.record, facts.record["n_segments"]
    how = f"by the direct method, under a {taper_name(record['taper'])} window"
    if record["estimator"] == "indirect":
        how = (
            f"from third-order moments up to a lag of {record['max_lag']:g} s, with a "
            f"lag window that was made from a {taper_name(record['taper'])} window"
        )
    yield (
        f"{_ends(facts)}, we computed {measure_names(facts, CROSS_FREQUENCY_SOURCES)} "
        f"between {series(result.f1, 'Hz')} and {series(result.f2, 'Hz')}. It was "
        f"estimated in {span(min(counts), max(counts))} segments of "
        f"{record['segment']:g} s, {how}."
    )
    if (smooth := record["smooth"]) > 1:
        yield f"It was smoothed over {smooth} by {smooth} bins."
    if result.pvalues is not None:
        how = "the target's segments were turned by random phases"
        yield from _rotated(record, how, "Rayleigh's test of the triple products")


def _coherence(facts: Facts, result: CoherenceSpectrum) -> Iterator[str]:
    record = facts.record
    yield from mode_sentences(facts)
    of = {
        "evoked_coherence": "For each channel",
        "multiple_evoked_coherence": "For all channels together",
        "multiple_coherence": f"Between {result.ch_names[0]} and the other channels",
    }[record["method"]]
    yield f"{of}, we computed {measure_names(facts)} of {record['n_spectra']} spectra."
    how = "the spectra were turned by random phases"
    yield from _rotated(record, how, "the beta distribution")


def _order(facts: Facts) -> Iterator[str]:
    record = facts.record
    yield from mode_sentences(facts)
    if record["over"] == "trials":
        yield (
            "For each channel, we computed the inter-trial phase coherence, the length "
            "of the mean unit phasor across trials (@TallonBaudry1997)."
        )
    else:
        yield (
            "We computed the order parameter, the length of the mean unit phasor "
            "across channels (@Kuramoto1984)."
        )
    if record.get("n_surrogates"):
        how = f"the {record['over']} were each turned by a random phase"
        yield from _rotated(record, how)


def _rotated(record: Record, how: str, formula: str = "") -> Iterator[str]:
    if record.get("n_surrogates"):
        yield against_surrogates(record, how)
    else:
        yield f"The p-values came from {formula}."
    # These results have no pairs of channels that could share one.
    is_by_channel = "smooth" not in record and record.get("adjacency") != "given"
    own = {"adjacency": None} if is_by_channel and "adjacency" in record else {}
    yield from _concluding(record | own)


def _concluding(record: Record) -> Iterator[str]:
    yield from overlap_sentences(record)
    yield from correction_sentences(record)


def _robust(facts: Facts) -> Iterator[str]:
    yield from mode_sentences(facts)
    kind = {"mean": "means", "mode": "half-sample modes"}[facts.record["estimate"]]
    yield (
        "The phase was the circular mean of these estimates, and the envelope and the "
        f"instantaneous frequency were their {kind}."
    )
    for seconds in facts.record["smoothing"]:
        yield f"The estimates were smoothed with a time constant of {seconds:g} s."


def _modes(facts: Facts) -> Iterator[str]:
    yield (
        "Each signal was split into intrinsic modes by empirical mode decomposition "
        f"(@Huang1998), with {facts.record['options']['n_sifts']} siftings for each."
    )
