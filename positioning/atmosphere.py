"""The troposphere's and the ionosphere's delays, and what their change adds to a range rate."""

import numpy as np

from positioning.arrays import Floats, Ints
from positioning.frames import look_angles_deg, neu_axes, spin_velocity_mps, to_geodetic
from positioning.range_rate import LIGHT_MPS, LineOfSight
from positioning.timescale import DAY_NS, SECOND_NS

L1_HZ = 1_575.42e6
# With no GPS there is no broadcast set, so these stand for a middling Sun. At Ku band the whole delay is centimetres.
KLOBUCHAR_ALPHA = (1.1e-8, 7.5e-9, -6.0e-8, -6.0e-8)
KLOBUCHAR_BETA = (9.0e4, 1.6e4, -2.0e5, -6.6e4)
RELATIVE_HUMIDITY = 0.5
# The flat-Earth mapping fails near the horizon, and the standard atmosphere's formula far above the tropopause.
LOWEST_ELEVATION_DEG = 3.0
HIGHEST_AIR_M = 30_000.0
TROPOPAUSE_K = 216.65
_STEP_S = 0.05


def saastamoinen_m(lat_deg: Floats, height_m: Floats, elevation_deg: Floats) -> Floats:
    """The troposphere's delay in a standard atmosphere."""
    height_m = np.clip(height_m, -500.0, HIGHEST_AIR_M)
    pressure_hpa = 1013.25 * (1 - 2.2557e-5 * height_m) ** 5.2568
    temperature_k = np.maximum(288.15 - 6.5e-3 * height_m, TROPOPAUSE_K)
    vapour_hpa = RELATIVE_HUMIDITY * 6.108 * np.exp((17.15 * temperature_k - 4684.0) / (temperature_k - 38.45))
    gravity = 1 - 0.00266 * np.cos(2 * np.radians(lat_deg)) - 0.28e-6 * height_m
    zenith_m = 0.0022768 * pressure_hpa / gravity + 0.002277 * (1255.0 / temperature_k + 0.05) * vapour_hpa
    return zenith_m / np.sin(np.radians(np.maximum(elevation_deg, LOWEST_ELEVATION_DEG)))


def klobuchar_m(
    lat_deg: Floats,
    lon_deg: Floats,
    azimuth_deg: Floats,
    elevation_deg: Floats,
    day_s: Floats,
    alpha: tuple[float, ...] = KLOBUCHAR_ALPHA,
    beta: tuple[float, ...] = KLOBUCHAR_BETA,
) -> Floats:
    """The ionosphere's group delay at GPS L1, as in IS-GPS-200. Its angles are in semicircles."""
    elevation, azimuth_rad = np.maximum(elevation_deg, 0.0) / 180, np.radians(azimuth_deg)
    earth_angle = 0.0137 / (elevation + 0.11) - 0.022
    pierce_lat = np.clip(lat_deg / 180 + earth_angle * np.cos(azimuth_rad), -0.416, 0.416)
    pierce_lon = lon_deg / 180 + earth_angle * np.sin(azimuth_rad) / np.cos(np.pi * pierce_lat)
    magnetic_lat = pierce_lat + 0.064 * np.cos(np.pi * (pierce_lon - 1.617))
    amplitude_s = np.maximum(np.polyval(alpha[::-1], magnetic_lat), 0.0)
    period_s = np.maximum(np.polyval(beta[::-1], magnetic_lat), 72_000.0)
    phase = 2 * np.pi * ((43_200 * pierce_lon + day_s) % 86_400 - 50_400) / period_s
    # The standard's series stops short of zero at dusk. Clipping it keeps that step out of the rate.
    daytime = np.maximum(1 - phase**2 / 2 + phase**4 / 24, 0.0) * (np.abs(phase) < 2)
    return LIGHT_MPS * (1 + 16 * (0.53 - elevation) ** 3) * (5e-9 + amplitude_s * daytime)


def atmosphere_rate_mps(sight: LineOfSight, position_m: Floats, time_ns: Ints, carrier_hz: Floats | float) -> Floats:
    """What to add to `sight.rate_mps`, for a receiver at this ECEF position. A carrier sees the ionosphere advance."""
    lat_deg, lon_deg, height_m = to_geodetic(position_m)
    axes, day_s = neu_axes(lat_deg, lon_deg), time_ns % DAY_NS / SECOND_NS
    turn_per_s = sight.turn_per_s - spin_velocity_mps(sight.direction)

    def delay_m(step_s: float) -> Floats:
        azimuth_deg, elevation_deg = look_angles_deg(sight.direction + step_s * turn_per_s, axes)
        ionosphere_m = klobuchar_m(lat_deg, lon_deg, azimuth_deg, elevation_deg, day_s + step_s)
        return saastamoinen_m(lat_deg, height_m, elevation_deg) - ionosphere_m * (L1_HZ / carrier_hz) ** 2

    return (delay_m(_STEP_S) - delay_m(-_STEP_S)) / (2 * _STEP_S)
