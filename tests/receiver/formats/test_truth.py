import re
from dataclasses import replace

import numpy as np
import pymap3d
import pytest
from numpy.testing import assert_allclose

from positioning import InputError
from receiver.formats.geoid import sea_level_m
from receiver.formats.reading import ReadingSettings
from receiver.formats.truth import TruthTrack, read_truth, write_truth
from tests.receiver.formats.samples import FIXTURES, NOON_NS, TRUTH, nmea, save

MIDNIGHT_NS = NOON_NS + 43_200 * 10**9
PLACES = np.array([(-33.5, -70.25, 50.0), (-33.5001, -70.2502, 51.0)])
CLEAN = TruthTrack(MIDNIGHT_NS + np.array([-500_000_000, 500_000_000]), *PLACES.T)
SEA_M = sea_level_m(-33.5, -70.25)
ECEF = [",".join(f"{value:.4f}" for value in pymap3d.geodetic2ecef(*place)) for place in PLACES]
TWINS = TRUTH | {
    "csv from a logger": "Longitude;Latitude;HAE;Date;UTC\n"
    "-70,2502;-33,5001;51;15.03.2026;00:00:00,5\n-70,25;-33,5;50;14.03.2026;23:59:59,5\n",
    "gpx in utf-16": TRUTH["gpx"].replace("UTF-8", "UTF-16").encode("utf-16"),
    "nmea with prefixes": re.sub(r"\$(.*)\r", r"NMEA,$\1,1773532799500", TRUTH["nmea"]),
    "nmea without checksums": re.sub(r"\*..", "", TRUTH["nmea"]),
    "pos in UTC with degrees, minutes and seconds": "%  UTC latitude(d'\") longitude(d'\") height(m) Q\n"
    "2026/03/14 23:59:59.5 -33 30 00.0 -70 15 00.0 50 1\n2026/03/15 00:00:00.5 -33 30 00.36 -70 15 00.72 51 1\n",
    "pos in weeks and ECEF": f"% GPST,x-ecef(m),y-ecef(m),z-ecef(m),Q\n2410,17.5,{ECEF[0]},1\n2410,18.5,{ECEF[1]},1\n",
    "pos in JST": TRUTH["pos"].replace("GPST", "JST").replace("00:00:17", "08:59:59").replace("00:00:18", "09:00:00"),
}
ABOVE_SEA = {
    "gpx": re.sub("<geoidheight>20</geoidheight>", "", TRUTH["gpx"]).replace("<ele>3", "<ele>5"),
    "nmea": re.sub(r"\*..", "", TRUTH["nmea"]).replace("20.0,M", ",M").replace("0.8,3", "0.8,5"),
    "pos": "% (lat/lon/height=WGS84/geodetic,Q=1:fix)\n" + TRUTH["pos"],
    "csv": TRUTH["csv"].replace("height_m", "elevation"),
}


@pytest.fixture
def read(tmp_path):
    return lambda content, **hints: read_truth(save(tmp_path / "truth.txt", content), ReadingSettings(**hints))


def assert_clean(truth):
    assert truth.time_ns.tolist() == CLEAN.time_ns.tolist()
    assert_allclose(truth.ecef_m, CLEAN.ecef_m, rtol=0, atol=1e-3)


@pytest.mark.parametrize("twin", TWINS)
def test_every_format_gives_the_same_track(read, twin):
    assert_clean(truth := read(TWINS[twin]))
    assert truth.warnings == ()


def test_version_1_opens_and_is_what_we_write(tmp_path):
    assert_clean(read_truth(FIXTURES / "truth-v1.csv"))
    write_truth(tmp_path / "out.csv", CLEAN)
    assert (tmp_path / "out.csv").read_bytes() == (FIXTURES / "truth-v1.csv").read_bytes()


