import numpy as np
import pytest
from skyfield.framelib import itrs

from positioning.arcs import LONGEST_S, Arcs
from positioning.frames import sidereal_angle_rad, spin_velocity_mps, turn_frame
from positioning.timescale import after
from tests.positioning.reference import (
    ORBIT,
    PASS_S,
    SKYFIELD_SATELLITE,
    START_NS,
    element_set,
    skyfield_time,
    states,
)


def sgp4_ecef_m(orbit, time_s, lead_s=0.0):
    return turn_frame(orbit.teme_m(after(START_NS, time_s + lead_s)), sidereal_angle_rad(after(START_NS, time_s)))


@pytest.mark.parametrize("first_s", [0.0, 36_000.0])
def test_the_longest_arcs_follow_sgp4(first_s):
    orbits = [ORBIT, element_set(revolutions_per_day=15.9), element_set(revolutions_per_day=14.0, eccentricity=0.02)]
    arcs = Arcs.fit(orbits, START_NS, np.full(3, first_s), np.full(3, first_s + LONGEST_S))
    time_s = first_s + np.linspace(0, LONGEST_S, 97)
    for k, orbit in enumerate(orbits):
        position_m = arcs.states(np.full(len(time_s), k), time_s).position_m
        np.testing.assert_allclose(position_m, sgp4_ecef_m(orbit, time_s), rtol=0, atol=0.005)


def test_states_agree_with_skyfield():
    position, velocity = SKYFIELD_SATELLITE.at(skyfield_time(PASS_S)).frame_xyz_and_velocity(itrs)
    ours = states()
    np.testing.assert_allclose(ours.position_m, position.m.T, rtol=0, atol=0.02)
    # SGP4's velocity is not quite the derivative of its position.
    ground_mps = ours.velocity_mps - spin_velocity_mps(ours.position_m)
    np.testing.assert_allclose(ground_mps, velocity.m_per_s.T, rtol=0, atol=0.05)


def test_velocity_and_acceleration_are_derivatives():
    behind, now, ahead = (states(lead_s=lead_s) for lead_s in (-0.05, 0.0, 0.05))
    np.testing.assert_allclose(now.velocity_mps, (ahead.position_m - behind.position_m) / 0.1, rtol=0, atol=1e-4)
    np.testing.assert_allclose(now.acceleration_mps2, (ahead.velocity_mps - behind.velocity_mps) / 0.1, atol=1e-6)


def test_a_lead_moves_the_satellite_and_not_the_earth():
    np.testing.assert_allclose(states(lead_s=2.5).position_m, sgp4_ecef_m(ORBIT, PASS_S, 2.5), rtol=0, atol=0.002)


def test_a_decayed_satellite_has_no_arc():
    fallen = element_set(hours_old=24 * 20, revolutions_per_day=16.3, drag=0.01)
    assert Arcs.fit([ORBIT, fallen], START_NS, np.zeros(2), np.full(2, 60.0)).valid.tolist() == [True, False]
