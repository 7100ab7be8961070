"""Bare samples, the names that recorders give them, and the options for what they lack."""

import gzip
import itertools
import tracemalloc
from datetime import UTC, datetime

import numpy as np
import pytest

from hardware import RecordingError, RecordingSettings, is_recording, sky_frequency_hz
from tests.hardware.playback.files import (
    BARE,
    CF32,
    CI8,
    CI16,
    CU8,
    START,
    START_NS,
    TYPES,
    assert_clean,
    data,
    fmt,
    opened,
    pair,
    save,
    wav,
)

GQRX = "gqrx_20260314_123456_1575000000_2000000_fc.raw"
WAV = wav(fmt(), data())
TABLE = "time_utc,track\n2026-03-14T12:34:56Z,a\n"
LOCAL_NAMES = [
    "baseband_1575000000Hz_21-34-56_14-03-2026.wav",
    "SDRuno_20260314_213456_1575000kHz.wav",
    "SDRSharp_20260314_213456_1575000000Hz_IQ.wav",
    "14-Mar-2026 213456.000 1575.000MHz.wav",
]


@pytest.mark.parametrize(("suffix", "samples"), {"cu8": CU8, "cs8": CI8, "cs16": CI16, "cf32": CF32}.items())
def test_the_format_comes_from_the_extension_or_an_option(tmp_path, suffix, samples):
    assert_clean(opened(save(tmp_path / f"roof.{suffix.upper()}", samples), **BARE), samples)
    assert_clean(opened(save(tmp_path / "usrp_samples.dat", samples), format=suffix, **BARE), samples)
    cut = save(tmp_path / f"cut.{suffix}", samples.tobytes()[:-1])
    assert_clean(opened(cut, **BARE), samples[:-1], warning="middle of a sample")


