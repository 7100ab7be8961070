"""What can go wrong with a recording or a radio. Each message names the source, the cause and what to try."""


class RecordingError(ValueError):
    """A recording cannot be read or written."""


class RadioError(RuntimeError):
    """A radio cannot be opened or set up."""
