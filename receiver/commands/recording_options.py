"""Options for reading recordings, as a group for `with_groups`."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from hardware import RecordingSettings


def _option(flag: str, metavar: str | None, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, show_default=False, rich_help_panel="What a recording lacks")


def recording_settings(
    *,
    iq_format: Annotated[str | None, _option("--iq-format", "TYPE", "cu8, cs8, cs16 or cf32.")] = None,
    iq_rate_hz: Annotated[float | None, _option("--iq-rate-hz", "HZ", "Samples a second, like 2.4e6.")] = None,
    iq_centre_hz: Annotated[
        float | None, _option("--iq-centre-hz", "HZ", "As tuned, like 1575e6, or in the sky, like 11325e6.")
    ] = None,
    iq_start: Annotated[
        str | None, _option("--iq-start", "TIME", "Of the first sample, like 2026-03-01T12:00:00Z; now for a pipe.")
    ] = None,
    iq_zone: Annotated[
        str | None, _option("--iq-zone", "ZONE", "Of a time that names none: UTC, +09:00, Asia/Seoul.")
    ] = None,
    lo_hz: Annotated[
        float | None, _option("--lo-hz", "HZ", "The LNB's oscillator: 9750e6 by default, 0 for no LNB.")
    ] = None,
    iq_override: Annotated[
        bool, _option("--iq-override", None, "Let these options replace what a recording states.")
    ] = False,
) -> "RecordingSettings":
    from hardware import RecordingSettings

    return RecordingSettings(
        format=iq_format,
        sample_rate_hz=iq_rate_hz,
        centre_hz=iq_centre_hz,
        start=iq_start,
        zone=iq_zone,
        lo_hz=lo_hz,
        override=iq_override,
    )
