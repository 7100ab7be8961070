from dataclasses import replace

import numpy as np
import pytest

from positioning.frames import neu_axes
from positioning.simulation import Route, Sky
from tests.positioning.scenes import QUICK, SPHERE_95, assert_sound, chi_squared, elapsed_s, scene, sigma_m, solved

FEW = Sky(satellites=6_000, heard_share=1.0)


def trip(motion, **route):
    return scene(duration_s=200, labelled=motion != "car", sky=FEW, route=Route(motion=motion, **route))


@pytest.mark.parametrize(("motion", "within_m"), [("walk", 50), ("car", 80), ("boat", 50), ("air", 400)])
def test_follows_each_motion_with_few_satellites(motion, within_m):
    made = trip(motion)
    fixes = solved(made).fixes
    assert len(fixes) > 190 and 3 <= np.median(fixes.satellites) <= 6
    assert_sound(made, fixes, within_m)
    true_mps = np.einsum(
        "nij,nj->ni", neu_axes(fixes.lat_deg, fixes.lon_deg), made.truth.rover.velocity_mps(fixes.time_ns)
    )
    assert np.median(np.linalg.norm(fixes.velocity_neu_mps - true_mps, axis=1)) < 0.5


def test_a_held_height_tightens_the_fixes():
    made = trip("boat", level=True)
    held, free = (solved(made, height_m=height_m).fixes for height_m in (QUICK.site.height_m, None))
    assert np.all(held.height_m == QUICK.site.height_m)
    assert sigma_m(held) < sigma_m(free)
    assert_sound(made, held, 50)


def test_goes_on_past_a_tunnel_and_says_when_the_base_was_away():
    made = trip("car")
    rover = made.rover.take(np.abs(elapsed_s(made, made.rover) - 60) > 10)
    base = made.base.take(elapsed_s(made, made.base) < 160)
    fixes = solved(made, rover=rover, base=base).fixes
    assert not np.any(np.abs(elapsed_s(made, fixes) - 60) < 10)
    assert fixes.base_age_s[0] == 0 and fixes.base_age_s[-1] == pytest.approx(40, abs=2)
    assert sigma_m(fixes.take(slice(-1, None))) > 1.5 * sigma_m(fixes.take(slice(100, 101)))
    assert np.mean(chi_squared(made, fixes) < SPHERE_95) > 0.8


def test_a_crowded_sky_gives_metres():
    made = scene(duration_s=60, labelled=True, sky=replace(FEW, mask_deg=35), route=Route(motion="car"))
    assert_sound(made, solved(made).fixes, 15)
