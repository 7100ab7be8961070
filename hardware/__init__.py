"""Timed samples from radios and recordings."""

from hardware.capture import Capture
from hardware.radios.base import Radio
from hardware.radios.opening import open_source
from hardware.radios.settings import RadioSettings

__all__ = ["Capture", "Radio", "RadioSettings", "open_source"]
