from dataclasses import replace

import numpy as np
import pytest
from skyfield.api import EarthSatellite

from positioning.errors import InputError
from positioning.frames import Site, to_geodetic
from positioning.orbits import Orbits
from positioning.range_rate import LIGHT_MPS
from positioning.simulation import Noise, OrbitErrors, Receiver, Route, SatelliteOscillators, Scenario, Sky, simulate
from positioning.simulation.constellation import constellation
from positioning.simulation.oscillators import Oscillator
from positioning.simulation.paper_scenes import BASE_SITE, DRIVES, paper_scenario
from positioning.simulation.routes import GAITS, follow
from positioning.timescale import since
from tests.positioning.reference import ORBIT, SITE, START_NS, skyfield_place, skyfield_time

SMALL = Scenario(start_ns=START_NS, duration_s=120, sky=Sky(satellites=600, mask_deg=20, heard_share=1))
PERFECT = replace(
    SMALL,
    labelled=True,
    atmosphere=False,
    orbit_errors=OrbitErrors(model="none"),
    satellite_oscillators=SatelliteOscillators(offset_hz=0, drift_hzps=0, wander_hz=0),
    base=Receiver(),
    rover=Receiver(),
    noise=Noise(sigma_hz=0),
)


def skyfield_view(orbit, site, time_s):
    time = skyfield_time(time_s)
    return (EarthSatellite.from_satrec(orbit.record, time.ts) - skyfield_place(site)).at(time)


def test_a_late_clock_and_an_lnb_offset_on_the_users_orbit_match_skyfield():
    receiver = Receiver(time_offset_s=0.8, lnb_offset_hz=5e4)
    base = simulate(replace(PERFECT, site=SITE, base=receiver), Orbits([ORBIT])).base
    view = skyfield_view(ORBIT, SITE, since(START_NS, base.time_ns) - 0.8)
    rate_mps = np.sum(view.position.m * view.velocity.m_per_s, axis=0) / view.distance().m
    assert len(base) > 100
    np.testing.assert_allclose(base.doppler_hz, 5e4 - rate_mps * 11.325e9 / LIGHT_MPS, atol=12)  # light time


def test_exactly_the_satellites_above_the_mask_are_heard():
    made, time_s = simulate(PERFECT), np.array([0.0, 45.0, 119.0])
    expected = {
        (orbit.satellite, time)
        for orbit in made.orbits.at(START_NS)
        for time in time_s[skyfield_view(orbit, SMALL.site, time_s).altaz()[0].degrees >= 20]
    }
    heard = zip(made.base.satellite, since(START_NS, made.base.time_ns), strict=True)
    assert len(expected) > 10
    assert {row for row in heard if row[1] in time_s} == expected


def test_the_seed_decides_everything():
    first, again, other = (simulate(replace(SMALL, seed=seed)).rover.doppler_hz for seed in (1, 1, 2))
    assert first.tolist() == again.tolist()
    assert not np.isin(other, first).any()


def test_nothing_in_the_observations_gives_the_truth_away():
    made = simulate(SMALL)
    assert not made.rover.satellite.any()
    assert made.rover.site is None
    assert made.base.site == SMALL.site


def test_noise_has_its_stated_sigma_and_share_of_outliers():
    noisy = simulate(replace(PERFECT, noise=Noise(sigma_hz=0.5, outlier_share=0.1, outlier_hz=1e4))).base
    sigmas = (noisy.doppler_hz - simulate(PERFECT).base.doppler_hz) / noisy.sigma_hz
    wild = np.abs(sigmas) > 6
    assert wild.mean() == pytest.approx(0.1, abs=0.04)
    assert sigmas[~wild].std() == pytest.approx(1, abs=0.1)


def test_phase_noise_is_shared_by_an_epochs_tracks():
    base = simulate(replace(PERFECT, base=Receiver(lnb_linewidth_hz=2 * np.pi))).base
    error_hz = base.doppler_hz - simulate(PERFECT).base.doppler_hz
    assert np.abs(np.diff(error_hz)[np.diff(base.time_ns) == 0]).max() < 1e-6
    assert error_hz.std() == pytest.approx(1, abs=0.2)


