"""Array types, and the encoding of partial solutions."""

from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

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


def sums_by(groups: Ints, values: Array, count: int) -> Floats:
    return np.bincount(groups, values, count).astype(np.float64)
