"""leofix doctor"""

from pathlib import Path
from typing import Annotated, Any

import typer

from receiver.commands.groups import with_groups
from receiver.commands.radio_options import SourceText, radio_settings
from receiver.commands.reading_options import OrbitPaths
from receiver.commands.station_options import StationPath
from receiver.console import say


@with_groups(radio=radio_settings)
def doctor(
    *,
    source: SourceText = None,
    orbits: OrbitPaths = None,
    folder: Annotated[
        Path | None, typer.Option("--folder", metavar="FOLDER", help="Where runs will be written. Default: here.")
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Neither open the radio nor time the processor.")] = False,
    station: StationPath = None,
    radio: dict[str, Any],
) -> None:
    """Check the libraries, radio, clock, orbits, disk and processor, and say how to mend what is wrong."""
    from dataclasses import replace

    from positioning.errors import NoFixError
    from receiver.doctor import Verdict, examine
    from receiver.station import read_station

    filed = read_station(station)
    given = tuple(orbits) if orbits else None
    wanted = filed.overridden(source=source, orbits=given, output=folder, radio=replace(filed.radio, **radio))
    failed = []
    for finding in examine(wanted, quick=quick):
        print(finding, flush=True)
        if finding.verdict == Verdict.FAILURE:
            failed.append(finding.subject)
    if failed:
        raise NoFixError(f"not ready for a run. Mend what is marked FAIL: {', '.join(dict.fromkeys(failed))}.")
    say("No check failed.")
