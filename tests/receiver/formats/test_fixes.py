"""Other programs read our fixes back."""

import json
import shutil
import subprocess
from dataclasses import fields, replace
from datetime import UTC, datetime
from xml.etree import ElementTree

import gpxpy
import numpy as np
import pynmea2
import pytest
from numpy.testing import assert_allclose

from positioning import InputError
from receiver.formats.fixes import WRITERS, check_fix_path, read_fixes, write_fixes
from receiver.formats.geoid import sea_level_m
from receiver.formats.nmea import no_fix_sentences
from receiver.formats.truth import read_truth
from tests.conftest import need
from tests.receiver.formats.samples import FIXTURES, NOON_NS, fixes, save

FIXES = fixes()
FIRST_TIME = datetime(2026, 3, 14, 12, 0, 0, 250_000, UTC)


@pytest.fixture
def written(tmp_path):
    def write(suffix, fixes=FIXES):
        write_fixes(path := tmp_path / f"fixes{suffix}", fixes)
        return path

    return write


def coordinates(path, shape):
    elements = ElementTree.parse(path).findall(f".//{{*}}{shape}/{{*}}coordinates")
    return np.array(" ".join(element.text for element in elements).replace(",", " ").split(), float).reshape(-1, 3)


def test_version_1_opens_and_is_what_we_write(written, tmp_path):
    clean = FIXTURES / "fixes-v1.csv"
    assert written(".csv").read_bytes() == clean.read_bytes()
    european = clean.read_text().replace(",", ";").replace(".", ",").encode("utf-16")
    for found in (read_fixes(clean), read_fixes(save(tmp_path / "again.csv", european))):
        assert (found.method, found.time_ns.tolist()) == ("joint", FIXES.time_ns.tolist())
        for field in fields(FIXES)[1:-1]:
            assert_allclose(getattr(found, field.name), getattr(FIXES, field.name), rtol=3e-6)


def test_the_last_four_columns_are_optional(tmp_path):
    lines = (FIXTURES / "fixes-v1.csv").read_text().splitlines()
    found = read_fixes(save(tmp_path / "in.csv", "".join(",".join(line.split(",")[:12]) + "\n" for line in lines)))
    assert_allclose(found.covariance_neu_m2[0], np.diag([4, 9, 16]))
    assert np.isnan(found.base_age_s).all()


def test_sea_level_matches_the_published_test_points_of_egm96():
    lat_deg = np.array([38.628155, -14.621217, 46.874319, -23.617446, 38.625473, -0.466744])
    lon_deg = np.array([269.779155, 305.021114, 102.448729, 133.874712, 359.9995, 0.0023])
    assert_allclose(sea_level_m(lat_deg, lon_deg), [-31.628, -2.969, -43.575, 15.871, 50.066, 17.329], atol=0.5)
    assert_allclose(sea_level_m(np.array([90.0, -90.0]), np.array([180.0, -180.0])), [13.6, -29.5], atol=0.1)


def test_gpxpy_reads_gpx(written):
    points = gpxpy.parse(written(".gpx").read_text()).tracks[0].segments[0].points
    assert_allclose([(p.latitude, p.longitude) for p in points], np.c_[FIXES.lat_deg, FIXES.lon_deg], rtol=0, atol=1e-9)
    assert_allclose([p.elevation + p.geoid_height for p in points], FIXES.height_m, atol=1e-3)
    assert points[2].elevation == pytest.approx(-20 + 107, abs=1)  # off Sri Lanka the sea lies lowest
    assert points[0].time == FIRST_TIME
    assert [(p.type_of_gpx_fix, p.satellites, p.age_of_dgps_data) for p in points] == [
        ("dgps", 5, 1.5), ("3d", 12, 600), ("3d", 1, None),
    ]  # fmt: skip


