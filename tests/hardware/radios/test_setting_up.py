"""Settings reach the real libraries and are read back. What cannot work is refused, with a remedy."""

import json
import shutil
import socket
import subprocess
import sys
import threading

import numpy as np
import pytest

from hardware import RadioError, RadioSettings, open_source
from tests.standins.bench import Bench
from tests.standins.sky import RATE_HZ, place_in_sky


class Probe:
    """One process serves many openings, as it must when a radio is reopened."""

    def __init__(self, bench):
        self.bench = bench
        self._program = bench.start(sys.executable, "-m", "tests.standins.probe", stdin=subprocess.PIPE)

    def __call__(self, detail="", fault="", blocks=0, **settings):
        self.bench.replug()
        self.bench.set_faults(fault)
        program, heard = self._program, len(self._program.said)
        program.process.stdin.write(json.dumps([self.bench.source + detail, settings, blocks]).encode() + b"\n")
        program.process.stdin.flush()
        program.wait_to_say("}\n", after=heard)
        if self.bench.kind != "rtltcp":
            assert len(self.bench.told("claim")) == len(self.bench.told("release")), "the radio was left open"
        return json.loads(program.said[heard:].partition("answer ")[2])


def probing(kind):
    @pytest.fixture(scope="module")
    def probe(workshop, tmp_path_factory):
        with Bench(workshop, tmp_path_factory.mktemp(kind), kind) as bench:
            yield Probe(bench)
        shutil.rmtree(bench.folder)

    return probe


dongle, served, soapy = probing("rtlsdr"), probing("rtltcp"), probing("soapy")


@pytest.mark.parametrize("detail", ["", ":0", ":00000417"])
def test_a_dongle_is_found_by_index_or_serial_and_set_to_the_defaults(dongle, detail):
    assert dongle(detail)["description"] == "RTL-SDR R820T (serial 00000417) at 1575 MHz, 2.4 MS/s, gain 19.7 dB"


@pytest.mark.parametrize("radio", ["dongle", "served"])
def test_blocks_bear_the_rate_in_the_chips_registers_corrected_for_the_crystal(request, radio):
    probe = request.getfixturevalue(radio)
    block = probe(blocks=1, sample_rate_hz=2.5e6, ppm=10, frequency_hz=11.075e9)["blocks"][0]
    in_registers_hz = float(probe.bench.told("rate")[-1])
    assert in_registers_hz == pytest.approx(2_500_000.108, abs=0.001)
    assert block["sample_rate_hz"] == pytest.approx(in_registers_hz * 1.00001, abs=1e-4)
    assert block["centre_hz"] == pytest.approx(1_325_013_250, abs=0.01)


def test_a_rate_at_which_dongles_lose_samples_draws_a_warning(dongle):
    assert "2.4 is safe" in dongle(sample_rate_hz=3.2e6)["notices"][0]


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ({"fault": "unplug"}, "no dongle is plugged in"),
        ({"fault": "denied"}, "plugdev"),
        ({"fault": "busy"}, "blacklist dvb_usb_rtl28xxu"),
        ({"fault": "unlocked"}, "let it cool"),
        ({"detail": ":1"}, "Plugged in: 0 (serial 00000417)"),
        ({"frequency_hz": 11.575e9}, "comes out at 1825 MHz"),
        ({"lo_hz": 0}, "comes out at 11325 MHz"),
        ({"gain_db": 60}, "0 to 49.6 dB"),
        ({"sample_rate_hz": 4e6}, "limit is 3.2"),
        ({"clock_source": "external"}, "SoapySDR radios only"),
    ],
)
def test_a_dongle_refuses(dongle, asked, words):
    error = dongle(**asked)["error"]
    assert error.startswith("rtlsdr") and words in error


def test_rtl_tcp_refuses_what_its_tuner_cannot_reach(served):
    assert "R820T tuner covers 24 to 1766 MHz" in served(frequency_hz=11.575e9)["error"]


def test_soapy_settings_are_applied_and_read_back(soapy):
    asked = {"antenna": "TX/RX", "clock_source": "external", "tuner_offset_hz": 3e6, "sample_rate_hz": 2.5e6}
    assert "at 1575 MHz, 2.52632 MS/s, gain 31.0 dB" in soapy(gain_db=30.8, **asked)["description"]
    assert [soapy.bench.told(word)[-1] for word in ("antenna", "clock", "offset")] == ["TX/RX", "external", "3000000.0"]


