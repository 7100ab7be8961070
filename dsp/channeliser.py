"""The only pass over every sample: short FFTs, scaled so that the noise is the same everywhere, and packed in bytes.

Scaling by column takes out a sloping passband, and scaling by frame takes out gain steps and bursts. A chunk depends
on no other, so chunks can be done in any order on any thread.
"""

import threading
from dataclasses import dataclass

import numpy as np
import scipy.fft

from dsp.arrays import Bools, Packed, Samples, Singles
from dsp.band import Band
from dsp.compiled import kernel

CHUNK_FRAMES = 128
NOISE_COUNTS = 6.0  # RMS of a packed column: rounding adds 0.5% to the noise, and tones fit up to 54 dB-Hz
FLOOR_COLUMNS = 48  # the floor is a median over this many: far wider than a tone, narrower than a filter's skirt

_scratch = threading.local()


@dataclass(frozen=True, eq=False)
class Summary:
    """What else a chunk showed."""

    level: Singles  # for each frame, a tone's expected amplitude: 1, less in a burst, 0 where there are no samples
    power: Singles  # for each column, above the floor
    clipped_share: float


def channelise(samples: Samples, whole: Bools, band: Band, packed: Packed) -> Summary:
    """Fill `packed` (frames, 2 x columns) from a chunk of samples. Frames that are not `whole` come out as zeros.

    A tone's phase in the columns around it is its phase at the middle of the frame.
    """
    spectra, start = _spectra(samples, whole, band)
    frame_power, squares = np.zeros(len(whole), np.float32), np.zeros(2 * band.columns, np.float32)
    measure_power(spectra, 2 * start, frame_power, squares)
    heard = whole & (frame_power > 0)
    if not heard.any():
        packed[:] = 0
        return Summary(np.zeros(len(whole), np.float32), np.ones(band.columns, np.float32), 0.0)

    power = (squares[::2] + squares[1::2]) / np.float32(np.count_nonzero(heard))
    floor = noise_floor(power)
    column_gain = NOISE_COUNTS / np.sqrt(floor) * _centring(band)
    frame_gain = np.divide(1, np.sqrt(frame_power), out=np.zeros_like(frame_power), where=heard)
    pack(spectra, 2 * start, frame_gain, np.repeat(column_gain, 2), packed)

    usual_gain = np.sort(frame_gain[heard])[np.count_nonzero(heard) // 2]
    first = band.frame * int(heard.argmax())
    return Summary(np.minimum(frame_gain / usual_gain, 1), power / floor, _clipped(samples[first : first + band.frame]))


def noise_floor(power: Singles) -> Singles:
    """A smooth curve under the tones and spurs."""
    starts = np.linspace(0, len(power) - FLOOR_COLUMNS, -(-len(power) // FLOOR_COLUMNS)).astype(np.int64)
    groups = np.sort(power[starts[:, None] + np.arange(FLOOR_COLUMNS)])
    medians = (groups[:, FLOOR_COLUMNS // 2 - 1] + groups[:, FLOOR_COLUMNS // 2]) / 2
    floor = np.interp(np.arange(len(power)), starts + (FLOOR_COLUMNS - 1) / 2, medians)
    return np.maximum(floor, 1e-20).astype(np.float32)  # a synthetic recording may have no noise at all


def _spectra(samples: Samples, whole: Bools, band: Band) -> tuple[Singles, int]:
    """Each frame's spectrum as I, Q, I, Q ..., and the bin where the band's columns start."""
    frames = getattr(_scratch, "frames", None)
    if frames is None or frames.shape != (len(whole), 2 * band.frame):
        frames = _scratch.frames = np.empty((len(whole), 2 * band.frame), np.float32)
    zero = np.float32(127.5 if samples.dtype == np.uint8 else 0)
    unpack(samples.reshape(frames.shape), zero, np.tile(np.array([1, 1, -1, -1], np.float32), band.frame // 2), frames)
    frames[~whole] = 0
    spectra = scipy.fft.fft(frames.view(np.complex64), overwrite_x=True)

    spike = spectra[:, band.frame // 2]  # with no window, all of the DC spike is in one bin
    sound = whole & np.isfinite(spike)
    spike[sound] -= spike[sound].sum() / max(np.count_nonzero(sound), 1)
    if len(band.runs) == 1:
        return spectra.view(np.float32), band.runs[0][0]
    return np.hstack([spectra[:, start:stop] for start, stop in band.runs]).view(np.float32), 0


def _centring(band: Band) -> Singles:
    """Changing the sign of every other bin moves a frame's time origin from its start to its middle."""
    bins = np.concatenate([np.arange(start, stop) for start, stop in band.runs])
    return (1 - 2 * (bins & 1)).astype(np.float32)


def _clipped(samples: Samples) -> float:
    if samples.dtype.kind == "f":
        return 0.0
    limits = np.iinfo(samples.dtype)
    return np.count_nonzero((samples <= limits.min + 1) | (samples >= limits.max - 1)) / samples.size


@kernel
def unpack(samples: Samples, zero: np.float32, signs: Singles, frames: Singles) -> None:
    """To floats. Changing the sign of every other sample puts the tuned frequency in the middle of the spectrum."""
    for m in range(len(frames)):
        source, target = samples[m], frames[m]
        for n in range(len(target)):
            target[n] = (np.float32(source[n]) - zero) * signs[n]


@kernel
def measure_power(spectra: Singles, start: int, frame_power: Singles, squares: Singles) -> None:
    """Each frame's mean square, and the sum over frames of each value's square as a share of that.

    A frame that holds a NaN or an infinity gets no power.
    """
    for m in range(len(spectra)):
        row, total = spectra[m, start:], np.float32(0)
        for k in range(len(squares)):
            total += row[k] * row[k]
        if not 0 < total < np.inf:
            continue
        frame_power[m] = total / len(squares)
        share = np.float32(1 / frame_power[m])
        for k in range(len(squares)):
            squares[k] += row[k] * row[k] * share


@kernel
def pack(spectra: Singles, start: int, frame_gain: Singles, gain: Singles, packed: Packed) -> None:
    """Scale, round and limit to a byte."""
    limit = np.float32(127)
    for m in range(len(spectra)):
        row, target, scale = spectra[m, start:], packed[m], frame_gain[m]
        for k in range(len(gain)):
            value = np.rint(row[k] * gain[k] * scale)
            value = value if value < limit else limit
            value = value if value > -limit else -limit
            target[k] = np.int32(value) if scale > 0 else np.int32(0)
