"""Results without their axes of epochs and times."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .containers import Labels, make_container
from .parameters import get_parameters
from .tables import to_data_frame

if TYPE_CHECKING:
    import pandas as pd


def mean_scores(con: Any, keep_times: bool) -> np.ndarray:
    """Return (row, frequency, time), leaving out NaN; angles stay as phasors."""
    scores = con.get_data("raveled")
    scores = scores if con.is_epoched else scores[np.newaxis]
    scores = scores if "times" in con.dims else scores[..., np.newaxis]
    scores = np.exp(1j * scores) if con.method == "lag" else scores
    axes = (0,) if keep_times else (0, 3)
    with np.errstate(invalid="ignore"):
        mean = scores.mean(axes, keepdims=True)
        if np.isnan(mean).any():
            mean = np.nansum(scores, axes, keepdims=True) / (scores == scores).sum(
                axes, keepdims=True
            )
    return mean[0]


def summary_table(result: Any) -> "pd.DataFrame":
    """Return a row for each pair and frequency. A mean has no p-value."""
    con = getattr(result, "observed", result)
    if not con.is_epoched and "times" not in con.dims:
        return to_data_frame(result)
    scores = mean_scores(con, keep_times=False)[np.newaxis]
    indices = None if con.indices == "all" else tuple(np.array(con.indices).tolist())
    labels = Labels(
        con.names, indices, np.array(con.freqs), None, False, 1, get_parameters(con)
    )
    return to_data_frame(
        make_container(
            np.angle(scores) if con.method == "lag" else scores, con.method, labels
        )
    )


def read_container(path: Any) -> Any:
    """Read a saved result."""
    from mne_connectivity import read_connectivity

    return read_connectivity(path)
