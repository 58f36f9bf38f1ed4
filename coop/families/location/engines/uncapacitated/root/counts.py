"""Independent parts that only a limit on the number of open sites ties together.

Each part has a cost for each number of sites, of which at first only lower bounds are known.
Dynamic programming finds the numbers that look cheapest. A part whose number is in doubt is solved
with a price on each site, which bounds its cost for a whole range of numbers. That goes on until
the cheapest numbers are sure.
"""

from typing import NamedTuple

import numpy as np

from coop.protocol.data.arrays import Bools, Floats

_TIE = 1e-12  # of the cost: enough to break a tie, and no more
# For a number farther than this from all known ones, another price is tried, up to so many times.
_NEAR, _MOST_PRICES = 2, 6


class Doubt(NamedTuple):
    """A part to solve, with from `fewest` to `most` sites that each cost the price more."""

    part: int
    fewest: int
    most: int
    price: float
    cutoff: float = np.inf  # Dearer solutions are of no use.


class Counts:
    def __init__(self, sizes: list[int], limits: tuple[int, int], price: float, step: float):
        """Start with nothing known of parts of these sizes, and with a first price on each site.

        Any price is right, but the nearer to what the limit is worth, the fewer the solves. Other
        prices differ from it by multiples of the step.
        """
        self._price, self._step = price, step
        self._allowed = np.full(sum(sizes) + 1, np.inf)
        self._allowed[max(limits[0], 0) : max(limits[1] + 1, 0)] = 0
        self._bounds = [np.full(size + 1, -np.inf) for size in sizes]
        self._solutions: list[dict[int, Bools]] = [{} for _ in sizes]
        self._repriced = np.zeros((len(sizes), 2), np.int64)  # times down, and up

    @property
    def highest_price(self) -> float:
        return abs(self._price) + self._step * 2.0**_MOST_PRICES

    def note(self, doubt: Doubt, solution: Bools | None, cost: float) -> None:
        """Take in a doubt's best solution and its priced cost; None if that is past the cutoff."""
        bounds, counts = self._bounds[doubt.part], np.arange(doubt.fewest, doubt.most + 1)
        least = np.inf if solution is None else cost - doubt.price * counts
        bounds[counts] = np.maximum(bounds[counts], least)
        if solution is not None:
            self._solutions[doubt.part][int(solution.sum())] = solution

    def bound(self) -> float:
        begun = all(bounds[0] > -np.inf for bounds in self._bounds)
        return self._cheapest(self._bounds)[0] if begun else -np.inf

    def best_known(self) -> list[Bools] | None:
        cost, counts = self._cheapest(self._known())
        parts = zip(self._solutions, counts, strict=True)
        return [solutions[count] for solutions, count in parts] if cost < np.inf else None

    def next_doubt(self, cutoff: float) -> Doubt | None:
        """The part to solve next; None if the best known is best, or all is past the cutoff."""
        for part, bounds in enumerate(self._bounds):
            if bounds[0] == -np.inf:
                return Doubt(part, 0, len(bounds) - 1, self._price)
        cost, known = self.bound(), self._known()
        if cost > cutoff or cost >= self._cheapest(known)[0]:
            return None
        # Of equal choices, the one with the fewest parts in doubt.
        for tie in (_TIE * (abs(cost) + abs(self._price)), 0):
            costs = [
                own + tie * (own < sure) for own, sure in zip(self._bounds, known, strict=True)
            ]
            for part, count in enumerate(self._cheapest(costs)[1]):
                if count not in self._solutions[part]:
                    return self._at_another_price(part, count) or self._around(part, count, cutoff)
        return None

    def _at_another_price(self, part: int, count: int) -> Doubt | None:
        known = self._solutions[part]
        up = int(count < min(known))
        if min(known) - _NEAR <= count <= max(known) + _NEAR:
            return None
        if (tries := int(self._repriced[part, up])) == _MOST_PRICES:
            return None
        self._repriced[part, up] += 1
        price = self._price + (1 if up else -1) * self._step * 2**tries
        return Doubt(part, 0, len(self._bounds[part]) - 1, price)

    def _around(self, part: int, count: int, cutoff: float) -> Doubt:
        """A doubt over a range of counts that begins at this one.

        The range leads away from the nearest known count, or ties would creep towards ours.
        """
        bounds, known, rest = self._bounds[part], self._solutions[part], self._allowed
        for other in self._bounds[:part] + self._bounds[part + 1 :]:
            rest = _before(other, rest)
        room = cutoff - rest[: len(bounds)]  # the most that the part may cost, for each count
        way = 1 if min(known, key=lambda other: abs(other - count)) < count else -1
        end = count
        while 0 <= (to := end + way) < len(bounds) and to not in known and bounds[to] <= room[to]:
            end = to
        counts = np.arange(min(count, end), max(count, end) + 1)
        limit = (room[counts] + self._price * counts).max()
        return Doubt(part, int(counts[0]), int(counts[-1]), self._price, float(limit))

    def _known(self) -> list[Floats]:
        """Each part's costs for the counts that have a solution, and inf for the others."""
        parts = zip(self._bounds, self._solutions, strict=True)
        return [np.where(np.isin(np.arange(len(b)), list(s)), b, np.inf) for b, s in parts]

    def _cheapest(self, costs: list[Floats]) -> tuple[float, list[int]]:
        """The least total, and each part's count in it."""
        rests = [self._allowed]
        for own in reversed(costs):
            rests.append(_before(own, rests[-1]))
        total, counts = float(rests.pop()[0]), list[int]()
        for own in costs:
            rest = rests.pop()[sum(counts) :]
            counts.append(int((own + rest[: len(own)]).argmin()))
        return total, counts


def _before(own: Floats, rest: Floats) -> Floats:
    """The least cost of a part and the rest, for each number of sites that are open already."""
    least = np.full(len(rest), np.inf)
    for count in np.flatnonzero(own < np.inf):
        target = least[: len(rest) - count]
        np.minimum(target, own[count] + rest[count:], out=target)
    return least