def test_pynmea2_reads_nmea(written):
    lines = written(".nmea").read_bytes().decode().splitlines(keepends=True)
    assert all(line.endswith("\r\n") and len(line) <= 82 for line in lines)
    parsed = [pynmea2.parse(line, check=True) for line in lines]
    rmc, gga, gst, zda = (parsed[k::4] for k in range(4))
    for sentences in (rmc, gga):
        assert_allclose([(s.latitude, s.longitude) for s in sentences], np.c_[FIXES.lat_deg, FIXES.lon_deg], 0, 1e-7)
    assert_allclose([s.altitude + float(s.geo_sep) for s in gga], FIXES.height_m, atol=0.01)
    assert float(gga[2].geo_sep) == pytest.approx(-107, abs=1)
    assert [(s.gps_qual, s.num_sats, s.age_gps_data) for s in gga] == [(2, "05", "2"), (1, "12", "600"), (1, "01", "")]
    assert [s.mode_indicator for s in rmc] == ["D", "A", "A"]
    assert (rmc[0].spd_over_grnd, rmc[0].true_course) == (9.72, 306.9)
    assert rmc[0].datetime == zda[0].datetime == FIRST_TIME
    assert rmc[2].datetime == datetime(2026, 3, 15, tzinfo=UTC)  # rounding carries into the date
    assert (gst[0].std_dev_latitude, gst[0].std_dev_longitude, gst[0].std_dev_altitude) == (2, 3, 4)
    variances, axes = np.linalg.eigh(FIXES.covariance_neu_m2[0, :2, :2])
    assert_allclose([gst[0].std_dev_minor, gst[0].std_dev_major], np.sqrt(variances), atol=0.01)
    assert gst[0].orientation == pytest.approx(np.degrees(np.arctan2(axes[1, 1], axes[0, 1])) % 180, abs=0.1)


def test_no_fix_is_said_in_nmea():
    assert [pynmea2.parse(line, check=True).is_valid for line in no_fix_sentences(NOON_NS).split()] == [False, False]


def test_pos2kml_reads_pos(written, tmp_path):
    need(shutil.which("pos2kml"), "pos2kml, from rtklib")
    path, out = written(".pos"), tmp_path / "out.kml"
    subprocess.run(["pos2kml", "-a", "-tu", "-o", out, path], check=True)
    assert_allclose(coordinates(out, "Point")[:3], np.c_[FIXES.lon_deg, FIXES.lat_deg, FIXES.height_m], 0, 1e-8)
    assert "2026-03-14T12:00:00.25Z" in out.read_text()
    subprocess.run(["pos2kml", "-q", "4", "-o", out, path], check=True)
    assert_allclose(coordinates(out, "Point")[:, 1], FIXES.lat_deg[:1])


def test_pos_gives_cross_terms_as_signed_roots(written):
    assert [float(cell) for cell in written(".pos").read_text().splitlines()[3].split()[5:14]] == [
        4, 5, 2, 3, 4, -1, 1.5, 0.5, 1.5,
    ]  # fmt: skip


def test_kml_is_above_sea_level_and_geojson_above_the_ellipsoid(written):
    track = coordinates(written(".kml"), "LineString")
    assert_allclose(track[:, :2], np.c_[FIXES.lon_deg, FIXES.lat_deg], rtol=0, atol=1e-9)
    assert track[2, 2] == pytest.approx(-20 + 107, abs=1)
    features = json.loads(written(".geojson").read_text(), parse_constant=pytest.fail)["features"]
    assert [f["geometry"]["coordinates"] for f in features] == np.c_[
        FIXES.lon_deg, FIXES.lat_deg, FIXES.height_m
    ].tolist()
    assert [(f["properties"]["differential"], f["properties"]["base_age_s"]) for f in features] == [
        (True, 1.5), (False, 600), (False, None),
    ]  # fmt: skip


@pytest.mark.parametrize("suffix", [".csv", ".gpx", ".nmea", ".pos"])
def test_our_fixes_serve_as_truth(written, suffix):
    truth = read_truth(written(suffix))
    assert_allclose(truth.ecef_m, FIXES.ecef_m, rtol=0, atol=0.02)
    assert np.abs(truth.time_ns - FIXES.time_ns).max() <= 500_000


@pytest.mark.parametrize("suffix", [".gpx", ".kml"])
def test_markup_in_a_name_stays_text(written, suffix):
    assert ElementTree.parse(written(suffix, fixes("<b>x&\x01"))).find(".//{*}name").text == "leofix <b>x& "


@pytest.mark.parametrize("suffix", WRITERS)
def test_no_fixes_can_be_written(written, suffix):
    nothing = replace(FIXES, **{field.name: getattr(FIXES, field.name)[:0] for field in fields(FIXES)[:-1]})
    assert "47." not in written(suffix.upper(), nothing).read_text()


def test_an_unknown_extension_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"out\.xlsx.*\.gpx"):
        check_fix_path(tmp_path / "out.xlsx")
