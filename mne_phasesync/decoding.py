"""Single-trial synchrony as features for scikit-learn, in the ``decoding`` extra."""

from typing import Any, Self

import mne
import numpy as np

from ._results.parameters import get_parameters, is_sided
from ._results.tables import band_labels, pair_rows
from ._sync.phase_sync import phase_sync, phase_sync_array
from ._utils.checks import refuse_keywords
from ._utils.extras import require

require("sklearn", "decoding")

from sklearn.base import BaseEstimator, TransformerMixin  # noqa: E402
from sklearn.utils.validation import check_is_fitted  # noqa: E402

__all__ = ["PhaseSyncFeatures"]

_PASSED_ON = (
    "fmin fmax bands freqs mode window step picks indices tmin tmax decim n_jobs"
)
_PARTS = {"lag": ("lag_cos", "lag_sin"), "cohy": ("cohy_real", "cohy_imag")}


class PhaseSyncFeatures(TransformerMixin, BaseEstimator):
    """Turn each epoch into its synchrony over time, for each pair and band.

    Nothing is learnt from the data, so no epoch's features depend on another's. Each
    distinct pair counts once. ``"lag"`` gives its cosine and sine, and ``"cohy"`` its
    real and imaginary parts.

    Parameters
    ----------
    sfreq : float | None
        The sampling frequency of arrays. Epochs have their own.
    method : str | list of str
        The measures.
    fmin, fmax, bands, freqs, mode, window, step, picks, indices, tmin, tmax, decim
        As in :func:`~mne_phasesync.phase_sync`. An array's times start at 0.
    options : dict | None
        The mode's own, such as ``{"n_cycles": 5}``.
    n_jobs : int | None
        Threads. Leave it at one if the search or cross-validation has several jobs.

    Examples
    --------
    >>> from mne_phasesync import simulation
    >>> features = PhaseSyncFeatures(bands="alpha")
    >>> features.fit_transform(simulation.locked_pairs(rng=0)).shape
    (60, 6)
    >>> features.get_feature_names_out()[0]
    'plv:A1-A2:alpha'
    """

    def __init__(
        self,
        sfreq: float | None = None,
        method: str | list[str] = "plv",
        fmin: Any = None,
        fmax: Any = None,
        *,
        bands: Any = None,
        freqs: Any = None,
        mode: str | None = None,
        window: float | None = None,
        step: float | None = None,
        picks: Any = None,
        indices: Any = None,
        tmin: float | None = None,
        tmax: float | None = None,
        decim: int = 1,
        options: dict[str, Any] | None = None,
        n_jobs: int | None = 1,
    ) -> None:
        self.sfreq = sfreq
        self.method = method
        self.fmin = fmin
        self.fmax = fmax
        self.bands = bands
        self.freqs = freqs
        self.mode = mode
        self.window = window
        self.step = step
        self.picks = picks
        self.indices = indices
        self.tmin = tmin
        self.tmax = tmax
        self.decim = decim
        self.options = options
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the parameters on one epoch, and name the features.

        Parameters
        ----------
        X : Epochs | array, shape (n_epochs, n_channels, n_times)
            The data.
        y : None
            Ignored.

        Returns
        -------
        self : PhaseSyncFeatures
        """
        self.feature_names_, _ = self._features(_as_epochs(X)[:1])
        return self

    def transform(self, X: Any) -> np.ndarray:
        """Compute the features.

        Parameters
        ----------
        X : Epochs | array
            Data with the channels that were fitted.

        Returns
        -------
        features : array, shape (n_epochs, n_features)
            A flat channel's are NaN.
        """
        check_is_fitted(self)
        names, features = self._features(_as_epochs(X))
        if names != self.feature_names_:
            raise ValueError(
                "These data give other features than those fitted. They need the same "
                "good channels, in the same order, and the same times, and to be both "
                "Epochs or both arrays."
            )
        return features

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return names of the form ``method:seed-target:band[:time]``.

        Parameters
        ----------
        input_features : None
            Ignored.

        Returns
        -------
        names : array of str
        """
        check_is_fitted(self)
        return np.array(self.feature_names_, object)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        return tags

    def _features(self, data: Any) -> tuple[list[str], np.ndarray]:
        call = {name: getattr(self, name) for name in _PASSED_ON.split()}
        call |= {"method": np.ravel(self.method).tolist(), "over": "time"}
        # These would make one epoch's features depend on the others.
        refuse_keywords(type(self).__name__, self.options or {}, "over average pfa")
        call |= {"verbose": "warning"} | ({"rng": 0} if self.mode == "robust" else {})
        call |= self.options or {}
        if isinstance(data, np.ndarray):
            if self.sfreq is None:
                raise ValueError("Arrays need sfreq, their sampling frequency.")
            results = phase_sync_array(data, self.sfreq, **call)
        elif self.sfreq not in (None, data.info["sfreq"]):
            raise ValueError(
                f"sfreq={self.sfreq:g}, but the Epochs have {data.info['sfreq']:g}."
            )
        else:
            results = phase_sync(data, **call)
        rows, places = _columns(results[0])
        names, blocks = [], []
        for con in results:
            values = con.get_data("raveled")[:, rows].reshape(con.n_epochs, -1)
            values = np.exp(1j * values) if con.method == "lag" else values
            parts = _PARTS.get(con.method, (con.method,))
            names += [f"{part}:{place}" for part in parts for place in places]
            blocks += [values.real, values.imag][: len(parts)]
        return names, np.hstack(blocks)


def _as_epochs(X: Any) -> Any:
    if isinstance(X, mne.BaseEpochs):
        return X if X.preload else X.copy().load_data()
    if isinstance(X, list) and X and isinstance(X[0], mne.BaseEpochs):
        # scikit-learn splits Epochs into a list of single ones.
        data = np.concatenate([each.get_data() for each in X])
        return mne.EpochsArray(
            data, X[0].info, tmin=X[0].tmin, proj=False, verbose="error"
        )
    if (array := np.asarray(X)).ndim != 3:
        raise ValueError(
            f"X must be Epochs, or (n_epochs, n_channels, n_times); got {array.shape}."
        )
    return array


def _columns(con: Any) -> tuple[np.ndarray, list[str]]:
    rows, seeds, targets = pair_rows(con)
    kept = (seeds < targets) | is_sided(get_parameters(con)) | (con.indices != "all")
    bands = band_labels(con) or [f"{freq:g} Hz" for freq in con.freqs]
    times = [f":{time:g} s" for time in con.times] if "times" in con.dims else [""]
    return rows[kept], [
        f"{con.names[seed]}-{con.names[target]}:{band}{time}"
        for seed, target in zip(seeds[kept], targets[kept], strict=True)
        for band in bands
        for time in times
    ]
