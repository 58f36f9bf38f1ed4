"""What "optimal" promises, as a number: the values that costs can add up to, and the cutoff."""

import math

import numpy as np

from coop.protocol.data.arrays import Floats
from coop.search.jit.kernels import routine

LARGEST_EXACT = 2.0**53  # Up to here a float64 holds every whole number.
# The tree's part of the stated 1e-7: it does not search for smaller gains in a real objective.
_TOLERANCE = 9e-8
# A step between decimal costs counts for a little less, since as floats they are not quite on it.
_INEXACT_STEP = 0.999
_MOST_DECIMALS = 6  # Costs with more are taken as real.
_FIRST_FEW = 64  # costs are looked at first, since they mostly settle the divisor
# A decimal, or the product of a few, is off by less than this share as a float.
_DECIMAL_ERROR = 2.0**-49
# In a sum of up to so many units, those errors add up to under 1e-5 of one.
_MOST_UNITS = 2.0**32

_TIE = 3  # in last digits. With less, no bound that has been made safe could close a tie.


@routine
def cutoff_for(objective: float, granularity: float, exact: bool = True) -> float:
    """The bound above which a node holds nothing better than the objective.

    A granularity is not `exact` if it divides the costs only as decimals, and not as floats.
    """
    if exact and granularity > 0:
        return objective - granularity
    return objective - max(_INEXACT_STEP * granularity, _TOLERANCE * abs(objective))


class Divisor:
    """The greatest common divisor of all the costs that it is shown, be they whole or decimal."""

    def __init__(self) -> None:
        self.exact = True  # Are they all whole?
        self._decimals = 0
        self._units = 0  # of the last decimal place

    @property
    def exists(self) -> bool:
        return self._decimals <= _MOST_DECIMALS

    def note(self, costs: Floats) -> None:
        for part in (costs.ravel()[:_FIRST_FEW], costs.ravel()):
            self.exact = self.exact and np.array_equal(part, np.rint(part))
            units = part if self.exact else self._in_units(part)
            if self.exists and self._units != 1 and units.size:
                fits = np.abs(units).max() < 2.0**63
                own = int(np.gcd.reduce(units.astype(np.int64))) if fits else 1
                self._units = math.gcd(self._units, own)

    def give_up(self) -> None:
        self.exact, self._decimals = False, _MOST_DECIMALS + 1

    def granularity(self, size: float) -> float:
        """The step between the values of solutions; 0 if there is none to rely on.

        In no solution do the sizes of the costs add up to more than `size`.
        """
        unit: float = (self._units or 1) / 10**self._decimals
        return unit if self.exact or (self.exists and size < _MOST_UNITS * unit) else 0.0

    def _in_units(self, costs: Floats) -> Floats:
        """The costs in units of the last decimal place, after adding the places that they need."""
        while self.exists:
            units: Floats = np.rint(scaled := costs * 10**self._decimals)
            if (np.abs(scaled - units) <= _DECIMAL_ERROR * np.abs(units)).all():
                return units
            self._decimals, self._units = self._decimals + 1, 10 * self._units
        return costs


class Objective:
    """A constant plus some of the costs, correctly rounded. A family's model is one."""

    def __init__(
        self, costs: Floats, constant: float = 0.0, span: tuple[float, float] | None = None
    ) -> None:
        """`span` is the least and the greatest value, where not every choice of costs can occur."""
        parts = ([constant, *costs[sign * costs > 0].tolist()] for sign in (-1, 1))
        self.floor, self.ceiling = span or map(math.fsum, parts)
        size, divisor = np.abs(costs).sum() + abs(constant), Divisor()
        divisor.note(costs)
        self._constant, self._whole, self._unit = constant, divisor.exact, divisor.granularity(size)

    def cutoff(self, objective: float | None) -> float:
        """The bound above which a node holds nothing better than the objective.

        The constant neither widens the tolerance nor ends the exactness of whole costs.
        """
        if objective is None:
            return self.ceiling
        if objective <= self.floor:
            return -math.inf
        unit, constant, digit = self._unit, self._constant, math.ulp(objective)
        if self._whole:
            rounding = 0 if constant.is_integer() else 2 * math.ulp(abs(objective) + unit)
            digits = 1 if abs(objective) < LARGEST_EXACT else _TIE
            return objective - max(unit - rounding, digits * digit)
        without = cutoff_for(objective - constant, unit, exact=False) + constant
        return min(max(cutoff_for(objective, unit, exact=False), without), objective - _TIE * digit)

    def sharpen(self, bound: float) -> float:
        """Raise a bound to the next value that whole costs can add up to."""
        constant, unit = self._constant, self._unit
        exact = self._whole and constant.is_integer()
        if not (exact and abs(bound) + abs(constant) + unit < LARGEST_EXACT):
            return bound
        return constant - (int(constant) - math.ceil(bound)) // int(unit) * unit
