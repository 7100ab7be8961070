"""Element sets: a Starlink-like constellation, and a catalogue orbit's slightly different true twin."""

import math
from dataclasses import replace

import numpy as np
from sgp4.api import WGS72, Satrec
from sgp4.earth_gravity import wgs72

from positioning.orbits import ElementSet, Orbits
from positioning.timescale import DAY_NS, UNIX_EPOCH_JD, since

# Inclination in degrees, height in kilometres and share of the satellites: roughly Starlink's shells.
SHELLS = (
    (53.05, 550, 0.14),
    (53.22, 540, 0.17),
    (53.16, 480, 0.27),
    (43.0, 490, 0.29),
    (70.0, 570, 0.08),
    (97.6, 560, 0.05),
)
PLANES_PER_ROOT = 1.8  # Starlink's first shell has 72 planes for its 1,584 satellites
SLOT_SCATTER = 0.15  # of the gap between neighbours: real planes have holes and spares
FIRST_NUMBER = 200_001
ELEMENT_AGE_NS = DAY_NS // 8
SGP4_EPOCH_JD = 2_433_281.5
# The fields of a record, in the order that `sgp4init` takes them.
ELEMENTS = ("bstar", "ndot", "nddot", "ecco", "argpo", "inclo", "mo", "no_kozai", "nodeo")


def constellation(count: int, start_ns: int, rng: np.random.Generator) -> Orbits:
    """Walker shells, with element sets that are three hours old at the start."""
    epoch_ns = start_ns - ELEMENT_AGE_NS
    edges = np.rint(count * np.cumsum([0.0, *(share for _, _, share in SHELLS)])).astype(int)
    made: list[ElementSet] = []
    for (inclination_deg, height_km, _), size in zip(SHELLS, np.diff(edges), strict=True):
        planes = max(1, round(PLANES_PER_ROOT * math.sqrt(size)))
        slots = max(1, math.ceil(size / planes))
        slot, plane = np.divmod(np.arange(size), planes)
        node_rad = 2 * np.pi * (plane / planes + rng.random())
        phase_rad = 2 * np.pi * (slot + rng.random(planes)[plane] + rng.normal(0, SLOT_SCATTER, size)) / slots
        motion_radpm = 60 * math.sqrt(wgs72.mu / (wgs72.radiusearthkm + height_km) ** 3)
        for node, phase, eccentricity in zip(node_rad, phase_rad, rng.uniform(1e-4, 2e-4, size), strict=True):
            elements = dict.fromkeys(ELEMENTS, 0.0) | {
                "ecco": eccentricity,
                "argpo": np.pi / 2,  # a frozen orbit, as Starlink's are
                "inclo": math.radians(inclination_deg),
                "mo": phase % math.tau,
                "no_kozai": motion_radpm,
                "nodeo": node % math.tau,
            }
            number = len(made)
            made.append(ElementSet(FIRST_NUMBER + number, f"SIM-{number + 1}", epoch_ns, _record(epoch_ns, elements)))
    return Orbits(made, source="simulated orbits")


def perturbed(orbit: ElementSet, time_ns: int, radial_m: float, cross_m: float, rng: np.random.Generator) -> ElementSet:
    """The same satellite with another size, shape and plane of orbit, by so much RMS. It keeps pace at `time_ns`."""
    elements = {name: getattr(orbit.record, name) for name in ELEMENTS}
    radius_m = orbit.record.a * wgs72.radiusearthkm * 1e3
    # A third of the radial error is in the orbit's size, which makes the along-track error grow by the hour.
    size, *shape = rng.normal(0, radial_m / radius_m, 3) * [1 / 3, math.sqrt(8 / 9), math.sqrt(8 / 9)]
    tilt_rad, swing_rad = rng.normal(0, cross_m / radius_m, 2)

    eccentricity = elements["ecco"] * np.exp(1j * elements["argpo"]) + complex(*shape)
    node_rad = swing_rad / max(math.sin(elements["inclo"]), 0.1)  # an equatorial orbit's node is ill defined
    faster_radpm = -1.5 * size * elements["no_kozai"]
    gained_rad = np.angle(eccentricity) - elements["argpo"] + node_rad * math.cos(elements["inclo"])
    gained_rad += faster_radpm * since(orbit.epoch_ns, time_ns) / 60
    elements |= {
        "ecco": abs(eccentricity),
        "argpo": np.angle(eccentricity) % math.tau,
        "inclo": elements["inclo"] + tilt_rad,
        "mo": (elements["mo"] - gained_rad) % math.tau,
        "no_kozai": elements["no_kozai"] + faster_radpm,
        "nodeo": elements["nodeo"] + node_rad,
    }
    return replace(orbit, record=_record(orbit.epoch_ns, elements))


def _record(epoch_ns: int, elements: dict[str, float]) -> Satrec:
    record = Satrec()
    days = UNIX_EPOCH_JD - SGP4_EPOCH_JD + epoch_ns / DAY_NS
    record.sgp4init(WGS72, "i", 0, days, *(elements[name] for name in ELEMENTS))
    return record
