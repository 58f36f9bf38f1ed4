"""A limit on how many sites open or close, against today's network."""

from collections.abc import Hashable, Iterable, Iterator, Sequence

import numpy as np

from coop.families.location.model.problem import FacilityLocation, Site, sites_of
from coop.families.location.model.rule import Dial, Feature, Rule
from coop.families.service.sizes import distinguished
from coop.protocol.answers.answer import Record
from coop.protocol.data import checks
from coop.protocol.data.arrays import Bools, Ints
from coop.protocol.data.linear_model import ModelBuilder
from coop.protocol.wording import counted


class Changes(Rule):
    """Against a network in which `sites` are open, `at_most` sites open or close.

    The sites are given by position, by name or as a boolean mask. A move counts as two.
    """

    def __init__(self, sites: Iterable[Site], at_most: int) -> None:
        self.sites = tuple(checks.as_list("sites", sites))
        self.at_most = checks.count("at_most", -1 if at_most is None else at_most, 0)

    @property
    def term(self) -> tuple[str, float]:
        return "changes", self.at_most

    @property
    def phrase(self) -> str:
        return f"at most {counted(int(self.at_most), 'change')}"

    def check_suits(self, places: FacilityLocation) -> None:
        self._today(places)

    def feature(self, places: FacilityLocation) -> Hashable:
        return Feature.SITE_ROWS

    def formulate(self, places: FacilityLocation, model: ModelBuilder, opened: Ints) -> None:
        today = self._today(places)
        model.rows(["changes"], (0, opened, 1 - 2 * today), upper=self.at_most - today.sum())

    def violations(self, places: FacilityLocation, chosen: Sequence[int]) -> Iterator[str]:
        if (count := self._count(places, chosen)) > self.at_most:
            yield f"the plan makes {counted(count, 'change')}, but the rule is {self.phrase}"

    def account(self, places: FacilityLocation, chosen: Sequence[int]) -> Record:
        count = self._count(places, chosen)
        text = f"The plan makes {counted(count, 'change')}, where the rule is {self.phrase}."
        return {"rule": "changes", "limit": self.at_most, "used": count, "text": text}

    def dial(self, places: FacilityLocation) -> Dial:
        return Dial("at_most", places.n_sites, 1)

    def _today(self, places: FacilityLocation) -> Bools:
        return distinguished(sites_of(places)).mask("sites", self.sites)

    def _count(self, places: FacilityLocation, chosen: Sequence[int]) -> int:
        return len({*chosen} ^ {*np.flatnonzero(self._today(places)).tolist()})