@pytest.mark.parametrize(
    ("name", "samples"),
    [
        (GQRX, CF32),
        (f"roof {GQRX.replace('.raw', ' (copy).raw')}", CF32),
        ("2026-03-14_12-34-56_2000000SPS_1575000000Hz.cs16", CI16),
        ("2026-03-14_12-34-56-000_2000000SPS_1575000000Hz.s8", CI8),
        ("2026-03-14_12-34-55-1000_2000000SPS_1575000000Hz.wav", CI16),
        ("SDRSharp_20260314_123456Z_1575000000Hz_IQ.wav", CI16),
        ("SDRSharp_20260314_123456Z_1575000kHz_IQ.wav", CI16),
        ("HDSDR_20260314_123456Z_1575000kHz_RF.wav", CI16),
        ("SDRuno_20260314_123456Z_1575000kHz.wav", CI16),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_name_in_utc_needs_no_option_and_ignores_the_zone(tmp_path, name, samples):
    path = save(tmp_path / name, WAV if name.endswith(".wav") else samples)
    assert is_recording(path)
    assert_clean(opened(path), samples)
    assert_clean(opened(path, zone="Asia/Seoul"), samples)


@pytest.mark.parametrize("name", LOCAL_NAMES)
def test_a_name_in_local_time_needs_its_zone(tmp_path, name):
    with pytest.raises(RecordingError, match=r"2026-03-14 21:34:56, names no time zone.*--iq-zone"):
        opened(path := save(tmp_path / name, WAV))
    for zone in ("Asia/Seoul", "+09:00", "UTC+9"):
        assert_clean(opened(path, zone=zone))
    assert_clean(opened(path, zone="-03:30"), late_ns=45_000 * 10**9)


@pytest.mark.parametrize("day", ["29-03-2026", "25-10-2026"])
def test_an_hour_that_summer_time_skips_or_repeats_needs_an_offset(tmp_path, day):
    path = save(tmp_path / f"baseband_1575000000Hz_02-30-00_{day}.wav", WAV)
    with pytest.raises(RecordingError, match="clocks of Europe/Zurich change"):
        opened(path, zone="Europe/Zurich")
    assert opened(path, zone="+02:00").start_ns % (86_400 * 10**9) == 1_800 * 10**9


def test_a_start_needs_a_zone_and_keeps_its_nanoseconds(tmp_path):
    path = save(tmp_path / "roof.cs16", CI16)
    for start in (START[:-1], datetime(2026, 3, 14, 12, 34, 56)):
        with pytest.raises(RecordingError, match="--iq-start names no time zone"):
            opened(path, **BARE | {"start": start})
        assert_clean(opened(path, **BARE | {"start": start}, zone="UTC"))
    assert_clean(opened(path, **BARE | {"start": datetime(2026, 3, 14, 12, 34, 56, tzinfo=UTC)}))
    assert_clean(opened(path, **BARE | {"start": "2026-03-14 13:34:56,123456789+01"}), late_ns=123_456_789)
    with pytest.raises(RecordingError, match="is for a pipe"):
        opened(path, **BARE | {"start": "now"})


def test_everything_missing_is_named_at_once(tmp_path):
    with pytest.raises(RecordingError, match=r"--iq-format.*--iq-rate-hz.*--iq-centre-hz.*--iq-start"):
        opened(save(tmp_path / "roof.bin", CU8))


def test_an_option_replaces_what_a_file_states_only_on_request(tmp_path):
    path = save(tmp_path / GQRX, CF32)
    assert_clean(opened(path, sample_rate_hz=1e6), CF32, warning="--iq-rate-hz (1000000 Hz) is not used")
    wrong = save(tmp_path / "gqrx_20200101_000000_100000000_1000000_fc.raw", CI16)
    replaced = opened(wrong, format="cs16", **BARE, override=True)
    assert len(replaced.warnings) == 4
    replaced.warnings = ()
    assert_clean(replaced)


@pytest.mark.parametrize(
    ("stated", "given", "sky_hz", "note"),
    [
        ({}, {}, 11_325e6, "9750 MHz (assumed"),
        ({}, {"lo_hz": 10_600e6}, 12_175e6, "10600 MHz (from --lo-hz)"),
        ({}, {"lo_hz": 0}, 1_575e6, "0 MHz (from --lo-hz)"),
        ({"leofix:lo_hz": 10_000e6}, {"lo_hz": 10_600e6}, 11_575e6, "10000 MHz (from the file)"),
        ({}, {"centre_hz": 11_325e6, "override": True}, 11_325e6, "no oscillator is added"),
    ],
)
def test_the_oscillators_origin_is_told(tmp_path, stated, given, sky_hz, note):
    recording = opened(pair(tmp_path, **stated), **given)
    assert sky_frequency_hz(recording.centre_hz, recording.lo_hz) == sky_hz
    assert note in recording.notes[0]


@pytest.mark.parametrize(("written", "claimed"), list(itertools.permutations(TYPES, 2)))
def test_the_wrong_format_is_noticed(tmp_path, written, claimed):
    path = save(tmp_path / "roof.bin", np.tile(TYPES[written], (2, 1)))
    assert "does not look like" in opened(path, format=claimed, **BARE).warnings[0]


def test_faint_noise_with_an_offset_does_not_pass_for_text(tmp_path):
    faint = (CI8 // 8 + 122).astype("u1")  # every byte is a letter or a brace
    path = save(tmp_path / "roof.bin", faint)
    assert is_recording(path)
    assert_clean(opened(path, format="cu8", **BARE), faint)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("roof.cu8", b"", "is empty"),
        ("roof.cf32", b"\x80" * 7, "holds no samples"),
        ("roof.cu8", TABLE.encode("utf-16"), "is text"),
        ("roof.cu8.gz", gzip.compress(CU8.tobytes()), "Unpack it"),
        ("SDRSharp_20260314_123456Z_1575000000Hz_AF.wav", WAV, "demodulated audio"),
        ("SDRuno_20261340_123456Z_1575000kHz.wav", WAV, "time in its name is impossible"),
        ("absent.cu8", None, "No such file"),
        ("", None, "is a folder"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_files_are_named_with_the_cause(tmp_path, name, content, message):
    if content is not None:
        save(tmp_path / name, content)
    with pytest.raises(RecordingError, match=f"{name}: .*{message}"):
        opened(tmp_path / name, **BARE)


@pytest.mark.parametrize(
    "setting",
    [
        {"format": "mp3"},
        {"sample_rate_hz": 2.4},
        {"sample_rate_hz": float("nan")},
        {"centre_hz": 1575},
        {"lo_hz": 9750},
        {"start": "14/03/2026"},
        {"start": "1926-03-14T12:00:00Z"},
        {"zone": "Mars/Olympus"},
        {"zone": "Europe"},
        {"zone": "+25:00"},
    ],
    ids=str,
)
def test_bad_options_are_refused(setting):
    with pytest.raises(RecordingError):
        RecordingSettings(**setting)


def test_text_files_are_not_taken_for_recordings(tmp_path):
    strf = b"58824.279 437150000.0 1.0 4171\n"
    files = {"a.csv": TABLE.encode("utf-16"), "a.dat": strf, "a.dat.gz": gzip.compress(strf), "a.xlsx": b"PK\3\4\0\0"}
    for name, content in files.items():
        assert not is_recording(save(tmp_path / name, content), RecordingSettings(format="cu8")), name
    assert is_recording(save(tmp_path / "b.dat", CI16))


def test_time_and_memory_do_not_drift_along_a_long_file(tmp_path):
    with (path := tmp_path / "long.cf32").open("wb") as file:
        file.truncate(2**26)
    recording = opened(path, **BARE | {"sample_rate_hz": 2_400_000})
    tracemalloc.start()
    starts_ns = [block.start_ns for block in recording.blocks(2**15)]
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak_bytes < 2**26 / 16
    assert starts_ns[::3] == [START_NS + k * 40_960_000 for k in range(86)]


def test_a_file_that_shrinks_or_goes_after_opening_is_reported(tmp_path):
    recording = opened(path := save(tmp_path / "roof.cs16", CI16), **BARE)
    save(path, CI16[:100])
    assert [len(block.samples) for block in recording.blocks()] == [100]
    assert "ends sooner" in recording.warnings[0]
    path.unlink()
    with pytest.raises(RecordingError, match=r"roof\.cs16: cannot be read"):
        list(recording.blocks())
