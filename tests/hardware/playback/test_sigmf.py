"""SigMF pairs and archives."""

import gzip

import numpy as np
import pytest
import sigmf

from hardware import RecordingError, is_recording
from hardware.playback import archives
from hardware.playback import sigmf as reader
from tests.hardware.playback.files import (
    BARE,
    CENTRE_HZ,
    CF32,
    CI16,
    COUNT,
    FIRST,
    RATE_HZ,
    SAMPLE_NS,
    START,
    TYPES,
    assert_clean,
    capture,
    metadata,
    opened,
    outline,
    pair,
    samples_of,
    save,
    tar,
    zipped,
)

OTHER_TYPES = {
    "ci16_be": (CI16.astype(">i2"), CI16),
    "cu16_le": ((CI16.astype(int) + 2**15).astype("<u2"), CI16),
    "ci32_le": (CI16.astype("<i4") << 16, CF32),
    "cf32_be": (CF32.astype(">f4"), CF32),
    "cf64_le": (CF32.astype("<f8"), CF32),
}
MEMBERS = {"roof/roof.sigmf-meta": metadata(), "roof/roof.sigmf-data": CI16.tobytes()}


def later(seconds):
    return f"2026-03-14T12:34:{56 + seconds:012.9f}Z"


@pytest.mark.parametrize("datatype", [*TYPES, *OTHER_TYPES])
def test_every_type_gives_its_samples(tmp_path, datatype):
    stored, expected = OTHER_TYPES.get(datatype) or (TYPES[datatype],) * 2
    assert_clean(opened(pair(tmp_path, data=stored, datatype=datatype)), expected)


@pytest.mark.parametrize("name", ["roof", "roof.sigmf-meta", "roof.sigmf-data"])
def test_either_file_or_their_stem_names_the_pair(tmp_path, name):
    pair(tmp_path)
    assert is_recording(tmp_path / name)
    assert_clean(opened(tmp_path / name))


@pytest.mark.parametrize("suffix", [".sigmf-meta", ".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip"])
def test_what_the_sigmf_library_writes_is_played(tmp_path, suffix):
    overall = {"core:datatype": "cf32_le", "core:sample_rate": RATE_HZ}
    theirs = sigmf.SigMFFile(data_file=save(tmp_path / "roof.sigmf-data", CF32), global_info=overall)
    theirs.add_capture(0, {"core:frequency": CENTRE_HZ, "core:datetime": START})
    theirs.tofile(tmp_path / f"roof{suffix}")
    assert_clean(opened(tmp_path / f"roof{suffix}"), CF32)


@pytest.mark.parametrize(
    "twin",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("1.2.6", "Zürich").encode("cp1252"),
        lambda text: text.replace(str(RATE_HZ), '"2e6"').encode(),
        lambda text: text.replace("ci16_le", "cs16").encode(),
        lambda text: text.replace("56Z", "56.000000000000Z").encode(),
        lambda text: text.replace("T12:34:56Z", " 21:34:56+09:00").encode(),
    ],
)
def test_metadata_saved_again_read_alike(tmp_path, twin):
    path = pair(tmp_path)
    assert_clean(opened(save(path, twin(path.read_text()))))


def test_headers_and_trailers_in_another_programs_file_are_passed_over(tmp_path):
    save(tmp_path / "other.dat", b"head" * 5 + CI16[:1_024].tobytes() + b"mid" + CI16[1_024:].tobytes() + b"tail!")
    captures = [FIRST | {"core:header_bytes": 20}, capture(1_024, header_bytes=3)]
    assert_clean(opened(pair(tmp_path, captures, b"", dataset="other.dat", trailing_bytes=5)))


@pytest.mark.parametrize("first", [0, 5_000])
def test_a_part_of_a_longer_recording_plays_from_its_own_start(tmp_path, first):
    assert_clean(opened(pair(tmp_path, [FIRST | {"core:sample_start": first}], offset=5_000)))


@pytest.mark.parametrize("base", [0, 2**60 + 1])
def test_the_radios_count_times_a_gap(tmp_path, base):
    captures = [
        FIRST | {"core:global_index": base},
        capture(1_000, global_index=base + 1_007, datetime=later(0.03)),  # the host's clock is the poorer witness
        capture(2_000, global_index=base + 4_002_007),
    ]
    recording = opened(pair(tmp_path, captures))
    assert outline(recording) == [
        (1_000, 0, CENTRE_HZ, 0),
        (1_000, 1_007 * SAMPLE_NS, CENTRE_HZ, 7),
        (1_000, 4_002_007 * SAMPLE_NS, CENTRE_HZ, 4_000_000),
    ]
    np.testing.assert_array_equal(samples_of(recording), CI16)
    assert "lacks 2 s of samples, in 2 gaps" in recording.warnings[0]


