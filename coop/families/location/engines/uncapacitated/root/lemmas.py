"""The searches of the root's independent parts, as lemmas in a certificate."""

import numpy as np

from coop.families.location.engines.uncapacitated.presolve.instance import Instance
from coop.families.location.engines.uncapacitated.root.counts import Doubt
from coop.families.location.engines.uncapacitated.root.parts import Part
from coop.protocol.wire.certificate import Step, as_integers
from coop.search.proof.journal import Journal
from coop.search.proof.writer import new_writer


class Lemmas:
    """Without a journal it does nothing."""

    def __init__(self, journal: Journal | None, instance: Instance, parts: list[Part]) -> None:
        self._journal, self._instance, self._parts = journal, instance, parts
        self._statements: list[int] = []
        self._steps: list[bytes] = []
        self._latest: Journal | None = None

    def begin(self, doubt: Doubt) -> Journal | None:
        """For the search that is to settle it."""
        if not self._journal:
            return None
        self._end_latest()
        part, sites = self._parts[doubt.part], len(self._parts[doubt.part].sites) + 1
        self._statements += [doubt.part, doubt.fewest, doubt.most, *as_integers(doubt.price)]
        negatives = -np.minimum(part.opening + doubt.price, 0).sum()
        writer = new_writer(part.least_costs(), 1.0, negatives, self._instance.exact, sites, sites)
        self._latest = Journal(writer)
        return self._latest

    def record(self) -> None:
        if not self._journal:
            return
        self._end_latest()
        instance = self._instance
        of_site, of_customer = (np.full(len(a), -1) for a in (instance.opening, instance.cheapest))
        for label, part in enumerate(self._parts):
            of_site[part.sites] = of_customer[part.customers] = label
        self._journal.write(Step.PARTS, 0, of_site, of_customer, self._statements)
        self._journal.append(self._steps)

    def _end_latest(self) -> None:
        if self._latest:
            self._latest.end()
            self._steps += self._latest.hand_in()
