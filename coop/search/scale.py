"""Scales for costs, all powers of two so that dividing by them is exact.

Kernels see an objective as its *excess* over a floor, scaled so that each cost is below 1. The
simplex method sees costs in a unit that makes the typical one moderate.
"""

import math
from typing import Protocol

import numpy as np

from coop.protocol.data.arrays import Floats

# These are exponents of two.
_LEAST_SCALE = -1000  # Its inverse is still finite.
_TYPICAL_COST = 4  # in a linear program, well above the simplex method's tolerances
_DEAREST_COST = 200  # in a linear program, so that sums and products stay finite


class Scaled(Protocol):
    @property
    def floor(self) -> float: ...

    @property
    def scale(self) -> float: ...


def scale_for(dearest: float) -> float:
    """The scale that brings the dearest cost below 1."""
    return 2.0 ** max(math.frexp(dearest)[1], _LEAST_SCALE)


def unit_of(costs: Floats) -> float:
    """The unit in which these costs suit the simplex method."""
    if not (powers := np.frexp(costs[costs != 0])[1]).size:
        return 1.0
    typical, dearest = round(powers.mean()), int(powers.max())
    return math.ldexp(1, max(typical - _TYPICAL_COST, dearest - _DEAREST_COST, _LEAST_SCALE))


def as_excess(instance: Scaled, objective: float) -> float:
    """An objective as a scaled excess, rounded up so that it is safe as a cutoff."""
    if math.isinf(objective):
        return objective
    return (objective - instance.floor + _rounding(instance, objective)) / instance.scale


def as_objective(instance: Scaled, excess: float) -> float:
    """A scaled excess as an objective, rounded down so that it is safe as a bound."""
    objective = instance.floor + excess * instance.scale
    return objective if math.isinf(objective) else objective - _rounding(instance, objective)


def _rounding(instance: Scaled, objective: float) -> float:
    return 2 * math.ulp(max(abs(objective), abs(instance.floor)))
