"""Options for reading text files, as groups for `with_groups`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from receiver.commands.groups import with_groups

if TYPE_CHECKING:
    from positioning.orbits import Orbits
    from receiver.formats.reading import ReadingSettings


def _option(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, show_default=False)


OrbitPaths = Annotated[
    list[Path] | None,
    _option("--orbits", "FILE", "TLE, OMM or SpaceX file, or a folder; repeatable. Default: the last `orbits fetch`."),
]
CsvZone = Annotated[
    str | None, _option("--csv-zone", "ZONE", "Zone of a table's times, if they name none: UTC, +09:00, Asia/Seoul.")
]
DateOrder = Annotated[str | None, _option("--date-order", "dmy|mdy|ymd", "How to read a date like 01/02/2026.")]
DecimalMark = Annotated[str | None, _option("--decimal-mark", "point|comma", "How to read a number like 1,234.")]
TruthHeights = Annotated[
    str | None, _option("--truth-heights", "ellipsoid|sea", "What the truth track's heights are measured from.")
]
StrfSites = Annotated[
    Path | None, _option("--strf-sites", "FILE", "The sites.txt for a .dat file. Default: the one beside it.")
]
StrfCarrier = Annotated[
    float | None, _option("--strf-carrier-hz", "HZ", "The carrier of a .dat file. Default: from its name.")
]


def reading_settings(
    *,
    csv_zone: CsvZone = None,
    date_order: DateOrder = None,
    decimal_mark: DecimalMark = None,
    strf_sites: StrfSites = None,
    strf_carrier_hz: StrfCarrier = None,
) -> "ReadingSettings":
    """For commands that read observations or orbits."""
    from receiver.formats.reading import ReadingSettings

    return ReadingSettings(
        zone=csv_zone,
        date_order=date_order,
        decimal_mark=decimal_mark,
        strf_sites=strf_sites,
        strf_carrier_hz=strf_carrier_hz,
    )


@with_groups(reading=reading_settings)
def truth_reading_settings(*, reading: "ReadingSettings", truth_heights: TruthHeights = None) -> "ReadingSettings":
    """For commands that read a truth track as well."""
    return replace(reading, heights=truth_heights)


def load_orbits(paths: list[Path] | None, settings: "ReadingSettings | None" = None) -> "Orbits":
    """The orbits named, or else the cached ones, with their warnings printed."""
    from receiver.console import warn
    from receiver.formats.orbits import read_orbits
    from receiver.orbit_cache import given_or_cached

    orbits = read_orbits(given_or_cached(paths), settings or reading_settings())
    for warning in orbits.warnings:
        warn(warning)
    return orbits
