"""What the measurement model needs for each row, as sums over the unknowns. Every one of these is linear."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from positioning.arrays import Floats, Ints
from positioning.hermite import hermite_weights
from positioning.joint.keys import key
from positioning.joint.kinds import Kind, Prior
from positioning.joint.rows import ROVER, SEGMENTS_PER_TRACK, Rows

# The quantities. The rover's are in its chart's coordinates, and an orbit's are radial, along-track and cross-track.
PLACE_M, VELOCITY_MPS, SHIFT_M, SHIFT_RATE_MPS = (range(first, first + 3) for first in (0, 3, 6, 9))
LEAD_S, CLOCK_S, CLOCK_RATE, RECEIVER_HZ, OTHER_HZ, QUANTITIES = range(12, 18)
RADIAL, ALONG, CROSS = range(3)
EPOCH_S = 0.02  # rows closer than this share their receiver's jitter


@dataclass(frozen=True, eq=False)
class Term:
    """Adds to one quantity, at each of `rows`, a weighted sum of the unknowns with these keys."""

    quantity: int
    rows: Ints
    keys: Ints  # (rows, any)
    weights: Floats


@dataclass(frozen=True, eq=False)
class PassColumns:
    """For each row, the facts of its pass."""

    number: Ints
    time_s: Floats  # by one clock for both receivers, or a satellite's drift would not cancel between them
    elapsed_s: Floats  # from the pass's centre
    orbit_scale: Floats
    lead_scale: Floats


def rover_terms(rows: Ints, time_s: Floats, priors: Sequence[Prior], moving: bool, axes: int) -> Iterator[Term]:
    """The rover's place and velocity at these times. With two `axes`, its height is held."""
    for axis in range(axes):
        if moving:
            kind = Kind.VERTICAL_ACCELERATION_MPS2 if axis == 2 else Kind.ACCELERATION_MPS2
            yield Term(PLACE_M[axis], rows, *_wandering(priors[kind], kind, axis, time_s))
            yield Term(VELOCITY_MPS[axis], rows, *_wandering(priors[kind], kind, axis, time_s, derivative=1))
        else:
            keys = key(Kind.HEIGHT_M if axis == 2 else Kind.PLACE_M, np.full((len(rows), 1), axis))
            yield Term(PLACE_M[axis], rows, keys, np.ones(keys.shape))


