"""What the writer leaves on the disk, however it stops."""

import errno
import json
import os
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import sigmf
from hypothesis import given
from hypothesis import strategies as st

from hardware import Block, RecordingError, RecordingWriter, open_recording, writer
from positioning import Site
from tests.conftest import ROOT
from tests.hardware.playback.files import (
    CENTRE_HZ,
    CI16,
    CU8,
    RATE_HZ,
    SAMPLE_NS,
    START_NS,
    TYPES,
    assert_clean,
    outline,
    samples_of,
)

FIXTURE = ROOT / "tests" / "fixtures" / "recordings" / "version1"


def block(first, last, *, lost=0, skipped=None, samples=CI16, **changes):
    """Samples `first` to `last` of the file. `skipped` is all the loss so far, if more than this block's."""
    start_ns = START_NS + (first + (lost if skipped is None else skipped)) * SAMPLE_NS
    return replace(Block(samples[first:last], start_ns, RATE_HZ, CENTRE_HZ, lost), **changes)


def written(name, blocks, **details):
    with RecordingWriter(name, **details) as recording:
        for each in blocks:
            recording.write(each)
    return recording.meta_path


def validated(meta_path):
    theirs = sigmf.fromfile(meta_path)
    sigmf.validate.validate(json.loads(meta_path.read_text()))
    theirs.validate()
    return theirs


@pytest.mark.parametrize("datatype", TYPES)
def test_samples_are_unchanged_and_the_sigmf_library_reads_them(tmp_path, datatype):
    samples = TYPES[datatype]
    path = written(tmp_path / "roof", [block(0, 700, samples=samples), block(700, 3_000, samples=samples)])
    assert path.with_suffix(".sigmf-data").read_bytes() == samples.tobytes()
    assert_clean(open_recording(path), samples)
    theirs = validated(path)
    assert (theirs.get_global_field("core:datatype"), len(theirs.get_captures())) == (datatype, 1)
    zero, full = {"cu8": (128, 128), "ci8": (0, 128), "ci16_le": (0, 2**15), "cf32_le": (0, 1)}[datatype]
    np.testing.assert_allclose(theirs.read_samples(), (samples.astype(float) - zero) @ [1, 1j] / full, atol=1e-7)


def test_version_1_opens_and_is_what_we_write(tmp_path):
    blocks = [block(0, 4), block(4, 8, lost=3), block(8, 12, skipped=3, centre_hz=1_325e6)]
    path = written(tmp_path / "roof", blocks, lo_hz=9_750e6, site=Site(47.25, 8.5, 450), description="Zürich")
    assert json.loads(path.read_text()) == json.loads(Path(f"{FIXTURE}.sigmf-meta").read_text())
    assert validated(path).get_global_field("core:geolocation")["coordinates"] == [8.5, 47.25, 450]
    recording = open_recording(FIXTURE)
    assert (recording.site, recording.lo_hz) == ((47.25, 8.5, 450), 9_750e6)
    assert outline(recording) == [(4, 0, CENTRE_HZ, 0), (4, 3_500, CENTRE_HZ, 3), (4, 5_500, 1_325e6, 0)]
    np.testing.assert_array_equal(samples_of(recording), CI16[:12])


@given(
    st.lists(
        st.tuples(st.integers(0, 9), st.sampled_from([0, 0, 1, 10**7]), st.sampled_from([0, 0, 777]), st.booleans()),
        max_size=5,
    )
)
def test_every_sample_keeps_its_time_and_frequency(tmp_path_factory, steps):
    blocks, first, skipped, late_ns = [block(0, 1)], 1, 0, 0
    for count, lost, step_ns, retuned in steps:
        skipped, late_ns = skipped + lost, late_ns + step_ns
        made = block(first, first := first + count, lost=lost, skipped=skipped, centre_hz=CENTRE_HZ + retuned)
        blocks.append(replace(made, start_ns=made.start_ns + late_ns))
    played = list(open_recording(written(tmp_path_factory.mktemp("w") / "roof", blocks)).blocks())

    def by_sample(blocks):
        lost = np.cumsum([each.lost_before for each in blocks])
        return [
            (each.start_ns + k * SAMPLE_NS, each.centre_hz, so_far, *sample)
            for each, so_far in zip(blocks, lost, strict=True)
            for k, sample in enumerate(each.samples)
        ]

    assert by_sample(played) == by_sample(blocks)


def test_a_rate_with_no_whole_period_stays_one_capture(tmp_path):
    rate_hz = 2_500_000.108
    blocks = [Block(CU8[:7], START_NS + round(k * 7e9 / rate_hz), rate_hz, CENTRE_HZ) for k in range(500)]
    assert outline(open_recording(written(tmp_path / "roof", blocks))) == [(3_500, 0, CENTRE_HZ, 0)]


