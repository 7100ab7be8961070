from dataclasses import replace

import numpy as np
import pytest
from skyfield.framelib import itrs

from positioning.frames import spin_velocity_mps
from positioning.range_rate import LIGHT_MPS, line_of_sight, to_doppler_hz, to_rate_mps
from tests.positioning.reference import PASS_S, SITE, SKYFIELD_SATELLITE, gradient, skyfield_time, states

AIRCRAFT_MPS = np.array([150.0, -200.0, 10.0]) @ SITE.axes
LEFT_OUT = 1e-4  # the derivatives drop terms of a few times v/c


def skyfield_range_m(time_s, ecef_m):
    """Light's path in Skyfield's inertial frame."""
    receiver_m = np.einsum("jin,nj->in", itrs.rotation_at(skyfield_time(time_s)), ecef_m)
    range_m = np.zeros(len(time_s))
    for _ in range(4):
        emitter_m = SKYFIELD_SATELLITE.at(skyfield_time(time_s - range_m / LIGHT_MPS)).position.m
        range_m = np.linalg.norm(emitter_m - receiver_m, axis=0)
    return range_m


@pytest.mark.parametrize("velocity_mps", [np.zeros(3), AIRCRAFT_MPS], ids=["still", "flying"])
def test_range_and_rate_agree_with_skyfield(velocity_mps):
    def range_m(step_s):
        return skyfield_range_m(PASS_S + step_s, np.tile(SITE.ecef_m + step_s * velocity_mps, (len(PASS_S), 1)))

    rate_mps = (8 * (range_m(1.0) - range_m(-1.0)) - (range_m(2.0) - range_m(-2.0))) / 12
    sight = line_of_sight(states(), SITE.ecef_m, velocity_mps)
    assert np.ptp(rate_mps) > 12_000  # a whole pass
    np.testing.assert_allclose(sight.range_m, range_m(0.0), rtol=0, atol=0.02)
    np.testing.assert_allclose(sight.rate_mps, rate_mps, rtol=0, atol=5e-4)  # 0.02 Hz at Ku band


def assert_close(derivative, differences):
    np.testing.assert_allclose(derivative, differences, rtol=0, atol=LEFT_OUT * np.abs(differences).max())


def rate_mps(satellite, position_m=SITE.ecef_m, velocity_mps=AIRCRAFT_MPS):
    return line_of_sight(satellite, position_m, velocity_mps).rate_mps


def test_derivatives_by_the_receiver():
    satellite = states()
    sight = line_of_sight(satellite, SITE.ecef_m, AIRCRAFT_MPS)
    assert_close(sight.by_receiver_position, gradient(lambda d: rate_mps(satellite, SITE.ecef_m + d), 10.0))
    assert_close(sight.by_receiver_velocity, gradient(lambda d: rate_mps(satellite, velocity_mps=AIRCRAFT_MPS + d), 1))


@pytest.mark.parametrize(("field", "name"), [("position_m", "position"), ("velocity_mps", "velocity")])
def test_derivatives_by_the_satellite(field, name):
    satellite = states()
    differences = gradient(lambda d: rate_mps(replace(satellite, **{field: getattr(satellite, field) + d})), 1.0)
    assert_close(getattr(line_of_sight(satellite, SITE.ecef_m, AIRCRAFT_MPS), f"by_satellite_{name}"), differences)


def test_derivative_by_the_lead_along_the_orbit():
    differences = (rate_mps(states(lead_s=0.01)) - rate_mps(states(lead_s=-0.01))) / 0.02
    assert_close(line_of_sight(states(), SITE.ecef_m, AIRCRAFT_MPS).by_lead(states()), differences)


@pytest.mark.parametrize("velocity_mps", [np.zeros(3), AIRCRAFT_MPS], ids=["still", "flying"])
def test_derivative_by_the_time_of_reception(velocity_mps):
    later, earlier = (rate_mps(states(PASS_S + step_s), velocity_mps=velocity_mps) for step_s in (0.01, -0.01))
    sight = line_of_sight(states(), SITE.ecef_m, velocity_mps)
    left_out = sight.by_receiver_velocity @ spin_velocity_mps(velocity_mps)
    assert_close(sight.by_time(states(), SITE.ecef_m) + left_out, (later - earlier) / 0.02)


def test_the_direction_turns_as_stated():
    before, now, after = (line_of_sight(states(PASS_S + step_s), SITE.ecef_m) for step_s in (-0.01, 0.0, 0.01))
    assert_close(now.turn_per_s - spin_velocity_mps(now.direction), (after.direction - before.direction) / 0.02)


def test_approach_raises_the_frequency():
    assert to_doppler_hz(-1.0, 11.325e9) == pytest.approx(37.776, abs=1e-3)
    assert to_rate_mps(37.776, 11.325e9) == pytest.approx(-1.0, abs=1e-4)
