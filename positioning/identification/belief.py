"""What is known of a receiver's place and clock while its tracks are being named."""

from dataclasses import dataclass, replace

import numpy as np

from positioning.arrays import Floats
from positioning.frames import Site

GUESS_SIGMA_M = 100_000.0
UNSET_CLOCK_SIGMA_S = 10.0  # room for a clock that has not reached a time server for days
# Past these, a receiver's own errors blur a match more than the orbits' do.
SETTLED_SIGMA_M, SETTLED_SIGMA_S = 6_000.0, 1.0


@dataclass(frozen=True)
class Belief:
    site: Site
    sigma_m: float  # north and east alike
    clock_s: float = 0.0  # the receiver's clock minus UTC
    sigma_s: float = UNSET_CLOCK_SIGMA_S
    speed_mps: float = 0.0  # how fast it may be moving

    @property
    def sigmas(self) -> Floats:
        """North, east and clock. A known place keeps a metre, so that nothing divides by zero."""
        return np.array([max(self.sigma_m, 1.0), max(self.sigma_m, 1.0), self.sigma_s])

    @property
    def settled(self) -> bool:
        return self.sigma_m <= SETTLED_SIGMA_M and self.sigma_s <= SETTLED_SIGMA_S

    def later(self, elapsed_s: float) -> "Belief":
        return replace(self, sigma_m=min(self.sigma_m + self.speed_mps * abs(elapsed_s), 2 * GUESS_SIGMA_M))
