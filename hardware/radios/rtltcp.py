"""A dongle on another machine, served by rtl_tcp."""

import socket
import struct
import time
from urllib.parse import urlsplit

import numpy as np

from hardware.errors import RadioError
from hardware.radios.clocks import HOST_CLOCK
from hardware.radios.device import NETWORK, Chunk, Device, Tuning
from hardware.radios.rtl_chip import CHUNK_SAMPLES, check_chip, check_tuner, true_rate_hz
from hardware.radios.settings import RadioSettings

DEFAULT_PORT = 1234
CONNECT_S = 3.0
STALE_S = 0.5  # samples flow before the settings apply
GREETING = struct.Struct(">4sII")  # "RTL0", the tuner's number, how many gains it has
COMMAND = struct.Struct(">BI")
FREQUENCY, RATE, MANUAL_GAIN, GAIN, PPM, DIGITAL_AGC = 1, 2, 3, 4, 5, 8


class RtlTcp(Device):
    """The protocol has no replies. The rate is checked against arrival times; nothing else can be read back."""

    jitter = NETWORK
    stall_s = 3.0
    _began_ns: int

    def __init__(self, address: str, settings: RadioSettings) -> None:
        super().__init__(settings)
        self._address = address
        self._socket: socket.socket | None = None
        self._rate_hz = true_rate_hz(settings.sample_rate_hz)
        self._fresh_from_s: float | None = None
        self._begin_chunk()

    def open(self) -> Tuning:
        settings, notes = self.settings, check_chip(self.settings)
        try:
            self._socket = link = socket.create_connection(_host_and_port(self._address), CONNECT_S)
        except OSError as error:
            raise RadioError(
                f"cannot connect: {error.strerror or error}. Start rtl_tcp there, with -a set to that address."
            ) from None
        try:
            tuner = check_tuner(_read_greeting(link), settings)
            commands = {
                PPM: 0,  # the server keeps what its last client set
                DIGITAL_AGC: 0,
                RATE: settings.sample_rate_hz,
                FREQUENCY: settings.tuned_hz,
                MANUAL_GAIN: 1,
                GAIN: settings.gain_db * 10,
            }
            link.sendall(b"".join(COMMAND.pack(code, round(value) % 2**32) for code, value in commands.items()))
        except OSError as error:
            raise RadioError(
                f"connected, but rtl_tcp did not answer: {error.strerror or error}. It serves one client at a time."
            ) from None
        self._fresh_from_s = None
        self._begin_chunk()
        return Tuning(f"rtl_tcp {tuner}", self._rate_hz, round(settings.tuned_hz), settings.gain_db, notes)

    def read(self, timeout_s: float) -> Chunk | None:
        assert self._socket is not None
        self._fresh_from_s = self._fresh_from_s or time.monotonic() + STALE_S
        deadline_s = time.monotonic() + timeout_s
        while (left_s := deadline_s - time.monotonic()) > 0:
            try:
                self._socket.settimeout(left_s)
                count = self._socket.recv_into(self._bytes.data[self._filled :])
            except TimeoutError:
                continue
            except OSError as error:
                raise RadioError(f"the connection failed: {error.strerror or error}.") from None
            if count == 0:
                raise RadioError("the server closed the connection.")
            self._filled += count
            began_ns = HOST_CLOCK.steady_ns() - round(self._filled / 2 * 1e9 / self._rate_hz)
            self._began_ns = min(self._began_ns, began_ns)
            if self._filled == len(self._bytes):
                chunk = Chunk(self._bytes.reshape(-1, 2), self._began_ns)
                self._begin_chunk()
                if time.monotonic() > self._fresh_from_s:
                    return chunk
        return None

    def close(self) -> None:
        if self._socket is not None:
            self._socket.close()
            self._socket = None

    def _begin_chunk(self) -> None:
        self._bytes = np.empty(2 * CHUNK_SAMPLES, np.uint8)
        self._filled, self._began_ns = 0, 2**63


def _host_and_port(address: str) -> tuple[str, int]:
    try:
        parts = urlsplit(address)
        if parts.hostname and parts.port != 0 and not (parts.path.strip("/") or parts.query or parts.username):
            parts.hostname.encode("idna")
            return parts.hostname, parts.port or DEFAULT_PORT
    except ValueError:
        pass
    raise RadioError("write the address as rtltcp://HOST:PORT, with a port from 1 to 65535.")


def _read_greeting(link: socket.socket) -> int:
    """The tuner's number."""
    greeting = b""
    while len(greeting) < GREETING.size and (more := link.recv(GREETING.size - len(greeting))):
        greeting += more
    if len(greeting) < GREETING.size or not greeting.startswith(b"RTL0"):
        raise RadioError("what answers there is not rtl_tcp. Check the port.")
    return GREETING.unpack(greeting)[1]
