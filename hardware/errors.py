"""What can go wrong with a recording or a radio. Each message names the source, the cause and what to try."""

from collections.abc import Iterator
from contextlib import contextmanager


class RecordingError(ValueError):
    """A recording cannot be read or written."""


class RadioError(RuntimeError):
    """A radio cannot be opened or set up."""


@contextmanager
def naming(recording: str) -> Iterator[None]:
    """Put the recording's name before whatever goes wrong in reading it."""
    try:
        yield
    except RecordingError as error:
        raise RecordingError(f"{recording}: {error}") from None
    except OSError as error:
        raise RecordingError(f"{recording}: cannot be read: {error.strerror or error}.") from None
