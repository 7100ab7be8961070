"""The way that signal processing refuses its input."""


class SignalError(ValueError):
    """The samples or the settings cannot be used. The message gives the cause and what to try."""
