"""Other people's measurements of real satellites."""

import json

import numpy as np
import pytest

from positioning import Ephemeris, Observations, Orbits, Site, SolveOptions, identify, rank_satellites, solve
from receiver.formats.observations import read_observations
from receiver.formats.orbits import read_orbits

SAUSALITO = Site(37.849056, -122.485755, 0.0)
HONG_KONG = Site(22.3045966, 114.180121, 61.384)


def error_and_sigma_m(solution, truth):
    return np.linalg.norm(solution.fixes.ecef_m[-1] - truth.ecef_m), np.linalg.norm(solution.fixes.sigma_neu_m[-1])


@pytest.fixture(scope="module")
def starlink(real_data):
    folder = real_data / "starlink-sausalito"
    return read_observations(folder / "observations.csv")[0], read_orbits([folder / "orbits.tle"])


@pytest.fixture(scope="module")
def iridium(real_data):
    """The file has each satellite's state at each measurement, and no date: any will do.

    Its times are headed as seconds, but are minutes: only so do its positions advance at its velocities.
    """
    path = real_data / "iridium-hk" / "Iridium_Doppler_measurements.csv"
    table = np.loadtxt(path, delimiter=",", skiprows=1, usecols=range(9))
    time_ns, satellite = 1_700_000_000 * 10**9 + np.rint(table[:, 0] * 60e9).astype(np.int64), table[:, 1].astype(int)
    orbits = Orbits(
        Ephemeris.from_ecef(int(number), time_ns[own], table[own, 3:6], table[own, 6:9])
        for number in np.unique(satellite)
        for own in [satellite == number]
    )
    return Observations.of(time_ns, satellite, 1_626_270_833, table[:, 2], satellite=satellite), orbits


def test_starlink_labels_agree_with_the_published_ones(starlink, real_data):
    published = json.loads((real_data / "starlink-sausalito" / "labels.json").read_text())
    labelled = identify(*starlink, site=SAUSALITO)
    ours = {track: number for track, number in zip(labelled.track, labelled.satellite, strict=True) if number}
    assert len(ours) >= 11
    assert ours == {track: published[track] for track in ours}


def test_starlink_gives_a_fix_without_labels_or_a_base(starlink):
    solution = solve(*starlink, options=SolveOptions(near=Site(38.0, -122.3), height_m=0.0))
    error_m, sigma_m = error_and_sigma_m(solution, SAUSALITO)
    assert error_m < min(5_000, 3 * sigma_m)


@pytest.mark.parametrize("near", [None, Site(22.0, 114.5)])
def test_iridium_solves_to_200_m(iridium, near):
    """The states are given at the measurements' own stamps, so the clock cannot be wrong."""
    solution = solve(*iridium, options=SolveOptions(near=near, clock_sigma_s=1e-6))
    error_m, sigma_m = error_and_sigma_m(solution, HONG_KONG)
    assert error_m < min(200, 3 * sigma_m)
    assert not solution.warnings


def test_iridium_with_a_doubtful_clock_says_that_its_passes_all_go_one_way(iridium):
    solution = solve(*iridium)
    error_m, sigma_m = error_and_sigma_m(solution, HONG_KONG)
    assert error_m < 3 * sigma_m
    assert "all passes go the same way" in " ".join(solution.warnings)


def strf_ranking(real_data, pattern):
    folder = real_data / "strf-2019-084"
    heard = [read_observations(path)[0] for path in sorted(folder.glob(pattern))]
    assert len(heard) == 3
    return rank_satellites(heard, read_orbits([folder / "candidates-2019-12-07.tle"]))


def test_strf_ranks_as_its_observers_did(real_data):
    ranking = strf_ranking(real_data, "*437.1[45]*.dat")
    assert ranking.satellites[:5] == (44832, 44831, 44830, 44829, 44828)
    assert ranking.rms_hz[:5] == pytest.approx((155, 253, 324, 359, 889), rel=0.05)
    assert ranking.frequency_hz[0] == pytest.approx(437.150e6, abs=1e3)
    assert not ranking.ambiguous


def test_strf_says_when_candidates_cannot_be_told_apart(real_data):
    assert strf_ranking(real_data, "*437.17*.dat").ambiguous
