"""The participant level: results for each recording."""

from dataclasses import replace

from .._pipeline.positions import read_montage
from .._pipeline.spelling import plain_label
from .._stats.result import refuse_without_surrogates
from .._utils.messages import warn
from ._analysing import unfinished
from ._derivative import describe, follow_copies, holds_other_results, set_results_aside
from ._level import Level
from ._lock import claimed
from ._reading import holds_epochs
from ._summary import Summary
from ._unused import warn_at_participant_level


class ParticipantLevel(Level):
    """Analyses the recordings that are not finished."""

    def plan(self) -> Summary:
        """List the recordings that need work."""
        self._check_settings()
        self._refuse_to_replace()
        summary = Summary()
        for item in unfinished(self.found.items, self.store, self.settings, summary):
            summary.planned.append(str(item))
            self.runner.say(f"Would analyse {item}")
        return summary

    def run(self) -> Summary:
        """Analyse them."""
        self._check_settings()
        items, say = self.found.items, self.runner.say
        with claimed(self.root, self.store.out, items, say, self._prepare) as claim:
            follow_copies(items, self.store)
            return self.runner.analyse(
                items, self.settings, self.store, claim, self.overwrite
            )

    def _prepare(self) -> None:
        self._refuse_to_replace()
        if self.overwrite and holds_other_results(self.root, self.store.out):
            set_results_aside(self.store.out)
        describe(self.root, self.store.out)

    def _refuse_to_replace(self) -> None:
        if not self.overwrite:
            self._refuse_other_dataset("overwrite to move them aside")
            self.store.refuse_other_parameters(self.found.items, self.settings)

    def _check_settings(self) -> None:
        """Raise for what would fail in every recording."""
        recipe, request = self.settings.recipe, self.settings.recipe.request
        # The correction may be meant for the group level.
        refuse_without_surrogates(
            replace(request, correction=None, cluster_threshold=None)
        )
        if not recipe.has_frequencies:
            raise ValueError("Give a band, such as alpha, or freqs.")
        events = recipe.preparation.events or []
        if len(set(map(plain_label, events))) < len(events):
            raise ValueError("An event is given twice. Case and padding do not count.")
        is_uncut = None in (request.tmin, request.tmax)
        if events and is_uncut and not all(map(holds_epochs, self.found.items)):
            raise ValueError("events needs tmin and tmax, to cut epochs.")
        if recipe.preparation.montage:
            read_montage(recipe.preparation.montage)
        warn_at_participant_level(self.settings)
        for note in self.found.notes:
            warn(note)
