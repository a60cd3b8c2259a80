"""The detector of flat stretches, against a loop."""

from itertools import groupby

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from mne_phasesync._utils.artefacts import (
    count_repeats,
    in_flat_run,
    is_flat,
    may_have_run,
)

RUNS = st.lists(st.tuples(st.integers(0, 2), st.integers(1, 15)), min_size=1)


@given(RUNS, st.integers(1, 20))
def test_runs_are_found(runs, length):
    signal = np.repeat(*np.transpose(runs)).astype(float)
    lengths = [len(list(run)) for _, run in groupby(signal)]
    assert count_repeats(signal).tolist() == [k for n in lengths for k in range(n)]
    assert in_flat_run(signal, 48).tolist() == [
        n >= 12 for n in lengths for _ in range(n)
    ]
    assert is_flat(signal) == (len(lengths) == 1)
    assert may_have_run(signal, length) or max(lengths) < length
