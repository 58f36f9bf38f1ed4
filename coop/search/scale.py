"""Kernels see an objective as its *excess* over a floor, scaled so that each cost is below 1."""

import math
from typing import Protocol


class Scaled(Protocol):
    @property
    def floor(self) -> float: ...

    @property
    def scale(self) -> float: ...


def scale_for(dearest: float) -> float:
    """A power of two, so that dividing by it is exact."""
    return 2.0 ** max(math.frexp(dearest)[1], -1000)


def as_excess(instance: Scaled, objective: float) -> float:
    """Rounded up, for a cutoff."""
    if math.isinf(objective):
        return objective
    return (objective - instance.floor + _rounding(instance, objective)) / instance.scale


def as_objective(instance: Scaled, excess: float) -> float:
    """Rounded down, for a bound."""
    objective = instance.floor + excess * instance.scale
    return objective if math.isinf(objective) else objective - _rounding(instance, objective)


def _rounding(instance: Scaled, objective: float) -> float:
    return 2 * math.ulp(max(abs(objective), abs(instance.floor)))
