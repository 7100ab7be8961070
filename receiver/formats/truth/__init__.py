"""Where a rover really was, from a GNSS receiver or a simulation: GPX, NMEA, RTKLIB `.pos` or CSV."""

from receiver.formats.truth.files import read_truth, write_truth
from receiver.formats.truth.track import TruthTrack

__all__ = ["TruthTrack", "read_truth", "write_truth"]
