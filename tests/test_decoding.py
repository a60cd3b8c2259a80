"""Features for scikit-learn."""

import pickle

import mne
import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline

from mne_phasesync import simulation
from mne_phasesync.decoding import PhaseSyncFeatures


def test_features_are_single_trial_scores(epochs):
    features = PhaseSyncFeatures(
        method=["wpli", "lag"], bands=["alpha", "beta"], window=1, step=1
    )
    values = pickle.loads(pickle.dumps(features.fit(epochs))).transform(epochs)
    column = dict(zip(features.get_feature_names_out(), values.T, strict=True))
    wpli, lag = (
        c.get_data()[:, 1, 3, 1, 0]
        for c in epochs.phase_sync(
            ["wpli", "lag"], bands=["alpha", "beta"], window=1, step=1
        )
    )
    assert values.shape == (13, 3 * 10 * 2 * 2)
    np.testing.assert_allclose(column["wpli:C4-O1:beta:-0.003125 s"], wpli)
    np.testing.assert_allclose(column["lag_sin:C4-O1:beta:-0.003125 s"], np.sin(lag))
    with pytest.raises(ValueError, match="other features"):
        features.transform(epochs.reorder_channels(epochs.ch_names[::-1]))
    with pytest.raises(ValueError, match="need sfreq"):
        features.fit(epochs.get_data())


@pytest.mark.slow
def test_features_in_a_parallel_search():
    parts = [
        simulation.locked_pairs((lag,), n_epochs=15, rng=k)
        for k, lag in enumerate((1, None))
    ]
    epochs, y = mne.concatenate_epochs(parts), np.repeat([0, 1], 15)
    model = make_pipeline(
        PhaseSyncFeatures(250, bands="alpha"), LogisticRegression(C=100)
    )
    search = GridSearchCV(
        model, {"phasesyncfeatures__bands": ["gamma", "alpha"]}, cv=3, n_jobs=2
    )
    search.fit(epochs.get_data(), y)
    assert search.best_params_ == {"phasesyncfeatures__bands": "alpha"}
    assert cross_val_score(model, epochs, y, cv=3).mean() == search.best_score_ > 0.9
