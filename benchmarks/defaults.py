"""The level and the power of each default test, under the confound that it meets."""

from functools import partial

import numpy as np

from .confounds import OF_ONE_SIDE, OF_TWO_SIDES, Study
from .harness import Table
from .samples import processes

KINDS = ("1/f noise", "eegmat")
SCENARIOS = OF_ONE_SIDE | OF_TWO_SIDES
N_SETS, N_FOR_POWER = 400, 200
# Among so many rates some are high by chance, so a high one is measured more closely.
N_MORE, HIGH = 800, 0.065
_FIRST_SEED = 100_000  # lower ones serve to develop the tests


def run() -> Table:
    """Count the data sets in which anything is significant."""
    table = Table("Test", "Data", "No coupling", "Equal coupling", "Power", "Yardstick")
    with processes() as pool:

        def share(name: str, kind: str, *setting: float) -> str:
            is_null = not setting[1]
            seeds = _FIRST_SEED + np.arange(N_SETS if is_null else N_FOR_POWER)
            call = partial(rejects, name, kind, *setting)
            found = pool.map(call, seeds.tolist())
            if is_null and np.mean(found) > HIGH:
                found += pool.map(call, (seeds[-1] + 1 + np.arange(N_MORE)).tolist())
                return f"{np.mean(found):.1%}*"
            return f"{np.mean(found):.1%}" if is_null else f"{np.mean(found):.0%}"

        for name in SCENARIOS:
            for kind in KINDS:
                row = (
                    share(name, kind, False, 0, True),
                    share(name, kind, True, 0, True) if name in OF_TWO_SIDES else "",
                    share(name, kind, False, 1, True),
                    share(name, kind, False, 1, False),
                )
                print(name, kind, *row, flush=True)
                table.add(name, kind, *row)
    return table


def rejects(
    name: str,
    kind: str,
    is_coupled: bool,
    effect: float,
    is_confounded: bool,
    seed: int,
) -> bool:
    """Test one data set."""
    test = SCENARIOS[name](Study(kind, seed, is_coupled, effect, is_confounded))
    return bool(test if isinstance(test, bool | np.bool_) else test.significant().any())