def test_wander_has_its_stated_size():
    oscillator = Oscillator.draw(np.random.default_rng(1), 0.0, 0.0, 100.0)
    assert oscillator.error_hz(np.arange(0.0, 50_000.0, 5.0)).std() == pytest.approx(100, rel=0.1)


def test_orbit_errors_have_their_stated_sizes():
    wide = replace(SMALL, duration_s=2, sky=Sky(satellites=4_000, mask_deg=0, heard_share=1))
    radial_m, along_m, cross_m = np.array([heard.error_m for heard in simulate(wide).truth.passes]).T
    assert np.median(np.abs(along_m)) == pytest.approx(1_500, rel=0.3)
    assert (radial_m.std(), cross_m.std()) == pytest.approx((150, 150), rel=0.25)


@pytest.mark.parametrize(("model", "radial_m"), [("paper", 200), ("along-track", 0)])
def test_the_papers_orbit_errors(model, radial_m):
    made = simulate(replace(SMALL, orbit_errors=OrbitErrors(model=model)))
    sizes_m = np.abs([heard.error_m for heard in made.truth.passes])
    np.testing.assert_allclose(sizes_m[:, 0], radial_m, atol=0.1)
    np.testing.assert_allclose(sizes_m[:, 1], 2_500, atol=510)


def test_tracks_can_be_cut_short():
    made = simulate(replace(SMALL, duration_s=600, sky=replace(SMALL.sky, track_length_s=20)))
    assert 20 < max(len(track.stamp_ns) for track in made.truth.tracks) <= 31


@pytest.mark.parametrize("count", [1, 7, 1_000])
def test_a_constellation_has_as_many_satellites_as_asked(count):
    assert len(constellation(count, START_NS, np.random.default_rng(1))) == count


@pytest.mark.parametrize("motion", GAITS)
def test_a_route_keeps_its_gait_and_its_level(motion):
    path = follow(Route(motion=motion, level=True, height_m=80), Site(10, 20), 900, np.random.default_rng(1))
    time_s = np.arange(0, 900, 0.3)
    speed_mps = np.linalg.norm(path.velocity_mps(time_s), axis=1)
    assert 0.7 < speed_mps.max() / GAITS[motion].speed_mps < 1.35
    assert np.linalg.norm(path.curve(time_s, 2), axis=1).max() < 4
    np.testing.assert_allclose(to_geodetic(path.position_m(time_s))[2], 80, atol=0.01)


@pytest.mark.parametrize(
    ("drive", "length_km", "baselines_km"),
    [(DRIVES[0], 3.72, (1.02, 2.48)), (DRIVES[1], 8.10, (5.27, 12.28)), (DRIVES[2], 7.12, (33.54, 35.76))],
)
def test_the_drives_have_the_papers_lengths_and_baselines(drive, length_km, baselines_km):
    scenario = paper_scenario(drive, whole_budget=False)
    path = follow(scenario.route, BASE_SITE, scenario.duration_s, scenario.random("route"))
    apart_km = np.linalg.norm(path.position_m(np.arange(scenario.duration_s)) - BASE_SITE.ecef_m, axis=1) / 1e3
    assert drive.length_m == pytest.approx(length_km * 1e3)
    assert (apart_km.min(), apart_km.max()) == pytest.approx(baselines_km, rel=0.05)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Sky(mask_deg=95), "mask_deg is 95"),
        (lambda: Scenario(duration_s=float("nan")), "duration_s is nan"),
        (lambda: Route(motion="bike"), "Choose from still"),
        (lambda: Route(speed_mps=3), "still rover"),
        (lambda: simulate(Scenario(duration_s=600_000, sky=Sky(mask_deg=0))), "the limit is"),
    ],
)
def test_bad_settings_are_named(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
