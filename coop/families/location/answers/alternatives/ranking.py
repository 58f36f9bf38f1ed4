"""Plans in the order of their cost.

The plans not yet given are divided into regions. The region of least bound is solved, and if its
best plan has been given, is too like one that has, or has an idle site, it is divided again.
Dominance and splitting may drop any tie within a solve: that plan is still in one of the parts.
"""

import functools
import heapq
import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from coop.families.location.answers.alternatives.idleness import (
    IDLENESS_TAKES,
    idle_without_capacities,
    is_idle_with_capacities,
    serves_as_well,
)
from coop.families.location.answers.alternatives.regions import (
    Region,
    Sites,
    restricted,
    whole_region,
)
from coop.families.location.model.problem import sites_of
from coop.families.location.model.question import as_question, features_of, has_flows, sign_of
from coop.families.service.sizes import as_chosen
from coop.protocol.answers.result import Result


@dataclass(order=True)
class _Entry:
    bound: float  # as it is minimised
    unsolved: bool  # Of equal bounds, a known plan goes first, and then the newest.
    age: int
    region: Region = field(compare=False)
    result: Result | None = field(compare=False)


class _StoppedError(Exception):
    def __init__(self, result: Result) -> None:
        self.result = result


def ranked_plans(problem: Any, differ: int, solve: Callable[[Any], Result]) -> Iterator[Result]:
    """Yield plans, each the cheapest that differs from all earlier ones in `differ` sites or more.

    If a solve is stopped, the last result is the best further plan known, or has none.
    """
    return _Ranking(problem, differ, solve).plans()


