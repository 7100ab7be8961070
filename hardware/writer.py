"""Write blocks as a SigMF pair that opens whenever the writing stops.

Samples are only appended. The metadata are replaced whole, and reach the disk before the samples that they describe.
"""

import contextlib
import json
import os
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Protocol, Self

import numpy as np

from hardware.errors import RecordingError
from hardware.playback.contents import Place
from hardware.playback.encodings import Encoding
from hardware.playback.sigmf import DATA, EXTENSION, LO_KEY, MAX_META_BYTES, META
from hardware.source import Block
from hardware.utc import SECOND_NS, format_ns, span_ns

SIGMF_VERSION = "1.2.6"
SYNC_INTERVAL_S = 2.0  # the most that a power cut takes. Short syncs also spare an SD card's long stalls.
BLOCK_TYPES = ("uint8", "int8", "int16", "float32")


class Located(Protocol):
    """`positioning.Site`, which this package may not import."""

    @property
    def lat_deg(self) -> float: ...
    @property
    def lon_deg(self) -> float: ...
    @property
    def height_m(self) -> float: ...


@dataclass(frozen=True)
class _Capture:
    first_sample: int
    radio_index: int
    centre_hz: float
    start_ns: int

    @cached_property
    def text(self) -> str:
        """Kept, because each new capture writes all the others again."""
        return json.dumps(
            {
                "core:sample_start": self.first_sample,
                "core:global_index": self.radio_index,
                "core:frequency": self.centre_hz,
                "core:datetime": format_ns(self.start_ns),
            }
        )