@pytest.mark.parametrize("step_ns", [3_600 * 10**9, -5 * 10**9])
def test_a_corrected_clock_dates_the_whole_file_again(tmp_path, step_ns):
    after = block(1_024, 3_000)
    after = replace(after, start_ns=after.start_ns + step_ns, clock_step_ns=step_ns)
    assert_clean(open_recording(written(tmp_path / "roof", [block(0, 1_024), after])), late_ns=step_ns)


@pytest.mark.parametrize("existing", ["roof.sigmf-meta", "roof.sigmf-data"])
@pytest.mark.parametrize("name", ["roof", "roof.sigmf-meta", "roof.sigmf"])
def test_nothing_is_overwritten(tmp_path, existing, name):
    (tmp_path / existing).write_text("precious")
    with pytest.raises(RecordingError, match=f"{existing}: already exists"):
        RecordingWriter(tmp_path / name)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(existing, "precious")]


@pytest.mark.parametrize(("name", "message"), [("-", "needs a name"), ("a/", "needs a name"), ("a/b", "no folder")])
def test_a_bad_name_is_refused(tmp_path, monkeypatch, name, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(RecordingError, match=message):
        RecordingWriter(name)


def test_no_samples_leave_no_files(tmp_path):
    written(tmp_path / "roof", [block(0, 0)])
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("changes", "message"),
    [({"sample_rate_hz": 1e6}, "rate or type changed"), ({"samples": CU8}, "rate or type changed"),
     ({"samples": CI16 @ [1, 1j]}, "must have shape")],
)  # fmt: skip
def test_a_block_that_the_file_cannot_hold_is_refused(tmp_path, changes, message):
    with pytest.raises(RecordingError, match=message):
        written(tmp_path / "roof", [block(0, 100), block(100, 200, **changes)])
    assert_clean(open_recording(tmp_path / "roof"), CI16[:100])


def test_metadata_stop_short_of_what_could_not_be_read(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "MAX_META_BYTES", 1_000)
    with pytest.raises(RecordingError, match="is full"):
        written(tmp_path / "roof", [block(k, k + 1, centre_hz=1e9 + k) for k in range(20)])
    theirs = validated(tmp_path / "roof.sigmf-meta")
    assert 1 < theirs.sample_count == len(theirs.get_captures()) < 20


def in_another_process(folder, code):
    start = "import os, resource, signal, numpy, hardware\n"
    start += "from numpy import int16\n"
    start += f"samples = numpy.frombuffer({CI16.tobytes()!r}, int16).reshape(-1, 2)\n"
    start += f"block = hardware.Block(samples, {START_NS}, {RATE_HZ}, {CENTRE_HZ})\n"
    start += f"writer = hardware.RecordingWriter({str(folder / 'roof')!r})\n"
    return subprocess.run([sys.executable, "-B", "-c", start + code], cwd=ROOT, capture_output=True, text=True)


def test_a_killed_writer_leaves_all_that_it_was_given(tmp_path):
    done = in_another_process(tmp_path, "writer.write(block)\nsignal.raise_signal(signal.SIGKILL)")
    assert done.returncode == -signal.SIGKILL
    assert_clean(open_recording(tmp_path / "roof"))
    assert validated(tmp_path / "roof.sigmf-meta").sample_count == len(CI16)


def test_a_disk_that_fills_in_mid_sample_leaves_whole_samples(tmp_path):
    done = in_another_process(
        tmp_path, "resource.setrlimit(resource.RLIMIT_FSIZE, (8_003, 8_003))\nwriter.write(block)"
    )
    assert "RecordingError" in done.stderr
    assert "already written can be used" in done.stderr
    assert_clean(open_recording(tmp_path / "roof"), CI16[:2_000])
    assert validated(tmp_path / "roof.sigmf-meta").sample_count == 2_000


@pytest.mark.parametrize("kept", [0, 1_000])
def test_a_disk_too_full_for_new_metadata_keeps_the_old(tmp_path, monkeypatch, kept):
    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    recording = RecordingWriter(tmp_path / "roof")
    recording.write(block(0, kept))
    monkeypatch.setattr(writer.os, "fsync", full)
    with pytest.raises(RecordingError, match="No space left"):
        recording.write(block(kept, 3_000, lost=5))
    with pytest.raises(RecordingError, match="is closed"):
        recording.write(block(kept, 3_000))
    assert len(list(tmp_path.iterdir())) == (2 if kept else 0)
    if kept:
        assert_clean(open_recording(tmp_path / "roof"), CI16[:kept])


def test_after_a_power_cut_at_any_byte_no_sample_is_mistimed(tmp_path):
    """The metadata reach the disk first, so the samples may end anywhere short of them."""
    path = written(tmp_path / "roof", [block(0, 3), block(3, 6, lost=100), block(6, 9, lost=7, skipped=107)])
    times_ns = [START_NS + index * SAMPLE_NS for index in (0, 1, 2, 103, 104, 105, 113, 114, 115)]
    for size in range(36, 3, -1):
        os.truncate(path.with_suffix(".sigmf-data"), size)
        assert [each.start_ns for each in open_recording(path).blocks(1)] == times_ns[: size // 4]
