"""The least distance between open sites."""

from collections.abc import Hashable, Iterator, Sequence
from typing import Any, Self

import numpy as np

from coop.families.location.distances.tables import Distances, points_of, resampled
from coop.families.location.model.problem import FacilityLocation, lengths_as_given, sites_of
from coop.families.location.model.rule import Dial, Feature, Rule, SiteColumns, step_for
from coop.families.location.rules.flags import flag, number_in
from coop.inputs.limits import check_table_fits
from coop.protocol.answers.answer import Record
from coop.protocol.contracts.family import Option
from coop.protocol.data import checks
from coop.protocol.data.arrays import Bools, Floats, Ints
from coop.protocol.data.linear_model import Indexed, ModelBuilder
from coop.protocol.deadline import check_deadline
from coop.protocol.errors import InputError
from coop.protocol.wording import rounded


class Spacing(Rule):
    """No two open sites are closer than `distance`, in either direction.

    It is measured as the customers' distances are: between the sites' points, or in the table if
    every site is a customer too. Failing both, it is the straight line on the map.
    """

    options = (flag("spacing", "D", "No two open sites are closer than D."),)

    def __init__(self, distance: float) -> None:
        self.distance = checks.amount("a spacing's distance", distance)

    @classmethod
    def from_flag(cls, option: Option, value: Any, columns: SiteColumns) -> Self:
        return cls(number_in(option, value))

    @property
    def term(self) -> tuple[str, float]:
        return "spacing", self.distance

    @property
    def phrase(self) -> str:
        return f"a spacing of {self._length(self.distance)}"

    def check_suits(self, places: FacilityLocation) -> None:
        check_table_fits(places.n_sites, places.n_sites)
        self._apart(places, [0])

    def feature(self, places: FacilityLocation) -> Hashable:
        return Feature.CEILING

    def formulate(self, places: FacilityLocation, model: ModelBuilder, opened: Ints) -> None:
        cliques = list(_cliques(self._apart(places, range(places.n_sites)) < self.distance))
        if cliques:
            rows = np.arange(len(cliques)).repeat(list(map(len, cliques)))
            names = Indexed("spacing", range(len(cliques)))
            model.rows(names, (rows, opened[np.concatenate(cliques)], 1), upper=1)

    def violations(self, places: FacilityLocation, chosen: Sequence[int]) -> Iterator[str]:
        apart = self._apart(places, chosen)
        if (least := apart.min(initial=np.inf)) < self.distance:
            pair = sites_of(places).listing(np.array(chosen)[np.argwhere(apart == least)[0]])
            yield f"{pair} are {rounded(least)} apart, but the rule is {self.phrase}"

    def account(self, places: FacilityLocation, chosen: Sequence[int]) -> Record:
        least = float(self._apart(places, chosen).min(initial=np.inf))
        used = least if least < np.inf else None
        closest = "No two sites are near each other"
        if used is not None:
            closest = f"The closest open sites are {rounded(used)} apart"
        text = f"{closest}, where the rule is {self.phrase}."
        return {"rule": "spacing", "limit": self.distance, "used": used, "text": text}

    def dial(self, places: FacilityLocation) -> Dial:
        return Dial("distance", 0, step_for(self.distance))

    def _apart(self, places: FacilityLocation, chosen: Sequence[int]) -> Floats:
        """The distances between these sites, each the shorter way; inf from a site to itself."""
        sites = np.array(chosen, np.int64)
        apart = self._one_way(places, sites) if len(sites) else np.zeros((0, 0))
        np.fill_diagonal(apart, np.inf)
        return np.minimum(apart, apart.T)

    def _one_way(self, places: FacilityLocation, sites: Ints) -> Floats:
        table, everyone = lengths_as_given(places), np.arange(len(sites))
        if isinstance(table, Distances) and (points := points_of(table).providers) is not None:
            return resampled(table, points[sites], sites).rows(everyone)
        if (rows := sites_among_customers(places)) is not None:
            return table.rows(rows[sites])[:, sites]
        if self._layout and (points := self._layout.providers) is not None:
            kind = "haversine" if self._layout.geographic else "euclidean"
            if np.isfinite(points).all():
                return Distances(points[sites], distance=kind).rows(everyone)
        raise InputError(
            "a spacing needs the distances between the sites: give all of them coordinates, "
            "or make each a customer too, if need be with a weight of 0"
        )


def sites_among_customers(places: FacilityLocation) -> Ints | None:
    """Each site's row in the table, if all are customers: by name, or in a square by position."""
    if places.site_names and places.customer_names:
        rows = {name: row for row, name in enumerate(places.customer_names)}
        found = np.array([rows.get(name, -1) for name in places.site_names])
    elif places.n_sites == places.n_customers:
        found = np.arange(places.n_sites)
    else:
        return None
    # Sites and customers may both be numbered from 1, and yet be other places.
    are_same = found.min() >= 0 and _are_nearest_themselves(places, found)
    return found if are_same else None


def _are_nearest_themselves(places: FacilityLocation, rows: Ints) -> bool:
    table = lengths_as_given(places)
    nearest = table.nearest(np.ones(places.n_sites, np.bool_))[1]
    return bool((table.at(rows, np.arange(places.n_sites)) <= nearest[rows]).all())


def _cliques(too_close: Bools) -> Iterator[Ints]:
    """Sets of sites that are all too close to each other, which between them hold every such pair.

    A row for each bounds far better than a row for each pair.
    """
    left = too_close.copy()
    for site in range(len(left)):
        while left[site].any():
            members, candidates = [site], too_close[site].copy()
            while candidates.any():
                members.append(int((candidates * (1 + left[site])).argmax()))
                candidates &= too_close[members[-1]]
            left[np.ix_(members, members)] = False
            yield np.array(members)
        check_deadline()