@pytest.mark.parametrize("kind", ABOVE_SEA)
def test_heights_above_sea_level_are_brought_to_the_ellipsoid(read, kind):
    assert_allclose(read(ABOVE_SEA[kind]).height_m, PLACES[:, 2] + SEA_M, atol=0.01)
    assert_clean(read(ABOVE_SEA[kind], heights="ellipsoid"))


def test_neither_a_zone_nor_a_datum_is_assumed(read):
    local = "time,lat,lon,altitude\n2026-03-14 20:59:59.5,-33.5,-70.25,50\n2026-03-14 21:00:00.5,-33.5001,-70.2502,51\n"
    with pytest.raises(InputError, match=r"line 2.*--csv-zone"):
        read(local)
    with pytest.raises(InputError, match=r"altitude.*--truth-heights"):
        read(local, zone="America/Santiago")
    assert_clean(read(local, zone="America/Santiago", heights="ellipsoid"))
    assert read(local, zone="-03", heights="sea").height_m[0] == pytest.approx(50 + SEA_M)


def test_a_track_without_heights_says_so(read):
    truth = read(re.sub(r"<ele>\d+</ele>", "", TRUTH["gpx"]))
    assert not truth.has_heights
    assert "no heights" in truth.warnings[0]


@pytest.mark.parametrize(
    "content",
    [
        TRUTH["nmea"] + nmea("GPGGA,000001.50,,,,,0,00,,,M,,M,,"),
        TRUTH["nmea"] + nmea("GPGGA,000001.50,3330.0,S,07015.0,W,1,9,1,30,M,20,M,,").replace("3330", "3430"),
        TRUTH["nmea"] + "$GPGGA,000001.50,3330.0,S,07015.0,W,1,9,1,3",
        TRUTH["gpx"].replace("</trkseg></trk></gpx>", '<trkpt lat="1" lon="2"><ele>3'),
        TRUTH["gpx"].replace("</trkseg>", '<trkpt lat="1" lon="2"/></trkseg>'),
        TRUTH["pos"] + "2026/03/15 00:00:19.500 -33.5001 -70.2502 5",
        TRUTH["csv"] + "2026-03-15T00:00:01.500Z,,,\n",
    ],
    ids=["no fix", "checksum", "cut nmea", "cut gpx", "no time", "cut pos", "empty cells"],
)
def test_a_bad_point_is_skipped_and_counted(read, content):
    assert_clean(truth := read(content))
    assert "skipped 1 point" in truth.warnings[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TRUTH["nmea"].rpartition("$")[0], "no RMC or ZDA"),
        (TRUTH["pos"].replace("GPST", ""), "GPST or UTC"),
        (TRUTH["pos"].replace("latitude", "e-baseline"), "baselines"),
        (re.sub("<time>.*?</time>", "", TRUTH["gpx"]), "no point with both a time and a place"),
        ("<kml></kml>", "not GPX"),
        ('<!DOCTYPE gpx [<!ENTITY a "b">]><gpx/>', "entities"),
        (TRUTH["csv"].replace("-33.5,", "-133.5,"), "line 2.*latitude"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_files_are_named_with_the_cause(read, content, message):
    with pytest.raises(InputError, match=rf"truth\.txt.*{message}"):
        read(content)


def test_places_are_interpolated_only_where_the_track_covers():
    assert_allclose(CLEAN.ecef_at(np.array([MIDNIGHT_NS]))[0], CLEAN.ecef_m.mean(axis=0), rtol=0, atol=1e-6)
    times = MIDNIGHT_NS + np.array([-1, 0, 30, 60, 61]) * 10**9
    gapped = replace(CLEAN, time_ns=times[[1, 3]])
    assert np.isfinite(gapped.ecef_at(times)[:, 0]).tolist() == [False, True, False, True, False]
    still = TruthTrack(times[[1, 3]], *PLACES[[0, 0]].T)
    assert np.isfinite(still.ecef_at(times)[:, 0]).tolist() == [False, True, True, True, False]
    assert_allclose(TruthTrack(times[:1], *PLACES[:1].T).ecef_at(times), CLEAN.ecef_m[[0] * 5])
