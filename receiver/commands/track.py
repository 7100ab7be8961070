"""leofix track"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from receiver.commands.groups import with_groups
from receiver.commands.recording_options import recording_settings
from receiver.commands.tracking_options import track_settings
from receiver.console import progress_bar, say, warn

if TYPE_CHECKING:
    from dsp import TrackSettings
    from hardware import RecordingSettings


@with_groups(reading=recording_settings, tracking=track_settings)
def track(
    *,
    file: Annotated[Path, typer.Argument(metavar="RECORDING", help="SigMF, WAV or raw IQ; - for standard input.")],
    output: Annotated[Path, typer.Option("-o", "--output", metavar="FILE", help="The observation file.")] = Path("-"),
    tracking: "TrackSettings",
    reading: "RecordingSettings",
) -> None:
    """Find the tones in a recording, and measure each satellite's Doppler."""
    from hardware import open_recording
    from positioning.errors import NoFixError
    from receiver.formats.observations import write_observations
    from receiver.formats.output import refuse_overwriting
    from receiver.tracking import track_recording

    refuse_overwriting(output, [file])
    with progress_bar(f"Tracking {file.name}") as progress:
        heard = track_recording(open_recording(file, reading), tracking, progress)
    for warning in heard.warnings:
        warn(warning)
    if not len(heard.observations):
        raise NoFixError(f"{file}: no tones were found. Try --deep.")
    write_observations(output, heard.observations)
    say(f"{len(set(heard.observations.track))} tracks.")
