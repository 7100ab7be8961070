"""The one measurement model: range rate with light time, and its derivatives."""

from dataclasses import dataclass

from positioning.arcs import States
from positioning.arrays import Floats, dot, norm
from positioning.frames import spin_velocity_mps

LIGHT_MPS = 299_792_458.0


@dataclass(frozen=True, eq=False)
class LineOfSight:
    """From a receiver at reception to a satellite at emission, in the ECEF axes of the moment of reception."""

    range_m: Floats
    rate_mps: Floats  # positive when receding; in vacuum
    direction: Floats  # unit vector towards the satellite
    turn_per_s: Floats  # that vector's rate of change, against inertial axes

    @property
    def by_satellite_position(self) -> Floats:
        """Derivative of the rate. Like those below, it leaves out terms of order v/c."""
        return self.turn_per_s

    @property
    def by_satellite_velocity(self) -> Floats:
        return self.direction

    @property
    def by_receiver_position(self) -> Floats:
        return spin_velocity_mps(self.direction) - self.turn_per_s

    @property
    def by_receiver_velocity(self) -> Floats:
        return -self.direction

    def by_lead(self, satellite: States) -> Floats:
        """Derivative of the rate by the time that the satellite runs ahead along its orbit."""
        return dot(self.turn_per_s, satellite.velocity_mps) + dot(self.direction, satellite.acceleration_mps2)

    def by_time(self, satellite: States, position_m: Floats) -> Floats:
        """Derivative of the rate by the time of reception, with the receiver's ECEF position held.

        It leaves out the Earth's turning of the receiver's own velocity: two parts in 10,000 for an aircraft.
        """
        return self.by_lead(satellite) + dot(self.by_receiver_position, spin_velocity_mps(position_m))


def line_of_sight(satellite: States, position_m: Floats, velocity_mps: Floats | float = 0.0) -> LineOfSight:
    """The view from a receiver with this ECEF position and velocity. `satellite` is its state at reception."""
    offset_m = satellite.position_m - position_m
    delay_s = norm(offset_m)[..., None] / LIGHT_MPS
    delay_s = norm(offset_m - delay_s * satellite.velocity_mps)[..., None] / LIGHT_MPS
    emitter_mps = satellite.velocity_mps - delay_s * satellite.acceleration_mps2
    offset_m = offset_m - delay_s * (satellite.velocity_mps + emitter_mps) / 2
    range_m = norm(offset_m)
    direction = offset_m / range_m[..., None]
    relative_mps = emitter_mps - velocity_mps - spin_velocity_mps(position_m)
    closing_mps = dot(direction, relative_mps)
    turn_per_s = (relative_mps - closing_mps[..., None] * direction) / range_m[..., None]
    # The moment of emission itself slides as the range changes.
    return LineOfSight(range_m, closing_mps / (1 + dot(direction, emitter_mps) / LIGHT_MPS), direction, turn_per_s)


def to_doppler_hz(rate_mps: Floats, carrier_hz: Floats | float) -> Floats:
    return -rate_mps * carrier_hz / LIGHT_MPS


def to_rate_mps(doppler_hz: Floats, carrier_hz: Floats | float) -> Floats:
    return -doppler_hz * LIGHT_MPS / carrier_hz
