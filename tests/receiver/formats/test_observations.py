import gzip
import re
from dataclasses import replace

import numpy as np
import pytest

from positioning import InputError, Observations, Site
from receiver.formats import text
from receiver.formats.observations import ReadingSettings, read_observations, write_observations
from tests.receiver.formats.samples import FIXTURES, NOON_NS, OBSERVATIONS, assert_same_rows, save

CLEAN = Observations.of(
    NOON_NS + 123_456_000 + np.array([0, 0, 1, 1, 3602]) * 10**9,
    ["a", "b é", "a", "b é", "c"],
    [11.325e9] * 4 + [11.575e9],
    [181234.56, -90210.5, 179001.25, -93456.75, 12.5],
    satellite=[44714, 0, 44714, 0, 799501508],
    sigma_hz=[0.25, 1.5, 0.25, np.nan, 0.5],
    cn0_dbhz=[31.5, 24.25, 31.75, np.nan, 28.5],
)
HEADER, *ROWS = OBSERVATIONS.splitlines(keepends=True)
EUROPEAN = OBSERVATIONS.replace(",", ";").replace(".", ",")


def each_line(change):
    return "".join(",".join(change(line.split(","))) + "\n" for line in OBSERVATIONS.splitlines())


def dated(spelling):
    return re.sub(r"2026-03-14T(\S+?)Z", spelling, OBSERVATIONS)


TWINS = {
    "clean": OBSERVATIONS,
    "bom": OBSERVATIONS.encode("utf-8-sig"),
    "utf-16 with tabs": OBSERVATIONS.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": OBSERVATIONS.encode("utf-16-be"),
    "windows code page": OBSERVATIONS.encode("cp1252"),
    "old mac line ends": OBSERVATIONS.replace("\n", "\r"),
    "no last newline": OBSERVATIONS.rstrip(),
    "gzip": gzip.compress(OBSERVATIONS.encode()),
    "decimal commas": "sep=;\n" + EUROPEAN,
    "thousands": EUROPEAN.replace("11325000000", "11.325.000.000").replace("181234", "181\xa0234"),
    "quoted decimal commas": each_line(lambda cells: [f'"{cell.replace(".", ",")}"' for cell in cells]),
    "exponents": OBSERVATIONS.replace("11325000000", "1.1325E+10").replace("44714", "44714.0"),
    "true minus": OBSERVATIONS.replace(",-", ",\N{MINUS SIGN}"),
    "other order": each_line(reversed),
    "error value first": each_line(lambda cells: [cells[2] or "#N/A", *cells[:2], *cells[3:]]),
    "extra columns": each_line(lambda cells: ["", *cells, "note"]),
    "padded": OBSERVATIONS.replace(",", " , "),
    "other case": "Time (UTC),TRACK,Satellite,Carrier Hz,Doppler [Hz],Sigma_Hz,C/N0 (dB-Hz)\n" + "".join(ROWS),
    "titles and blanks": 'Roof, "second" try\n,,,,,,\n\n' + HEADER + "\n,,,,,,\n".join(ROWS) + '# a "remark\n\n',
    "unsorted": HEADER + "".join(ROWS[k] for k in (4, 2, 3, 0, 1)),
    "joined": HEADER + "".join(ROWS[:2]) + "\ufeff" + HEADER + "".join(ROWS[2:]),
    "trailing cells dropped": OBSERVATIONS.replace(",,\n", "\n"),
    "space for T": dated(r"2026-03-14 \1"),
    "offset": dated(r"2026-03-14T\1+00:00"),
    "day first": dated(r"14/03/2026 \1"),
    "dotted": dated(r"14.03.26 \1"),
    "month first": dated(r"3/14/2026 \1 PM").replace(" 13:", " 1:"),
    "month named": dated(r"14-Mar-2026 \1 UTC"),
    "day of year": dated(r"2026-073T\1"),
    "unix seconds": dated(r"\1").replace("12:00:0", "177348960").replace("13:00:02", "1773493202"),
}


@pytest.fixture
def read(tmp_path):
    return lambda content, **hints: read_observations(save(tmp_path / "in.csv", content), ReadingSettings(**hints))


@pytest.mark.parametrize("twin", TWINS)
def test_a_file_saved_again_reads_like_the_clean_one(read, twin):
    observations, warnings = read(TWINS[twin])
    assert_same_rows(observations, CLEAN)
    assert warnings == ()


def test_version_1_opens_and_is_what_we_write(tmp_path):
    observations, _ = read_observations(FIXTURES / "observations-v1.csv")
    assert_same_rows(observations, CLEAN)
    assert observations.site == Site(47.3769, 8.5417, 450.0)
    write_observations(tmp_path / "out.csv", replace(observations, source="made up"))
    assert (tmp_path / "out.csv").read_bytes() == (FIXTURES / "observations-v1.csv").read_bytes()


@pytest.mark.parametrize(
    "comment",
    ["# site: 47.5,8.25,450", '"# site: lat_deg=47.5 lon_deg=8.25 height_m=450";;;', "# site: 47.5;8,25;450;;"],
)
def test_the_site_survives_a_spreadsheet(read, comment):
    assert read(f"{comment}\n{EUROPEAN}")[0].site == Site(47.5, 8.25, 450)


def test_nanoseconds_and_awkward_names_come_back_and_stay_text(tmp_path):
    names = ["=1+1", '-a,"b";c', "'quoted", "#7", "@x"]
    written = Observations.of(NOON_NS + np.arange(5), names, 1e9, 1.0, source="a,=cmd()\nb")
    write_observations(tmp_path / "out.csv", written)
    assert_same_rows(read_observations(tmp_path / "out.csv")[0], written)
    assert not re.search(r'(^|,)"?[=@+-]', (tmp_path / "out.csv").read_text(), re.MULTILINE)