def test_without_a_count_the_stamps_time_a_gap(tmp_path):
    captures = [FIRST | {"core:datetime": later(0)}, capture(1_000, datetime=later(2.0005))]
    assert outline(opened(pair(tmp_path, captures)))[1] == (2_000, 2_000_500_000, CENTRE_HZ, 4_000_000)


def test_a_gap_timed_in_whole_seconds_is_warned_of(tmp_path):
    recording = opened(pair(tmp_path, [FIRST, capture(1_000, datetime="2026-03-14T12:35:56Z")]))
    assert outline(recording)[1][1] == 60 * 10**9
    assert "timed only to 1 s" in recording.warnings[0]


def test_retunes_keep_time_in_any_order_and_an_empty_capture_hands_on_its_loss(tmp_path):
    captures = [
        capture(2_000, global_index=2_030),
        capture(1_000, global_index=1_010, frequency=1_000e6),
        capture(1_000, global_index=1_030, frequency=1_325e6),
        FIRST,
    ]
    assert outline(opened(pair(tmp_path, captures))) == [
        (1_000, 0, CENTRE_HZ, 0),
        (1_000, 1_030 * SAMPLE_NS, 1_325e6, 30),
        (1_000, 2_030 * SAMPLE_NS, 1_325e6, 0),
    ]


def test_a_later_captures_stamp_dates_the_samples_before_it(tmp_path):
    assert_clean(opened(pair(tmp_path, [capture(1_024, frequency=CENTRE_HZ, datetime=later(1_024 / RATE_HZ))])))


def test_an_override_moves_every_capture(tmp_path):
    captures = [
        capture(frequency=1_000e6, datetime="2020-01-01T00:00:00.000Z"),
        capture(1_000, frequency=750e6, datetime="2020-01-01T00:00:03.000Z"),
    ]
    recording = opened(pair(tmp_path, captures), **BARE, override=True)
    assert [row[1:3] for row in outline(recording)] == [(0, CENTRE_HZ), (3 * 10**9, 1_325e6)]


def test_playback_stops_where_time_runs_back(tmp_path):
    recording = opened(pair(tmp_path, [FIRST, capture(1_000, datetime=later(-5))]))
    assert_clean(recording, CI16[:1_000], warning="runs back by 5.0005 s at sample 1,000")


@pytest.mark.parametrize(
    ("size", "warning"), [(4_003, "middle of a sample"), (4_000, "ends before its last capture begins")]
)
def test_a_cut_pair_is_read_up_to_the_cut(tmp_path, size, warning):
    recording = opened(pair(tmp_path, [FIRST, capture(2_000, global_index=9_000)], CI16.tobytes()[:size]))
    assert_clean(recording, CI16[:1_000], warning=warning)


def test_the_site_is_longitude_first_and_needs_a_height(tmp_path):
    point = {"type": "Point", "coordinates": [8.5, 47.25, 450]}
    assert opened(pair(tmp_path, geolocation=point)).site == (47.25, 8.5, 450)
    other = FIRST | {"core:geolocation": {"type": "Point", "coordinates": [-70, -33, 5]}}
    assert opened(pair(tmp_path, [other], geolocation=point)).site == (-33, -70, 5)
    flat = opened(pair(tmp_path, geolocation={"type": "Point", "coordinates": [8.5, 47.25]}))
    assert flat.site is None
    assert "geolocation" in flat.warnings[0]


