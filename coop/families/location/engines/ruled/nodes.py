"""A node of the search with rules."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from coop.protocol.data.arrays import Array, Fixings, Floats


class Branching(NamedTuple):
    """How a node came from its parent."""

    facility: int
    state: int
    bound: float  # the parent's
    change: float  # in how far the facility is open


@dataclass
class Node:
    bound: float  # as an excess
    fixed: Fixings  # per facility
    multipliers: Floats
    step: float
    # Once it is bounded: how far each facility is open, and what its clients pay towards it.
    average: Array = field(default_factory=lambda: np.zeros(0))
    gains: Floats = field(default_factory=lambda: np.zeros(0))
    origin: Branching | None = None
    slot: int | None = None  # in a certificate, if it is on record

    def with_fixed(self, facilities: int | Array, state: ArrayLike) -> "Node":
        fixed = self.fixed.copy()
        fixed[facilities] = state
        return replace(self, fixed=fixed, origin=None, slot=None)
