"""The one step that checks the data against the request, for every analysis.

An analysis says what it takes from the data as a `Use`. The checks never change a
number: they report to the recording's findings.
"""

from dataclasses import replace

from ..._inputs import Recording
from ..request import Request
from .channels import check_pairs, check_people, check_projectors, check_rank
from .frequencies import check_aliasing, check_narrow, check_removed
from .mains import check_mains
from .outliers import check_outliers, segment_powers
from .survey import Survey
from .use import Passes, Regression, Use

__all__ = ["Passes", "Regression", "Use", "check_data"]


def check_data(recording: Recording, request: Request, *uses: Use) -> None:
    """Warn of every reason why the result might not mean what it seems to."""
    findings = recording.findings
    check_pairs(recording, request)
    for use in uses:
        if not use.regresses:
            use = replace(use, channels=use.signals.telling(use.channels))
        check_projectors(recording, use)
        survey = None if recording.stored_freqs is not None else Survey.of(use)
        check_removed(findings, use, survey)
        check_aliasing(findings, use, survey)
        if survey is None:
            continue
        check_mains(findings, use, survey, recording.line_freq)
        check_narrow(findings, use, survey)
        check_people(findings, use, survey)
        check_rank(findings, use, survey)
        if use.is_weighted:
            check_outliers(findings, *segment_powers(use), use.names)