def test_half_a_pair_says_what_is_missing(tmp_path):
    meta, samples = pair(tmp_path), tmp_path / "roof.sigmf-data"
    meta.unlink()
    with pytest.raises(RecordingError, match=r"Put roof\.sigmf-meta beside it"):
        opened(samples)
    assert_clean(opened(samples, format="cs16", **BARE))
    pair(tmp_path)
    samples.unlink()
    with pytest.raises(RecordingError, match=r"roof\.sigmf-data, are missing"):
        opened(meta)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "metadata are empty"),
        (metadata()[:-20], "not valid JSON"),
        (b"[" * 100_000, "not valid JSON"),
        (b"[]", "is not SigMF"),
        (metadata([7]), "list of objects"),
        (metadata(datatype="rf32_le"), "real, not IQ"),
        (metadata(datatype="cf12"), "not a sample format"),
        (metadata(num_channels=2), "holds 2 channels"),
        (metadata(metadata_only=True), "metadata only"),
        (metadata(dataset="../other.dat"), "plain name"),
        (metadata(sample_rate=None), "does not state its sample rate"),
        (metadata(sample_rate=2.4), "It is in hertz"),
        (metadata(sample_rate="fast"), "must be a number"),
        (metadata(trailing_bytes=CI16.nbytes), "holds no samples"),
        (metadata([]), "centre frequency or start time"),
        (metadata([FIRST, capture(-1)]), "whole number"),
        (metadata([FIRST, capture(5, global_index=2**62)]), "leave the years"),
        (metadata([FIRST | {"core:datetime": "yesterday"}]), "in core:datetime"),
        (metadata([FIRST | {"core:datetime": START[:-1]}]), "names no time zone"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_metadata_are_named_with_the_cause(tmp_path, content, message):
    with pytest.raises(RecordingError, match=rf"roof\.sigmf-meta: .*{message}"):
        opened(save(pair(tmp_path), content))


def test_metadata_past_the_limit_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(reader, "MAX_META_BYTES", 100)
    with pytest.raises(RecordingError, match="pass the limit"):
        opened(pair(tmp_path))


ARCHIVES = {
    "roof.sigmf": tar({"roof/._roof.sigmf-meta": b"\0\5", "notes.txt": b"cloudy", **MEMBERS}),
    "ROOF.SIGMF": tar(dict(reversed(MEMBERS.items()))),
    "roof.sigmf (1).gz": tar(MEMBERS, mode="w:gz"),
    "roof.sigmf.tar.bz2": tar(MEMBERS, mode="w:bz2"),
    "roof.sigmf.zip": zipped({"__MACOSX/roof/._roof.sigmf-meta": b"\0\5", **MEMBERS}),
}


@pytest.mark.parametrize("name", ARCHIVES)
def test_an_archive_plays_like_its_pair_and_is_not_unpacked(tmp_path, name):
    path = save(tmp_path / name, ARCHIVES[name])
    assert is_recording(path)
    assert_clean(opened(path))
    assert list(tmp_path.iterdir()) == [path]


def test_an_archive_keeps_its_gaps(tmp_path):
    meta = pair(tmp_path, [FIRST, capture(1_000, global_index=1_500, frequency=1_325e6)])
    archive = save(tmp_path / "packed.sigmf.xz", tar(MEMBERS | {"roof/roof.sigmf-meta": meta.read_bytes()}, "w:xz"))
    assert outline(opened(archive)) == [(1_000, 0, CENTRE_HZ, 0), (2_000, 1_500 * SAMPLE_NS, 1_325e6, 500)]


def test_a_cut_archive_is_read_up_to_the_cut(tmp_path):
    whole = tar(MEMBERS)
    cut = whole[: whole.index(CI16.tobytes()) + 4_001]
    assert_clean(opened(save(tmp_path / "cut.sigmf", cut)), CI16[:1_000], warning="middle of a sample")
    packed = opened(save(tmp_path / "cut.sigmf.gz", gzip.compress(whole)[:6_000]))
    played = samples_of(packed)
    assert COUNT / 4 < len(played) < COUNT
    np.testing.assert_array_equal(played, CI16[: len(played)])
    assert "ends sooner" in packed.warnings[0]


def flipped(content):
    return content[:3_000] + bytes([content[3_000] ^ 1]) + content[3_001:]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (tar({"roof.sigmf-data": CI16.tobytes()}), "holds no .sigmf-meta"),
        (tar({"roof.sigmf-meta": metadata()}), "lacks its samples"),
        (tar(MEMBERS | {"yard.sigmf-meta": metadata()}), "holds 2 recordings"),
        (tar({str(k): b"" for k in range(20)}), "more than 10 files"),
        (zipped(MEMBERS)[:5_000], "is damaged"),
        (flipped(zipped(MEMBERS)), "is damaged"),
        (flipped(tar(MEMBERS, mode="w:gz")), "is damaged"),
        (CI16.tobytes(), "not a SigMF archive"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_archive_is_named_with_the_cause(tmp_path, monkeypatch, content, message):
    monkeypatch.setattr(archives, "MAX_MEMBERS", 10)
    with pytest.raises(RecordingError, match=rf"roof\.sigmf: .*{message}"):
        samples_of(opened(save(tmp_path / "roof.sigmf", content)))


def test_a_later_version_of_our_extension_is_refused(tmp_path):
    newer = [{"name": "leofix", "version": "2.0.0", "optional": True}]
    with pytest.raises(RecordingError, match="Upgrade leofix"):
        opened(pair(tmp_path, extensions=newer))
