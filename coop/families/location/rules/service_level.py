"""A service level: the share of the weight that is served from nearby."""

import math
import numbers
from collections.abc import Hashable, Iterator, Sequence
from decimal import Decimal
from typing import Any, Self

import numpy as np

from coop.families.location.distances.pricing import nearest
from coop.families.location.model.flows import Flows
from coop.families.location.model.pairs import pairs_within
from coop.families.location.model.problem import (
    FacilityLocation,
    customers_of,
    distances_of,
    reach_in,
)
from coop.families.location.model.rule import (
    Dial,
    Feature,
    FlowRule,
    Quota,
    ShareColumns,
    SiteColumns,
)
from coop.families.location.rules.flags import flag, misshapen, number_in, parts_of
from coop.families.service.units import TOLERANCE
from coop.protocol.answers.answer import Record
from coop.protocol.contracts.family import Option
from coop.protocol.data import checks
from coop.protocol.data.arrays import Bools, Ints
from coop.protocol.data.linear_model import Indexed, ModelBuilder
from coop.protocol.errors import InputError

_ROUNDING = 2.0**-50  # of the share and of the weights as floats: 80% of 5 is met by 4
_STEP = 0.001  # a tenth of a percent


class ServiceLevel(FlowRule):
    """That `share` of all the weight, such as 0.8, is served from within `distance`.

    Where customers are shared between sites, it may be missed by a relative 1e-9.
    """

    options = (flag("serve", "SHARE%@D", "That share of all weight is served from within D."),)
    limits_count = False

    def __init__(self, share: float, distance: float) -> None:
        if isinstance(share, numbers.Real) and share > 1:
            raise InputError(f"a share is at most 1, or 100%, not {_percent(float(share))}")
        self.share = checks.amount("a service level's share", share)
        self.distance = checks.amount("a service level's distance", distance)

    @classmethod
    def from_flag(cls, option: Option, value: Any, columns: SiteColumns) -> Self:
        share, distance = parts_of(option, value, "@")
        if not share:
            raise misshapen(option, value)
        figure = number_in(option, share.removesuffix("%"))
        if share.endswith("%"):
            figure = float(Decimal(repr(figure)) / 100)
        elif figure >= 1:  # Is 1 a percent or all?
            raise misshapen(option, value)
        return cls(figure, number_in(option, distance))

    @property
    def phrase(self) -> str:
        return f"{_percent(self.share)} within {self._length(self.distance)}"

    def check_suits(self, places: FacilityLocation) -> None:
        if not places.weights.any():
            raise InputError("a service level needs weights, and all of these are 0")

    def formulate(self, places: FacilityLocation, model: ModelBuilder, opened: Ints) -> None:
        near, labels = pairs_within(places, self._distance), customers_of(places).labels()
        served = model.columns(Indexed("near", labels))
        terms = (near.customers, opened[near.sites], 1), (np.arange(len(labels)), served, -1)
        model.rows(Indexed("only_if_near", labels), *terms, lower=0)
        model.rows(["service_level"], (0, served, places.weights), lower=self._needed(places))

    def formulate_flows(
        self, places: FacilityLocation, model: ModelBuilder, shares: ShareColumns
    ) -> None:
        near = self._are_near(places, shares.customers, shares.sites)
        terms = 0, shares.columns[near], places.weights[shares.customers[near]]
        model.rows(["service_level"], terms, lower=self._needed(places))

    def violations(self, places: FacilityLocation, chosen: Sequence[int]) -> Iterator[str]:
        return self._shortfall(places, _to_nearest(places, chosen), _ROUNDING)

    def flow_violations(self, places: FacilityLocation, flows: Flows) -> Iterator[str]:
        return self._shortfall(places, flows, _ROUNDING if (flows.shares == 1).all() else TOLERANCE)

    def account(self, places: FacilityLocation, chosen: Sequence[int]) -> Record:
        return self.flow_account(places, _to_nearest(places, chosen))

    def flow_account(self, places: FacilityLocation, flows: Flows) -> Record:
        share = float(f"{self._reached(places, flows):.12g}")
        text = f"{self._served(share)}, where the rule asks for {_percent(self.share)}."
        return {"rule": "service level", "limit": self.share, "used": share, "text": text}

    def feature(self, places: FacilityLocation) -> Hashable:
        return Feature.QUOTA

    def quota(self, places: FacilityLocation) -> Quota:
        return Quota(places, self.share, reach_in(places, self._distance))

    def dial(self, places: FacilityLocation) -> Dial:
        return Dial("share", 0, _STEP, _percent)

    @property
    def _distance(self) -> float:
        """Nobody is served from beyond the radius."""
        return min(self.distance, self._radius)

    def _needed(self, places: FacilityLocation) -> float:
        return self.share * math.fsum(places.weights.tolist())

    def _are_near(self, places: FacilityLocation, customers: Ints, sites: Ints) -> Bools:
        return distances_of(places).at(customers, sites) <= reach_in(places, self._distance)

    def _reached(self, places: FacilityLocation, flows: Flows) -> float:
        near = flows.taking(self._are_near(places, flows.customers, flows.sites))
        weight = math.fsum((places.weights[near.customers] * near.shares).tolist())
        return weight / math.fsum(places.weights.tolist())

    def _shortfall(self, places: FacilityLocation, flows: Flows, leeway: float) -> Iterator[str]:
        if (share := self._reached(places, flows)) < self.share * (1 - leeway):
            yield f"{self._served(share)}, but the rule asks for {_percent(self.share)}"

    def _served(self, share: float) -> str:
        shown = math.floor(round(share / _STEP, 6)) * _STEP  # so that a miss never looks like a hit
        return f"{_percent(shown)} of the demand is served within {self._length(self.distance)}"


def _to_nearest(places: FacilityLocation, chosen: Sequence[int]) -> Flows:
    is_open = np.isin(np.arange(places.n_sites), chosen)
    serving, distances = nearest(distances_of(places), is_open)
    return Flows.whole(is_open, serving).taking(distances < np.inf)


def _percent(share: float) -> str:
    return f"{100 * share:.10g}%"
