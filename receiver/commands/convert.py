"""leofix convert"""

from pathlib import Path
from typing import Annotated

import typer

from receiver.commands import reading_options as reading
from receiver.console import say, warn


def convert(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Observations, fixes or a truth track.")],
    output: Annotated[Path, typer.Option("-o", "--output", metavar="FILE", help="Its extension chooses the format.")],
    site: Annotated[str | None, typer.Option(metavar="LAT,LON,H", help="Where the observations were made.")] = None,
    strf_sites: reading.StrfSites = None,
    strf_carrier_hz: reading.StrfCarrier = None,
    csv_zone: reading.CsvZone = None,
    date_order: reading.DateOrder = None,
    decimal_mark: reading.DecimalMark = None,
    truth_heights: reading.TruthHeights = None,
) -> None:
    """Convert observations, fixes or a truth track to another format.

    Observations go to .csv or strf's .dat, and several files of one receiver are joined. A fix file goes to .gpx, .kml,
    .geojson, .nmea or .pos. A truth track goes to .csv.
    """
    from positioning.frames import parse_site
    from receiver.formats.conversion import convert_files

    settings = reading.reading_settings(
        csv_zone=csv_zone,
        date_order=date_order,
        decimal_mark=decimal_mark,
        truth_heights=truth_heights,
        strf_sites=strf_sites,
        strf_carrier_hz=strf_carrier_hz,
    )
    converted = convert_files(files, output, settings, None if site is None else parse_site(site))
    for warning in converted.warnings:
        warn(warning)
    say(f"Wrote {converted.what} to {'standard output' if str(output) == '-' else output}.")
