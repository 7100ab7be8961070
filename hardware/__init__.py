"""Timed samples from radios and recordings, and the writing of recordings."""

from hardware.capture import Capture
from hardware.errors import RadioError, RecordingError
from hardware.lnb import sky_frequency_hz
from hardware.playback.opening import is_recording, open_recording
from hardware.playback.recording import Recording
from hardware.playback.settings import RecordingSettings
from hardware.radios.base import Radio
from hardware.radios.opening import open_source
from hardware.radios.settings import RadioSettings
from hardware.source import Block, Source
from hardware.writer import RecordingWriter

__all__ = [
    "Block",
    "Capture",
    "Radio",
    "RadioError",
    "RadioSettings",
    "Recording",
    "RecordingError",
    "RecordingSettings",
    "RecordingWriter",
    "Source",
    "is_recording",
    "open_recording",
    "open_source",
    "sky_frequency_hz",
]
