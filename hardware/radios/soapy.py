"""USRPs and other radios, through SoapySDR."""

import contextlib
import time
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from hardware.errors import RadioError
from hardware.radios.clocks import HOST_CLOCK
from hardware.radios.device import Chunk, Device, Tuning
from hardware.radios.settings import RadioSettings
from hardware.radios.soapy_binding import load_soapy
from hardware.radios.soapy_clock import choose, choose_sources, set_utc

RX = 1
HAS_TIME = 4
TIMEOUT, CORRUPTION, OVERFLOW = -1, -3, -4
FORMATS = {"CS16": np.int16, "CF32": np.float32, "CS8": np.int8, "CU8": np.uint8}  # best first
EIGHT_BIT = ("rtlsdr", "hackrf")  # listed, because SoapySDR 0.8's getNativeStreamFormat cannot be called from Python
CHUNK_S = 0.055
TRIAL_READS, TRIAL_SAMPLES, TRIAL_S = 8, 4096, 2.0  # to see whether the driver's stamps agree with its samples
COUNTED_BY_HOST = ("rtlsdr",)  # these drivers' stamps count what reached the host, so they hide losses
MAX_LEAP_S = 60.0  # a stamp further ahead is a clock that was set: a longer loss would have ended in reopening
RATE_SLACK = 0.05  # radios round to a divisor of their clock; what they report is used
FREQUENCY_SLACK_HZ = 100e3  # likewise for the tuner's step
GAIN_SLACK_DB = 3.0


