import errno
import os

import pytest

from positioning import InputError, Observations, Site
from receiver.formats.fixes import FixLog, read_fixes
from receiver.formats.observations import ObservationLog, read_observations
from tests.receiver.formats.samples import NOON_NS, fixes, save

SITE = Site(47.5, 8.25, 450)


def row(second, track="1"):
    return Observations.of(NOON_NS + second * 10**9, track, 11.325e9, -12_345.678, sigma_hz=0.5, cn0_dbhz=30.25)


@pytest.mark.parametrize("tail", [b"", b"\0" * 64], ids=["plain", "zeros"])
def test_a_log_cut_at_any_byte_opens_and_continues(tmp_path, monkeypatch, tail):
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
    path = tmp_path / "log.csv"
    with ObservationLog(path, SITE, "roof") as log:
        for second in range(3):
            log.append(row(second))
    whole = path.read_bytes()
    for size in range(len(whole) + 1):
        kept = max(0, whole[:size].count(b"\n") - 4)
        save(path, whole[:size] + tail)
        if kept:
            assert set(read_observations(path)[0].doppler_hz) == {-12_345.678}
        with ObservationLog(path, SITE, "roof") as log:
            log.append(row(9))
        observations, warnings = read_observations(path)
        assert (observations.time_ns - NOON_NS).tolist() == [second * 10**9 for second in (*range(kept), 9)]
        assert (observations.site, warnings) == (SITE, ())


def test_rows_can_be_read_while_the_log_is_open(tmp_path):
    with ObservationLog(tmp_path / "log.csv") as log:
        log.append(row(0))
        assert len(read_observations(log.path)[0]) == 1


def test_a_later_run_does_not_join_its_tracks_to_an_earlier_ones(tmp_path):
    for run in range(3):
        with ObservationLog(tmp_path / "log.csv") as log:
            log.append(row(2 * run))
            log.append(row(2 * run + 1))
    assert read_observations(log.path)[0].track.tolist() == ["1", "1", "1~2", "1~2", "1~3", "1~3"]


def test_another_site_another_kind_of_file_and_a_second_writer_are_refused(tmp_path):
    path = tmp_path / "log.csv"
    with ObservationLog(path, SITE), pytest.raises(InputError, match="another run"):
        ObservationLog(path, SITE)
    before = path.read_bytes()
    with pytest.raises(InputError, match="another site"):
        ObservationLog(path, Site(1, 2, 3))
    with pytest.raises(InputError, match="something else"):
        FixLog(path)
    assert path.read_bytes() == before
    with pytest.raises(InputError, match="running log is CSV"):
        FixLog(tmp_path / "log.gpx")


def test_a_full_disk_leaves_no_part_of_a_row(tmp_path, monkeypatch):
    with FixLog(tmp_path / "log.csv") as log:
        log.append(fixes())
        before, real = log.path.read_bytes(), log._file

        class Full:
            seek, truncate = real.seek, real.truncate

            def write(self, data):
                real.write(data[:10])
                raise OSError(errno.ENOSPC, "No space left on device")

        with monkeypatch.context() as patch, pytest.raises(OSError, match=r"No space.*log\.csv"):
            patch.setattr(log, "_file", Full())
            log.append(fixes())
        assert log.path.read_bytes() == before


def test_a_fix_log_continues_after_a_cut(tmp_path):
    path = tmp_path / "log.csv"
    with FixLog(path) as log:
        log.append(fixes())
    save(path, path.read_bytes()[:-60])
    assert len(read_fixes(path)) == 2
    with FixLog(path) as log:
        log.append(fixes())
    assert len(read_fixes(path)) == 5
