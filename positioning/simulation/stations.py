"""A receiver as it really is: its path, its clock and its LNB, and the Doppler that it would measure without noise."""

from dataclasses import dataclass

import numpy as np

from positioning.arrays import Bools, Floats, Ints
from positioning.atmosphere import atmosphere_rate_mps
from positioning.frames import look_angles_deg, neu_axes, to_geodetic
from positioning.range_rate import line_of_sight, to_doppler_hz
from positioning.simulation.oscillators import Oscillator
from positioning.simulation.passes import TruePass
from positioning.simulation.routes import Path
from positioning.simulation.scenario import Receiver, Scenario
from positioning.timescale import after, since


@dataclass(frozen=True, eq=False)
class Station:
    """Every `stamp_ns` is a time by this receiver's own clock, as in its observations and fixes."""

    name: str  # "base" or "rover"
    scenario: Scenario
    receiver: Receiver
    path: Path
    lnb: Oscillator

    @classmethod
    def draw(cls, name: str, scenario: Scenario, receiver: Receiver, path: Path) -> "Station":
        lnb = Oscillator.draw(scenario.random(f"{name} LNB"), receiver.lnb_offset_hz, 0.0, receiver.lnb_wander_hz)
        return cls(name, scenario, receiver, path, lnb)

    @property
    def epochs_ns(self) -> Ints:
        elapsed_s = np.arange(self.receiver.first_epoch_s, self.scenario.duration_s, self.receiver.interval_s)
        return after(self.scenario.start_ns, elapsed_s)

    def true_time_s(self, stamp_ns: Ints | int) -> Floats:
        """Seconds of UTC after the start."""
        return (since(self.scenario.start_ns, stamp_ns) - self.receiver.time_offset_s) / self._pace

    def clock_error_s(self, stamp_ns: Ints | int) -> Floats:
        """Its clock minus UTC."""
        return since(self.scenario.start_ns, stamp_ns) - self.true_time_s(stamp_ns)

    def ecef_m(self, stamp_ns: Ints | int) -> Floats:
        return self.path.position_m(self.true_time_s(stamp_ns))

    def velocity_mps(self, stamp_ns: Ints | int) -> Floats:
        return self.path.velocity_mps(self.true_time_s(stamp_ns))

    def hears(self, heard: TruePass, stamp_ns: Ints) -> Bools:
        """Whether the satellite is above the mask. Ask only while it sends."""
        time_s = self.true_time_s(stamp_ns)
        position_m = self.path.position_m(time_s)
        axes = neu_axes(*to_geodetic(position_m)[:2])
        _, elevation_deg = look_angles_deg(heard.orbit.states(time_s).position_m - position_m, axes)
        return elevation_deg >= self.scenario.sky.mask_deg

    def doppler_hz(self, heard: TruePass, stamp_ns: Ints) -> Floats:
        """A smooth function of time, with every oscillator's error but no noise."""
        time_s = self.true_time_s(stamp_ns)
        position_m = self.path.position_m(time_s)
        sight = line_of_sight(heard.orbit.states(time_s), position_m, self.path.velocity_mps(time_s))
        rate_mps = sight.rate_mps
        if self.scenario.atmosphere:
            time_ns = after(self.scenario.start_ns, time_s)
            rate_mps = rate_mps + atmosphere_rate_mps(sight, position_m, time_ns, heard.carrier_hz)
        arriving_hz = to_doppler_hz(rate_mps, heard.carrier_hz) + heard.oscillator.error_hz(time_s - heard.first_s)
        # A clock that runs fast counts fewer cycles in each of its seconds.
        return arriving_hz / self._pace + self.lnb.error_hz(time_s)

    @property
    def _pace(self) -> float:
        return 1 + self.receiver.time_rate_ppm * 1e-6
