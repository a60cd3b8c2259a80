"""The time and peak memory of every measure, on one minute and on ten."""

import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import mne

import mne_phasesync as ps

from .harness import Table, noise_raw, timed


def run() -> Table:
    """Measure each job on 64 channels at 250 Hz."""
    table = Table("Measure", "60 s: s", "MB", "600 s: s", "MB")
    small, short, long = (
        noise_raw(s, n, 250.0) for s, n in ((30, 4), (60, 64), (600, 64))
    )
    for name, job in _jobs():
        job(small)
        table.add(name, *_cost(job, short), *_cost(job, long))
        print(name, flush=True)
    return table


def _jobs() -> Iterator[tuple[str, Callable[[Any], Any]]]:
    alpha = partial(ps.phase_sync, bands="alpha")
    for method in ("plv", "wpli", "polar_coh", "wplv", "entropy", "phase_mi", "psi"):
        yield method, partial(alpha, method=method)
    yield "plv, ratio=(2, 1)", partial(alpha, ratio=(2, 1))
    for mode in (
        "morlet",
        "multitaper",
        "stft",
        "welch",
        "blackman_tukey",
        "robust",
        "emd",
        "rihaczek",
    ):
        yield f"plv, {mode}", partial(alpha, mode=mode)
    pairs = range(0, 4, 2), range(1, 4, 2)
    yield (
        "plv, bivariate emd, 2 pairs",
        partial(alpha, mode="emd", bivariate=True, indices=pairs),
    )
    yield "phase_order", partial(ps.phase_order, bands="alpha")
    yield (
        "evoked_coherence",
        lambda raw: ps.evoked_coherence(mne.make_fixed_length_epochs(raw)),
    )
    yield "multiple_coherence", partial(ps.multiple_coherence, target=0, segment=0.5)
    for method in ("pdc", "gc"):
        yield method, partial(ps.var_connectivity, method=method, order=10)
    for method in ("xcorr", "mi", "gs_h"):
        yield method, partial(ps.signal_connectivity, method=method)


def _cost(job: Callable[[Any], Any], raw: Any) -> tuple[str, str]:
    tracemalloc.start()
    try:
        seconds = timed(partial(job, raw))[0]
        return f"{seconds:.2f}", f"{tracemalloc.get_traced_memory()[1] / 1e6:.0f}"
    except ValueError as error:
        if "takes up to" not in str(error):
            raise
        return "refused", ""
    finally:
        tracemalloc.stop()
