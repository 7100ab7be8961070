"""One satellite's pass, as we see it and as Skyfield does."""

import numpy as np
from sgp4.api import WGS72, Satrec
from skyfield.api import EarthSatellite, load, wgs84

from positioning.arcs import Arcs
from positioning.frames import Site
from positioning.orbits import ElementSet

START_NS = int(np.datetime64("2025-03-01T12:00:00", "ns").astype(np.int64))
TIMESCALE = load.timescale(delta_t=69.184)  # makes UT1 equal UTC, as our model takes it


def element_set(satellite=1, *, hours_old=6.0, revolutions_per_day=15.06, drag=3e-4, eccentricity=1.5e-4):
    epoch_ns = START_NS - round(hours_old * 3_600e9)
    record = Satrec()
    days_since_1950 = epoch_ns / 86_400e9 + 7_306
    motion_radpm = revolutions_per_day * 2 * np.pi / 1_440
    record.sgp4init(WGS72, "i", 1, days_since_1950, drag, 0, 0, eccentricity, 1.4, 0.926, 0.7, motion_radpm, 2.1)
    return ElementSet(satellite, f"TEST-{satellite}", epoch_ns, record)


ORBIT = element_set()
SKYFIELD_SATELLITE = EarthSatellite.from_satrec(ORBIT.record, TIMESCALE)
PASS_S = np.linspace(-200.0, 200.0, 21)


def skyfield_time(time_s):
    return TIMESCALE.utc(2025, 3, 1, 12, 0, time_s)


def skyfield_place(site):
    return wgs84.latlon(site.lat_deg, site.lon_deg, site.height_m)


_lat, _lon = wgs84.latlon_of(SKYFIELD_SATELLITE.at(skyfield_time(0.0)))
SITE = Site(float(_lat.degrees), float(_lon.degrees), 350.0).moved(120e3, -90e3)


def states(time_s=PASS_S, lead_s=0.0):
    arcs = Arcs.fit([ORBIT], START_NS, np.array([-300.0]), np.array([300.0]))
    return arcs.states(np.zeros(len(time_s), np.int64), time_s, lead_s)


def gradient(function, step):
    """Central differences by each of the three axes, along the result's last."""
    return np.stack([(function(step * axis) - function(-step * axis)) / (2 * step) for axis in np.eye(3)], -1)
