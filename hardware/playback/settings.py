"""What a user can say about a recording."""

from dataclasses import dataclass
from datetime import datetime, tzinfo

from hardware.errors import RecordingError
from hardware.playback.encodings import parse_encoding
from hardware.utc import Stamp, parse_stamp, parse_zone

NOW = "now"
SAMPLE_RATES_HZ = (1e3, 1e10)
CENTRES_HZ = (1e5, 1e12)  # the floor catches a number of megahertz
OSCILLATORS_HZ = (1e6, 1e12)


@dataclass(frozen=True, kw_only=True)
class RecordingSettings:
    """Each value fills in what a file lacks. It replaces what a file states only with `override`."""

    format: str | None = None  # cu8, cs8, cs16, cf32, or any complex SigMF type
    sample_rate_hz: float | None = None
    centre_hz: float | None = None  # the LNB's output, or the sky frequency
    start: str | datetime | None = None  # of the first sample, in ISO 8601; "now" for a radio behind a pipe
    zone: str | None = None  # of times that name none: UTC, +09:00 or Asia/Seoul
    lo_hz: float | None = None  # the LNB's oscillator; 0 for no LNB
    override: bool = False

    def __post_init__(self) -> None:
        if self.format is not None:
            parse_encoding(self.format)
        check_range("the sample rate", self.sample_rate_hz, SAMPLE_RATES_HZ, "2.4e6")
        check_range("the centre frequency", self.centre_hz, CENTRES_HZ, "1575e6")
        check_range("the LNB's oscillator", self.lo_hz or None, OSCILLATORS_HZ, "9750e6, or 0 for no LNB")
        self.parsed_zone()
        self.parsed_start()

    def parsed_zone(self) -> tzinfo | None:
        return None if self.zone is None else parse_zone(self.zone)

    def parsed_start(self) -> Stamp | None:
        if self.start is None or self.start == NOW:
            return None
        return parse_stamp(self.start if isinstance(self.start, str) else self.start.isoformat())


def check_range(what: str, value_hz: float | None, limits_hz: tuple[float, float], example: str) -> None:
    if value_hz is not None and not limits_hz[0] <= value_hz <= limits_hz[1]:
        raise RecordingError(
            f"{what}, {value_hz:g} Hz, is outside {limits_hz[0]:g} to {limits_hz[1]:g}. It is in hertz, like {example}."
        )
