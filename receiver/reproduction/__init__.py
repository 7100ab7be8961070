"""The 3DPose paper's experiment, run again. See docs/paper.md."""

from receiver.reproduction.experiment import reproduce
from receiver.reproduction.table import table_lines

__all__ = ["reproduce", "table_lines"]
