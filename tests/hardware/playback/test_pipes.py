"""Standard input and named pipes."""

import os
import threading
import time
from contextlib import suppress

import numpy as np
import pytest

from hardware import Capture, RecordingError, RecordingSettings, is_recording
from tests.hardware.playback.files import (
    BARE,
    CI16,
    CU8,
    assert_clean,
    auxi,
    chunk,
    data,
    fmt,
    opened,
    rf64,
    samples_of,
    wav,
)

NOTES = chunk(b"LIST", b"INFO")


@pytest.fixture
def feed():
    """Make standard input a pipe, and trickle bytes into it in pieces that split samples."""
    saved, (outlet, inlet), ended = os.dup(0), os.pipe(), threading.Event()
    os.dup2(outlet, 0)
    os.close(outlet)

    def write(content, stay_open):
        with suppress(BrokenPipeError), open(inlet, "wb", buffering=0) as stream:
            for start in range(0, len(content), 333):
                stream.write(content[start : start + 333])
            if stay_open:
                ended.wait()

    yield lambda content, stay_open=False: threading.Thread(target=write, args=(content, stay_open)).start()
    ended.set()
    os.dup2(saved, 0)
    os.close(saved)


def test_bare_samples_are_read_up_to_a_cut(feed):
    feed(CI16.tobytes()[:-1])
    assert is_recording("-", RecordingSettings(format="cs16"))
    assert not is_recording("-")
    assert_clean(opened("-", format="cs16", **BARE), CI16[:-1], warning="standard input: is cut in the middle")


@pytest.mark.parametrize(
    "content",
    [
        wav(fmt(), auxi(), data(), NOTES),
        rf64(fmt(), auxi(), data(2**32 - 1), NOTES),
        *(wav(fmt(), auxi(), data(size)) for size in (0, 400, 2**32 - 1)),
    ],
    ids=range(5),
)
def test_a_wav_plays_like_its_file_whatever_size_it_states(feed, content):
    feed(content)
    assert_clean(opened("-", zone="UTC"))


def test_a_radio_behind_a_pipe_starts_now(feed):
    feed(CU8.tobytes())
    before_ns = time.time_ns()
    recording = opened("-", format="cu8", **BARE | {"start": "now"})
    assert before_ns - 10**9 * len(CU8) / recording.sample_rate_hz <= recording.start_ns <= time.time_ns()
    np.testing.assert_array_equal(samples_of(recording), CU8)


def test_closing_ends_the_wait_on_a_silent_pipe(feed):
    feed(np.tile(CI16, (6, 1)).tobytes(), stay_open=True)
    recording = opened("-", format="cs16", **BARE)
    with Capture(recording) as capture:
        assert capture.get(0.05) is None
        recording.close()
        assert capture.get(60) is None
        assert capture.finished


@pytest.mark.parametrize(
    ("content", "message"),
    [(b"", "is empty"), (b"No supported devices found.\n", "is text"), (bytes(257) + b"ustar", "is an archive")],
    ids=range(3),
)
def test_what_is_not_samples_is_named(feed, content, message):
    feed(content)
    with pytest.raises(RecordingError, match=f"standard input: {message}"):
        opened("-", format="cu8", **BARE)


def test_a_named_pipe_is_described_by_its_name(tmp_path):
    os.mkfifo(path := tmp_path / "2026-03-14_12-34-56_2000000SPS_1575000000Hz.cs16")
    threading.Thread(target=path.write_bytes, args=(CI16.tobytes(),), daemon=True).start()
    assert_clean(opened(path))
