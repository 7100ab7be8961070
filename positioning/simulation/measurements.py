"""A scenario's observations, and the truth to judge results by."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from positioning.arrays import Floats, Ints
from positioning.errors import InputError
from positioning.frames import Site
from positioning.observations import UNKNOWN, Observations
from positioning.orbits import Orbits
from positioning.simulation.constellation import constellation
from positioning.simulation.passes import TruePass, heard_passes
from positioning.simulation.routes import Path, follow
from positioning.simulation.scenario import Scenario
from positioning.simulation.stations import Station

LEVEL_SCATTER_DB = 0.5  # between the two receivers' views of one pass
MOST_ROWS = 20_000_000  # for each receiver: a few gigabytes in the making
LOW_ORBIT_RADIUS_RATIO = 0.92  # the Earth's radius over a low orbit's


@dataclass(frozen=True, eq=False)
class TrueTrack:
    name: str  # "b1", "b2", ... at the base and "r1", "r2", ... at the rover
    station: Station
    heard: TruePass
    stamp_ns: Ints
    cn0_dbhz: float

    def doppler_hz(self, stamp_ns: Ints) -> Floats:
        return self.station.doppler_hz(self.heard, stamp_ns)


@dataclass(frozen=True, eq=False)
class Truth:
    """For judging results. No solver or tracker may see it."""

    base: Station
    rover: Station
    tracks: tuple[TrueTrack, ...]

    @property
    def satellites(self) -> dict[str, int]:
        """By track name, for both receivers."""
        return {track.name: track.heard.satellite for track in self.tracks}

    @property
    def passes(self) -> list[TruePass]:
        return list(dict.fromkeys(track.heard for track in self.tracks))

    def observations(self, station: Station) -> Observations:
        """What a perfect tracker and identifier would give: labelled, and without noise."""
        parts = [
            Observations.of(
                track.stamp_ns,
                track.name,
                track.heard.carrier_hz,
                track.doppler_hz(track.stamp_ns),
                satellite=track.heard.satellite,
                cn0_dbhz=track.cn0_dbhz,
            )
            for track in self.tracks
            if track.station is station
        ]
        return replace(Observations.concatenate(parts), source=f"simulated {station.name} without noise")


@dataclass(frozen=True, eq=False)
class Simulation:
    scenario: Scenario
    orbits: Orbits  # the catalogue that a user would have
    base: Observations  # with its site
    rover: Observations
    truth: Truth


def simulate(
    scenario: Scenario, orbits: Orbits | None = None, *, progress: Callable[[float], None] | None = None
) -> Simulation:
    """The same scenario and orbits always give the same result. Without `orbits`, a constellation is generated."""
    _check_size(scenario, len(orbits) if orbits else scenario.sky.satellites)
    report = progress or (lambda share: None)
    orbits = orbits or constellation(scenario.sky.satellites, scenario.start_ns, scenario.random("constellation"))
    route = follow(scenario.route, scenario.site, scenario.duration_s, scenario.random("route"))
    base = Station.draw("base", scenario, scenario.base, Path.still(scenario.site))
    rover = Station.draw("rover", scenario, scenario.rover, route)
    passes = heard_passes(scenario, orbits, [base.path, rover.path])
    report(1 / 3)
    base_tracks = _tracks(base, passes)
    at_base = _observe(base, base_tracks, scenario.site)
    report(2 / 3)
    rover_tracks = _tracks(rover, passes)
    at_rover = _observe(rover, rover_tracks, None)
    report(1.0)
    return Simulation(scenario, orbits, at_base, at_rover, Truth(base, rover, (*base_tracks, *rover_tracks)))


def _check_size(scenario: Scenario, satellites: int) -> None:
    mask_rad = np.radians(scenario.sky.mask_deg)
    sky_share = (1 - np.cos(np.arccos(LOW_ORBIT_RADIUS_RATIO * np.cos(mask_rad)) - mask_rad)) / 2
    epochs = scenario.duration_s / min(scenario.base.interval_s, scenario.rover.interval_s)
    if (rows := epochs * satellites * sky_share * scenario.sky.heard_share) > MOST_ROWS:
        raise InputError(
            f"that is about {rows:,.0f} observations for each receiver, and the limit is {MOST_ROWS:,}. "
            "Shorten duration_s, or raise mask_deg."
        )


def _tracks(station: Station, passes: list[TruePass]) -> list[TrueTrack]:
    """Named in order of their first epochs, so that the names say nothing of the satellites."""
    epochs_ns = station.epochs_ns
    time_s = station.true_time_s(epochs_ns)
    found = []
    for heard in passes:
        sending_ns = epochs_ns[slice(*np.searchsorted(time_s, [heard.first_s, heard.last_s]))]
        if len(sending_ns) and len(stamp_ns := sending_ns[station.hears(heard, sending_ns)]):
            found.append((heard, stamp_ns))
    rng = station.scenario.random(f"{station.name} tracks")
    found.sort(key=lambda track: (track[1][0], rng.random()))
    return [
        TrueTrack(f"{station.name[0]}{k}", station, heard, stamp_ns, rng.normal(heard.cn0_dbhz, LEVEL_SCATTER_DB))
        for k, (heard, stamp_ns) in enumerate(found, 1)
    ]


def _observe(station: Station, tracks: list[TrueTrack], site: Site | None) -> Observations:
    scenario, receiver, epochs_ns = station.scenario, station.receiver, station.epochs_ns
    noise, rng = scenario.noise, scenario.random(f"{station.name} noise")
    # A line of this width has white frequency noise, which an epoch averages over its interval.
    jitter_hz = rng.normal(0, np.sqrt(receiver.lnb_linewidth_hz / (2 * np.pi * receiver.interval_s)), len(epochs_ns))
    parts = []
    for track in tracks:
        rows = len(track.stamp_ns)
        sigma_hz = noise.sigma_hz * 10 ** ((np.mean(noise.cn0_dbhz) - track.cn0_dbhz) / 20)
        error_hz = rng.normal(0, sigma_hz, rows) + jitter_hz[np.searchsorted(epochs_ns, track.stamp_ns)]
        error_hz += rng.normal(0, noise.outlier_hz, rows) * (rng.random(rows) < noise.outlier_share)
        parts.append(
            Observations.of(
                track.stamp_ns,
                track.name,
                track.heard.carrier_hz,
                track.doppler_hz(track.stamp_ns) + error_hz,
                satellite=track.heard.satellite if scenario.labelled else UNKNOWN,
                sigma_hz=sigma_hz or np.nan,
                cn0_dbhz=track.cn0_dbhz,
            )
        )
    return replace(Observations.concatenate(parts), site=site, source=f"simulated {station.name}")
