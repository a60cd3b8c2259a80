from . import bids, decoding, distributions, pitfalls, realtime, simulation, viz
from ._autoregressive.connectivity import var_connectivity
from ._coherence_spectra.coherence import (
    evoked_coherence,
    multiple_coherence,
)
from ._coherence_spectra.result import CoherenceSpectrum
from ._cross_frequency.bispectra import bispectrum
from ._cross_frequency.pac import phase_amplitude_coupling
from ._cross_frequency.pac_contrast import phase_amplitude_contrast
from ._cross_frequency.result import CrossFrequency, read_cross_frequency
from ._decomposition.result import IntrinsicModes
from ._decomposition.sifting import intrinsic_modes
from ._description.paragraph import describe
from ._graphs.conversion import to_networkx
from ._graphs.measures import graph_measures
from ._inputs.inverse.sources import Sources
from ._order.phase_order import phase_order
from ._order.result import PhaseOrder
from ._people.false_couples import phase_sync_dyads
from ._people.joining import join_people
from ._pipeline.aligning import align_channels
from ._pipeline.reading import read_recording
from ._planning.pairs import between
from ._read import read
from ._results.access import get_info, get_parameters, to_data_frame
from ._results.joining import concatenate_results, grand_average
from ._results.sync_test import SyncTest
from ._robust.estimates import robust_phase
from ._robust.resets import phase_resets
from ._robust.result import RobustPhase
from ._robust.spread import phase_sync_spread
from ._sources.maps import to_source_estimate
from ._sources.projection import to_sources
from ._stats.baseline import phase_sync_baseline
from ._stats.contrast import phase_sync_contrast
from ._stats.differences import equalize_trials, subtract_results
from ._stats.group import phase_sync_group
from ._stats.interval import phase_sync_interval
from ._stats.rescaling import apply_baseline
from ._stats.significance import phase_sync_test
from ._sync.phase_sync import phase_sync, phase_sync_array
from ._time_domain.connectivity import signal_connectivity
from ._version import __version__

__all__ = [
    "CoherenceSpectrum",
    "CrossFrequency",
    "IntrinsicModes",
    "PhaseOrder",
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
    "phase_sync_spread",
    "phase_sync_test",
    "pitfalls",
    "read",
    "read_cross_frequency",
    "read_recording",
    "realtime",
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
