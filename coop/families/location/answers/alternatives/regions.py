"""A *region* is the plans that open some sites, close others, and have at least so many."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from coop.families.location.model.problem import changed
from coop.families.location.model.question import Question, count_limits, rephrased

Sites = frozenset[int]


class Region(NamedTuple):
    opened: Sites
    closed: Sites
    least: int
    most: int

    def holds(self, plan: Sites) -> bool:
        fits = self.least <= len(plan) <= self.most
        return fits and self.opened <= plan and not self.closed & plan

    def without_one_of(self, sites: Sequence[int]) -> Iterator["Region"]:
        """Divide the plans that lack any of these sites, by the first that they lack."""
        opened = self.opened
        for site in sites:
            if site not in self.opened | self.closed:
                yield self._replace(opened=opened, closed=self.closed | {site})
                opened |= {site}

    def with_all_of(self, plan: Sites, differ: int) -> "Region":
        """The region's plans that keep all they may of this plan, and differ in `differ` sites.

        They are those that `without_one_of` leaves, with enough further sites.
        """
        opened = self.opened | (plan - self.closed)
        least = len(opened) + differ - len(opened ^ plan)
        return self._replace(opened=opened, least=max(self.least, least))


def whole_region(question: Question) -> Region:
    places = question.places
    opened, closed = (
        np.flatnonzero(mask).tolist() for mask in (places.forced_open, places.forced_closed)
    )
    least, most = count_limits(question)
    return Region(
        frozenset(opened), frozenset(closed), least, min(most, places.n_sites - len(closed))
    )


def restricted(question: Question, region: Region, opening: bool = True) -> Question:
    """The question confined to a region, with the same objective or that without opening costs."""
    sites = np.arange(question.places.n_sites)
    places = changed(
        question.places,
        forced_open=np.isin(sites, list(region.opened)),
        forced_closed=np.isin(sites, list(region.closed)),
        opening_costs=question.places.opening_costs * opening,
    )
    return rephrased(question, places=places, _counts=(region.least, region.most))
