"""The two ways to fail. Each message gives the cause and what to try."""


class InputError(ValueError):
    """A file or a value cannot be used."""


class NoFixError(RuntimeError):
    """The input is sound, but no trustworthy result follows from it."""
