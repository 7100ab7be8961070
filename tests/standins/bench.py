"""Build the stand-ins, run programs over them, and work their faults. bench.h describes the folder they share."""

import importlib.util
import os
import shutil
import socket
import struct
import subprocess
import sys
import time
from functools import cached_property
from pathlib import Path

from hardware import RadioError
from hardware.radios.soapy_binding import load_soapy
from tests.conftest import ROOT, need
from tests.standins.sky import RATE_HZ, write_sky

HERE = Path(__file__).parent
PATIENCE_S = 120  # only a failing test waits this long


def wait_for(condition, explain=lambda: ""):
    deadline_s = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline_s, f"waited in vain. {explain()}"
        time.sleep(0.05)


class Workshop:
    """Makes each stand-in once, when it is first wanted."""

    def __init__(self, folder):
        self.folder = folder

    @cached_property
    def sky(self):
        write_sky(self.folder / "sky.cu8")
        return self.folder / "sky.cu8"

    @cached_property
    def clock(self):
        return self._compile("gcc", "clock.c", "-ldl")

    @cached_property
    def libusb(self):
        need(Path("/usr/include/libusb-1.0/libusb.h").exists(), "libusb-1.0-0-dev")
        return self._compile("gcc", "libusb.c")

    @cached_property
    def soapy_driver(self):
        need(Path("/usr/include/SoapySDR/Device.hpp").exists(), "libsoapysdr-dev")
        try:
            load_soapy()
        except RadioError as error:
            need(False, f"python3-soapysdr ({error})")
        return self._compile("g++", "soapy_driver.cpp", "-lSoapySDR")

    def _compile(self, compiler, source, *libraries):
        need(sys.platform == "linux" and shutil.which(compiler), f"{compiler} on Linux")
        made = self.folder / Path(source).stem / "standin.so"  # SoapySDR loads everything in a folder
        made.parent.mkdir(exist_ok=True)
        subprocess.run([compiler, "-shared", "-fPIC", "-o", made, HERE / source, *libraries], check=True)
        return made


class Program:
    """A running process, whose messages can be read as they come."""

    def __init__(self, line, log, **options):
        self._log = log
        with log.open("wb") as stream:
            self.process = subprocess.Popen(list(map(str, line)), stdout=stream, stderr=stream, **options)

    @property
    def said(self):
        return self._log.read_text()

    def wait_until(self, condition):
        wait_for(lambda: condition() or self.process.poll() is not None, lambda: self.said)
        assert condition(), self.said

    def wait_to_say(self, words, after=0):
        self.wait_until(lambda: words in self.said[after:])

    def finish(self, signal=None, code=0):
        if signal:
            self.process.send_signal(signal)
        assert self.process.wait(PATIENCE_S) == code, self.said
        assert "Traceback" not in self.said, self.said
        return self.said

    def kill(self):
        self.process.kill()
        self.process.wait()


class Bench:
    """One pretend radio. `kind` is rtlsdr, rtltcp or soapy, and `source` is what to give as --source."""

    def __init__(self, workshop, folder, kind):
        self.folder, self.kind, self.sky = folder, kind, workshop.sky
        self._programs = []
        (folder / "samples").symlink_to(self.sky)
        (folder / "clock").write_bytes(bytes(8))
        (folder / "log").touch()
        (folder / "no-modules").mkdir()
        self._environment = os.environ | {
            "LEOFIX_STANDIN": str(folder),
            "PYTHONPATH": str(ROOT),
            "LD_PRELOAD": str(workshop.clock) + ("" if kind == "soapy" else f":{workshop.libusb}"),
            "SOAPY_SDR_ROOT": str(folder / "no-modules"),  # real modules would search the network
            "SOAPY_SDR_PLUGIN_PATH": str(workshop.soapy_driver.parent) if kind == "soapy" else "",
        }
        self.source = "soapy:driver=standin" if kind == "soapy" else "rtlsdr"
        if kind == "rtlsdr":
            need(importlib.util.find_spec("rtlsdr"), "pyrtlsdr[lib]")
        if kind == "rtltcp":
            need(shutil.which("rtl_tcp"), "rtl-sdr")
            with socket.create_server(("127.0.0.1", 0)) as free:
                self._port = free.getsockname()[1]
            self.source = f"rtltcp://127.0.0.1:{self._port}"
            self._serve()

    def start(self, *line, **options):
        log = self.folder / f"said-{len(self._programs)}"
        self._programs.append(Program(line, log, cwd=self.folder, env=self._environment, **options))
        return self._programs[-1]

    def leofix(self, command, *arguments, **options):
        """Start a command on this radio. Later arguments override the source and the rate."""
        radio = ("--source", self.source, "--sample-rate-hz", RATE_HZ)
        return self.start(sys.executable, "-m", "receiver", command, *radio, *arguments, **options)

    def set_faults(self, *words):
        (self.folder / "faults.new").write_text(" ".join(words))
        (self.folder / "faults.new").replace(self.folder / "faults")

    def replug(self):
        self.set_faults()
        if self.kind == "rtltcp":  # it never opens its dongle again, so a service manager has to restart it
            self._server.kill()
            self._serve()

    def set_clock(self, ahead_s):
        """Make the programs' UTC wrong by this much."""
        with (self.folder / "clock").open("r+b") as stream:
            stream.write(struct.pack("q", round(ahead_s * 1e9)))

    def told(self, word):
        """The rest of each line of the radio's log that begins with this word."""
        lines = (line.partition(" ") for line in (self.folder / "log").read_text().splitlines())
        return [rest for first, _, rest in lines if first == word]

    def __enter__(self):
        return self

    def __exit__(self, *failure):
        for program in self._programs:
            program.kill()

    def _serve(self):
        self._server = self.start("stdbuf", "-oL", "rtl_tcp", "-a", "127.0.0.1", "-p", self._port)
        self._server.wait_to_say("listening")
