"""Simulated measurements from a base and a rover, with the truth behind them."""

from positioning.simulation.measurements import Simulation, simulate
from positioning.simulation.scenario import Noise, OrbitErrors, Receiver, Route, SatelliteOscillators, Scenario, Sky

__all__ = [
    "Noise",
    "OrbitErrors",
    "Receiver",
    "Route",
    "SatelliteOscillators",
    "Scenario",
    "Simulation",
    "Sky",
    "simulate",
]
