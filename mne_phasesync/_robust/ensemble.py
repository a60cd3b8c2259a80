"""The perturbed filters for one band."""

from dataclasses import replace

from .._engine.signals import Signals
from .._inputs import Recording
from .._planning.planning import make_plan
from .._planning.request import Request
from .._transforms.robust import Ensemble
from .._utils.checks import number, refuse_unused


def make_ensemble(recording: Recording, request: Request) -> tuple[Ensemble, Signals]:
    """Check the band, the options and the data. Return filters and mended signals."""
    number("fmin", request.fmin)
    number("fmax", request.fmax)
    request = replace(request, mode="robust", over="time", indices=None, pairs=None)
    plan = make_plan(recording, request, memory_factor=0)
    sides = plan.sides
    refuse_unused(
        "every channel is taken in the one band, at its own phase. For n:m locking, "
        "use phase_sync or phase_sync_spread",
        ratio=sides.targets is not None,
    )
    assert isinstance(sides.seeds, Ensemble)
    return sides.seeds, plan.signals
