"""From the frequency that a radio is tuned to, to the one in the sky."""

DEFAULT_LO_HZ = 9.75e9  # a universal LNB with no 22 kHz tone on its cable
LOWEST_SKY_HZ = 10e9  # no LNB's output is this high, and no Ku downlink this low


def is_sky_frequency(frequency_hz: float) -> bool:
    return frequency_hz > LOWEST_SKY_HZ


def sky_frequency_hz(centre_hz: float, lo_hz: float | None = None) -> float:
    """`centre_hz` itself if above 10 GHz. Otherwise it is an LNB's output, and the oscillator is added (0 for none)."""
    if is_sky_frequency(centre_hz):
        return centre_hz
    return centre_hz + (DEFAULT_LO_HZ if lo_hz is None else lo_hz)


def tuned_frequency_hz(frequency_hz: float, lo_hz: float | None = None) -> float:
    """What to tune a radio to: the inverse of `sky_frequency_hz`."""
    if not is_sky_frequency(frequency_hz):
        return frequency_hz
    return frequency_hz - (DEFAULT_LO_HZ if lo_hz is None else lo_hz)


def megahertz(frequency_hz: float) -> str:
    return f"{frequency_hz / 1e6:.11g} MHz"