class RecordingWriter:
    """Makes NAME.sigmf-data and NAME.sigmf-meta, and refuses if either exists. If given no samples, it leaves neither.

    `site` is latitude and longitude in degrees, and metres above the ellipsoid.
    """

    def __init__(
        self,
        name: Path | str,
        *,
        lo_hz: float | None = None,
        site: Place | Located | None = None,
        description: str = "",
        hardware: str = "",
    ) -> None:
        stem = str(name).removesuffix(META).removesuffix(DATA).removesuffix(".sigmf")
        if stem == "-" or os.path.basename(stem) in ("", ".", ".."):
            raise RecordingError(f"{name}: a recording is two files, and needs a name for them, like roof.")
        self.meta_path, self.data_path = Path(stem + META), Path(stem + DATA)
        self.samples = 0  # written
        self.lost = 0  # in the gaps among them
        self._global = _global_fields(lo_hz, site, description, hardware)
        self._captures: list[_Capture] = []
        self._anchor: tuple[Block, int] | None = None  # the last capture's first block, and its place in the file
        self._empty: Block | None = None  # its loss and clock step wait for a block with samples
        self._synced_s = time.monotonic()
        for path in (self.meta_path, self.data_path):
            if os.path.lexists(path):
                raise RecordingError(f"{path}: already exists, and would be lost. Choose another name.")
        if not self.data_path.parent.is_dir():
            raise RecordingError(f"{self.data_path}: there is no folder {self.data_path.parent}. Make it first.")
        with self._reporting():
            self._data = self.data_path.open("xb", buffering=0)  # exclusive, so that of two writers one fails

    def write(self, block: Block) -> None:
        """A loss, a retune or a step in time begins a new capture. After a failure, the writer is closed.

        A correction of the clock dates the earlier captures again, so that the whole file is on one clock.
        """
        if self._data.closed:
            raise RecordingError(f"{self.data_path}: is closed.")
        self._check(block)
        if self._empty:
            lost, step_ns = block.lost_before + self._empty.lost_before, block.clock_step_ns + self._empty.clock_step_ns
            block, self._empty = replace(block, lost_before=lost, clock_step_ns=step_ns), None
        if not len(block.samples):
            self._empty = block
            return
        try:
            with self._reporting():
                if not self._continues(block):
                    self._begin_capture(block)
                self._append(block)
        except RecordingError:
            with contextlib.suppress(RecordingError):
                self.close()
            raise

    def close(self) -> None:
        if self._data.closed:
            return
        with self._reporting(), self._data:
            if self.samples:
                os.fsync(self._data.fileno())
            else:
                self.data_path.unlink(missing_ok=True)
                if self._captures:
                    self.meta_path.unlink(missing_ok=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _check(self, block: Block) -> None:
        samples = block.samples
        if samples.dtype.name not in BLOCK_TYPES or samples.shape[1:] != (2,):
            raise RecordingError(f"{self.data_path}: samples must have shape (n, 2), in {', '.join(BLOCK_TYPES)}.")
        first = self._anchor[0] if self._anchor else block
        if (samples.dtype, block.sample_rate_hz) != (first.samples.dtype, first.sample_rate_hz):
            raise RecordingError(
                f"{self.data_path}: the sample rate or type changed, which SigMF cannot hold. Begin a new recording."
            )

    def _continues(self, block: Block) -> bool:
        if self._anchor is None or block.lost_before or block.clock_step_ns:
            return False
        first, place = self._anchor
        late_ns = block.start_ns - first.start_ns - span_ns(self.samples - place, first.sample_rate_hz)
        return block.centre_hz == first.centre_hz and abs(late_ns) < SECOND_NS / first.sample_rate_hz / 2

    def _begin_capture(self, block: Block) -> None:
        self.lost += int(block.lost_before) if self._anchor else 0
        if step_ns := int(block.clock_step_ns):
            self._captures = [replace(each, start_ns=each.start_ns + step_ns) for each in self._captures]
        radio_index = self.samples + self.lost
        self._captures.append(_Capture(self.samples, radio_index, float(block.centre_hz), int(block.start_ns)))
        overall = {
            "core:datatype": str(Encoding(block.samples.dtype)),
            "core:sample_rate": float(block.sample_rate_hz),
            **self._global,
        }
        captures = ",\n  ".join(capture.text for capture in self._captures)
        text = (
            f'{{\n"global": {json.dumps(overall, indent=2)},\n"captures": [\n  {captures}\n],\n"annotations": []\n}}\n'
        )
        if len(text) > MAX_META_BYTES:
            raise RecordingError(
                f"{self.meta_path}: is full, at {len(self._captures) - 1:,} gaps and retunes. "
                "What was written is whole. Lower the sample rate, and begin a new recording."
            )
        _replace_durably(self.meta_path, text)
        self._anchor = block, self.samples

    def _append(self, block: Block) -> None:
        raw, size = np.ascontiguousarray(block.samples).data.cast("B"), 2 * block.samples.itemsize
        try:
            while raw:
                raw = raw[self._data.write(raw) :]
        finally:
            self.samples, spare = divmod(self._data.tell(), size)
            if spare:  # other programs refuse half a sample
                self._data.truncate(self._data.seek(self.samples * size))
        if time.monotonic() - self._synced_s > SYNC_INTERVAL_S:
            os.fsync(self._data.fileno())
            self._synced_s = time.monotonic()

    @contextlib.contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            kept = ""
            if self._anchor and self.samples:
                kept = f" The {self.samples / self._anchor[0].sample_rate_hz:,.1f} s already written can be used."
            raise RecordingError(f"{self.data_path}: cannot be written: {error.strerror or error}.{kept}") from None


def _global_fields(
    lo_hz: float | None, site: Place | Located | None, description: str, hardware: str
) -> dict[str, Any]:
    fields: dict[str, Any] = {
        "core:version": SIGMF_VERSION,
        "core:recorder": "leofix",
        "core:extensions": [EXTENSION],
        "core:description": description or None,
        "core:hw": hardware or None,
        LO_KEY: None if lo_hz is None else float(lo_hz),
    }
    if site is not None:
        place = site if isinstance(site, tuple | list) else (site.lat_deg, site.lon_deg, site.height_m)
        lat_deg, lon_deg, height_m = map(float, place)
        fields["core:geolocation"] = {"type": "Point", "coordinates": [lon_deg, lat_deg, height_m]}
    return {key: value for key, value in fields.items() if value is not None}


def _replace_durably(path: Path, text: str) -> None:
    draft = path.with_name(f".{path.name}.part")
    try:
        with draft.open("w", encoding="ascii") as stream:
            stream.write(text)
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    with contextlib.suppress(OSError):  # not every file system can sync a folder
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
