"""Small vector routines. Plain loops compile ten times faster than numpy's equivalents."""

import math

import numpy as np

from coop.protocol.data.arrays import Array, Floats, Indices, Singles
from coop.search.jit.kernels import routine, vectorised

# Rows padded to this length leave the compiler's unrolled vector loops no scalar remainder.
LANES = 64
# The parts of an exact sum share no bit, and float64 has this many positions.
EXACT_PARTS = 2100


@routine
def padded(length: int) -> int:
    return -(-length // LANES) * LANES


def aligned(*shape: int, dtype: type = np.float64) -> Array:
    """Zeros on cache lines of their own: no vector load straddles two, and no thread shares one."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    buffer = np.zeros(size + 256, np.uint8)
    start = -buffer.ctypes.data % 128
    return buffer[start : start + size].view(dtype).reshape(shape)


def aligned_singles(*shape: int) -> Singles:
    return aligned(*shape, dtype=np.float32)


@routine
def fill(target: Array, value: float) -> None:
    for k in range(len(target)):
        target[k] = value


@routine
def copy(source: Array, target: Array) -> None:
    for k in range(len(source)):
        target[k] = source[k]


@vectorised
def lower_to(target: Singles, limits: Singles) -> None:
    for k in range(len(target)):
        target[k] = np.fmin(target[k], limits[k])


@routine
def swap(left: Array, right: Array) -> None:
    for k in range(len(left)):
        left[k], right[k] = right[k], left[k]


@vectorised
def dot(left: Singles, right: Singles) -> float:
    total = np.float32(0)
    for k in range(len(left)):
        total += left[k] * right[k]
    return np.float64(total)


@vectorised
def precise_dot(left: Singles, right: Floats) -> float:
    total = 0.0
    for k in range(len(right)):
        total += left[k] * right[k]
    return total


@vectorised
def add_scaled(target: Singles, factor: float, source: Singles) -> None:
    single = np.float32(factor)
    for k in range(len(target)):
        target[k] += single * source[k]


@routine
def add_compensated(total: float, lost: float, term: float) -> tuple[float, float]:
    """Add `term` to `total`, keeping in `lost` what rounding takes away (Knuth's two-sum)."""
    rounded = total + term
    taken = rounded - total
    return rounded, lost + ((total - (rounded - taken)) + (term - taken))


@routine
def add_exactly(parts: Floats, count: int, term: float) -> int:
    """Add to a sum held without error in `parts[:count]`, smallest first (Shewchuk).

    Returns the new count, which is at most EXACT_PARTS.
    """
    kept = 0
    for place in range(count):
        term, lost = add_compensated(term, 0.0, parts[place])
        parts[kept] = lost
        kept += lost != 0
    parts[kept] = term
    return kept + 1


@routine
def sort_by(items: Array, keys: Floats) -> None:
    """Shell sort, in place, by rising `keys[item]`."""
    stride = 1
    while stride < len(items) // 3:
        stride = 3 * stride + 1
    while stride > 0:
        for start in range(stride, len(items)):
            item, place = items[start], start
            while place >= stride and keys[items[place - stride]] > keys[item]:
                items[place] = items[place - stride]
                place -= stride
            items[place] = item
        stride //= 3


@routine
def partition_by(items: Indices, keys: Floats, count: int) -> None:
    """Quickselect: move the `count` items of least `keys[item]` to the front."""
    low, high = 0, len(items) - 1
    while low < count <= high:
        pivot = keys[items[(low + high) // 2]]
        left, right = low, high
        while left <= right:
            while keys[items[left]] < pivot:
                left += 1
            while keys[items[right]] > pivot:
                right -= 1
            if left <= right:
                items[left], items[right] = items[right], items[left]
                left += 1
                right -= 1
        if count <= right:
            high = right
        else:
            low = left


@vectorised
def total(values: Array) -> float:
    result = 0.0
    for k in range(len(values)):
        result += values[k]
    return result
