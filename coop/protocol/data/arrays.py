"""Array types, the encoding of partial solutions, and fingerprints."""

import hashlib
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]
Bools: TypeAlias = NDArray[np.bool_]
Floats: TypeAlias = NDArray[np.float64]
Singles: TypeAlias = NDArray[np.float32]
Indices: TypeAlias = NDArray[np.uint32]
Ints: TypeAlias = NDArray[np.int64]
Fixings: TypeAlias = NDArray[np.signedinteger[Any]]

# An entry of a partial solution is a value, or FREE.
FREE = -1
CLOSED = 0
OPEN = 1

ArrayT = TypeVar("ArrayT", bound=Array)


def read_only(array: ArrayT) -> ArrayT:
    array.flags.writeable = False
    return array


def is_partial(fixed: Array, length: int, values: int) -> bool:
    """Is this a partial solution of that length, whose entries are FREE or below `values`?"""
    well_formed = fixed.shape == (length,) and fixed.dtype.kind == "i"
    return well_formed and bool(fixed.min() >= FREE and fixed.max() < values)


def fingerprint_of(heading: str, *arrays: ArrayLike) -> str:
    """A digest of a problem's numbers, whatever their types. Logs and checkpoints hold it."""
    digest = hashlib.sha256(heading.encode())
    for numbers in arrays:
        digest.update(np.asarray(numbers, "<f8").tobytes())
    return digest.hexdigest()


def sums_by(groups: Ints, values: Array, count: int) -> Floats:
    """Adds up the values of each of `count` groups."""
    return np.bincount(groups, values, count).astype(np.float64)
