"""Says why, when most updates have been NaN for some seconds."""

from collections import Counter, deque

import numpy as np

from .._utils.messages import listing, warn
from ._filter_kernels import FLAGS
from ._records import Update
from ._setup import Setup

_SECONDS = 5.0
_SHARE = 0.6
_ADVICE = {
    "gap": "samples of {} keep going missing, by their timestamps. Check the sender, "
    "its radio link and its declared rate. If its stamps merely jump, raise max_jitter "
    "(--max-jitter).",
    "nan": "the samples of {} are NaN. Check the sender, or mark them as bad (--bads).",
    "flat": "the value of {} does not change. Check the electrodes, or mark them as "
    "bad (--bads).",
    "artefact": "the amplitude of {} is over the reject limit. Check the electrodes, "
    "add a notch against mains, or raise the limit, which is in the samples' unit.",
}


class Health:
    """Watches the updates, and warns once of each cause."""

    def __init__(self, setup: Setup) -> None:
        self.advice: str | None = None  # while the trouble lasts
        self._names = np.array(setup.mixing.input_names, object)
        n_updates = max(round(_SECONDS * setup.sfreq / setup.step), 5)
        self._flags: deque[tuple[str, ...]] = deque([()] * n_updates, n_updates)
        self._n_flagged = 0
        # The faulty samples of each input, since the updates were last all well.
        self._counts = {flag: np.zeros(len(self._names), int) for flag in _ADVICE}
        self._warned: set[str] = set()
        self._unsaid: list[str] = []

    def watch(self, updates: list[Update], input_faults: np.ndarray | None) -> None:
        """Take the updates and the inputs' fault bits of the latest samples."""
        if input_faults is not None:
            for flag, counts in self._counts.items():
                counts += np.count_nonzero(input_faults & FLAGS[flag], axis=1)
        for update in updates:
            was_flagged = bool(self._flags[0])
            self._flags.append(update.flags)
            self._n_flagged += bool(update.flags) - was_flagged
            if self._n_flagged < _SHARE * len(self._flags):
                self.advice = None
            elif self.advice is None:
                self._explain()
            if was_flagged and not self._n_flagged and input_faults is None:
                for counts in self._counts.values():
                    counts[:] = 0

    def warn(self) -> None:
        """Give the warnings that are due."""
        while self._unsaid:
            warn(self._unsaid.pop(0))

    def _explain(self) -> None:
        seen = Counter(flag for flags in self._flags for flag in flags)
        flag = max(_ADVICE, key=seen.__getitem__)
        counts = self._counts[flag]
        culprits = listing(self._names[counts >= counts.max() / 2].tolist())
        self.advice = (
            f"Most updates of the last {_SECONDS:g} s hold NaN, because "
            + _ADVICE[flag].format(culprits)
        )
        if flag not in self._warned:
            self._warned.add(flag)
            self._unsaid.append(self.advice)
