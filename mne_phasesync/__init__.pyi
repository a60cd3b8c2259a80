from . import distributions, realtime, simulation
from ._instantaneous.resets import phase_resets
from ._instantaneous.result import RobustPhase
from ._instantaneous.robust import robust_phase
from ._instantaneous.spread import phase_sync_spread
from ._phase_sync import phase_sync, phase_sync_array
from ._results.parameters import get_parameters
from ._results.tables import to_data_frame
from ._stats.baseline import apply_baseline, phase_sync_baseline
from ._stats.contrast import phase_sync_contrast
from ._stats.result import SyncTest
from ._stats.significance import phase_sync_test
from ._version import __version__

__all__ = [
    "RobustPhase",
    "SyncTest",
    "__version__",
    "apply_baseline",
    "distributions",
    "get_parameters",
    "phase_resets",
    "phase_sync",
    "phase_sync_array",
    "phase_sync_baseline",
    "phase_sync_contrast",
    "phase_sync_spread",
    "phase_sync_test",
    "realtime",
    "robust_phase",
    "simulation",
    "to_data_frame",
]
