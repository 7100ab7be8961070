"""The 3DPose paper's three drives round Suwon, as near as its text describes them."""

from dataclasses import dataclass

import numpy as np

from positioning.frames import Site
from positioning.simulation.scenario import Noise, OrbitErrors, Receiver, Route, SatelliteOscillators, Scenario, Sky

BASE_SITE = Site(37.282268, 127.043524, 60.0)
CITY_SPEED_MPS = 12.0
SKY = Sky(satellites=4_000, mask_deg=15.0, heard_share=0.85)  # about 40 in view


@dataclass(frozen=True)
class Drive:
    """The paper gives each drive's length and its range of baselines, but no map: the streets are made up."""

    name: str
    nearest_m: float  # it starts here, due east of the base
    waypoints_m: tuple[tuple[float, float], ...]

    @property
    def length_m(self) -> float:
        return float(np.hypot(*np.diff([(0, 0), *self.waypoints_m], axis=0).T).sum())


DRIVES = (
    Drive("I", 1_020, ((0, 400), (600, 400), (600, 900), (-200, 900), (-200, 1450), (-60, 1450), (-60, 720))),
    Drive("II", 5_270, ((0, 1500), (400, 1500), (400, 3600), (100, 3600), (100, 5400), (500, 5400), (500, 7000))),
    Drive("III", 33_540, ((0, 700), (1300, 700), (1300, 1500), (-400, 1500), (-400, 2220), (900, 2220), (900, 1620))),
)


def paper_scenario(drive: Drive, *, whole_budget: bool, seed: int = 1) -> Scenario:
    """With along-track errors alone, or with all the paper's orbit errors and satellite clocks good to 0.1 ppm.

    Stamps are exact. The receivers' oscillators differ by a hertz, or `differential` would have no fix to compare.
    """
    return Scenario(
        seed=seed,
        duration_s=round(drive.length_m / CITY_SPEED_MPS),
        site=BASE_SITE,
        labelled=True,
        sky=SKY,
        route=Route(
            motion="car",
            baseline_m=drive.nearest_m,
            bearing_deg=90.0,
            speed_mps=CITY_SPEED_MPS,
            waypoints_m=drive.waypoints_m,
        ),
        orbit_errors=OrbitErrors(model="paper" if whole_budget else "along-track"),
        satellite_oscillators=SatelliteOscillators(offset_hz=1_132.5 * whole_budget, drift_hzps=0.0, wander_hz=0.0),
        base=Receiver(lnb_offset_hz=1_000.0),
        rover=Receiver(lnb_offset_hz=1_001.0),
        noise=Noise(cn0_dbhz=(32.0, 38.0), sigma_hz=0.1),
    )
