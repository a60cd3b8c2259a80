from . import bids, decoding, distributions, pitfalls, realtime, simulation, viz
from ._analyses.autoregressive.connectivity import var_connectivity
from ._analyses.baseline import apply_baseline, phase_sync_baseline
from ._analyses.coherence import evoked_coherence, multiple_coherence
from ._analyses.contrast import phase_sync_contrast
from ._analyses.cross_frequency.bispectra import bispectrum
from ._analyses.cross_frequency.pac import phase_amplitude_coupling
from ._analyses.cross_frequency.pac_contrast import phase_amplitude_contrast
from ._analyses.describe import describe
from ._analyses.equalizing import equalize_trials
from ._analyses.graphs.conversion import to_networkx
from ._analyses.graphs.measures import graph_measures
from ._analyses.group import phase_sync_group
from ._analyses.interval import phase_sync_interval
from ._analyses.modes import IntrinsicModes, intrinsic_modes
from ._analyses.order import phase_order
from ._analyses.people.false_couples import phase_sync_dyads
from ._analyses.people.joining import join_people
from ._analyses.phase_sync import phase_sync, phase_sync_array
from ._analyses.read import read
from ._analyses.regression import phase_sync_regression
from ._analyses.reliability import retest_reliability
from ._analyses.robust.estimates import robust_phase
from ._analyses.robust.resets import phase_resets
from ._analyses.robust.result import RobustPhase
from ._analyses.significance import phase_sync_test
from ._analyses.sources import to_source_estimate, to_sources
from ._analyses.spread import phase_sync_spread
from ._analyses.time_domain.connectivity import signal_connectivity
from ._inputs.inverse.sources import Sources
from ._inputs.pairs import between
from ._pipeline.aligning import align_channels
from ._pipeline.reading import read_recording
from ._results.access import get_info, get_parameters, to_data_frame
from ._results.joining import concatenate_results, grand_average, subtract_results
from ._results.spectra import CoherenceSpectrum, CrossFrequency, PhaseOrder
from ._results.sync_test import Reliability, SyncTest
from ._version import __version__

__all__ = [
    "CoherenceSpectrum",
    "CrossFrequency",
    "IntrinsicModes",
    "PhaseOrder",
    "Reliability",
    "RobustPhase",
    "Sources",
    "SyncTest",
    "__version__",
    "align_channels",
    "apply_baseline",
    "between",
    "bids",
    "bispectrum",
    "concatenate_results",
    "decoding",
    "describe",
    "distributions",
    "equalize_trials",
    "evoked_coherence",
    "get_info",
    "get_parameters",
    "grand_average",
    "graph_measures",
    "intrinsic_modes",
    "join_people",
    "multiple_coherence",
    "phase_amplitude_contrast",
    "phase_amplitude_coupling",
    "phase_order",
    "phase_resets",
    "phase_sync",
    "phase_sync_array",
    "phase_sync_baseline",
    "phase_sync_contrast",
    "phase_sync_dyads",
    "phase_sync_group",
    "phase_sync_interval",
    "phase_sync_regression",
    "phase_sync_spread",
    "phase_sync_test",
    "pitfalls",
    "read",
    "read_recording",
    "realtime",
    "retest_reliability",
    "robust_phase",
    "signal_connectivity",
    "simulation",
    "subtract_results",
    "to_data_frame",
    "to_networkx",
    "to_source_estimate",
    "to_sources",
    "var_connectivity",
    "viz",
]
