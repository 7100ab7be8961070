"""Lock a SoapySDR radio to a reference, and set its clock to UTC at a PPS edge."""

import time
from typing import Any

from hardware.errors import RadioError
from hardware.radios.settings import RadioSettings
from hardware.utc import SECOND_NS

LOCK_S = 2.0
EDGE_S = 1.5  # one period, and some
POLL_S = 0.01
GPS_REPORT_S = 0.2  # a GPSDO names an edge a little after it
MAX_HOST_ERROR_S = 0.3  # beyond this, the host may name the wrong second


def choose_sources(radio: Any, settings: RadioSettings) -> None:
    if (clock := settings.clock_source) is not None:
        choose("clock source", clock, radio.listClockSources(), radio.setClockSource, radio.getClockSource)
        if clock != "internal":
            _await_sensor(radio, "ref_locked", f"it does not lock to the {clock} reference. Check the 10 MHz cable.")
    if (pps := settings.time_source) is not None:
        choose("time source", pps, radio.listTimeSources(), radio.setTimeSource, radio.getTimeSource)
    if "gpsdo" in (clock, pps):
        _await_sensor(radio, "gps_locked", "its GPSDO has no lock. Check the antenna, and give it some minutes.")


def set_utc(radio: Any, settings: RadioSettings) -> tuple[bool, tuple[str, ...]]:
    """Returns whether GPS named the second, rather than the host, and any warnings."""
    if not radio.hasHardwareTime():
        raise RadioError("it has no clock for a PPS to set. Leave out --time-source.")
    _await_edge(radio)
    host_s = time.time()
    from_gps = settings.time_source == "gpsdo" and "gps_time" in radio.listSensors()
    if from_gps:
        time.sleep(GPS_REPORT_S)
    edge_s = int(radio.readSensor("gps_time")) if from_gps else round(host_s)
    radio.setHardwareTime((edge_s + 1) * SECOND_NS, "PPS")
    # Some radios report the old count for the edge at which they were set, so check the running clock.
    _await_edge(radio)
    if abs(radio.getHardwareTime() / SECOND_NS - (edge_s + time.time() - host_s)) > MAX_HOST_ERROR_S:
        raise RadioError("its clock did not take the time at the PPS edge. Check the PPS signal, and try again.")
    if abs(host_s - edge_s) <= MAX_HOST_ERROR_S:
        return from_gps, ()
    outcome = "The samples' times come from GPS" if from_gps else "Times may be whole seconds off"
    return from_gps, (f"the host's clock is {host_s - edge_s:+.2f} s from the PPS. {outcome}; set up time sync.",)


def choose(what: str, wanted: str, known: Any, set_to: Any, read_back: Any) -> None:
    """A driver that lacks a setter ignores it silently, so every choice is read back."""
    if wanted not in known:
        raise RadioError(f"it has no {what} {wanted!r}. It offers: {', '.join(known) or 'none'}.")
    set_to(wanted)
    if read_back() != wanted:
        raise RadioError(f"the {what} reads back as {read_back()!r}, not {wanted!r}. Its driver cannot set it.")


def _await_sensor(radio: Any, name: str, failure: str) -> None:
    deadline_s = time.monotonic() + LOCK_S
    while name in radio.listSensors() and radio.readSensor(name).lower() != "true":
        if time.monotonic() > deadline_s:
            raise RadioError(failure)
        time.sleep(POLL_S)


def _await_edge(radio: Any) -> None:
    last_ns, deadline_s = radio.getHardwareTime("PPS"), time.monotonic() + EDGE_S
    while radio.getHardwareTime("PPS") == last_ns:
        if time.monotonic() > deadline_s:
            raise RadioError("no PPS edge came. Check the PPS cable, or leave out --time-source.")
        time.sleep(POLL_S)
