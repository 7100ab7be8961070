import numpy as np
import pytest
from skyfield.framelib import itrs
from skyfield.sgp4lib import TEME

from positioning.errors import InputError
from positioning.orbits import Ephemeris, Orbits, propagate_teme_m
from positioning.timescale import after
from tests.positioning.reference import ORBIT, PASS_S, SKYFIELD_SATELLITE, START_NS, element_set, skyfield_time

PASS_NS = after(START_NS, PASS_S)


@pytest.fixture(scope="module")
def table():
    time_s = np.arange(-600.0, 601.0, 60.0)
    position, velocity = SKYFIELD_SATELLITE.at(skyfield_time(time_s)).frame_xyz_and_velocity(itrs)
    return Ephemeris.from_ecef(2, after(START_NS, time_s), position.m.T, velocity.m_per_s.T)


def test_element_sets_and_tables_agree_with_skyfield(table):
    expected_m = SKYFIELD_SATELLITE.at(skyfield_time(PASS_S)).frame_xyz(TEME).m.T
    np.testing.assert_allclose(propagate_teme_m([table, ORBIT], PASS_NS), [expected_m] * 2, rtol=0, atol=0.15)


def test_a_table_keeps_the_inertial_velocity(table):
    _, velocity = SKYFIELD_SATELLITE.at(skyfield_time(-600.0)).frame_xyz_and_velocity(TEME)
    np.testing.assert_allclose(table.velocity_mps[0], velocity.m_per_s, rtol=0, atol=0.002)


def test_nothing_is_made_up_past_a_table_or_a_decay(table):
    fallen = element_set(hours_old=24 * 20, revolutions_per_day=16.3, drag=0.01)
    position_m = propagate_teme_m([table, fallen, ORBIT], after(START_NS, np.array([800.0])))
    assert np.isnan(position_m).all(axis=(1, 2)).tolist() == [True, True, False]


def test_the_nearest_element_set_is_chosen():
    old, near, later = (element_set(799_501_234, hours_old=hours) for hours in (30, 2, -9))
    orbits = Orbits([old, near, later, ORBIT])
    assert len(orbits) == 2
    assert orbits.at(START_NS) == [near, ORBIT]
    assert orbits.nearest(799_501_234, int(after(START_NS, 5 * 3_600.0))) is later


def test_an_empty_catalogue_is_refused():
    with pytest.raises(InputError, match=r"today\.csv: holds no usable orbit"):
        Orbits([], "today.csv")
