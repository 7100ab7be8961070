"""Tell what kind of recording a file is, and open it."""

import threading
from pathlib import Path

from hardware.errors import RecordingError
from hardware.playback.completion import complete
from hardware.playback.recording import Recording
from hardware.playback.settings import RecordingSettings
from hardware.playback.sigmf import DATA, META, read_pair


def is_recording(path: Path | str, settings: RecordingSettings | None = None) -> bool:
    return Path(path).suffix.lower() in (META, DATA)


def open_recording(path: Path | str, settings: RecordingSettings | None = None) -> Recording:
    try:
        return complete(str(path), read_pair(Path(path)), settings or RecordingSettings(), threading.Event())
    except RecordingError as error:
        raise RecordingError(f"{path}: {error}") from None
    except OSError as error:
        raise RecordingError(f"{path}: cannot be read: {error.strerror or error}.") from None
