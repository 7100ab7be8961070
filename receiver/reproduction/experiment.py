"""Run the trials, and keep their table and figures."""

from collections.abc import Sequence
from itertools import product
from pathlib import Path

from positioning import InputError
from positioning.simulation.paper_scenes import DRIVES
from receiver.console import Progress
from receiver.reproduction.figures import errors_figure, map_figure, save
from receiver.reproduction.table import write_table
from receiver.reproduction.trials import BUDGETS, METHODS, Trial, outcomes, simulate_drive
from receiver.simulation.folder import generated_folder

TABLE = "rmse.csv"
FIGURES = {"errors": errors_figure, "map": map_figure}
SHORTEST_S = 20.0  # of a drive: the base needs an arc to tell its clock from the orbits' errors


def reproduce(
    folder: Path,
    *,
    scenarios: Sequence[str] = (),
    seed: int = 1,
    longest_s: float | None = None,
    progress: Progress | None = None,
) -> list[Trial]:
    """The named scenarios, by default all, under each error budget. `longest_s` cuts the drives short."""
    known = {drive.name: drive for drive in DRIVES}
    if unknown := [name for name in scenarios if name.upper() not in known]:
        raise InputError(f"the paper has no scenario {unknown[0]!r}. Choose from {', '.join(known)}.")
    if longest_s is not None and not longest_s >= SHORTEST_S:
        raise InputError(f"a drive of {longest_s:g} s is too short. Give at least {SHORTEST_S:g} s.")
    plan = list(product(BUDGETS, dict.fromkeys(map(str.upper, scenarios or known))))
    report, trials = progress or (lambda share: None), []
    with generated_folder(folder, [TABLE, *(_figure_name(kind, *step) for kind in FIGURES for step in plan)]):
        for done, (budget, name) in enumerate(plan):
            made, found = simulate_drive(budget, known[name], seed, longest_s), []
            for outcome in outcomes(made):
                found.append(outcome)
                report((done + len(found) / len(METHODS)) / len(plan))
            trials.append(Trial(budget, known[name], made, tuple(found)))
            for kind, draw in FIGURES.items():
                save(folder / _figure_name(kind, budget, name), draw(trials[-1]))
        write_table(folder / TABLE, trials)
    return trials


def _figure_name(kind: str, budget: str, scenario: str) -> str:
    return f"{kind}-{scenario}-{budget}.png"
