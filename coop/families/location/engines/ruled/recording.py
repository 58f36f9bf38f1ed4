"""The records by which a search with rules or capacities accounts for its nodes."""

import itertools

import numpy as np

from coop.families.location.engines.ruled.instance import Instance
from coop.families.location.engines.ruled.nodes import Node
from coop.protocol.data.arrays import Fixings, Floats
from coop.protocol.wire.certificate import Step, as_fixings, in_integers
from coop.search.proof.journal import Journal


class Recording(Journal):
    """A node that is on record has a slot. Those of dives and trials have none."""

    def __init__(self) -> None:
        super().__init__()
        self.slots = itertools.count(1)

    def bound(
        self, node: Node, instance: Instance, multipliers: Floats, prices: Floats, fixed: Fixings
    ) -> None:
        """Record the bound of these multipliers, and the fixings that lead to `fixed`."""
        customers, rows, scale = len(instance.horizon), instance.rows, instance.scale
        priced = np.flatnonzero(multipliers[customers:])
        numbers = np.concatenate(
            [
                instance.cheapest + multipliers[:customers] * scale,
                prices.clip(0) * (scale / instance.unit),
                (multipliers[customers:] * rows.factors * scale)[priced],
            ]
        )
        sites = np.flatnonzero(fixed != node.fixed)
        parts = (
            len(priced),
            rows.origins[priced],
            in_integers(numbers),
            as_fixings(sites, fixed[sites]),
        )
        self.write(Step.BOUND, node.slot or 0, *parts)

    def split(self, node: Node, site: int, closed: Node, opened: Node) -> None:
        closed.slot, opened.slot = node.slot, next(self.slots)
        self.write(Step.SPLIT, node.slot or 0, opened.slot, site)