class Soapy(Device):
    """`arguments` are SoapySDR's own, such as driver=uhd,serial=31A2."""

    def __init__(self, arguments: str, settings: RadioSettings) -> None:
        super().__init__(settings)
        self._arguments = arguments
        self._radio: Any = None
        self._stream: Any = None
        self._gatherer: _Gatherer | None = None

    def open(self) -> Tuning:
        soapy, settings = load_soapy(), self.settings
        if "driver=" not in self._arguments.replace(" ", ""):
            raise RadioError("name the driver, as in soapy:driver=uhd. `SoapySDRUtil --find` lists what is attached.")
        with _failures("it could not be opened", "Check the cable, and that the driver's module is installed."):
            self._radio = radio = soapy.Device(self._arguments)
        with _failures("it could not be set up", "Check the settings against `SoapySDRUtil --probe`."):
            if settings.channel >= radio.getNumChannels(RX):
                raise RadioError(f"it has no receive channel {settings.channel}. The first is 0.")
            choose_sources(radio, settings)
            rate_hz, centre_hz, gain_db, notes = self._set_rate(), self._tune(), *self._set_gain()
            knows_utc, clock_notes = set_utc(radio, settings) if settings.uses_pps else (False, ())
            sample_type = self._start_stream()
            stamped, stamp_notes = self._try_stamps(sample_type, rate_hz)
            model = f"SoapySDR {radio.getDriverKey()} {radio.getHardwareKey()}"
        if settings.uses_pps and not stamped:
            raise RadioError("its samples carry no usable time stamps. Leave out --time-source.")
        self._gatherer = _Gatherer(sample_type, rate_hz, stamped, settings.uses_pps)
        return Tuning(model, rate_hz, centre_hz, gain_db, notes + clock_notes + stamp_notes, knows_utc)

    def read(self, timeout_s: float) -> Chunk | None:
        assert self._gatherer is not None
        deadline_s = time.monotonic() + timeout_s
        while (left_s := deadline_s - time.monotonic()) > 0:
            with _failures("its stream failed"):
                count, stamp_ns = self._read_into(self._gatherer.room, left_s)
            if count in (OVERFLOW, CORRUPTION):
                self._gatherer.overflowed = True
            elif count > 0 and (chunk := self._gatherer.take(count, stamp_ns, HOST_CLOCK.steady_ns())):
                return chunk
        return None

    def close(self) -> None:
        radio, stream, self._radio, self._stream = self._radio, self._stream, None, None
        if radio is None:
            return
        steps = [] if stream is None else [partial(radio.deactivateStream, stream), partial(radio.closeStream, stream)]
        for step in (*steps, radio.close):
            with contextlib.suppress(Exception):  # a radio that is gone fails at each
                step()

    def _set_rate(self) -> float:
        radio, channel, asked_hz = self._radio, self.settings.channel, self.settings.sample_rate_hz
        radio.setSampleRate(RX, channel, asked_hz)
        rate_hz = radio.getSampleRate(RX, channel)
        if abs(rate_hz / asked_hz - 1) > RATE_SLACK:
            ranges = [(r.minimum() / 1e6, r.maximum() / 1e6) for r in radio.getSampleRateRange(RX, channel)]
            offered = ", ".join(f"{low:g}" if low == high else f"{low:g} to {high:g}" for low, high in ranges[:12])
            raise RadioError(
                f"the rate reads back as {rate_hz / 1e6:g} MS/s, not {asked_hz / 1e6:g}. "
                f"Set --sample-rate-hz to one it offers: {offered or 'see its manual'} MS/s."
            )
        return rate_hz

    def _tune(self) -> float:
        radio, settings, channel = self._radio, self.settings, self.settings.channel
        if settings.antenna is not None:
            known, setter = radio.listAntennas(RX, channel), partial(radio.setAntenna, RX, channel)
            choose("antenna", settings.antenna, known, setter, partial(radio.getAntenna, RX, channel))
        ranges = [(r.minimum(), r.maximum()) for r in radio.getFrequencyRange(RX, channel)]
        if ranges and not any(low <= settings.tuned_hz <= high for low, high in ranges):
            raise RadioError(settings.out_of_reach("its tuner", ranges[0][0], ranges[-1][1]))
        offset = {"OFFSET": repr(settings.tuner_offset_hz)} if settings.tuner_offset_hz else {}
        radio.setFrequency(RX, channel, settings.tuned_hz, offset)
        centre_hz = radio.getFrequency(RX, channel)
        if abs(centre_hz - settings.tuned_hz) > FREQUENCY_SLACK_HZ:
            raise RadioError(
                f"the frequency reads back as {centre_hz / 1e6:.3f} MHz, not {settings.tuned_hz / 1e6:.3f}. "
                "Try another frequency, or a smaller --tuner-offset-hz."
            )
        return centre_hz

    def _set_gain(self) -> tuple[float, tuple[str, ...]]:
        radio, channel, asked_db = self._radio, self.settings.channel, self.settings.gain_db
        span = radio.getGainRange(RX, channel)
        if span.minimum() < span.maximum() and not span.minimum() <= asked_db <= span.maximum():
            raise RadioError(f"its gain is {span.minimum():g} to {span.maximum():g} dB, not {asked_db:g}.")
        if radio.hasGainMode(RX, channel):
            radio.setGainMode(RX, channel, False)
        radio.setGain(RX, channel, asked_db)
        gain_db = radio.getGain(RX, channel)
        near = abs(gain_db - asked_db) <= GAIN_SLACK_DB
        return gain_db, () if near else (f"the gain reads back as {gain_db:g} dB, not {asked_db:g}.",)

    def _start_stream(self) -> type:
        radio, channel = self._radio, self.settings.channel
        native = "CS8" if radio.getDriverKey().lower() in EIGHT_BIT else "CS16"
        offered = radio.getStreamFormats(RX, channel)
        name = next((name for name in (native, *FORMATS) if name in offered), "CF32")
        self._stream = radio.setupStream(RX, name, [channel])
        if (code := radio.activateStream(self._stream)) != 0:
            raise RadioError(f"its stream does not start: {load_soapy().errToStr(code)}. Replug it.")
        return FORMATS[name]

    def _try_stamps(self, sample_type: type, rate_hz: float) -> tuple[bool, tuple[str, ...]]:
        """Whether the stamps can be trusted to count lost samples, and a warning if they are there but wrong."""
        if self._radio.getDriverKey().lower() in COUNTED_BY_HOST:
            return False, ()
        room: Any = np.empty((TRIAL_SAMPLES, 2), sample_type)
        reads: list[tuple[int, int]] = []
        deadline_s = time.monotonic() + TRIAL_S
        while len(reads) < TRIAL_READS:
            if time.monotonic() > deadline_s:
                raise RadioError("it opens, but sends no samples. Replug it, or try a lower --sample-rate-hz.")
            count, stamp_ns = self._read_into(room, TRIAL_S / 10)
            if count > 0 and stamp_ns is None:
                return False, ()
            if count > 0 and stamp_ns is not None:
                reads.append((count, stamp_ns))
        agreeing = sum(abs((b_ns - a_ns) * rate_hz / 1e9 - count) < 1 for (count, a_ns), (_, b_ns) in pairwise(reads))
        if 2 * agreeing >= TRIAL_READS:
            return True, ()
        return False, ("its time stamps disagree with its sample count, so arrival times are used instead.",)

    def _read_into(self, room: Any, timeout_s: float) -> tuple[int, int | None]:
        """The count or a passing error's code, and the first sample's stamp if it has one."""
        result = self._radio.readStream(self._stream, [room], len(room), flags=0, timeoutUs=int(timeout_s * 1e6) + 1)
        if result.ret < 0 and result.ret not in (TIMEOUT, CORRUPTION, OVERFLOW):
            raise RadioError(f"its stream failed with {load_soapy().errToStr(result.ret)}.")
        return result.ret, result.timeNs if result.flags & HAS_TIME else None


