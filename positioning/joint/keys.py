"""Each unknown has a lasting name, its key, so that what one fit learnt can be handed to the next.

A key packs a kind, an owner (a pass, a track, a channel or an axis), a knot and a derivative into one integer.
Sorted keys therefore run along each process in time.
"""

import numpy as np
from numpy.typing import ArrayLike

from positioning.arrays import Bools, Floats, Ints

DERIVATIVE_BITS, KNOT_BITS, OWNER_BITS = 2, 34, 22  # owners may wrap round: the old one is long gone by then
_OWNER_SHIFT = DERIVATIVE_BITS + KNOT_BITS
_KIND_SHIFT = _OWNER_SHIFT + OWNER_BITS
_KNOT_ZERO = 1 << (KNOT_BITS - 1)


def key(kind: ArrayLike, owner: ArrayLike = 0, knot: ArrayLike = 0, derivative: ArrayLike = 0) -> Ints:
    kinds, owners, knots, derivatives = (np.asarray(part, np.int64) for part in (kind, owner, knot, derivative))
    owners, knots = owners % (1 << OWNER_BITS), (knots + _KNOT_ZERO) % (1 << KNOT_BITS)
    return kinds << _KIND_SHIFT | owners << _OWNER_SHIFT | knots << DERIVATIVE_BITS | derivatives


def kind_of(keys: Ints) -> Ints:
    return keys >> _KIND_SHIFT


def owner_of(keys: Ints) -> Ints:
    return (keys >> _OWNER_SHIFT) % (1 << OWNER_BITS)


def chain_of(keys: Ints) -> Ints:
    """Kind and owner together."""
    return keys >> _OWNER_SHIFT


def knot_of(keys: Ints) -> Ints:
    return (keys >> DERIVATIVE_BITS) % (1 << KNOT_BITS) - _KNOT_ZERO


def derivative_of(keys: Ints) -> Ints:
    return keys % (1 << DERIVATIVE_BITS)


def look_up(keys: Ints, values: Floats, wanted: Ints, default: Floats | float) -> tuple[Floats, Bools]:
    """The value of each wanted key, or else its default, and whether it was found."""
    if not len(keys):
        return np.zeros(len(wanted)) + default, np.zeros(len(wanted), bool)
    order = np.argsort(keys)
    place = order[np.minimum(np.searchsorted(keys, wanted, sorter=order), len(keys) - 1)]
    found = keys[place] == wanted
    return np.where(found, values[place], default), found
