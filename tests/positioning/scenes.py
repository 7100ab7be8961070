"""Simulated stations for the solver's tests and benchmarks, and how a solution is judged."""

from dataclasses import replace
from functools import cache

import numpy as np
from sgp4.api import WGS72, Satrec

from positioning import LiveSolver, NoFixError, Observations, Orbits, Site, SolveOptions, solve
from positioning.frames import neu_axes
from positioning.simulation import Noise, Scenario, Sky, simulate
from positioning.timescale import since

STEP_S = 10  # between a live solver's updates
SPHERE_95 = 7.815  # of chi-squared with three degrees of freedom
# A small catalogue, all of it heard, gives the usual three satellites at once for a third of the time.
QUICK = Scenario(
    seed=3,
    duration_s=300,
    site=Site(37.0, 127.0, 60.0),
    sky=Sky(satellites=3_000, heard_share=1.0),
    noise=Noise(outlier_share=0.01),
)


@cache
def scene(**changes):
    return simulate(replace(QUICK, **changes))


def solved(made, *, rover=None, base=None, alone=False, orbits=None, **options):
    options = SolveOptions(**{"motion": made.scenario.route.motion, **options})
    base = None if alone else made.base if base is None else base
    return solve(made.rover if rover is None else rover, orbits or made.orbits, base=base, options=options)


def errors_neu_m(made, fixes):
    offset_m = fixes.ecef_m - made.truth.rover.ecef_m(fixes.time_ns)
    return np.einsum("nij,nj->ni", neu_axes(fixes.lat_deg, fixes.lon_deg), offset_m)


def error_m(made, fixes):
    """RMS, in three dimensions."""
    return float(np.sqrt(np.mean(np.sum(errors_neu_m(made, fixes) ** 2, axis=1))))


def sigma_m(fixes):
    return float(np.sqrt(np.mean(np.sum(fixes.sigma_neu_m**2, axis=1))))


def chi_squared(made, fixes):
    """Each fix's error, in its own stated covariance. A held height counts for nothing."""
    error = errors_neu_m(made, fixes)
    return np.einsum("ni,nij,nj->n", error, np.linalg.pinv(fixes.covariance_neu_m2, hermitian=True), error)


def assert_sound(made, fixes, within_m):
    """Near the truth, and neither boasting nor shrugging."""
    error, sigma, chi = error_m(made, fixes), sigma_m(fixes), np.median(chi_squared(made, fixes))
    told = f"error {error:.1f} m, sigma {sigma:.1f} m, chi-squared {chi:.1f}"
    assert max(error, sigma) < within_m and chi < 2 * SPHERE_95, told


def elapsed_s(made, observations):
    return since(made.scenario.start_ns, observations.time_ns)


def longest_tracks(observations):
    names, counts = np.unique(observations.track, return_counts=True)
    return names[np.argsort(-counts, kind="stable")].tolist()


def shifted(observations: Observations, rows, by_hz):
    return replace(observations, doppler_hz=observations.doppler_hz + rows * by_hz)


def misplaced(orbits, satellite, behind_m):
    """The catalogue, with one satellite this far behind where it was."""

    def moved(orbit):
        old, record = orbit.record, Satrec()
        shape = (old.bstar, old.ndot, old.nddot, old.ecco, old.argpo, old.inclo)
        epoch_days = old.jdsatepoch - 2_433_281.5 + old.jdsatepochF
        record.sgp4init(WGS72, "i", 1, epoch_days, *shape, old.mo - behind_m / 6.92e6, old.no_kozai, old.nodeo)
        return replace(orbit, record=record)

    return Orbits(moved(orbit) if orbit.satellite == satellite else orbit for orbit in orbits)


def play(made, *, rover=None, base_late_s=0, alone=False, **options):
    """Each update's fix or failure, by the time that has passed."""
    rover = made.rover if rover is None else rover
    options = SolveOptions(motion=made.scenario.route.motion, **options)
    solver, results = LiveSolver(made.orbits, options, None if alone else made.scenario.site), {}
    for end_s in range(STEP_S, int(elapsed_s(made, rover)[-1]) + STEP_S + 1, STEP_S):
        solver.add_rover(rover.take(elapsed_s(made, rover) // STEP_S == end_s / STEP_S - 1))
        if not alone:
            solver.add_base(made.base.take((elapsed_s(made, made.base) + base_late_s) // STEP_S == end_s / STEP_S - 1))
        try:
            results[end_s] = solver.update()
        except NoFixError as failure:
            results[end_s] = failure
    return solver, results


def fixes_in(results):
    return [each for each in results.values() if not isinstance(each, NoFixError)]
