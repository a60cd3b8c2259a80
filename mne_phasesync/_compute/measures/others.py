"""The measures that no sums of coefficients give. Each analysis has their formulas."""

from functools import partial

import numpy as np

from .base import Measure

_ANY, _FROM_ZERO = (-np.inf, np.inf), (0.0, np.inf)

_model = partial(Measure, analysis="var", uses_all_channels=True)
_flow = partial(_model, is_directed=True)
_signal = partial(Measure, analysis="signal", source="@QuianQuiroga2002")
_correlation = partial(_signal, limits=(-1, 1), is_correlation=True)
_embedded = partial(_signal, is_directed=True, source="@Arnhold1999")
_bispectral = partial(Measure, analysis="bispectrum", is_directed=True)
_coupling = partial(
    Measure, analysis="pac", is_directed=True, frequency_names=("Phase", "Amplitude")
)
_coherence = partial(
    Measure, source="@Seraj2016", analysis="evoked", is_squared=True, is_of_pairs=False
)
_order = partial(Measure, analysis="order", chance=0.8, is_of_pairs=False)

MEASURES = (
    _model("coh", "Coherence", "the magnitude of coherency; @Rosenberg1989"),
    _model("pcoh", "Partial coherence", "@Rosenberg1989"),
    _flow("pdc", "Partial directed coherence", "PDC; @Baccala2001"),
    _flow("gpdc", "Generalised partial directed coherence", "gPDC; @Baccala2007"),
    _flow("dtf", "Directed transfer function", "DTF; @Kaminski1991"),
    _flow("dc", "Directed coherence", "@Baccala2001"),
    _flow(
        "gc",
        "Spectral Granger causality",
        "from a model of each pair alone; @Geweke1982",
        limits=_FROM_ZERO,
        uses_all_channels=False,
    ),
    _correlation("xcorr", "Peak cross-correlation"),
    _signal(
        "xcorr_lag",
        "Lag of the peak cross-correlation",
        unit="s",
        limits=_ANY,
        mirror=np.negative,
        tested_as="xcorr",
        is_strength=False,
    ),
    _correlation(
        "xcorr_function",
        "Cross-correlation",
        is_directed=True,
        is_strength=False,
        time_name="Lag",
    ),
    _signal("mi", "Mutual information", unit="nats", limits=_FROM_ZERO),
    _embedded("gs_s", "Nonlinear interdependence S"),
    _embedded("gs_h", "Nonlinear interdependence H", limits=_ANY),
    _signal("gs_n", "Nonlinear interdependence N", limits=_ANY, is_directed=True),
    _signal("sl", "Synchronisation likelihood", source="@Stam2002"),
    _coupling("mi", "Modulation index", "@Tort2010", is_squared=True),
    _coupling(
        "mvl",
        "Mean vector length",
        "@Canolty2006",
        unit="data units",
        limits=_FROM_ZERO,
    ),
    _coupling("nmvl", "Normalised mean vector length", "@Ozkurt2011"),
    _coupling("ndpac", "Normalised direct phase-amplitude coupling", "@Ozkurt2012"),
    _coupling("plv", "Phase locking value of the envelope", "@Penny2008"),
    _coupling("erpac", "Event-related phase-amplitude coupling", "@Voytek2013"),
    _bispectral("bicoherence", "Bicoherence", "@Kim1979"),
    _bispectral(
        "bispectrum", "Bispectrum", "@Kim1979", unit="data units³", limits=None
    ),
    _coherence("evoked_coherence", "Squared evoked coherence", chance=1.0),
    _coherence("multiple_evoked_coherence", "Squared multiple evoked coherence"),
    _coherence("multiple_coherence", "Squared multiple coherence", analysis="multiple"),
    _order("itc", "Inter-trial phase coherence", "@TallonBaudry1997"),
    _order("order", "Order parameter", "@Kuramoto1984"),
)
