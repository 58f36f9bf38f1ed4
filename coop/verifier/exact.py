"""Exact arithmetic. An *amount* is an integer number of 2**-PLACES, which holds any float."""

import math
from collections.abc import Callable
from typing import TypeVar, cast

import numba
import numpy as np

from coop.protocol.data.arrays import Floats, Ints
from coop.protocol.errors import CertificateError

Function = TypeVar("Function", bound=Callable[..., object])

PLACES = 1200  # A float's last digit is at least 2**-1074.
ONE = 1 << PLACES
# Above any cost. Every number bounds a region without plans, so this is a bound like any other.
NO_PLAN = ONE << 1200


def require(condition: object, otherwise: str) -> None:
    if not condition:
        raise CertificateError(otherwise)


def amount(value: float) -> int:
    if math.isinf(value):
        return NO_PLAN if value > 0 else -NO_PLAN
    numerator, denominator = value.as_integer_ratio()
    return (numerator << PLACES) // denominator


def total(values: Floats) -> int:
    return sum(map(amount, values.tolist()))


def as_float(mantissa: int, exponent: int) -> float:
    """The float that a certificate writes as a mantissa and an exponent."""
    require(abs(mantissa) <= 2**53 and -1200 <= exponent <= 970, "a number is out of range")
    return math.ldexp(mantissa, exponent)


def as_floats(numbers: Ints) -> Floats:
    mantissas, exponents = numbers[::2], numbers[1::2]
    fits = (np.abs(mantissas) <= 2**53).all() and ((exponents >= -1200) & (exponents <= 970)).all()
    require(fits and len(numbers) % 2 == 0, "a number is out of range")
    return np.ldexp(mantissas.astype(np.float64), exponents.astype(np.int32))


def compiled(function: Function) -> Function:
    """Compile an inner loop. These work on 64-bit integers that cannot overflow."""
    try:
        return cast(Function, numba.njit(cache=True)(function))
    except RuntimeError:  # No folder for the cache can be written.
        return cast(Function, numba.njit(function))
