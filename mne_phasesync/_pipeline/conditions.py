"""From a recording to the data and the request of each condition."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import mne
import numpy as np

from .._inputs.annotations import fit_in_clean
from .._inputs.montage import laplacian
from .._planning.request import Request
from .._results.protocol import ConnectivityContainer
from .._results.sync_test import SyncTest
from .._stats.significance import surrogate_tests
from .._sync.phase_sync import synchrony
from .._utils.checks import as_list, choice
from .._utils.messages import warn
from .._utils.types import Instance
from .channels import choose_channels
from .events import Events, Match, find_events, match_events
from .preparation import annotate_large, prepare
from .scope import Scope
from .settings import Recipe


@dataclass(frozen=True)
class Condition:
    """Data that are ready to be analysed. Without events, the names are empty."""

    name: str  # as it was typed
    spelling: str  # as the recording has it
    data: Instance
    request: Request
    bads: list[str]
    n_dropped: int | None  # of the epochs, if there are any

    def analyse(self) -> list[ConnectivityContainer] | list[SyncTest]:
        """Return a container for each method, or with surrogates a test."""
        run = surrogate_tests if self.request.n_surrogates else synchrony
        return run(self.data, self.request)


def make_conditions(
    inst: Instance, recipe: Recipe, scope: Scope, events_file: Path | None = None
) -> list[Condition]:
    """Prepare a recording, which is changed, and cut it into its conditions."""
    request, settings = recipe.request, recipe.preparation
    wanted, is_raw = list(settings.events or ()), isinstance(inst, mne.io.BaseRaw)
    if (settings.padding or events_file) and not (is_raw and wanted):
        name = "--events-file" if events_file else "--padding"
        scope.mismatch(f"{name} goes with --events in a raw file.")
    events = None
    if is_raw and wanted:
        events = find_events(inst, wanted, events_file)
        matches = match_events(wanted, events.labels, scope)
    reject = _limits_in_force(inst, recipe, scope)
    prepare(inst, settings)
    if events is not None:
        selected = _cut(inst, events, matches, recipe, reject)
    elif is_raw:
        if reject:
            annotate_large(inst, reject)
        selected = iter([("", "", inst, None)])
    else:
        selected = _select(inst, wanted, reject, scope)
    if not is_raw:
        request = replace(request, notch=settings.notch)
    bads, conditions = list(inst.info["bads"]), []
    for name, spelling, data, n_dropped in selected:
        if settings.reference == "laplacian":
            data = laplacian(data)
        picks, pairs = choose_channels(
            data.info,
            bads,
            None if request.picks is None else as_list(request.picks),
            None if request.pairs is None else as_list(request.pairs),
            scope,
        )
        own = replace(request, picks=picks, pairs=pairs)
        conditions.append(Condition(name, spelling, data, own, bads, n_dropped))
    return conditions


# A condition's name and spelling, its data, and how many epochs were dropped.
_Selected = tuple[str, str, Instance, int | None]


def _limits_in_force(
    inst: Instance, recipe: Recipe, scope: Scope
) -> dict[str, float] | None:
    limits = {}
    for kind, limit in (recipe.preparation.reject or {}).items():
        choice("channel type in reject", kind, mne.channel_indices_by_type(inst.info))
        if kind in inst:
            limits[kind] = limit
        else:
            scope.mismatch(f"There is a limit for {kind}, but no such channel.")
    return limits or None


def _select(
    epochs: mne.BaseEpochs,
    wanted: list[str],
    reject: dict[str, float] | None,
    scope: Scope,
) -> Iterator[_Selected]:
    if reject:  # MNE refuses a limit above one that the epochs have already met
        met = epochs.reject or {}
        reject = met | {k: min(limit, met.get(k, limit)) for k, limit in reject.items()}
    matches = {"": Match("", list(range(len(epochs))))}
    if wanted:
        names = {code: name for name, code in epochs.event_id.items()}
        matches = match_events(wanted, [names[c] for c in epochs.events[:, 2]], scope)
    for name, (spelling, rows) in matches.items():
        own = (epochs[rows] if wanted else epochs).drop_bad(reject)
        yield name, spelling, own, _count_dropped(name, len(own), len(rows))


def _cut(
    raw: mne.io.BaseRaw,
    events: Events,
    matches: dict[str, Match],
    recipe: Recipe,
    reject: dict[str, float] | None,
) -> Iterator[_Selected]:
    tmin, tmax, padding = (
        recipe.request.tmin,
        recipe.request.tmax,
        recipe.preparation.padding,
    )
    if tmin is None or tmax is None or tmin >= tmax:
        raise ValueError("--events needs --tmin and a later --tmax, to cut epochs.")
    limits = tmin - padding, tmax + padding
    for name, (spelling, rows) in matches.items():
        onsets = np.unique(np.round(events.times[rows] * raw.info["sfreq"]).astype(int))
        clean, code = (
            onsets[fit_in_clean(raw, onsets, *limits)],
            int(events.codes[rows[0]]),
        )
        epochs = ()
        if clean.size:
            epochs = mne.Epochs(
                raw,
                np.c_[clean + raw.first_samp, np.tile([0, code], (len(clean), 1))],
                {spelling: code},
                *limits,
                baseline=None,
                reject=reject,
                proj=False,  # they have been applied
                reject_by_annotation=False,  # fit_in_clean also knows boundaries
                preload=True,
                verbose="error",
            )
        yield name, spelling, epochs, _count_dropped(name, len(epochs), len(onsets))


def _count_dropped(name: str, n_kept: int, n_before: int) -> int:
    epochs = f"{n_before} epochs of {name!r}" if name else f"{n_before} epochs"
    causes = "are rejected, or touch a BAD span, a boundary or an end"
    if not n_kept:
        raise ValueError(
            f"All {epochs} {causes}. Shorten the epochs, or raise the limits of reject."
        )
    if n_kept < n_before:
        warn(f"{n_before - n_kept} of {epochs} are left out: they {causes}.")
    return n_before - n_kept
