"""Backup: several open sites near every customer."""

import math
from collections.abc import Hashable, Iterator, Sequence
from typing import Any, Self

import numpy as np

from coop.families.location.distances.tables import blocks
from coop.families.location.model.pairs import pairs_within
from coop.families.location.model.problem import (
    FacilityLocation,
    customers_of,
    distances_of,
    reach_in,
)
from coop.families.location.model.rule import Dial, Feature, Rule, SiteColumns
from coop.families.location.rules.flags import count_in, flag, number_in, parts_of
from coop.protocol.answers.answer import Layout, Record
from coop.protocol.contracts.family import Option
from coop.protocol.data import checks
from coop.protocol.data.arrays import Ints
from coop.protocol.data.linear_model import Indexed, ModelBuilder
from coop.protocol.errors import InputError
from coop.protocol.wording import counted


class Backup(Rule):
    """Every customer has `count` open sites within `distance`, which by default is the radius."""

    options = (
        flag("backup", "N[@D]", "Every customer has N open sites within D, or within the radius."),
    )
    limits_count = False

    def __init__(self, count: int, distance: float | None = None) -> None:
        self.count = checks.count("a backup's count", count, 0)
        if not self.count:
            raise InputError("a backup's count must be a whole number from 1")
        self.distance = None if distance is None else checks.amount("a backup's distance", distance)

    @classmethod
    def from_flag(cls, option: Option, value: Any, columns: SiteColumns) -> Self:
        count, last = parts_of(option, value, "@")
        if not count and "@" not in str(value):
            return cls(count_in(option, last))
        return cls(count_in(option, count), number_in(option, last))

    @property
    def phrase(self) -> str:
        sites = counted(int(self.count), "open site")
        reach = "the radius" if self.distance is None else self._length(self.distance)
        return f"{sites} within {reach} of every customer"

    def check_suits(self, places: FacilityLocation) -> None:
        if self._distance == math.inf:
            raise InputError("a backup needs a distance, as in --backup 2@400, or a --radius")

    def feature(self, places: FacilityLocation) -> Hashable:
        return Feature.SITE_ROWS

    def formulate(self, places: FacilityLocation, model: ModelBuilder, opened: Ints) -> None:
        near, names = pairs_within(places, self._distance), customers_of(places).labels()
        terms = near.customers, opened[near.sites], 1
        model.rows(Indexed("backup", names), terms, lower=self.count)

    def violations(self, places: FacilityLocation, chosen: Sequence[int]) -> Iterator[str]:
        if (short := np.flatnonzero(self._counts(places, chosen) < self.count)).size:
            yield f"the rule is {self.phrase}, which fails {customers_of(places).listing(short)}"

    def account(self, places: FacilityLocation, chosen: Sequence[int]) -> Record:
        fewest = int(self._counts(places, chosen).min())
        text = (
            f"Every customer has at least {counted(fewest, 'open site')} within "
            f"{self._length(self._distance)}, where the rule asks for {self.count}."
        )
        return {"rule": "backup", "limit": self.count, "used": fewest, "text": text}

    def dial(self, places: FacilityLocation) -> Dial:
        return Dial("count", 0, 1)

    def placed(self, radius: float, layout: Layout | None) -> Self:
        distance = radius if self.distance is None else self.distance
        return super().placed(radius, layout).altered(distance=distance)

    @property
    def _distance(self) -> float:
        return math.inf if self.distance is None else self.distance

    def _counts(self, places: FacilityLocation, chosen: Sequence[int]) -> Ints:
        reach, counts = reach_in(places, self._distance), []
        for block in blocks(np.arange(places.n_customers), places.n_sites):
            distances = distances_of(places).rows(block)[:, list(chosen)]
            counts.append(((distances <= reach) & (distances < np.inf)).sum(axis=1))
        return np.concatenate(counts)
