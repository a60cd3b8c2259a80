"""Sensor data together with the matrix that takes them to source space."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import mne
import numpy as np
import pandas as pd
from mne import BaseEpochs
from mne.io import BaseRaw
from scipy import sparse

from ..._accessor import Accessor
from ..._compute.engine.signals import Mixture
from ..._utils.messages import advice
from ..._utils.resources import check_fits
from ..._utils.types import Picks
from ..channels import pick_listed, reasons_unlisted
from ..objects import epochs_like, from_mne
from ..origin import SourceRecord, fingerprint
from ..recording import Recording
from .kernel import outline_points, region_centres
from .weights import Reduction, scatter_root

_KEPT_INFO = ("sfreq", "highpass", "lowpass", "line_freq", "meas_date")


class Sources:
    """What :func:`to_sources` returns: signals that are computed as they are needed.

    It has ``.phase_sync``, and every analysis takes it in place of ``Epochs`` or
    ``Raw``. Indexing selects epochs as in ``Epochs``, and keeps the weights.

    Attributes
    ----------
    ch_names : list of str
        The regions' names, or the source points' positions as text.
    sensors : list of str
        The channels that the inverse uses.
    vertices : list of array
        The source points, as in MNE's estimates.
    """

    phase_sync = Accessor()

    def __init__(
        self,
        inst: BaseEpochs | BaseRaw,
        reduction: Reduction,
        weights: sparse.csr_array,
    ) -> None:
        self._inst, self._reduction, self._weights = inst, reduction, weights
        kernel, regions = reduction.kernel, reduction.regions
        self.sensors, self.vertices = kernel.sensors, kernel.vertices
        self.ch_names = [str(point) for point in range(len(kernel.matrix))]
        if regions is not None:
            self.ch_names = [region.name for region in regions]

    def __repr__(self) -> str:
        kernel = self._reduction.kernel
        signals = f"{len(kernel.matrix)} points"
        if self._reduction.regions is not None:
            signals = f"{len(self.ch_names)} regions of {signals}"
        epochs = "" if isinstance(self._inst, BaseRaw) else f"{len(self)} epochs, "
        return (
            f"<Sources | {signals} ({kernel.record['method']}), from "
            f"{len(self.sensors)} sensors; {epochs}{self.times[0]:g} to "
            f"{self.times[-1]:g} s>"
        )

    def __len__(self) -> int:
        return len(self._inst)

    def __getitem__(self, item: object) -> Sources:
        if isinstance(self._inst, BaseRaw):
            raise TypeError(
                "These sources are of a Raw, and have no epochs to select. Use tmin, "
                "tmax and picks in the analysis."
            )
        return self._of(self._inst[item])

    @cached_property
    def weights(self) -> np.ndarray:
        """The matrix (signal, sensor) of the inverse and the regions' weights."""
        matrix = self._reduction.kernel.matrix
        weights = self._weights @ matrix.reshape(-1, matrix.shape[-1])
        weights.flags.writeable = False
        return weights

    @property
    def times(self) -> np.ndarray:
        """The samples' times, in seconds."""
        return self._inst.times

    @property
    def events(self) -> np.ndarray:
        """The epochs' events."""
        return self._inst.events

    @property
    def metadata(self) -> pd.DataFrame | None:
        """The epochs' metadata."""
        return self._inst.metadata

    def get_data(self, picks: Picks | None = None) -> np.ndarray:
        """Compute the time courses, BAD spans included.

        Parameters
        ----------
        picks : str | sequence | slice | None
            The signals, by name or position. The default is all.

        Returns
        -------
        data : array, shape ([n_epochs,] n_signals, n_times)
        """
        weights = self.weights[pick_listed(self.ch_names, picks)]
        n_epochs = 1 if isinstance(self._inst, BaseRaw) else len(self)
        size = 8 * n_epochs * len(weights) * len(self.times)
        check_fits(
            size,
            "The time courses",
            ["picks", advice("labels in to_sources", "--parcellation")],
        )
        return weights @ self._inst.get_data(self.sensors)

    def _as_mne(self) -> BaseEpochs | BaseRaw:
        """Return the time courses as channels of the type "dipole"."""
        inst = self._inst
        kept = {key: inst.info[key] for key in _KEPT_INFO}
        info = mne.Info(mne.create_info(self.ch_names, kept["sfreq"], "dipole") | kept)
        if isinstance(inst, BaseRaw):
            raw = mne.io.RawArray(
                self.get_data(), info, inst.first_samp, verbose="error"
            )
            notes = inst.annotations  # any channels that they name are gone
            onsets = notes.onset - inst.first_time
            return raw.set_annotations(
                mne.Annotations(onsets, notes.duration, notes.description),
                emit_warning=False,
            )
        return epochs_like(inst, self.get_data(), info, inst.tmin)

    def _of(self, inst: BaseEpochs | BaseRaw) -> Sources:
        """Return other data under the same weights."""
        other = Sources(inst, self._reduction, self._weights)
        other.weights = self.weights
        return other

    @cached_property
    def _record(self) -> SourceRecord:
        reduction, kernel = self._reduction, self._reduction.kernel
        regions = {region.name: region.core for region in reduction.regions or ()}
        settings: dict[str, Any] = kernel.record | {
            "inverse": fingerprint(kernel.matrix)
        }
        if regions:
            settings["mode"] = reduction.mode
        if regions and kernel.points is not None:
            settings["centres"] = region_centres(kernel.points, regions)
            settings["outline"] = outline_points(kernel.points)
        elif kernel.points is not None:
            settings["points"] = kernel.points.round(2).tolist()
        types = self._inst.get_channel_types(self.sensors)
        return SourceRecord(
            [each.tolist() for each in kernel.vertices],
            kernel.subject,
            "max-power" if kernel.matrix.shape[1] > 1 else "fixed",
            fingerprint(self._weights.data),
            regions or None,
            sensor_types=dict(Counter(types)),
            **settings,
        )

    def _recording(self, picks: Picks | None) -> Recording:
        sensors = from_mne(self._inst, self.sensors)
        chosen = pick_listed(self.ch_names, picks)
        names = [self.ch_names[k] for k in chosen]
        read = Mixture(sensors.signals.read, self.sensors, self.weights[chosen])
        applied = self._reduction.kernel.projectors
        assert sensors.unpicked is not None
        return replace(
            sensors,
            signals=replace(sensors.signals, read=read, names=names),
            left_out=reasons_unlisted(self.ch_names, names),
            origin=replace(sensors.origin, sensors=None),
            counted_names=[] if self._reduction.regions else self.ch_names,
            unpicked=replace(sensors.unpicked, applied=applied),
            sources=self._record,
        )


def fitted_together(
    data: Sequence[tuple[BaseEpochs | BaseRaw, Reduction]],
) -> list[Sources]:
    """Return sources whose orientations and regions' weights come from all the data."""
    first, roots = data[0][1], []
    if first.depends_on_data:
        for inst, reduction in data:
            signals = from_mne(inst, reduction.kernel.sensors).signals
            if not signals.spans:
                raise ValueError("Every sample is in a BAD annotation. Change those.")
            roots.append((reduction.kernel, scatter_root(signals)))
    weights = first.fit(roots)
    return [Sources(inst, reduction, weights) for inst, reduction in data]
