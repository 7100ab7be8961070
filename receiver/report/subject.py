"""What a page is about: each method's run, judged against the truth where there is one."""

from collections.abc import Sequence
from dataclasses import dataclass

from positioning.errors import InputError
from receiver.accuracy import Accuracy, assess_run
from receiver.failures import describe_failure
from receiver.formats.truth import TruthTrack
from receiver.report.canvas import PALETTE
from receiver.run import Run


@dataclass(frozen=True, eq=False)
class Attempt:
    run: Run
    colour: str
    accuracy: Accuracy | None = None
    unjudged: str = ""  # why the truth was of no use

    @property
    def method(self) -> str:
        return self.run.options.method


def judge(runs: Sequence[Run], truth: TruthTrack | None) -> list[Attempt]:
    return [_judged(run, PALETTE[k % len(PALETTE)], truth) for k, run in enumerate(runs)]


def _judged(run: Run, colour: str, truth: TruthTrack | None) -> Attempt:
    if truth is None or run.solution is None:
        return Attempt(run, colour)
    try:
        return Attempt(run, colour, assess_run(run, truth))
    except InputError as error:
        return Attempt(run, colour, unjudged=str(error))


def why_stopped(run: Run) -> str:
    if run.failure is None:
        return "no solver was run."
    failure = describe_failure(run.failure)
    return failure.message if failure else str(run.failure)


def all_warnings(run: Run, truth: TruthTrack | None) -> list[str]:
    """The solver's first, and each only once."""
    parts = (run.solution, run.orbits, run.rover, run.base, truth)
    return list(dict.fromkeys(warning for part in parts if part is not None for warning in part.warnings))
