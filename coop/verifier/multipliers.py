"""The multipliers of a BOUND record, and the costs, both as whole *ticks* of 2**-scale."""

import functools

import numpy as np

from coop.protocol.data.arrays import Floats, Ints
from coop.verifier.exact import PLACES, compiled, require
from coop.verifier.instance import BLOCK_PAIRS, Instance


class Multipliers:
    def __init__(self, instance: Instance) -> None:
        self.values, self.scale = np.zeros(instance.n_customers, np.int64), 0
        # Caps the sizes of all multipliers together, those of all negative costs, and each cost.
        # So no site is paid more than twice as much, and no sum over the sites overflows.
        self.cap = 2**60 // (len(instance.opening) + 2)
        self.set_instance(instance)

    def set_instance(self, instance: Instance) -> None:
        self._instance, self._rounded = instance, functools.lru_cache(2)(self._round)

    def read(self, numbers: Ints) -> Ints:
        """Read the multipliers of a record, and return the numbers that follow them."""
        end = 3 + len(self.values)
        require(len(numbers) >= end, "multipliers are missing")
        self.scale, shift, kept = numbers[:3].tolist()
        require(abs(self.scale) <= 1000 and 0 <= shift <= 60, "the scale is out of range")
        require(_move(self.values, kept, shift, numbers[3:end], self.cap), "multipliers too large")
        return numbers[end:]

    def costs(self) -> tuple[Ints, Ints]:
        """The pairs' and the opening costs in ticks, rounded up. `amount` takes that off again."""
        return self._rounded(self.scale)

    def amount(self, ticks: int) -> int:
        """A bound in ticks as an amount, less all that rounding the costs up can have added."""
        instance = self._instance
        is_exact = instance.is_whole and self.scale >= 0
        rounding = 0 if is_exact else instance.n_customers + len(instance.opening)
        return (ticks - rounding) << (PLACES - self.scale)

    def _round(self, scale: int) -> tuple[Ints, Ints]:
        instance = self._instance
        require(instance.negatives <= self.cap << (PLACES - scale), "the scale is too fine")

        def in_ticks(costs: Floats) -> Ints:
            with np.errstate(over="ignore"):
                return np.ceil(np.minimum(np.ldexp(costs, scale), self.cap)).astype(np.int64)

        ticks = np.empty(len(instance.costs), np.int64)
        for first in range(0, len(ticks), BLOCK_PAIRS):
            ticks[first : first + BLOCK_PAIRS] = in_ticks(
                instance.costs[first : first + BLOCK_PAIRS]
            )
        return ticks, in_ticks(instance.opening)


@compiled
def _move(values: Ints, kept: int, shift: int, changes: Ints, cap: int) -> bool:
    """Change the multipliers. Are they within the cap? Any that are give a bound."""
    room = cap
    for customer in range(len(values)):
        before = values[customer] >> shift if kept else 0
        values[customer] = (before + changes[customer]) << shift
        if not -room <= values[customer] <= room:
            return False
        room -= abs(values[customer])
    return True
