"""Tell the kinds of truth file apart, and bring their times to UTC and their heights to the ellipsoid."""

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from positioning.arrays import Floats, Ints
from positioning.errors import InputError
from receiver.formats.geoid import sea_level_m
from receiver.formats.numerals import MAX_HEIGHT_M, read_numbers, require_places
from receiver.formats.output import atomic_output
from receiver.formats.reading import NO_HINTS, ReadingSettings
from receiver.formats.table import check_version, plain_heading, read_table
from receiver.formats.text import count, name_of, read_text, split_lines, suffix_of
from receiver.formats.times import spell_times, table_times
from receiver.formats.truth.gnss import SENTENCE, gpx_points, nmea_points, pos_points
from receiver.formats.truth.track import Point, TruthTrack

VERSION = 1
SNIFF_CHARACTERS = 20_000
ABOVE_ELLIPSOID = ("height_m", "ellipsoidal_height", "ellipsoidal_height_m", "ellipsoid_height", "hae", "alt_hae")
ABOVE_SEA = ("ele", "elevation", "elevation_m", "msl", "hmsl", "alt_msl", "altitude_msl")
ABOVE_EITHER = ("height", "h", "alt", "alt_m", "altitude", "altitude_m")
LAYOUT = {
    "time_utc": ("utc", "utc_time", "datetime_utc", "timestamp_utc", "datetime", "timestamp", "time"),
    "date": ("date_utc", "utc_date"),
    "lat_deg": ("lat", "latitude", "latitude_deg"),
    "lon_deg": ("lon", "lng", "long", "longitude", "longitude_deg"),
    "height_m": (*ABOVE_ELLIPSOID, *ABOVE_SEA, *ABOVE_EITHER),
}


def read_truth(path: Path | str, settings: ReadingSettings = NO_HINTS) -> TruthTrack:
    """The kind of file is told from its content. Records without a usable fix are counted in `.warnings`."""
    text, name = read_text(path), name_of(path)
    start = text[:SNIFF_CHARACTERS].lstrip()
    if start.startswith("<"):
        if not re.search(r"<(\w+:)?gpx\b", start):
            raise InputError(f"{name}: is XML or a web page, but not GPX. Give GPX, NMEA, RTKLIB .pos or CSV.")
        return _from_points(gpx_points(text, name), name, settings)
    if SENTENCE.search(start):
        return _from_points(nmea_points(text, name), name, settings)
    if start.startswith("%") or suffix_of(path) == ".pos":
        return _from_points(pos_points(text, name), name, settings)
    return _from_table(text, name, settings)


def write_truth(path: Path | str, truth: TruthTrack) -> None:
    """As CSV."""
    with atomic_output(path) as stream:
        stream.write(f"# leofix truth version {VERSION}\ntime_utc,lat_deg,lon_deg{',height_m' * truth.has_heights}\n")
        for k, time in enumerate(spell_times(truth.time_ns)):
            height = f",{truth.height_m[k]:.4f}" * truth.has_heights
            stream.write(f"{time},{truth.lat_deg[k]:.10f},{truth.lon_deg[k]:.10f}{height}\n")


def _from_table(text: str, name: str, settings: ReadingSettings) -> TruthTrack:
    table = read_table(split_lines(text), name, LAYOUT, ("time_utc", "lat_deg", "lon_deg"))
    check_version(table, "truth", VERSION)
    numbers = read_numbers(table, ("lat_deg", "lon_deg", "height_m"), settings)
    placed = ~(np.isnan(numbers["lat_deg"]) & np.isnan(numbers["lon_deg"]))  # loggers leave both empty without a fix
    require_places(
        table,
        {key: np.where(placed, values, 0) for key, values in numbers.items()}
        | {"height_m": np.nan_to_num(numbers["height_m"])},
    )
    if "date" in table.columns and len(table) and re.match(r"\d\d?:", table.columns["time_utc"][0]):
        table.columns["time_utc"] = table.columns["date"] + " " + table.columns["time_utc"]
    time_ns = table_times(table, "time_utc", settings).time_ns
    heading, warnings = table.headings.get("height_m", ""), list(table.warnings)
    if plain_heading(heading) in map(plain_heading, ABOVE_EITHER) and settings.heights is None:
        raise InputError(
            f"{name}: the column {heading} could be above the ellipsoid or above sea level, which differ by up to "
            "100 m. Give --truth-heights ellipsoid or sea, or name the column height_m or alt_msl."
        )
    datum_m = np.full(len(table), np.nan if plain_heading(heading) in map(plain_heading, ABOVE_SEA) else 0.0)
    places = np.stack([numbers["lat_deg"], numbers["lon_deg"], numbers["height_m"], datum_m], -1)
    return _track(time_ns, places, name, settings, warnings)


def _from_points(points: Iterable[Point | None], name: str, settings: ReadingSettings) -> TruthTrack:
    unusable = Point(0, np.nan, np.nan, np.nan, np.nan)
    rows = np.fromiter(
        ((p[0], p[1:]) for p in (point or unusable for point in points)), [("time", "i8"), ("place", "f8", 4)]
    )
    return _track(rows["time"], rows["place"], name, settings, [])


def _track(time_ns: Ints, places: Floats, name: str, settings: ReadingSettings, warnings: list[str]) -> TruthTrack:
    """`places` has the columns of a Point, less its time."""
    lat_deg, lon_deg, height_m, datum_m = places.T
    usable = (np.abs(lat_deg) <= 90) & (np.abs(lon_deg) <= 180) & ~(np.abs(places[:, 2:]) > MAX_HEIGHT_M).any(axis=1)
    if has_heights := bool((usable & ~np.isnan(height_m)).any()):
        usable &= ~np.isnan(height_m)
    if not usable.any():
        raise InputError(f"{name}: holds no point with both a time and a place.")
    if not usable.all():
        warnings.append(
            f"{name}: skipped {count(int((~usable).sum()), 'point')} without a sound time, place or height."
        )
    time_ns, first = np.unique(time_ns[usable], return_index=True)
    if repeats := int(usable.sum()) - len(first):
        warnings.append(f"{name}: skipped {count(repeats, 'point')} at the same time as another.")
    lat_deg, lon_deg, height_m, datum_m = places[usable][first].T
    sea_m = sea_level_m(lat_deg, lon_deg)
    if not has_heights:
        warnings.append(f"{name}: has no heights, so only horizontal errors mean anything.")
        height_m = sea_m
    elif settings.heights != "ellipsoid":
        height_m = height_m + np.where(np.isnan(datum_m) | (settings.heights == "sea"), sea_m, datum_m)
    return TruthTrack(time_ns, lat_deg, lon_deg, height_m, name, tuple(warnings), has_heights)
