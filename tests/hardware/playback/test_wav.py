"""WAV and RF64, with the faults that recorders leave in them."""

import struct
import wave

import numpy as np
import pytest
from scipy.io import wavfile

from hardware import RecordingError
from tests.hardware.playback.files import (
    CENTRE_HZ,
    CF32,
    CI16,
    CU8,
    HDSDR,
    RATE_HZ,
    START,
    assert_clean,
    auxi,
    chunk,
    data,
    fmt,
    opened,
    rf64,
    save,
    wav,
)

UNKNOWN = 2**32 - 1
NOTES = chunk(b"LIST", b"INFOodd")
EXTENSIBLE = struct.pack("<HHI", 22, 16, 3) + bytes.fromhex("0100000000001000800000aa00389b71")
TWINS = {
    "auxi of 68": wav(fmt(), auxi(), data()),
    "auxi of 164": wav(fmt(), auxi(size=164), data()),
    "auxi left blank": wav(fmt(), chunk(b"auxi", bytes(68)), data()),
    "chunks on both sides": wav(chunk(b"JUNK", bytes(28)), NOTES, fmt(), data(), NOTES),
    "no pad after an odd chunk": wav(fmt(), NOTES[:-1], data()),
    "extensible": wav(fmt(0xFFFE, more=EXTENSIBLE), data()),
    "a wrong outer size": b"RIFF" + bytes(4) + wav(fmt(), data())[8:],
    "RF64": rf64(fmt(), auxi(), data(UNKNOWN), NOTES),
}


@pytest.mark.parametrize(
    ("stored", "expected"),
    [(CU8, CU8), (CI16, CI16), (CF32, CF32), (CI16.astype("i4") << 16, CF32), (CF32.astype("f8"), CF32)],
)
def test_what_scipy_writes_is_played(tmp_path, stored, expected):
    wavfile.write(tmp_path / HDSDR, RATE_HZ, stored)
    assert_clean(opened(tmp_path / HDSDR), expected)


def test_24_bits_from_the_standard_library_are_played(tmp_path):
    with wave.open(str(tmp_path / HDSDR), "wb") as file:
        file.setparams((2, 3, RATE_HZ, 0, "NONE", ""))
        file.writeframes((CI16.astype("<i4") << 8).view("u1").reshape(-1, 4)[:, :3].tobytes())
    assert_clean(opened(tmp_path / HDSDR), CF32)


@pytest.mark.parametrize("twin", TWINS)
def test_every_layout_plays_like_the_plain_one(tmp_path, twin):
    assert_clean(opened(save(tmp_path / HDSDR, TWINS[twin])))


def test_our_rf64_sample_is_one_that_scipy_reads(tmp_path):
    rate_hz, samples = wavfile.read(save(tmp_path / HDSDR, rf64(fmt(), data(UNKNOWN))))
    assert rate_hz == RATE_HZ
    assert_clean(opened(tmp_path / HDSDR), samples)


@pytest.mark.parametrize(
    "content",
    [
        *(wav(fmt(), data(size)) for size in (0, 400, 10**6, 2**31 - 1, UNKNOWN)),
        rf64(fmt(), data(UNKNOWN), data_bytes=0),
    ],
    ids=range(6),
)
def test_a_wrong_size_is_warned_of_and_loses_nothing(tmp_path, content):
    assert_clean(opened(save(tmp_path / HDSDR, content)), warning="but it holds 12,000")


def test_a_size_that_wrapped_past_4_gib_is_unwrapped(tmp_path):
    path = save(tmp_path / HDSDR, wav(fmt(), data()))
    with path.open("r+b") as file:  # a hole, which takes no room on the disk
        file.seek(2**32, 2)
        file.write(NOTES)
    recording = opened(path)
    assert (recording.samples, recording.warnings) == (2**30 + len(CI16), ())


def test_a_cut_file_is_read_up_to_the_cut(tmp_path):
    recording = opened(save(tmp_path / HDSDR, wav(fmt(), data())[:-5]))
    np.testing.assert_array_equal(next(recording.blocks()).samples, CI16[:-2])
    assert "middle of a sample" in recording.warnings[-1]


@pytest.mark.parametrize("hour", [12, 21])
@pytest.mark.parametrize("last", [False, True])
def test_auxi_adds_milliseconds_to_the_name_whatever_its_zone_and_place(tmp_path, hour, last):
    chunks = [auxi(hour, millisecond=250), data()]
    path = save(tmp_path / HDSDR, wav(fmt(), *(chunks[::-1] if last else chunks)))
    assert_clean(opened(path), late_ns=250_000_000)


def test_auxi_alone_needs_a_zone(tmp_path):
    path = save(tmp_path / "renamed.wav", wav(fmt(), auxi(hour=21), data()))
    with pytest.raises(RecordingError, match="names no time zone"):
        opened(path)
    assert_clean(opened(path, zone="Asia/Seoul"))
    assert_clean(opened(path, start=START))


def test_sdr_consoles_xml_gives_the_frequency(tmp_path):
    xml = '<?xml version="1.0"?><SDR-XML-Root><Definition RadioCenterFreq="1575000000"/></SDR-XML-Root>'
    assert_clean(
        opened(save(tmp_path / "a.wav", wav(fmt(), chunk(b"auxi", xml.encode("utf-16")), data())), start=START)
    )


@pytest.mark.parametrize(
    ("named_khz", "headed_hz", "expected_hz", "warned"),
    [
        (1_575_000, CENTRE_HZ + 321, CENTRE_HZ + 321, False),
        (11_325_000, 11_325_000_321, 11_325_000_321, False),  # wrapped in the header's 32 bits
        (11_325_000, CENTRE_HZ, 11_325_000_000, False),
        (1_325_000, CENTRE_HZ, CENTRE_HZ, True),
    ],
)
def test_the_name_and_auxi_give_the_frequency_together(tmp_path, named_khz, headed_hz, expected_hz, warned):
    path = tmp_path / HDSDR.replace("1575000", str(named_khz))
    recording = opened(save(path, wav(fmt(), auxi(centre_hz=headed_hz), data())))
    assert (recording.centre_hz, bool(recording.warnings)) == (expected_hz, warned)


def test_a_header_that_contradicts_the_names_time_is_warned_of(tmp_path):
    path = save(tmp_path / HDSDR, wav(fmt(), auxi().replace(struct.pack("<H", 2026), struct.pack("<H", 2025)), data()))
    assert_clean(opened(path), warning="began at 2025")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (wav(fmt(channels=1), data()), "has 1 channel, where IQ has two"),
        (wav(fmt(coding=2, bits=4), data()), "WAV coding 2"),
        (wav(data()), "does not describe its samples"),
        (wav(fmt(), data())[:30], "header is cut"),
        (wav(fmt(), data())[:44], "holds no samples"),
        (wav(fmt(rate_hz=0), data()), "does not state its sample rate"),
        (CI16.tobytes(), "has no WAV header"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_files_are_named_with_the_cause(tmp_path, content, message):
    with pytest.raises(RecordingError, match=f"{HDSDR}: .*{message}"):
        opened(save(tmp_path / HDSDR, content))
