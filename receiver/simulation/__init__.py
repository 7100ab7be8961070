"""From a scenario file to the files that two receivers would have made, with the truth. See docs/simulation.md."""

from receiver.simulation.files import simulate_scenario, truth_track, write_simulation
from receiver.simulation.scenario_file import ScenarioFile, read_scenario

__all__ = ["ScenarioFile", "read_scenario", "simulate_scenario", "truth_track", "write_simulation"]
