"""What "optimal" promises, as a number."""

import math

import numpy as np

from coop.protocol.data.arrays import Floats
from coop.search.jit.kernels import routine

LARGEST_EXACT = 2.0**53  # Up to here a float64 holds every whole number.
# The tree's part of the stated 1e-7: it does not search for smaller gains in a real objective.
_TOLERANCE = 9e-8
_MOST_DECIMALS = 6
# A decimal, or the product of a few, is off by less than this share as a float.
_DECIMAL_ERROR = 2.0**-49
# In a sum of up to so many units, those errors add up to under 1e-5 of one.
_MOST_UNITS = 2.0**32


@routine
def cutoff_for(objective: float, granularity: float, exact: bool = True) -> float:
    """A node whose bound is above this holds nothing better than the objective.

    A granularity is not `exact` if it divides the costs only as decimals, and not as floats.
    """
    if exact and granularity > 0:
        return objective - granularity
    return objective - max(0.999 * granularity, _TOLERANCE * abs(objective))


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
        for part in (costs.ravel()[:64], costs.ravel()):  # The first few mostly settle it.
            self.exact = self.exact and np.array_equal(part, np.rint(part))
            units = part if self.exact else self._in_units(part)
            if self.exists and self._units != 1 and units.size:
                fits = np.abs(units).max() < 2.0**63
                own = int(np.gcd.reduce(units.astype(np.int64))) if fits else 1
                self._units = math.gcd(self._units, own)

    def give_up(self) -> None:
        self.exact, self._decimals = False, _MOST_DECIMALS + 1

    def granularity(self, size: float) -> float:
        """0 if there is none. In no solution do the sizes of the costs add up to more."""
        unit: float = (self._units or 1) / 10**self._decimals
        return unit if self.exact or (self.exists and size < _MOST_UNITS * unit) else 0.0

    def _in_units(self, costs: Floats) -> Floats:
        """Takes as many more decimal places as these need."""
        while self.exists:
            units: Floats = np.rint(scaled := costs * 10**self._decimals)
            if (np.abs(scaled - units) <= _DECIMAL_ERROR * np.abs(units)).all():
                return units
            self._decimals, self._units = self._decimals + 1, 10 * self._units
        return costs
