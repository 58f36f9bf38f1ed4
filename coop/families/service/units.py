"""Amounts and capacities in whole units, so that the solvers can add them up without rounding."""

import math
from typing import NamedTuple

import numpy as np

from coop.protocol.data.arrays import Bools, Floats, Ints

# Unless all the numbers are whole, a load may pass its capacity by this share of it.
TOLERANCE = 1e-9
_MOST_DECIMALS = 9  # that count as they are written
# A scaled decimal is off a whole number by this share at most: a few last digits of a float.
_SCALING_ERROR = 2.0**-50
_LARGEST_DECIMAL = 2e14  # units. Up to here, that error is well under half of one.
# Amounts that fill a capacity as they are written may pass it by a few last digits as floats.
_NOISE = 2.0**-49


class Grid(NamedTuple):
    """Amounts and capacities in whole units. Whatever fits as it was given fits in these."""

    amounts: Ints
    capacities: Ints
    step: float = 0.0  # No number is rounded by as much as this; 0 if none is rounded at all.


def are_whole(*arrays: Floats | Ints) -> bool:
    return all(np.array_equal(each, np.rint(each)) for each in arrays)


def in_whole_units(amounts: Floats, capacities: Floats, most: float) -> Grid:
    """A grid on which the amounts add up to `most` at most.

    Decimals are taken as they are written, so that 0.1 and 0.2 fill 0.3 exactly. Other amounts are
    rounded down and their capacities up, which keeps every bound valid. A plan on that grid may
    overload a capacity by a step for each number, and the caller must see to that.
    """
    total = float(amounts.sum())
    capacities = np.minimum(capacities, 2 * total)
    if are_whole(amounts, capacities):
        return Grid(_integers(amounts), _integers(capacities))
    binding = capacities < 2 * total
    for scale in 10.0 ** np.arange(1, _MOST_DECIMALS + 1):
        if 2 * total * scale > min(most, _LARGEST_DECIMAL):
            break
        if _are_nearly_whole(amounts * scale) and _are_nearly_whole(capacities[binding] * scale):
            return Grid(_integers(np.rint(amounts * scale)), _integers(np.rint(capacities * scale)))
    power = math.frexp(most)[1] - math.frexp(total)[1] - 1
    units = np.floor(np.ldexp(amounts, power))
    rooms = np.ceil(np.ldexp(capacities, power) * (1 + _NOISE))
    return Grid(_integers(units), _integers(rooms), max(math.ldexp(1, -power), math.ulp(0)))


def is_too_coarse(grid: Grid, counts: Ints | int, capacities: Floats) -> Bools:
    """For each capacity: could the rounding of so many amounts hide more than its tolerance?"""
    return counts * grid.step > TOLERANCE / 2 * capacities


def tidy(values: Floats) -> list[float]:
    """Sums for display, without the noise in their last digits."""
    return [value if value.is_integer() else float(f"{value:.13g}") for value in values.tolist()]


def _are_nearly_whole(values: Floats) -> bool:
    return bool((np.abs(values - np.rint(values)) <= _SCALING_ERROR * values).all())


def _integers(values: Floats) -> Ints:
    return values.astype(np.int64)
