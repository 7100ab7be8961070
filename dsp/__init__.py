"""Samples to tone tracks."""

from dsp.errors import SignalError
from dsp.waterfall import Waterfall

__all__ = ["SignalError", "Waterfall"]