def test_no_rows_come_back_as_no_rows(tmp_path):
    write_observations(tmp_path / "out.csv", Observations.empty())
    assert len(read_observations(tmp_path / "out.csv")[0]) == 0


def test_an_ambiguous_date_is_asked_about(read):
    content = dated(r"04/03/2026 \1")
    with pytest.raises(InputError, match=r"line 2.*04 March 2026 or 03 April 2026.*--date-order"):
        read(content)
    assert read(content, date_order="dmy")[0].time_ns[0] == CLEAN.time_ns[0] - 10 * 86_400 * 10**9


def test_an_ambiguous_mark_is_asked_about(read):
    content = "time_utc\ttrack\tcarrier_hz\tdoppler_hz\n2026-03-14T12:00:00.000000Z\ta\t11325000000\t1,234\n"
    with pytest.raises(InputError, match=r"line 2.*'1,234'.*--decimal-mark"):
        read(content)
    assert [read(content, decimal_mark=mark)[0].doppler_hz[0] for mark in ("point", "comma")] == [1234, 1.234]


def test_a_zone_moves_only_times_that_name_none(read):
    assert_same_rows(read(OBSERVATIONS, zone="Asia/Seoul")[0], CLEAN)
    assert read(dated(r"2026-03-14 \1"), zone="+09:00")[0].time_ns[0] == CLEAN.time_ns[0] - 9 * 3_600 * 10**9
    with pytest.raises(InputError, match="clocks of Europe/Berlin change"):
        read(dated("2026-10-25 02:30:00.5"), zone="Europe/Berlin")


def test_a_spreadsheets_day_numbers_are_times(read):
    assert read(dated("46095.5000000000"))[0].time_ns[0] == NOON_NS


@pytest.mark.parametrize(
    ("content", "rows", "warning"),
    [
        (OBSERVATIONS.replace(".123456", ""), 5, "no fraction of a second"),
        (OBSERVATIONS.replace(".123456", ".123"), 5, "only part of their seconds' fraction"),
        (OBSERVATIONS.replace("11325000000", "1.13E+10"), 5, "rounded the carrier"),
        (OBSERVATIONS + ROWS[0], 5, "1 repeated row"),
        (OBSERVATIONS[:-12], 4, "last line, 6, was cut short"),
        (OBSERVATIONS[:-12] + "\0" * 300, 4, "cut short"),
        (each_line(lambda cells: cells[:5]).removesuffix(".5\n"), 4, "cut short"),
    ],
    ids=["fraction", "milliseconds", "carrier", "repeat", "cut", "zeros", "cut in a number"],
)
def test_what_was_lost_is_warned_of(read, content, rows, warning):
    observations, (found,) = read(content)
    assert len(observations) == rows
    assert warning in found


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (" \n", "is empty"),
        (b"PK\x03\x04...", "spreadsheet's own format"),
        (np.random.default_rng(1).bytes(2_000), "not a text file"),
        (gzip.compress(OBSERVATIONS.encode())[:-20], "unfinished gzip"),
        ("x" * 400_000, "line of over"),
        ("hello\n", "has no header"),
        ("# leofix observations version 2\n" + OBSERVATIONS, "version 2.*Upgrade"),
        ("# site: 127,37,0\n" + OBSERVATIONS, "latitude 127"),
        ("# site: 1,2,0\n# site: 3,4,0\n" + OBSERVATIONS, "2 different sites"),
        (OBSERVATIONS.replace("doppler_hz", "doppler_khz"), "no column doppler_hz"),
        (OBSERVATIONS.replace("sigma_hz", "Doppler_Hz"), "two columns named"),
        (OBSERVATIONS.replace("181234.56", "181234,56"), "line 2: has 8 cells"),
        (OBSERVATIONS.replace("179001.25", "#DIV/0!"), "line 4: doppler_hz is '#DIV/0!'"),
        (OBSERVATIONS.replace("179001.25", ""), "line 4: doppler_hz is empty"),
        (OBSERVATIONS.replace("179001.25", "11325179001"), "line 4.*minus the carrier"),
        (OBSERVATIONS.replace("11575000000", "11.575"), "line 6.*in hertz"),
        (OBSERVATIONS.replace("799501508", "1799501508"), "line 6.*nine digits"),
        (OBSERVATIONS.replace(",c,", ",,"), "line 6: track is empty"),
        (OBSERVATIONS.replace("03-14T13", "02-30T13"), "line 6.*not a real date"),
        (dated("3/14/2026 12:00"), "lost their seconds"),
        (dated("00:01.1"), "line 2.*lost its date"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_bad_files_are_named_with_the_cause(read, content, message):
    with pytest.raises(InputError, match=rf"in\.csv.*{message}"):
        read(content)


def test_the_size_limit_holds_for_packed_files_too(read, monkeypatch):
    monkeypatch.setattr(text, "MAX_FILE_BYTES", 1_000)
    for content in (OBSERVATIONS * 9, gzip.compress(OBSERVATIONS.encode() * 9)):
        with pytest.raises(InputError, match="over the limit"):
            read(content)


def test_a_file_longer_than_one_block_comes_back(tmp_path):
    rows = np.arange(9_000)
    written = Observations.of(NOON_NS + rows // 3 * 10**9, (rows % 3).astype(str), 11.325e9, rows / 4)
    write_observations(tmp_path / "out.csv", written)
    assert_same_rows(read_observations(tmp_path / "out.csv")[0], written)