class _Gatherer:
    """Joins reads, which may be a packet each, into chunks with no loss inside."""

    _began_ns: int
    _missing: int | None
    _stamp_ns: int | None

    def __init__(self, sample_type: type, rate_hz: float, stamped: bool, on_utc: bool) -> None:
        self.overflowed = False
        self._type, self._rate_hz, self._stamped, self._on_utc = sample_type, rate_hz, stamped, on_utc
        self._next_ns: int | None = None  # the stamp that the next read should bear
        self._begin()

    @property
    def room(self) -> Any:
        return self._samples[self._filled :]

    def take(self, count: int, stamp_ns: int | None, now_ns: int) -> Chunk | None:
        """Account for `count` samples just read into `room`, and return a chunk if one is complete."""
        stamp_ns = stamp_ns if self._stamped else None
        missing = self._count_missing(stamp_ns)
        if stamp_ns is None and missing == 0:
            stamp_ns = self._next_ns
        self._next_ns = None if stamp_ns is None else stamp_ns + round(count * 1e9 / self._rate_hz)
        if self._on_utc and stamp_ns is None:
            return None  # these samples have no time; the next stamp will count them as lost
        done = None
        if missing != 0 and self._filled:
            fresh, done = self.room[:count], self._finish()
            self._samples[:count] = fresh
        if not self._filled:
            self._missing, self._stamp_ns = missing, stamp_ns
        self._filled += count
        self._began_ns = min(self._began_ns, now_ns - round(self._filled * 1e9 / self._rate_hz))
        return self._finish() if self._filled == len(self._samples) else done

    def _count_missing(self, stamp_ns: int | None) -> int | None:
        """None for an unknown number. Stamps are compared on every read, since not every loss is flagged."""
        overflowed, self.overflowed = self.overflowed, False
        if stamp_ns is None:
            return None if overflowed else 0
        if self._next_ns is None:
            return None
        missing = round((stamp_ns - self._next_ns) * self._rate_hz / 1e9)
        return missing if 0 <= missing < MAX_LEAP_S * self._rate_hz else None

    def _begin(self) -> None:
        self._samples: Any = np.empty((round(CHUNK_S * self._rate_hz), 2), self._type)
        self._filled, self._began_ns = 0, 2**63
        self._missing, self._stamp_ns = 0, None

    def _finish(self) -> Chunk:
        whole = self._filled == len(self._samples)
        samples = self._samples if whole else self._samples[: self._filled].copy()  # queues count only what is used
        missing, utc_ns = self._missing if self._stamped else None, self._stamp_ns if self._on_utc else None
        chunk = Chunk(samples, self._began_ns, missing, self._missing is None, utc_ns)
        self._begin()
        return chunk


@contextlib.contextmanager
def _failures(what: str, advice: str = "") -> Iterator[None]:
    """The binding turns a driver's C++ exceptions into several of Python's."""
    try:
        yield
    except RadioError:
        raise
    except (RuntimeError, ValueError, IndexError, SystemError) as error:
        raise RadioError(f"{what}: {str(error).strip().rstrip('.')}. {advice}".strip()) from None
