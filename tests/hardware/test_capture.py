import threading

import numpy as np
import pytest

from hardware import Block, Capture, RecordingError

SIZE = 1000  # samples, so 2000 bytes


class Counting:
    """Twenty blocks, each filled with its number. The third follows a loss and a step of the clock."""

    name = "counting"

    def __init__(self, live, error=None):
        self.live, self.error, self.made = live, error, 0
        self.exhausted, self.closed = threading.Event(), threading.Event()

    def blocks(self):
        for self.made in range(20):
            odd = self.made == 2
            yield Block(np.full((SIZE, 2), self.made, np.uint8), self.made * 10**6, 1e6, 1575e6, 7 * odd, 5 * odd)
        self.exhausted.set()
        if self.error:
            raise self.error

    def close(self):
        self.closed.set()


def numbers(blocks):
    return [int(block.samples[0, 0]) for block in blocks]


def test_a_file_waits_for_its_reader_and_loses_nothing():
    source = Counting(live=False)
    with Capture(source, queue_bytes=6000) as capture:
        assert not source.exhausted.wait(0.2) and source.made <= 4
        assert numbers(capture.blocks()) == list(range(20))
        assert capture.finished and capture.dropped_samples == 0


def test_a_radio_drops_its_oldest_blocks_and_the_next_one_accounts_for_them():
    source = Counting(live=True)
    with Capture(source, queue_bytes=6000) as capture:
        assert source.exhausted.wait(60) and capture.fill == 1
        blocks = list(capture.blocks())
    assert numbers(blocks) == [17, 18, 19] and capture.dropped_samples == 17 * SIZE
    assert [(block.lost_before, block.clock_step_ns) for block in blocks] == [(17 * SIZE + 7, 5), (0, 0), (0, 0)]


def test_an_error_comes_after_the_blocks_before_it():
    got = []
    with Capture(Counting(False, RecordingError("torn"))) as capture, pytest.raises(RecordingError, match="torn"):
        got.extend(capture.blocks())
    assert len(got) == 20


def test_closing_frees_a_waiting_thread_and_closes_the_source():
    source, before = Counting(live=False), set(threading.enumerate())
    with Capture(source, queue_bytes=2000) as capture:
        assert numbers([capture.get()]) == [0]
    assert source.closed.is_set() and capture.get() is None
    assert not set(threading.enumerate()) - before
