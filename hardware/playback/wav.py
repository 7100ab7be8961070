"""IQ in WAV and RF64 files: I is the left channel. The header and the name each tell a part."""

import re
import struct
from datetime import datetime, timedelta

import numpy as np

from hardware.errors import RecordingError
from hardware.lnb import megahertz
from hardware.playback.contents import Contents, Segment
from hardware.playback.encodings import Encoding
from hardware.playback.names import Named, read_name
from hardware.playback.riff import WRAP, Riff, read_riff
from hardware.playback.streams import File, Pipe
from hardware.utc import Stamp

PCM, FLOAT, EXTENSIBLE = 1, 3, 0xFFFE
ENCODINGS = {
    (PCM, 1): Encoding(np.dtype("u1")),
    (PCM, 2): Encoding(np.dtype("<i2")),
    (PCM, 3): Encoding(np.dtype("<i4"), packed=True),
    (PCM, 4): Encoding(np.dtype("<i4")),
    (FLOAT, 4): Encoding(np.dtype("<f4")),
    (FLOAT, 8): Encoding(np.dtype("<f8")),
}
FMT = struct.Struct("<HHI6xH")  # coding, channels, rate, bits
AUXI = struct.Struct("<2H2x5H16xI")  # the start, less its weekday; the centre in Hz
ZONE_STEP = timedelta(minutes=15)  # every zone is a whole number of these from UTC
WIDEST_ZONE = timedelta(hours=14)
NAMING_DELAY = timedelta(seconds=5)  # the most between naming a file and stamping its header


def read_wav(source: File | Pipe, name: str) -> Contents:
    named, riff = read_name(name), read_riff(source)
    encoding, rate_hz = _format(riff.chunks.get(b"fmt ", b""))
    stamp, centre_hz = _auxi(riff.chunks.get(b"auxi", b""))
    warnings = _size_warnings(riff)
    if rate_hz and named.sample_rate_hz not in (None, rate_hz):
        warnings.append(f"its name says {named.sample_rate_hz:.10g} samples a second. Its header's {rate_hz} is used.")
    segment = Segment(stamp=_start(named.stamp, stamp, warnings), centre_hz=_centre_hz(named, centre_hz, warnings))
    return Contents(
        open_data=riff.open_data,
        size_bytes=riff.size_bytes,
        encoding=encoding,
        sample_rate_hz=float(rate_hz) or named.sample_rate_hz,
        segments=(segment,),
        warnings=tuple(warnings),
    )


def _format(fmt: bytes) -> tuple[Encoding, int]:
    if len(fmt) < FMT.size:
        raise RecordingError("its WAV header does not describe its samples. Copy the file again.")
    coding, channels, rate_hz, bits = FMT.unpack_from(fmt)
    if coding == EXTENSIBLE:
        coding = int.from_bytes(fmt[24:26], "little")
    if channels != 2:
        raise RecordingError(f"has {channels} channel{'s' * (channels != 1)}, where IQ has two. Record the baseband.")
    if (encoding := ENCODINGS.get((coding, -(-bits // 8)))) is None:
        raise RecordingError(f"holds {bits}-bit samples in WAV coding {coding}. Save them as plain PCM or float.")
    return encoding, rate_hz


def _size_warnings(riff: Riff) -> list[str]:
    """A size that has only wrapped needs none."""
    if riff.size_bytes is None or riff.size_bytes in range(riff.stated_bytes, riff.size_bytes + 1, WRAP):
        return []
    return [
        f"its header says {riff.stated_bytes:,} bytes of samples, but it holds {riff.size_bytes:,}: "
        "the recorder did not finish it, or it was cut. It is read to its end."
    ]


def _auxi(chunk: bytes) -> tuple[Stamp | None, int]:
    """The start, and the centre or 0."""
    if (text := chunk.replace(b"\0", b"").lstrip(b"\xff\xfe\xef\xbb\xbf")).startswith((b"<?xml", b"<SDR")):
        centre = re.search(rb'RadioCenterFreq="(\d{1,12})"', text)  # SDR Console's form, in UTF-8 or UTF-16
        return None, int(centre[1]) if centre else 0
    if len(chunk) < AUXI.size:
        return None, 0
    *wall, millisecond, centre_hz = AUXI.unpack_from(chunk)
    try:
        return Stamp(datetime(*wall), f"{millisecond:03d}") if millisecond < 1000 else None, centre_hz
    except ValueError:  # left as zeros
        return None, centre_hz


def _start(named: Stamp | None, headed: Stamp | None, warnings: list[str]) -> Stamp | None:
    """Only the name can tell the zone, and usually only the header has milliseconds. Their zones may differ."""
    if not (named and headed):
        return named or headed
    apart = headed.wall - named.wall
    zones_apart = round(apart / ZONE_STEP) * ZONE_STEP
    if abs(apart - zones_apart) <= NAMING_DELAY and abs(zones_apart) <= WIDEST_ZONE:
        return Stamp(headed.wall - zones_apart, headed.digits, named.zone)
    warnings.append(f"its header says that it began at {headed.wall}. Its name's {named.wall} is used.")
    return named


def _centre_hz(named: Named, headed_hz: int, warnings: list[str]) -> float | None:
    """The name may be rounded, and the header's 32 bits cannot hold a sky frequency."""
    if not (named.centre_hz and headed_hz):
        return named.centre_hz or float(headed_hz) or None
    unwrapped_hz = headed_hz + round((named.centre_hz - headed_hz) / WRAP) * WRAP
    if abs(unwrapped_hz - named.centre_hz) <= named.centre_step_hz:
        return float(unwrapped_hz)
    if named.centre_hz >= WRAP > headed_hz:
        return named.centre_hz
    warnings.append(f"its name says {megahertz(named.centre_hz)}. Its header's {megahertz(headed_hz)} is used.")
    return float(headed_hz)
