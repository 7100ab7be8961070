"""Time stamps as integer nanoseconds of UTC."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from fractions import Fraction
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from hardware.errors import RecordingError

SECOND_NS = 1_000_000_000
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
YEARS = range(1970, 2200)  # 64 bits of nanoseconds end in 2262
OFFSET = r"(?:UTC|GMT)? ?([+-])(\d\d?)(?::?([0-5]\d))?"
ISO_8601 = re.compile(
    rf"(\d{{4}})-?(\d\d)-?(\d\d)[T_ ](\d\d):?(\d\d):?(\d\d)(?:[.,](\d+))? ?(?P<zone>Z|UTC|GMT|{OFFSET})?",
    re.IGNORECASE | re.ASCII,
)


@dataclass(frozen=True)
class Stamp:
    """A time as a file or a person wrote it."""

    wall: datetime  # whole seconds, with no zone
    digits: str = ""  # of the second's fraction
    zone: tzinfo | None = None

    def __post_init__(self) -> None:
        if self.wall.year not in YEARS:
            raise RecordingError(f"the year {self.wall.year} is outside {YEARS[0]} to {YEARS[-1]}.")

    @property
    def step_ns(self) -> int:
        """What its last digit is worth."""
        return 10 ** max(9 - len(self.digits), 0)

    def utc_ns(self, zone: tzinfo | None = None) -> int:
        """`zone` serves if the stamp names none."""
        if (zone := self.zone or zone) is None:
            raise RecordingError(
                f"its time, {self.wall}, names no time zone. Give the zone of the recorder's clock with --iq-zone: "
                "UTC, an offset like +09:00, or a name like Asia/Seoul."
            )
        moment = self.wall.replace(tzinfo=zone)
        if moment.utcoffset() != moment.replace(fold=1).utcoffset():
            raise RecordingError(
                f"its time, {self.wall}, is in the hour when the clocks of {zone} change. "
                "Give --iq-zone as an offset, like +01:00."
            )
        return (moment - EPOCH) // timedelta(seconds=1) * SECOND_NS + int(self.digits[:9].ljust(9, "0"))


def parse_stamp(text: str) -> Stamp:
    """ISO 8601, with any number of decimals."""
    match = ISO_8601.fullmatch(text.strip())
    try:
        wall = datetime(*map(int, match.groups()[:6])) if match else None  # type: ignore[arg-type]
    except ValueError:
        wall = None
    if match is None or wall is None:
        raise RecordingError(f"{text[:60]!r} is not a time like 2026-03-01T12:00:00.25Z.")
    return Stamp(wall, match[7] or "", parse_zone(match["zone"]) if match["zone"] else None)


def parse_zone(text: str) -> tzinfo:
    text = text.strip()
    if text.upper() in ("Z", "UTC", "GMT"):
        return UTC
    try:
        if match := re.fullmatch(OFFSET, text, re.IGNORECASE):
            offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
            return timezone(-offset if match[1] == "-" else offset)
        return ZoneInfo(text)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise RecordingError(f"{text[:60]!r} is not a time zone. Write UTC, +09:00 or Asia/Seoul.") from None


def format_ns(time_ns: int) -> str:
    seconds, rest_ns = divmod(time_ns, SECOND_NS)
    return f"{EPOCH + timedelta(seconds=seconds):%Y-%m-%dT%H:%M:%S}.{rest_ns:09d}Z"


def span_ns(samples: int, sample_rate_hz: float) -> int:
    """How long so many samples last, to the nanosecond however many they are."""
    return round(samples * SECOND_NS / Fraction(sample_rate_hz))
