import threading
import time

import numpy as np
import pytest

from hardware import Block, RecordingWriter, open_source

START_NS = 1_772_366_400 * 10**9


@pytest.fixture
def samples(tmp_path):
    """Half a second, a gap of a quarter, and half a second more."""
    made = np.random.default_rng(0).normal(128, 16, (1_000_000, 2)).astype(np.uint8)
    with RecordingWriter(tmp_path / "roof", lo_hz=10.6e9, site=(37.0, 127.0, 60.0)) as writer:
        writer.write(Block(made[:500_000], START_NS, 1e6, 725e6))
        writer.write(Block(made[500_000:], START_NS + 750_000_000, 1e6, 725e6, 250_000))
    return made


def test_a_recording_keeps_its_samples_times_and_gaps_and_never_runs_ahead(tmp_path, samples):
    with open_source(str(tmp_path / "roof"), pace=2) as radio:
        began_s, count, parts = time.monotonic(), 0, []
        for block in radio.blocks():
            assert block.start_ns == START_NS + (count + block.lost_before) * 1000
            count += block.lost_before + len(block.samples)
            assert time.monotonic() - began_s > count / 1e6 / 2 - 0.001
            parts.append(block.samples)
    assert np.array_equal(np.concatenate(parts), samples) and count == 1_250_000
    assert (radio.lo_hz, radio.site, radio.live) == (10.6e9, (37.0, 127.0, 60.0), False)


def test_closing_ends_the_wait_for_a_block(tmp_path, samples):
    radio = open_source(str(tmp_path / "roof"), pace=1e-4)
    threading.Timer(0.05, radio.close).start()
    assert not list(radio.blocks())