def test_gps_gives_the_time_whatever_the_host_says(soapy):
    soapy.bench.set_clock(-5000.6)
    answer = soapy(blocks=1, sample_rate_hz=RATE_HZ, clock_source="gpsdo", time_source="gpsdo")
    soapy.bench.set_clock(0)
    block = answer["blocks"][0]
    count = round((block["start_ns"] - int(soapy.bench.told("zero")[0])) * RATE_HZ / 1e9)
    assert place_in_sky(soapy.bench.sky, np.array(block["samples"], np.int16), near=count) == count
    assert "times come from GPS" in answer["notices"][0]


@pytest.mark.parametrize("stamps", ["none", "double"])
def test_arrival_times_serve_when_a_drivers_stamps_do_not(soapy, stamps):
    answer = soapy(f",stamps={stamps}", blocks=5, sample_rate_hz=RATE_HZ)
    zero_ns = int(soapy.bench.told("zero")[0])
    for block in answer["blocks"]:
        count = round((block["start_ns"] - zero_ns) * RATE_HZ / 1e9)
        true = place_in_sky(soapy.bench.sky, np.array(block["samples"], np.int16), near=count)
        assert abs(count - true) < 0.05 * RATE_HZ
    assert any("stamps disagree" in notice for notice in answer["notices"]) == (stamps == "double")


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ({"fault": "unplug"}, "could not be opened"),
        ({"fault": "stall"}, "sends no samples"),
        ({"fault": "deaf", "clock_source": "external"}, "reads back as 'internal'"),
        ({"fault": "no_reference", "clock_source": "external"}, "10 MHz cable"),
        ({"fault": "no_pps", "time_source": "external"}, "no PPS edge"),
        ({"detail": ",stamps=none", "time_source": "external"}, "Leave out --time-source"),
        ({"clock_source": "mimo"}, "internal, external, gpsdo"),
        ({"antenna": "LNAW"}, "TX/RX, RX2"),
        ({"channel": 1}, "no receive channel 1"),
        ({"gain_db": 90}, "0 to 76 dB"),
        ({"sample_rate_hz": 10e6}, "reads back as 8 MS/s"),
        ({"lo_hz": 0}, "covers 70 to 6000 MHz"),
    ],
)
def test_soapy_refuses(soapy, asked, words):
    assert words in soapy(**asked)["error"]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"frequency_hz": 11.325}, "It is in hertz"),
        ({"sample_rate_hz": 2.4}, "like 2.4e6"),
        ({"gain_db": float("nan")}, "gain_db is nan"),
        ({"lo_hz": 12e9}, "not above the LNB's oscillator"),
        ({"ppm": 2, "time_source": "external"}, "lock its clock"),
    ],
)
def test_settings_that_make_no_sense_are_refused(settings, words):
    with pytest.raises(RadioError, match=words):
        RadioSettings(**settings)


@pytest.mark.parametrize("source", ["rtl_sdr", "usrp:0", ""])
def test_a_misspelt_source_is_told_the_forms(source):
    with pytest.raises(RadioError, match="neither a radio nor a file"):
        open_source(source)


@pytest.mark.parametrize("address", ["", "127.0.0.1:0", "127.0.0.1:70000", "127.0.0.1:port", "[::1"])
def test_a_malformed_address_is_refused(address):
    with pytest.raises(RadioError, match="rtltcp://HOST:PORT"):
        open_source(f"rtltcp://{address}")


def test_a_port_with_no_server_is_refused():
    with socket.socket() as held, pytest.raises(RadioError, match="Start rtl_tcp"):
        held.bind(("127.0.0.1", 0))
        open_source(f"rtltcp://127.0.0.1:{held.getsockname()[1]}")


def test_another_kind_of_server_is_refused():
    def greet():
        with server.accept()[0] as link:
            link.sendall(b"SSH-2.0-OpenSSH_9.2\r\n")

    with socket.create_server(("127.0.0.1", 0)) as server, pytest.raises(RadioError, match="is not rtl_tcp"):
        threading.Thread(target=greet, daemon=True).start()
        open_source(f"rtltcp://127.0.0.1:{server.getsockname()[1]}")
