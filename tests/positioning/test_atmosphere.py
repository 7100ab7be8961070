"""The reference delays are those of RTKLIB 2.4.3's `tropmodel` and `ionmodel`, through pyrtklib 0.2.7."""

import numpy as np
import pytest

from positioning.atmosphere import L1_HZ, atmosphere_rate_mps, klobuchar_m, saastamoinen_m
from positioning.range_rate import line_of_sight
from tests.positioning.reference import (
    PASS_S,
    SITE,
    SKYFIELD_SATELLITE,
    START_NS,
    skyfield_place,
    skyfield_time,
    states,
)

ALPHA, BETA = (3.82e-8, 1.49e-8, -1.79e-7, 0.0), (1.43e5, 0.0, -3.28e5, 1.13e5)


@pytest.mark.parametrize(
    ("lat_deg", "height_m", "elevation_deg", "delay_m"),
    [
        (45, 0, 90, 2.393),
        (37.28, 60, 15, 9.1813),
        (-34.9, 1200, 40, 3.1926),
        (0, 4000, 25, 3.3675),
        (70, 300, 5, 26.3672),
    ],
)
def test_saastamoinen_agrees_with_rtklib(lat_deg, height_m, elevation_deg, delay_m):
    assert saastamoinen_m(lat_deg, height_m, elevation_deg) == pytest.approx(delay_m, abs=1e-3)


@pytest.mark.parametrize(
    ("lat_deg", "lon_deg", "azimuth_deg", "elevation_deg", "day_s", "delay_m"),
    [
        (40, -100, 210, 20, 74_700, 23.7841),
        (37.28, 127.04, 75, 55, 18_000, 14.6456),
        (-34.9, 138.6, 300, 15, 10_800, 20.3762),
        (47.4, 8.5, 0, 90, 3_600, 1.4996),
        (78, 15.6, 10, 30, 43_200, 9.4786),
        (1.3, -60, 140, 8, 72_000, 34.2885),
    ],
)
def test_klobuchar_agrees_with_rtklib(lat_deg, lon_deg, azimuth_deg, elevation_deg, day_s, delay_m):
    ours_m = klobuchar_m(lat_deg, lon_deg, azimuth_deg, elevation_deg, day_s, ALPHA, BETA)
    assert ours_m == pytest.approx(delay_m, abs=1e-3)


def test_the_ionosphere_has_no_step_at_dusk():
    assert np.abs(np.diff(klobuchar_m(20.0, 0.0, 0.0, 30.0, np.arange(86_400.0)))).max() < 0.002


def test_delays_stay_finite_at_the_horizon_and_above_the_air():
    assert 0 < saastamoinen_m(45.0, 60_000.0, -1.0) < saastamoinen_m(45.0, 0.0, -1.0) < 50


@pytest.mark.parametrize("carrier_hz", [11.325e9, 437e6])
def test_the_rate_is_the_change_in_phase_delay_along_skyfields_pass(carrier_hz):
    def delay_m(time_s):
        elevation, azimuth, _ = (SKYFIELD_SATELLITE - skyfield_place(SITE)).at(skyfield_time(time_s)).altaz()
        ionosphere_m = klobuchar_m(SITE.lat_deg, SITE.lon_deg, azimuth.degrees, elevation.degrees, 43_200 + time_s)
        return saastamoinen_m(SITE.lat_deg, SITE.height_m, elevation.degrees) - ionosphere_m * (L1_HZ / carrier_hz) ** 2

    time_ns = START_NS + (PASS_S * 1e9).astype(np.int64)
    rate_mps = atmosphere_rate_mps(line_of_sight(states(), SITE.ecef_m), SITE.ecef_m, time_ns, carrier_hz)
    np.testing.assert_allclose(rate_mps, (delay_m(PASS_S + 0.1) - delay_m(PASS_S - 0.1)) / 0.2, rtol=1e-3, atol=1e-4)
