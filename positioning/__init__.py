"""Orbits, identification and solvers: from Doppler observations to fixes. See docs/api.md."""

from positioning.chain import identify, solve
from positioning.errors import InputError, NoFixError
from positioning.frames import Site
from positioning.identification.ranking import Ranking, rank_satellites
from positioning.joint.live import LiveSolver
from positioning.observations import Observations
from positioning.orbits import Ephemeris, Orbits
from positioning.solution import Fixes, Solution, SolveOptions

__all__ = [
    "Ephemeris",
    "Fixes",
    "InputError",
    "LiveSolver",
    "NoFixError",
    "Observations",
    "Orbits",
    "Ranking",
    "Site",
    "Solution",
    "SolveOptions",
    "identify",
    "rank_satellites",
    "solve",
]
