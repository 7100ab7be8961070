"""Timed samples, and the interface that radios and recordings share."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Protocol

from numpy.typing import NDArray


@dataclass(frozen=True)
class Block:
    """Consecutive samples with no loss among them.

    `samples` has shape (n, 2), I then Q, in the source's own type and this machine's byte order:
    uint8 (zero at 127.5), int8, int16 or float32.
    """

    samples: NDArray[Any]
    start_ns: int  # UTC of the first sample: the stretch's anchor plus the sample count
    sample_rate_hz: float
    centre_hz: float  # as tuned or recorded: the LNB's output, or the sky frequency
    lost_before: int = 0  # samples known to be missing just before this block
    clock_step_ns: int = 0  # the host's clock was corrected: every earlier block was stamped this much too early


class Source(Protocol):
    """A radio or a recording."""

    @property
    def name(self) -> str:
        """What to call it in messages."""

    def blocks(self) -> Iterator[Block]:
        """Blocks in time order, until the source ends or is closed."""

    def close(self) -> None:
        """End `blocks` and release the source. Safe from any thread, and more than once."""
