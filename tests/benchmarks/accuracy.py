"""How far the joint method's fixes are from the simulated truth, and how often inside their stated 95% regions.

    python -m tests.benchmarks.accuracy [CASE ...] [--runs N] [--first SEED] [--each]

Each seed draws its own site, sky, clocks, LNBs and orbit errors. Tracks have no labels, and 1% of rows are outliers.
"""

import argparse
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np

from positioning import NoFixError, Site, Solution
from positioning.simulation import Noise, Receiver, Route, Scenario, Sky, simulate
from tests.positioning.scenes import SPHERE_95, chi_squared, elapsed_s, error_m, fixes_in, play, sigma_m, solved

GUESS_OFF_M = 100_000.0
FEW = Sky(heard_share=0.55)  # three to six at once
CASES = {  # the scenario's changes, and the number of runs
    "still": ({}, 100),
    "still-2min": ({"duration_s": 120, "sky": FEW}, 12),
    "still-sparse": ({"duration_s": 3_600, "sky": Sky(mask_deg=70, heard_share=0.12)}, 12),
    "still-200km": ({"route": Route(baseline_m=200e3)}, 12),
    "alone": ({}, 12),
    "car": ({"duration_s": 300, "sky": FEW, "route": Route(motion="car")}, 100),
    "live-still": ({"duration_s": 600}, 12),
    "live-car": ({"duration_s": 300, "sky": FEW, "route": Route(motion="car")}, 12),
    "walk": ({"duration_s": 300, "sky": FEW, "route": Route(motion="walk")}, 6),
    "boat": ({"duration_s": 300, "sky": FEW, "route": Route(motion="boat")}, 6),
    "air": ({"duration_s": 300, "sky": FEW, "route": Route(motion="air")}, 6),
}


def scenario(case, seed):
    rng = np.random.default_rng(seed)

    def receiver(late_s):
        offset_s, rate_ppm, lnb_hz = rng.uniform(-1, 1, 3) * [late_s, 2, 300e3]
        wander_hz = rng.uniform(30, 300)
        return Receiver(
            time_offset_s=offset_s,
            time_rate_ppm=rate_ppm,
            lnb_offset_hz=lnb_hz,
            lnb_wander_hz=wander_hz,
            lnb_linewidth_hz=5,
        )

    site = Site(rng.uniform(25, 55) * rng.choice([-1, 1]), rng.uniform(-180, 180), rng.uniform(0, 800))
    noise = Noise(sigma_hz=np.exp(rng.uniform(np.log(0.2), np.log(2))), outlier_share=0.01)
    drawn = Scenario(seed=seed, site=site, base=receiver(0.05), rover=receiver(1.0), noise=noise, **CASES[case][0])
    return replace(drawn, route=replace(drawn.route, bearing_deg=rng.uniform(0, 360)))


def live_answer(made):
    """A still rover's last fix, or a moving one's after its first two minutes."""
    results = play(made)[1]
    if not (fixes := fixes_in(results)):
        raise list(results.values())[-1]
    later = [fix for fix in fixes if elapsed_s(made, fix)[0] > 120 and made.scenario.route.motion != "still"]
    fixes = later or fixes[-1:]
    columns = [name for name in vars(fixes[0]) if name != "method"]
    return replace(fixes[0], **{name: np.concatenate([getattr(fix, name) for fix in fixes]) for name in columns})


def trial(case, each, seed):
    """Error, sigma, the share of fixes inside their 95% region, and satellites at once. NaN if there was no fix."""
    made, began_s = simulate(scenario(case, seed)), time.process_time()
    bearing_rad = np.radians(made.scenario.route.bearing_deg)
    guess = made.scenario.site.moved(-GUESS_OFF_M * np.cos(bearing_rad), -GUESS_OFF_M * np.sin(bearing_rad))
    try:
        if case.startswith("live"):
            solution = Solution(fixes=live_answer(made))
        else:
            solution = solved(made, **({"alone": True, "near": guess} if case == "alone" else {}))
    except NoFixError as failure:
        row, said = (np.nan,) * 4, str(failure)
    else:
        fixes, said = solution.fixes, " ".join(solution.warnings)
        inside = np.mean(chi_squared(made, fixes) < SPHERE_95)
        row = error_m(made, fixes), sigma_m(fixes), inside, len(made.rover) / made.scenario.duration_s
    if each:
        print(case, seed, *np.round(row, 2), f"{time.process_time() - began_s:.0f} s", said[:150], flush=True)
    return row


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--runs", type=int)
    parser.add_argument("--first", type=int, default=1, metavar="SEED")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--each", action="store_true", help="print every run")
    given = parser.parse_args()
    print("| Case | Fixed | Satellites at once | Median error | 95th percentile | Median sigma | Inside 95% |")
    print("|---|---|---|---|---|---|---|")
    with ProcessPoolExecutor(given.workers) as pool:
        for case in given.cases or CASES:
            seeds = range(given.first, given.first + (given.runs or CASES[case][1]))
            rows = np.array(list(pool.map(partial(trial, case, given.each), seeds)))
            error, sigma, inside, in_view = rows[np.isfinite(rows[:, 0])].T
            metres = [f"{value:,.1f} m" for value in (*np.percentile(error, [50, 95]), np.median(sigma))]
            cells = [
                f"`{case}`",
                f"{len(error)} of {len(seeds)}",
                f"{in_view.mean():.1f}",
                *metres,
                f"{inside.mean():.0%}",
            ]
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
