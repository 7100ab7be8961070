"""What every live source offers."""

import threading
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator
from typing import Self

from hardware.source import Block

KEPT_NOTICES = 100  # bounds memory when nobody asks for them


class Radio(ABC):
    """A source that runs at real pace and does not wait for its reader: read it through a `Capture`."""

    live = True

    def __init__(self, name: str, lo_hz: float) -> None:
        self.name = name
        self.lo_hz = lo_hz
        self.site: tuple[float, float, float] | None = None  # known only to a recording
        self.description = name  # the model, and the settings as read back
        self.trouble: str | None = None  # why no samples are coming, while none are
        self.reopenings = 0
        self._notices: deque[str] = deque(maxlen=KEPT_NOTICES)
        self._closing = threading.Event()

    @abstractmethod
    def blocks(self) -> Iterator[Block]:
        """Blocks until the source ends or is closed."""

    def take_notices(self) -> list[str]:
        """What the user should be told since the last call: losses, reopenings, clock steps."""
        return [self._notices.popleft() for _ in range(len(self._notices))]

    def close(self) -> None:
        self._closing.set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        self.close()

    def _tell(self, message: str) -> None:
        self._notices.append(f"{self.name}: {message}")
