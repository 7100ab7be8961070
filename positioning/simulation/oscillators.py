"""Frequency errors as smooth functions of time."""

from dataclasses import dataclass

import numpy as np

from positioning.arrays import Floats

# Wander is a sum of slow waves whose sizes grow with their periods, as a warming crystal's do.
PERIODS_S = np.geomspace(8.0, 600.0, 24)


@dataclass(frozen=True, eq=False)
class Oscillator:
    offset_hz: float
    drift_hzps: float
    period_s: Floats
    amplitude_hz: Floats
    phase_rad: Floats

    @classmethod
    def draw(cls, rng: np.random.Generator, offset_hz: float, drift_hzps: float, wander_hz: float) -> "Oscillator":
        period_s = PERIODS_S * rng.uniform(0.9, 1.1, len(PERIODS_S))
        amplitude_hz = wander_hz * period_s / np.sqrt(np.sum(period_s**2) / 2)
        return cls(offset_hz, drift_hzps, period_s, amplitude_hz, rng.uniform(0, 2 * np.pi, len(period_s)))

    def error_hz(self, time_s: Floats) -> Floats:
        waves = np.sin(2 * np.pi * time_s[..., None] / self.period_s + self.phase_rad)
        return self.offset_hz + self.drift_hzps * time_s + waves @ self.amplitude_hz
