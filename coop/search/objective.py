"""The values that a sum of costs can take, and so which bounds prove a solution optimal."""

import math

import numpy as np

from coop.protocol.data.arrays import Floats
from coop.search.cutoff import LARGEST_EXACT, Divisor, cutoff_for

_TIE = 3  # in last digits. With less, no bound that has been made safe could close a tie.
_TYPICAL_COST = 4  # as a power of two, in a relaxation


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
        """The constant neither widens the tolerance nor ends the exactness of whole costs."""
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
        constant, unit = self._constant, self._unit
        exact = self._whole and constant.is_integer()
        if not (exact and abs(bound) + abs(constant) + unit < LARGEST_EXACT):
            return bound
        return constant - (int(constant) - math.ceil(bound)) // int(unit) * unit


def unit_of(costs: Floats) -> float:
    """In it they suit the simplex method. It is a power of two, so that dividing by it is exact."""
    if not (powers := np.frexp(costs[costs != 0])[1]).size:
        return 1.0
    return math.ldexp(1, max(round(powers.mean()) - _TYPICAL_COST, int(powers.max()) - 200, -1000))