class _Ranking:
    def __init__(self, problem: Any, differ: int, solve: Callable[[Any], Result]) -> None:
        self._question, self._differ, self._solve = as_question(problem), differ, solve
        self._whole = whole_region(self._question)
        # With more sites than this, a plan is left out if one of them is idle.
        skips_idle = features_of(self._question) <= IDLENESS_TAKES
        self._needed = self._whole.least if skips_idle else math.inf
        self._sign = sign_of(self._question)
        self._has_flows = has_flows(self._question)
        self._service_of = functools.cache(self._solve_service)
        self._given, self._queue, self._ages = list[Sites](), list[_Entry](), itertools.count(0, -1)

    def plans(self) -> Iterator[Result]:
        first = self._solve(self._question)
        if first.status != "optimal":
            yield first
            return
        self._add(self._whole, self._cost(first), first)
        while self._queue:
            entry = heapq.heappop(self._queue)
            try:
                yield from self._work_off(entry)
            except _StoppedError as stop:
                yield self._best_known(entry, stop.result)
                return

    def _work_off(self, entry: _Entry) -> Iterator[Result]:
        """Solve an entry's region or, if it is solved, yield its plan or divide it."""
        region, result = entry.region, entry.result
        if result is None:
            if (result := self._optimum(region)).objective is not None:
                self._add(region, self._cost(result), result)
            return
        plan = self._sites(result)
        if (earlier := self._too_like(plan)) is not None:
            rest = region.with_all_of(earlier, self._differ)
            parts: Iterable[Region] = [*region.without_one_of(sorted(earlier)), rest]
        elif self._has_spares(region, plan, used := self._in_use(result)):
            parts = self._without_spares(region, plan, used)
        elif idle := self._idle(region, plan, entry.bound):
            parts = self._other_than(region, plan, idle)
        else:
            self._given.append(plan)
            yield result
            parts = [region]
        for part in reversed(list(parts)):
            self._add(part, entry.bound, result if part.holds(plan) else None)

    def _has_spares(self, region: Region, plan: Sites, used: Sites) -> bool:
        """With capacities: are the unused sites idle, and any of them in every larger plan too?"""
        places = self._question.places
        if not self._has_flows or used == plan or len(plan) <= self._needed:
            return False
        if places.single_source and len(plan | region.closed) < places.n_sites:
            return False
        return serves_as_well(self._service_of(used), self._service_of(plan))

    def _without_spares(self, region: Region, plan: Sites, used: Sites) -> Iterator[Region]:
        """Divide a region so that its spare sites are not tried in every combination."""
        yield from region.without_one_of(sorted(used))
        rest = region._replace(opened=region.opened | used)
        yield rest._replace(most=self._whole.least)
        if not rest.opened - used:
            yield rest._replace(closed=rest.closed | (plan - used))

    def _other_than(self, region: Region, plan: Sites, idle: Sites) -> Iterator[Region]:
        """Divide a region so as to leave out a plan that has idle sites.

        An idle site stays so when more open, unless customers must have single sources.
        """
        places, least = self._question.places, self._whole.least
        for part in region.without_one_of([*sorted(idle), *sorted(plan - idle)]):
            if not self._has_flows and self._needed == least and self._idle_among(part.opened):
                yield part._replace(most=least)
            else:
                yield part
        if self._has_flows and places.single_source:
            yield region.with_all_of(plan, 1)

    def _idle(self, region: Region, plan: Sites, cost: float) -> Sites:
        """The idle sites of a plan that neither the count nor the user demands."""
        if len(plan) <= self._needed:
            return frozenset()
        if not self._has_flows:
            return self._idle_among(plan)
        return frozenset(
            site
            for site in plan - self._whole.opened
            if is_idle_with_capacities(self._question, region, plan, site, cost, self._service_of)
        )

    def _in_use(self, result: Result) -> Sites:
        """The sites that serve someone in a result, or are forced open."""
        used = [row["site"] for row in result.loads if row["customers"]]
        return self._whole.opened.union(self._positions(result, used))

    def _idle_among(self, sites: Sites) -> Sites:
        return idle_without_capacities(self._question, sites) - self._whole.opened

    def _too_like(self, plan: Sites) -> Sites | None:
        return next(
            (each for each in reversed(self._given) if len(each ^ plan) < self._differ), None
        )

    def _solve_service(self, plan: Sites) -> float:
        """The least service cost with just these sites open.

        Opening costs are left out, since they could be so large as to hide a difference.
        """
        others = frozenset(range(self._question.places.n_sites)) - plan
        cost = self._cost(self._optimum(Region(plan, others, len(plan), len(plan)), opening=False))
        return cost - len(plan) * (self._question.kind == "set-cover")

    def _optimum(self, region: Region, opening: bool = True) -> Result:
        result = self._solve(restricted(self._question, region, opening))
        if result.stop_reason != "proved":
            raise _StoppedError(result)
        return result

    def _add(self, region: Region, bound: float, result: Result | None) -> None:
        most = min(region.most, self._question.places.n_sites - len(region.closed))
        if result or max(region.least, len(region.opened)) <= most:
            heapq.heappush(self._queue, _Entry(bound, not result, next(self._ages), region, result))

    def _best_known(self, entry: _Entry, stopped: Result) -> Result:
        """The best further plan that is known after a stop, or a result without one.

        The entry's bound was the least, so it holds for every plan that is left.
        """
        known = [each.result for each in (entry, *self._queue) if each.result]
        known += [stopped] * (stopped.objective is not None)
        hopeful = [each for each in known if self._may_be_next(each)]
        bound, reason = self._sign * entry.bound, stopped.stop_reason
        if best := min(hopeful, key=self._cost, default=None):
            gap = (self._cost(best) - entry.bound) / (abs(self._cost(best)) or 1)
            return replace(
                best, status="feasible", stop_reason=reason, bound=bound, gap=max(gap, 0)
            )
        return Result(status="unknown", stop_reason=reason, bound=bound, stats=stopped.stats)

    def _may_be_next(self, result: Result) -> bool:
        """Could this plan be the next to give, as far as can be told without another solve?"""
        plan = self._sites(result)
        idle = plan - self._in_use(result) if self._has_flows else self._idle_among(plan)
        return not (idle and len(plan) > self._needed) and self._too_like(plan) is None

    def _sites(self, result: Result) -> Sites:
        return self._positions(result, result.open)

    def _positions(self, result: Result, sites: list[Any]) -> Sites:
        roster = as_chosen(sites_of(self._question.places), result.open, result.sizes)
        return frozenset(roster.positions("open", sites))

    def _cost(self, result: Result) -> float:
        return math.inf if result.objective is None else self._sign * result.objective
