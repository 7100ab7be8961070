"""Open the source that a user names."""

from pathlib import Path

from hardware.radios.base import Radio
from hardware.radios.replay import Replay
from hardware.radios.settings import RadioSettings


def open_source(text: str, settings: RadioSettings | None = None, *, pace: float = 1.0) -> Radio:
    from hardware import RecordingSettings, open_recording

    settings = settings or RadioSettings()
    return Replay(open_recording(Path(text), RecordingSettings(lo_hz=settings.lo_hz)), pace)
