"""Write simulated receivers' samples as SigMF recordings."""

import shutil
from collections.abc import Sequence
from pathlib import Path

from positioning import InputError
from positioning.simulation import Simulation
from positioning.simulation.stations import Station
from receiver.console import Progress
from receiver.simulation.iq import Radio, blocks, recorded_s

RECORDING_SUFFIXES = (".sigmf-meta", ".sigmf-data")
SPARE_DISK_BYTES = 100e6


def write_recordings(folder: Path, made: Simulation, radio: Radio, progress: Progress | None = None) -> None:
    report, stations = progress or (lambda share: None), (made.truth.base, made.truth.rover)
    check_room(folder, radio, stations)
    write_recording(folder / "base", made, made.truth.base, radio, lambda share: report(share / 2))
    write_recording(folder / "rover", made, made.truth.rover, radio, lambda share: report((1 + share) / 2))


def write_recording(name: Path, made: Simulation, station: Station, radio: Radio, progress: Progress) -> None:
    """Only the base's says where it stood."""
    from hardware import RecordingWriter

    site = made.scenario.site if station is made.truth.base else None
    samples, done = recorded_s(station) * radio.sample_rate_hz, 0
    description = f"Simulated {station.name}, seed {made.scenario.seed}"
    with RecordingWriter(name, lo_hz=radio.lo_hz, site=site, description=description) as writer:
        for block in blocks(made.truth, station, radio):
            writer.write(block)
            done += len(block.samples)
            progress(done / samples)


def check_room(folder: Path, radio: Radio, stations: Sequence[Station]) -> None:
    needed, free = sum(radio.size_bytes(recorded_s(station)) for station in stations), shutil.disk_usage(folder).free
    if needed + SPARE_DISK_BYTES > free:
        raise InputError(
            f"{folder}: the recordings need {needed / 1e9:,.2f} GB, and its disk has {free / 1e9:,.2f} GB free. "
            "Choose another disk with -o, or make them shorter."
        )
