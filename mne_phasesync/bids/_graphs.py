"""Graph measures, for a recording's files and for the group's table."""

import pandas as pd

from .._graphs.conversion import NO_STRENGTHS
from .._graphs.measures import graph_measures
from .._results.access import observed_scores
from .._results.protocol import ConnectivityContainer
from .._results.sync_test import SyncTest
from .._utils.messages import warn
from ._settings import GraphRecord


def graph_table(
    result: ConnectivityContainer | SyncTest, wanted: GraphRecord | None
) -> pd.DataFrame | None:
    """Return a row for each band and node, if that is wanted and has a meaning."""
    if wanted is None:
        return None
    if (method := observed_scores(result).method) in NO_STRENGTHS:
        warn(f"{method} is no strength of coupling, and has no graph measures.")
        return None
    return graph_measures(result, density=wanted["density"])
