"""A scenario as people write it, in TOML."""

from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from positioning.errors import InputError
from positioning.simulation import Scenario
from receiver.formats.settings import read_settings
from receiver.formats.times import nanoseconds
from receiver.simulation.iq import Radio

VERSION = 1


@dataclass(frozen=True, kw_only=True)
class ScenarioFile(Scenario):
    """Every key has a default, and together they make a backyard station."""

    version: int = VERSION
    start: datetime | None = None  # by default, the epoch of the orbits
    start_ns: int = field(default=Scenario.start_ns, init=False)
    orbits: tuple[Path, ...] = ()  # by default, a generated constellation
    radio: Radio = field(default_factory=Radio)

    def __post_init__(self) -> None:
        if self.version != VERSION:
            raise InputError(f"version is {self.version}, and this leofix reads version {VERSION}. Upgrade leofix.")
        if self.start is not None:
            object.__setattr__(self, "start_ns", nanoseconds(self.start))
        super().__post_init__()


def read_scenario(path: Path | str) -> ScenarioFile:
    return read_settings(path, ScenarioFile)
