"""CPU time and memory of playing each kind of recording, and of writing one, beside bare reads and writes.

python -m tests.benchmarks.playback
"""

import gzip
import os
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from hardware import Block, RecordingWriter
from tests.benchmarks.reading import cost
from tests.hardware.playback.files import CENTRE_HZ, HDSDR, RATE_HZ, START_NS, chunk, fmt, metadata, opened, tar, wav

BLOCK_SAMPLES, BLOCKS = 2**18, 80
NOISE = np.random.default_rng(1).normal(0, 3_000, (BLOCK_SAMPLES, 2)).astype("<i2")


def play(path):
    for _ in opened(path).blocks():
        pass


def bare_read(path):
    with (gzip.open if path.suffix == ".gz" else open)(path, "rb") as stream:
        while stream.read(NOISE.nbytes):
            pass


def write(path, blocks=BLOCKS, lost=0):
    for old in path.parent.glob(f"{path.stem}.*"):
        old.unlink()
    with RecordingWriter(path) as writer:
        for k in range(blocks):
            start_ns = START_NS + k * (BLOCK_SAMPLES + lost) * 10**9 // RATE_HZ
            writer.write(Block(NOISE, start_ns, RATE_HZ, CENTRE_HZ, lost))


def bare_write(path):
    path.unlink()
    with path.open("wb") as stream:
        for _ in range(BLOCKS):
            stream.write(NOISE)
        os.fsync(stream.fileno())


def main():
    with tempfile.TemporaryDirectory() as name:
        names = ("a.sigmf-data", "b.sigmf-data", HDSDR, "c.sigmf", "c.sigmf.gz", "d.sigmf-data")
        pair, long, riff, archive, packed, written = (Path(name, each) for each in names)
        write(pair)
        write(long, 10 * BLOCKS)
        riff.write_bytes(wav(fmt(), chunk(b"data", pair.read_bytes())))
        archive.write_bytes(tar({"c.sigmf-meta": metadata(), "c.sigmf-data": pair.read_bytes()}))
        packed.write_bytes(gzip.compress(archive.read_bytes(), 1))
        print(f"{'':34} {'MS/s':>6} {'CPU x bare':>11} {'peak MB':>8}")
        for what, path, ours, bare, blocks in (
            ("play a SigMF pair, 84 MB", pair, play, bare_read, BLOCKS),
            ("play a SigMF pair, 840 MB", long, play, bare_read, 10 * BLOCKS),
            ("play a WAV", riff, play, bare_read, BLOCKS),
            ("play a .sigmf archive", archive, play, bare_read, BLOCKS),
            ("play a .sigmf.gz archive", packed, play, bare_read, BLOCKS),
            ("write", written, write, bare_write, BLOCKS),
            ("write, with a gap in every block", written, partial(write, lost=1), bare_write, BLOCKS),
        ):
            (cpu_s, peak_mb), (bare_s, _) = cost(ours, path), cost(bare, path)
            print(f"{what:34} {blocks * BLOCK_SAMPLES / cpu_s / 1e6:6.0f} {cpu_s / bare_s:11.1f} {peak_mb:8.1f}")


if __name__ == "__main__":
    main()
