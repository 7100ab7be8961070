"""One drive under one error budget, solved by every method."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from positioning import Fixes, NoFixError, SolveOptions
from positioning.chain import label_pair, solve_labelled
from positioning.paper import PAPER_METHODS
from positioning.simulation import Simulation, simulate
from positioning.simulation.paper_scenes import Drive, paper_scenario
from receiver.accuracy import Accuracy

METHODS = (*PAPER_METHODS, "joint")
BUDGETS = {
    "along-track": "along-track orbit error alone",
    "whole": "the paper's whole error budget, and 0.1 ppm satellite clocks",
}


@dataclass(frozen=True, eq=False)
class Outcome:
    """Fixes and their accuracy, or else why there are none."""

    method: str
    fixes: Fixes | None = None
    accuracy: Accuracy | None = None
    failure: str = ""


@dataclass(frozen=True, eq=False)
class Trial:
    budget: str
    drive: Drive
    simulation: Simulation
    outcomes: tuple[Outcome, ...]

    @property
    def title(self) -> str:
        return f"Scenario {self.drive.name}, simulated with {BUDGETS[self.budget]}"


def simulate_drive(budget: str, drive: Drive, seed: int, longest_s: float | None) -> Simulation:
    scenario = paper_scenario(drive, whole_budget=budget == "whole", seed=seed)
    return simulate(replace(scenario, duration_s=min(scenario.duration_s, np.inf if longest_s is None else longest_s)))


def outcomes(made: Simulation) -> Iterator[Outcome]:
    options = SolveOptions(motion=made.scenario.route.motion)
    rover, base = label_pair(made.rover, made.base, made.orbits, options)
    for method in METHODS:
        try:
            fixes = solve_labelled(rover, base, made.orbits, replace(options, method=method)).fixes
        except NoFixError as error:
            yield Outcome(method, failure=str(error))
        else:
            yield Outcome(method, fixes, Accuracy.of(fixes, made.truth.rover.ecef_m(fixes.time_ns), moving=True))
