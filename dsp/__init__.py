"""Samples to tone tracks."""

from dsp.comb import KNOWN_CENTRES_HZ, Comb
from dsp.errors import SignalError
from dsp.waterfall import Waterfall

__all__ = ["KNOWN_CENTRES_HZ", "Comb", "SignalError", "Waterfall"]
