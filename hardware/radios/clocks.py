"""The host's two clocks: one that nobody adjusts, and UTC."""

import time

BRACKET_NS = 1_000_000  # readings further apart were interrupted


class HostClock:
    def __init__(self) -> None:
        self._slept_ns = 0

    def steady_ns(self) -> int:
        """Time since boot. NTP slews even the monotonic clock, which would look like lost samples."""
        if not hasattr(time, "CLOCK_BOOTTIME"):
            return time.monotonic_ns()
        # The raw clock stops in a suspend. Read in this order, an interruption can only understate the time asleep.
        self._slept_ns = max(self._slept_ns, time.clock_gettime_ns(time.CLOCK_BOOTTIME) - time.monotonic_ns())
        return time.clock_gettime_ns(time.CLOCK_MONOTONIC_RAW) + self._slept_ns

    def utc_ahead_ns(self) -> int:
        """UTC minus the steady clock, now."""
        while True:
            before_ns, utc_ns, after_ns = self.steady_ns(), time.time_ns(), self.steady_ns()
            if after_ns - before_ns < BRACKET_NS:
                return utc_ns - before_ns


HOST_CLOCK = HostClock()
