"""What an RTL2832U and its tuner can do. Neither librtlsdr nor rtl_tcp reports a setting that is out of range."""

from hardware.errors import RadioError
from hardware.radios.settings import SOAPY_ONLY, RadioSettings

CRYSTAL_HZ = 28_800_000
MAX_RATE_HZ = 3.2e6
SAFE_RATE_HZ = 2.56e6
CHUNK_SAMPLES = 131_072  # 15 USB transfers of this size ride out a pause of 0.8 s
TUNERS = {  # by librtlsdr's number: name, frequencies in Hz, gains in dB
    1: ("E4000", (52e6, 2200e6), (-1.0, 42.0)),
    2: ("FC0012", (22e6, 948e6), (-9.9, 19.2)),
    3: ("FC0013", (22e6, 1100e6), (-9.9, 19.7)),
    4: ("FC2580", (146e6, 924e6), (0.0, 0.0)),
    5: ("R820T", (24e6, 1766e6), (0.0, 49.6)),
    6: ("R828D", (24e6, 1766e6), (0.0, 49.6)),
}
GAIN_SLACK_DB = 0.5  # so that 50 means the highest


def true_rate_hz(asked_hz: float) -> float:
    """The chip divides its crystal by a ratio with 22 fractional bits, of which the last two are zero."""
    return CRYSTAL_HZ * 2**22 / ((CRYSTAL_HZ * 2**22 // round(asked_hz)) & ~3)


def check_chip(settings: RadioSettings) -> tuple[str, ...]:
    """Refuse what no dongle can do, and return any warnings."""
    for name in SOAPY_ONLY:
        if getattr(settings, name):
            raise RadioError(f"{name} is a setting for SoapySDR radios only. Leave it out, or use a soapy: source.")
    rate = f"{settings.sample_rate_hz / 1e6:g} MS/s"
    if settings.sample_rate_hz > MAX_RATE_HZ:
        raise RadioError(f"a dongle cannot sample at {rate}. Its limit is 3.2, and 2.4 is safe.")
    if settings.sample_rate_hz > SAFE_RATE_HZ:
        return (f"at {rate}, dongles lose a few samples at a time, too few to detect. 2.4 is safe.",)
    return ()


def check_tuner(number: int, settings: RadioSettings) -> str:
    """Refuse what this tuner cannot do, and return its name."""
    if number not in TUNERS:
        raise RadioError("the dongle's tuner is not one that the driver knows. Try another dongle or a newer driver.")
    name, (low_hz, high_hz), (low_db, high_db) = TUNERS[number]
    if not low_hz <= settings.tuned_hz <= high_hz:
        raise RadioError(settings.out_of_reach(f"the {name} tuner", low_hz, high_hz))
    if not low_db - GAIN_SLACK_DB <= settings.gain_db <= high_db + GAIN_SLACK_DB:
        raise RadioError(f"the {name} tuner's gain is {low_db:g} to {high_db:g} dB, not {settings.gain_db:g}.")
    return name
