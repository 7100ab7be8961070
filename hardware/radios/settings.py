"""What to ask of a radio."""

from dataclasses import dataclass

from hardware.errors import RadioError
from hardware.lnb import DEFAULT_LO_HZ, megahertz, tuned_frequency_hz

RANGES = {
    "frequency_hz": (1e6, 50e9, "It is in hertz, like 11.325e9."),
    "lo_hz": (1e6, 50e9, "It is in hertz, like 9750e6, or 0 for no LNB."),
    "sample_rate_hz": (1e6, 10e6, "It is in samples a second, like 2.4e6."),
    "gain_db": (-30, 120, "It is in decibels, like 20."),
    "ppm": (-200, 200, "It is the crystal's error in parts per million, like 1.5."),
    "channel": (0, 63, "The first is 0."),
    "tuner_offset_hz": (-50e6, 50e6, "It is in hertz, like 3e6."),
}
SOAPY_ONLY = ("clock_source", "time_source", "antenna", "channel", "tuner_offset_hz")


@dataclass(frozen=True)
class RadioSettings:
    """Checked here against what makes sense at all, and on opening against the radio's own limits."""

    frequency_hz: float = 11.325e9  # on the sky; below 10 GHz, at the LNB's output
    lo_hz: float | None = None  # the LNB's oscillator: 9750 MHz, unless a recording names its own
    sample_rate_hz: float = 2.4e6
    gain_db: float = 20.0  # never automatic, which would step in mid-pass; an LNB has 55 dB of its own
    ppm: float = 0.0  # how fast the radio's crystal runs; corrected in software
    clock_source: str | None = None  # the 10 MHz reference: internal, external, gpsdo
    time_source: str | None = None  # the PPS that sets the radio's clock to UTC: external, gpsdo
    antenna: str | None = None
    channel: int = 0
    tuner_offset_hz: float = 0.0  # moves the DC spike out of the band

    def __post_init__(self) -> None:
        for name, (low, high, hint) in RANGES.items():
            value = getattr(self, name)
            if value is not None and (name, value) != ("lo_hz", 0) and not low <= value <= high:
                raise RadioError(f"{name} is {value:g}, outside {low:g} to {high:g}. {hint}")
        if self.ppm and self.uses_pps:
            raise RadioError(
                "ppm cannot correct a radio's own time stamps. With a time source, lock its clock instead."
            )
        if self.tuned_hz <= 0:
            raise RadioError(
                f"the frequency, {megahertz(self.frequency_hz)}, is not above the LNB's oscillator, "
                f"{megahertz(self.oscillator_hz)}. Check --frequency-hz and --lo-hz."
            )

    @property
    def oscillator_hz(self) -> float:
        return DEFAULT_LO_HZ if self.lo_hz is None else self.lo_hz

    @property
    def tuned_hz(self) -> float:
        """The frequency at the radio's input."""
        return tuned_frequency_hz(self.frequency_hz, self.lo_hz)

    @property
    def uses_pps(self) -> bool:
        return self.time_source not in (None, "internal", "none")

    def out_of_reach(self, tuner: str, low_hz: float, high_hz: float) -> str:
        """The message for a tuner that cannot reach `tuned_hz`."""
        return (
            f"{tuner} covers {low_hz / 1e6:g} to {high_hz / 1e6:g} MHz, but with a {self.oscillator_hz / 1e6:g} MHz "
            f"LNB this frequency comes out at {self.tuned_hz / 1e6:g} MHz. Check --frequency-hz and --lo-hz."
        )
