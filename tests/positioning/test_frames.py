import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from skyfield.sgp4lib import theta_GMST1982

from positioning.errors import InputError
from positioning.frames import Site, look_angles_deg, orbit_axes, parse_site, sidereal_angle_rad, to_ecef, to_geodetic
from positioning.timescale import after, julian, since, spell_time
from tests.positioning.reference import (
    PASS_S,
    SITE,
    SKYFIELD_SATELLITE,
    START_NS,
    skyfield_place,
    skyfield_time,
    states,
)

sites = st.builds(Site, st.floats(-90, 90), st.floats(-180, 180), st.floats(-1_000, 60_000))


@given(sites)
def test_ecef_agrees_with_skyfield_and_comes_back(site):
    np.testing.assert_allclose(site.ecef_m, skyfield_place(site).itrs_xyz.m, rtol=0, atol=1e-6)
    np.testing.assert_allclose(to_ecef(*to_geodetic(site.ecef_m)), site.ecef_m, rtol=0, atol=1e-3)


@pytest.mark.parametrize("lat_deg", [-90.0, 90.0, 89.999999, 0.0])
def test_poles_and_the_equator_come_back_among_other_places(lat_deg):
    ecef_m = to_ecef(np.array([lat_deg, 45.0]), 180.0, np.array([-400.0, 20.0]))
    np.testing.assert_allclose(to_ecef(*to_geodetic(ecef_m)), ecef_m, rtol=0, atol=1e-3)


def test_look_angles_agree_with_skyfield():
    elevation, azimuth, _ = (SKYFIELD_SATELLITE - skyfield_place(SITE)).at(skyfield_time(PASS_S)).altaz()
    ours = look_angles_deg(states().position_m - SITE.ecef_m, SITE.axes)
    np.testing.assert_allclose(ours, [azimuth.degrees, elevation.degrees], rtol=0, atol=1e-5)


def test_sidereal_angle_agrees_with_skyfield_over_decades():
    time_ns = after(START_NS, np.linspace(-1.5e9, 0.9e9, 41))
    turned = np.exp(1j * (sidereal_angle_rad(time_ns) - theta_GMST1982(*julian(time_ns))[0]))
    np.testing.assert_allclose(np.angle(turned), 0, atol=1e-11)


def test_orbit_axes_point_up_ahead_and_left():
    axes = orbit_axes(np.array([0.0, 7e6, 0.0]), np.array([-7e3, 50.0, 0.0]))
    np.testing.assert_allclose(axes, [[0, 1, 0], [-1, 0, 0], [0, 0, 1]], atol=1e-12)


def test_moving_crosses_the_date_line():
    moved = Site(0.0, 179.9995, 12.0).moved(110.574, 111.319)  # a thousandth of a degree each way
    assert (moved.lat_deg, moved.lon_deg, moved.height_m) == pytest.approx((0.001, -179.9995, 12.0), abs=1e-7)


def test_a_site_reads_as_typed():
    assert parse_site("\N{MINUS SIGN}34.9, 138.6, 50") == Site(-34.9, 138.6, 50.0)
    assert parse_site("1,2", need_height=False) == Site(1.0, 2.0)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("127,37,60", "Latitude comes first"),
        ("37,238,0", "West is negative"),
        ("37,127", "LAT,LON,H"),
        ("nan,1,2", "LAT"),
    ],
)
def test_a_bad_site_is_refused_with_the_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_site(text)


def test_time_keeps_its_nanoseconds():
    assert since(START_NS, after(START_NS, 1e-9)) == 1e-9
    assert julian(START_NS + 1) == (2_460_735.5, pytest.approx(0.5 + 1e-9 / 86_400, abs=1e-16))
    assert spell_time(START_NS) == "2025-03-01T12:00:00Z"
