"""Single-trial synchrony as features for scikit-learn, in the ``decoding`` extra."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Self, TypeAlias

import mne
import numpy as np

from ._analyses.phase_sync import Synchrony
from ._compute.transforms import ModeName
from ._inputs import Sources, materialised
from ._inputs.inverse.estimates import Estimates, oriented_together
from ._inputs.warning_log import WarningLog
from ._planning.diagnosis.delays import fitted_delays
from ._planning.mends import Faults
from ._planning.planning import make_plan
from ._planning.public import complete_docstring, suggests_keywords
from ._planning.request import Request
from ._planning.run import open_recording, worker_pool
from ._results.labelled import Labels
from ._utils.messages import require
from ._utils.types import (
    Bands,
    ChannelPairs,
    Decim,
    Delays,
    Dropouts,
    Indices,
    Methods,
    Notch,
    Numbers,
    Picks,
    SourceData,
)

require("sklearn", "decoding")

from sklearn.base import BaseEstimator, TransformerMixin  # noqa: E402
from sklearn.utils.validation import check_is_fitted  # noqa: E402

__all__ = ["PhaseSyncFeatures"]

Opened: TypeAlias = mne.BaseEpochs | Sources | Estimates | np.ndarray
Trials: TypeAlias = mne.BaseEpochs | Sequence[mne.BaseEpochs] | SourceData | np.ndarray

_PARTS = {"lag": ("lag_cos", "lag_sin"), "cohy": ("cohy_real", "cohy_imag")}
_PARTS |= {"csd": ("csd_real", "csd_imag")}


class PhaseSyncFeatures(TransformerMixin, BaseEstimator):
    """Turn each epoch into its synchrony over time, for each pair and band.

    Nothing is learnt from the data but the weights of sources and the mends, such as a
    notch, which new data get too. So no epoch's features depend on another's, unless
    new data have mains or a filtered-out band that the fitted ones had not. Each
    distinct pair counts once. ``"lag"`` gives its cosine and sine, and ``"cohy"`` and
    ``"csd"`` their real and imaginary parts.

    Parameters
    ----------
    sfreq : float | None
        The sampling frequency of arrays. Epochs have their own.
    method : str | list of str
        The measures.
    tmin, tmax : float | None
        The time range, ends included. An array's times start at 0.
    n_jobs : int | None
        Threads. Leave it at one if the search or cross-validation has several jobs.

    Attributes
    ----------
    warnings_ : list of dict
        The :doc:`warnings </pitfalls>` that were given in fitting.
    mends_ : dict
        What was mended in fitting, by the kind of fault.

    Examples
    --------
    >>> from mne_phasesync import simulation
    >>> features = PhaseSyncFeatures(bands="alpha")
    >>> features.fit_transform(simulation.locked_pairs(rng=0)).shape
    (60, 6)
    >>> features.get_feature_names_out()[0]
    'plv:A1-A2:alpha'
    """

    @suggests_keywords
    def __init__(
        self,
        sfreq: float | None = None,
        method: Methods = "plv",
        fmin: Numbers | None = None,
        fmax: Numbers | None = None,
        *,
        bands: Bands | None = None,
        freqs: Numbers | None = None,
        mode: ModeName | None = None,
        window: float | None = None,
        step: float | None = None,
        notch: Notch = "auto",
        proj: bool = True,
        delays: Delays = "auto",
        dropouts: Dropouts = "remove",
        picks: Picks | None = None,
        indices: Indices | None = None,
        pairs: ChannelPairs | None = None,
        tmin: float | None = None,
        tmax: float | None = None,
        decim: Decim = 1,
        options: Mapping[str, object] | None = None,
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
        self.notch = notch
        self.proj = proj
        self.delays = delays
        self.dropouts = dropouts
        self.picks = picks
        self.indices = indices
        self.pairs = pairs
        self.tmin = tmin
        self.tmax = tmax
        self.decim = decim
        self.options = options
        self.n_jobs = n_jobs

    def fit(self, X: Trials, y: object = None) -> Self:
        """Check the parameters and the data, and name the features.

        Parameters
        ----------
        X : Epochs | Sources | list of source estimates | array
            The data. An array is ``(n_epochs, n_channels, n_times)``.
        y : None
            Ignored.

        Returns
        -------
        self : PhaseSyncFeatures
        """
        self.feature_names_, _, self.warnings_ = self._features(_first(self._learn(X)))
        return self

    def fit_transform(self, X: Trials, y: object = None) -> np.ndarray:
        """Name the features and compute them, in one step.

        Parameters
        ----------
        X : Epochs | Sources | list of source estimates | array
            The data, as for :meth:`fit`.
        y : None
            Ignored.

        Returns
        -------
        features : array, shape (n_epochs, n_features)
        """
        self.feature_names_, features, self.warnings_ = self._features(self._learn(X))
        return features

    def transform(self, X: Trials) -> np.ndarray:
        """Compute the features.

        Parameters
        ----------
        X : Epochs | Sources | list of source estimates | array
            Data with the channels that were fitted.

        Returns
        -------
        features : array, shape (n_epochs, n_features)
            A flat channel's are NaN.
        """
        check_is_fitted(self)
        data = self._weighted(_as_epochs(X))
        request, new = self._fitted(data), Faults()
        # It takes many epochs to tell offsets, or that data with no band are narrow.
        if any(x is not None for x in (request.bands, request.freqs, request.fmax)):
            new = replace(_faults(data, request)[0], has_offsets=False)
        names, features, _ = self._features(data, new)
        if names != self.feature_names_:
            raise ValueError(
                "These data give other features than those fitted. They need the same "
                "good channels, in the same order, and the same times, and to be both "
                "Epochs or both arrays."
            )
        return features

    def get_feature_names_out(self, input_features: object = None) -> np.ndarray:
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

    def _learn(self, X: Trials) -> Opened:
        """Open the data. Keep their mends, and one epoch of sources for its weights."""
        data = _as_epochs(X)
        if isinstance(data, Estimates):
            (data,) = oriented_together([data])
        self._weighted_like = (
            _first(data) if isinstance(data, Sources | Estimates) else None
        )
        self._faults, warning_log = _faults(data, self._request(data))
        self._delays, self.mends_ = fitted_delays(warning_log), warning_log.mends
        return data

    def _weighted(self, data: Opened) -> Opened:
        like = self._weighted_like
        if isinstance(data, Estimates) and isinstance(like, Estimates):
            return (
                replace(data, directions=like.directions)
                if data.is_like(like)
                else data
            )
        if (
            isinstance(data, Sources)
            and isinstance(like, Sources)
            and data._reduction.is_like(like._reduction)
        ):
            return Sources(data._inst, data._reduction, like._weights)
        return data

    def _request(self, data: Opened) -> Request:
        call = self.get_params() | {"verbose": "warning", "rng": 0}
        if isinstance(data, np.ndarray):
            if self.sfreq is None:
                raise ValueError("Arrays need sfreq, their sampling frequency.")
        elif not isinstance(data, Estimates):  # which are checked as they are opened
            own = (data._inst if isinstance(data, Sources) else data).info["sfreq"]
            if call.pop("sfreq") not in (None, own):
                raise ValueError(f"sfreq={self.sfreq:g}, but the Epochs have {own:g}.")
        options = dict(self.options or {})
        for name in options.keys() & {"over", "average", "pfa"}:
            raise TypeError(
                f"{type(self).__name__} takes no argument {name!r}: it would make one "
                "epoch's features depend on the others."
            )
        for name in options.keys() & {*call, "dtype", "names", "first_time"} - {"rng"}:
            call[name] = options.pop(name)
        return Request.of(call | {"options": options}, over="time")

    def _fitted(self, data: Opened) -> Request:
        request = self._request(data)
        is_auto = request.delays == "auto"
        return replace(request, delays=self._delays) if is_auto else request

    def _features(
        self, data: Opened, new: Faults | None = None
    ) -> tuple[list[str], np.ndarray, list[dict[str, str]]]:
        request = replace(self._fitted(data), faults=self._faults | (new or Faults()))
        results = Synchrony(request).compute(data)
        rows, places = _columns(results[0].labels)
        names, blocks = [], []
        for scores in results:
            values = scores.values[:, rows].reshape(len(scores.values), -1)
            values = np.exp(1j * values) if scores.record.circular else values
            parts = _PARTS.get(scores.method, (scores.method,))
            names += [f"{part}:{place}" for part in parts for place in places]
            blocks += [values.real, values.imag][: len(parts)]
        return names, np.hstack(blocks), results[0].record.to_dict()["warnings"]


complete_docstring(PhaseSyncFeatures)


def _faults(data: Opened, request: Request) -> tuple[Faults, WarningLog]:
    with worker_pool(request), warnings.catch_warnings(action="ignore"):  # given later
        recording = open_recording(data, request)
        return make_plan(recording, request).faults, recording.warning_log


def _first(data: Opened) -> Opened:
    if isinstance(data, Estimates):
        return replace(data, epochs=data.epochs[:1])
    return data[:1]


def _as_epochs(X: Trials) -> Opened:
    if isinstance(X := materialised(X), Sources | Estimates):
        return X
    if isinstance(X, list) and X and isinstance(X[0], Sources):
        if any(each._weights is not X[0]._weights for each in X):
            raise ValueError(
                "These Sources have different weights. Pass one, of all the epochs."
            )
        return X[0]._of(_as_epochs([each._inst for each in X]))
    if isinstance(X, mne.BaseEpochs):
        return X if X.preload else X.copy().load_data()
    if isinstance(X, list) and X and isinstance(X[0], mne.BaseEpochs):
        # scikit-learn splits Epochs into a list of single ones.
        data = np.concatenate([each.get_data() for each in X])
        return mne.EpochsArray(
            data, X[0].info, tmin=X[0].tmin, proj=False, verbose="error"
        )
    array: np.ndarray = np.asarray(X)
    if array.ndim != 3:
        raise ValueError(
            f"X must be Epochs, or (n_epochs, n_channels, n_times); got {array.shape}."
        )
    return array


def _columns(labels: Labels) -> tuple[np.ndarray, list[str]]:
    rows, seeds, targets = labels.pair_rows()
    is_listed = labels.indices is not None
    kept = (seeds < targets) | labels.record.is_directed | is_listed
    assert labels.freqs is not None
    bands = labels.bands or [f"{freq:g} Hz" for freq in labels.freqs]
    times = [""] if labels.times is None else [f":{time:g} s" for time in labels.times]
    return rows[kept], [
        f"{labels.names[seed]}-{labels.names[target]}:{band}{time}"
        for seed, target in zip(seeds[kept], targets[kept], strict=True)
        for band in bands
        for time in times
    ]