def row_terms(rows: Rows, passes: PassColumns, priors: Sequence[Prior], moving: bool, axes: int) -> Iterator[Term]:
    every, at_rover = np.arange(len(rows)), np.flatnonzero(rows.receiver == ROVER)
    hz_per_ppb = rows.carrier_hz * 1e-9

    def constant(quantity: int, keys: Ints, weight: Floats | float, where: Ints = every) -> Term:
        return Term(quantity, where, keys[where, None], np.broadcast_to(weight, len(rows))[where, None])

    def wandering(
        quantity: int,
        kind: Kind,
        owner: Ints,
        weight: Floats,
        of: Ints | int = 0,
        rate: int = 0,
        time_s: Floats = rows.time_s,
    ) -> Term:
        keys, weights = _wandering(priors[kind], kind + of, owner, time_s, rate)
        return Term(quantity, every, keys, weights * weight[:, None])

    yield from rover_terms(at_rover, rows.time_s[at_rover], priors, moving, axes)

    # The receivers. Each of the base's kinds follows the rover's.
    yield wandering(CLOCK_S, Kind.CLOCK_RATE, rows.receiver, np.ones(len(rows)))
    yield constant(CLOCK_S, key(Kind.CLOCK_STEP_S, rows.receiver, _step_knots(rows, priors[Kind.CLOCK_STEP_S])), 1.0)
    yield wandering(CLOCK_RATE, Kind.CLOCK_RATE, rows.receiver, np.ones(len(rows)), rate=1)
    yield wandering(RECEIVER_HZ, Kind.ROVER_WANDER_PPBPS, rows.channel, hz_per_ppb, of=rows.receiver)
    yield wandering(RECEIVER_HZ, Kind.ROVER_DRIFT_PPBPS, rows.channel, hz_per_ppb, of=rows.receiver)
    epoch = np.rint(rows.time_s / EPOCH_S)
    yield constant(RECEIVER_HZ, key(Kind.ROVER_JITTER_PPB + rows.receiver, rows.channel, epoch), hz_per_ppb)

    # The passes. Both receivers share these, which is what differencing between them would cancel.
    yield constant(OTHER_HZ, key(Kind.SATELLITE_OFFSET_PPB, passes.number), hz_per_ppb)
    yield constant(OTHER_HZ, key(Kind.SATELLITE_DRIFT_PPBPS, passes.number), hz_per_ppb * passes.elapsed_s)
    yield wandering(OTHER_HZ, Kind.SATELLITE_WANDER_PPBPS, passes.number, hz_per_ppb, time_s=passes.time_s)
    yield constant(LEAD_S, key(Kind.ORBIT_LEAD_S, passes.number), passes.lead_scale)
    yield constant(SHIFT_M[RADIAL], key(Kind.ORBIT_RADIAL_M, passes.number), passes.orbit_scale)
    yield constant(SHIFT_M[CROSS], key(Kind.ORBIT_CROSS_M, passes.number), passes.orbit_scale)
    for axis in (RADIAL, ALONG, CROSS):
        creep = key(Kind.ORBIT_CREEP_MPS, passes.number, derivative=axis)
        yield constant(SHIFT_M[axis], creep, passes.orbit_scale * passes.elapsed_s)
        yield constant(SHIFT_RATE_MPS[axis], creep, passes.orbit_scale)
    yield constant(SHIFT_RATE_MPS[RADIAL], key(Kind.RADIAL_VELOCITY_MPS, passes.number), 1.0)
    yield constant(SHIFT_RATE_MPS[ALONG], key(Kind.ALONG_VELOCITY_MPS, passes.number), 1.0)

    # The tracks. Nothing says which side of a step is the true one, so both go free.
    bias = np.where(rows.stepped, Kind.TRACK_STEP_HZ, Kind.TRACK_BIAS_HZ)
    yield constant(OTHER_HZ, key(bias, rows.track_number * SEGMENTS_PER_TRACK + rows.segment), 1.0)
    spacing = key(Kind.TONE_SPACING_HZ, np.zeros(len(rows)))
    yield constant(OTHER_HZ, spacing, rows.tones.astype(float), np.flatnonzero(rows.tones))


def assemble(terms: Sequence[Term], keys: Ints, quantities: int, rows: int) -> csr_array:
    """The matrix that turns the unknowns with these sorted keys into every row of each quantity in turn."""
    parts = []
    for term in terms:
        row, entry = np.nonzero(term.weights)
        column = np.searchsorted(keys, term.keys[row, entry])
        parts.append((term.weights[row, entry], np.int32(term.quantity * rows + term.rows[row]), np.int32(column)))
    weights, row, column = map(np.concatenate, zip(*parts, strict=True))
    return csr_array((weights, (row, column)), (quantities * rows, len(keys)))


def _step_knots(rows: Rows, prior: Prior) -> Floats:
    """The clock's step is level between knots. A track's step may be its clock's, so the next knot begins there."""
    assert prior.process is not None
    return np.floor(np.maximum(rows.time_s / prior.process.spacing_s, rows.last_step_s / prior.process.spacing_s + 1))


def _wandering(
    prior: Prior, kind: Ints | int, owner: Ints | int, time_s: Floats, derivative: int = 0
) -> tuple[Ints, Floats]:
    """Keys and weights that interpolate a process between the knots on either side of each time."""
    assert prior.process is not None
    order, spacing_s = prior.process.order, prior.process.spacing_s
    knot = np.floor(time_s / spacing_s)
    weights = hermite_weights(order, time_s - knot * spacing_s, spacing_s, derivative)
    keys = key(kind, owner, knot)[:, None, None] + (key(0, 0, [[0], [1]], np.arange(order)) - key(0))
    return keys.reshape(-1, 2 * order), weights.reshape(-1, 2 * order)
