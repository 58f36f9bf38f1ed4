"""Why rules leave a question without an answer: a smallest set that conflicts, and what would do.

A deletion filter finds a set from which nothing can be dropped. All smaller sets are then tried,
and bisection finds how far each number in the set must be eased.
"""

import contextlib
import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from coop.families.location.model.pairs import pairs_within
from coop.families.location.model.problem import changed, sites_of
from coop.families.location.model.question import (
    Question,
    SolveAlone,
    applied_rules,
    count_limits,
    layout_of,
    may_go_unserved,
    rephrased,
)
from coop.families.location.model.rule import AppliedRule, Dial, step_for
from coop.protocol.deadline import OutOfTimeError, check_deadline, for_at_most
from coop.protocol.errors import InputError
from coop.protocol.wording import counted, enumerated, plainly

_MOST_SECONDS = 60  # if no time limit ends it sooner


class _Demand(NamedTuple):
    """One thing that the question asks, and that could be waived."""

    setting: str
    waived: object  # the setting's value that asks nothing
    phrase: Callable[[Any], str]  # for a value of the setting
    dial: Dial | None = None


def explained(question: Question, solve: SolveAlone) -> str:
    """The reason to give when the search has proved that a question with rules has no answer."""
    return _Explainer(question, solve).reason()


class _Explainer:
    def __init__(self, question: Question, solve: SolveAlone) -> None:
        self._question, self._solve, places = question, solve, question.places
        self._rules = {f"rule {k}": rule for k, rule in enumerate(applied_rules(question))}
        self._own = (
            "forced_open",
            "forced_closed",
            "capacities",
            "min_loads",
            "plants",
            "single_source",
        )
        self._asked: dict[str, Any] = {name: getattr(places, name) for name in self._own}
        self._asked |= dict(zip(("least", "most"), count_limits(question), strict=True))
        self._asked |= {"radius": question.radius, **self._rules}
        self._demands = [*self._rule_demands(), *self._limits(), *self._site_demands()]
        self._conflict = self._demands
        self._feasible: list[set[str]] = []  # sets of demands that are known to agree

    def reason(self) -> str:
        remedies, unfinished = list[str](), "; the time ran out before this set was the smallest"
        with contextlib.suppress(OutOfTimeError, InputError), for_at_most(_MOST_SECONDS):
            self._shrink()
            unfinished = "; the time ran out before the values that would do were all found"
            remedies.extend(self._remedies())
            unfinished = ""
        lead, *others = [each.phrase(self._asked[each.setting]) for each in self._conflict] or [
            "the need to serve every customer"
        ]
        company = f" with {enumerated(others)}" * bool(others)
        return f"{lead} cannot be met{company}{''.join(remedies)}{unfinished}"

    def _shrink(self) -> None:
        for demand in reversed(self._demands):
            if not self._agree(rest := [each for each in self._conflict if each is not demand]):
                self._conflict = rest
        while self._conflict:
            fewer = map(list, itertools.combinations(self._demands, len(self._conflict) - 1))
            if (smaller := next(itertools.filterfalse(self._agree, fewer), None)) is None:
                return
            self._conflict = smaller

    def _remedies(self) -> Iterator[str]:
        """For each number in the conflict, the nearest value that gives the question a plan.

        If none has one, since there is another conflict too, those that end this one.
        """
        for among in (self._demands, self._conflict):
            found = 0
            for demand in self._conflict:
                if (
                    demand.dial
                    and (figure := self._nearest(demand, demand.dial, among)) is not None
                ):
                    found += 1
                    if demand is self._conflict[0] and demand.dial.say:
                        yield f"; {demand.dial.say(figure)} can"
                    else:
                        eased = demand.phrase(self._turned(demand, demand.dial, figure))
                        yield f"; {eased} would do{' too' * (found > 1)}"
            if found:
                yield ", but other rules conflict as well" * (among is not self._demands)
                return

    def _nearest(self, demand: _Demand, dial: Dial, among: list[_Demand]) -> float | None:
        """The least easing of a number, on its dial's grid, at which these demands agree."""

        def figure(steps: int) -> float:
            return float(f"{steps * dial.step:.15g}")

        def will_do(steps: int) -> bool:
            turned = {demand.setting: self._turned(demand, dial, figure(steps))}
            return self._has_plan(self._settings(among) | turned)

        asked = self._asked[demand.setting]
        now = getattr(asked.rule, dial.attribute) if isinstance(asked, AppliedRule) else asked
        inward, outward = (math.floor, math.ceil) if dial.loosest > now else (math.ceil, math.floor)
        failing, doing = inward(round(now / dial.step, 6)), outward(dial.loosest / dial.step)
        if not will_do(doing):
            return None
        while abs(doing - failing) > 1:
            middle = (doing + failing) // 2
            failing, doing = (failing, middle) if will_do(middle) else (middle, doing)
        is_void = doing == 0 and dial.attribute != "at_most" and isinstance(asked, AppliedRule)
        return None if is_void else figure(doing)

    def _turned(self, demand: _Demand, dial: Dial, figure: float) -> object:
        """The value of a demand's setting with its number at this figure."""
        if rule := self._rules.get(demand.setting):
            return rule._replace(rule=rule.rule.altered(**{dial.attribute: figure}))
        return figure

    def _agree(self, demands: list[_Demand]) -> bool:
        names = {demand.setting for demand in demands}
        if any(names <= known for known in self._feasible):
            return True
        if agree := self._has_plan(self._settings(demands)):
            self._feasible.append(names)
        return agree

    def _settings(self, kept: list[_Demand]) -> dict[str, Any]:
        waived = {demand.setting: demand.waived for demand in self._demands}
        return self._asked | waived | {each.setting: self._asked[each.setting] for each in kept}

    def _has_plan(self, settings: Mapping[str, Any]) -> bool:
        check_deadline()
        question, own = self._question, {name: settings[name] for name in self._own}
        unserved, radius = may_go_unserved(question), settings["radius"]
        trial = rephrased(  # Of a kind without costs, which could only make it harder.
            question,
            places=changed(question.places, **own, _rules=()),
            kind="max-cover" if unserved else "p-center",
            **dict.fromkeys(("p", "penalty", "unit_cost")),
            radius=radius if radius < math.inf else None,
            rules=[settings[name] for name in self._rules if settings[name]],
            _counts=(int(settings["least"]), int(settings["most"])),
            _maximise=False,
        )
        return self._solve(trial, costless=True) is not None

    def _rule_demands(self) -> Iterator[_Demand]:
        """Those on flows come first, since they read best at the head of the sentence."""
        for name, applied in sorted(self._rules.items(), key=lambda each: not each[1].is_on_flows):
            if applied.rule.is_the_users:
                dial = applied.rule.dial(applied.places)
                yield _Demand(name, None, lambda each: each.rule.phrase, dial)

    def _limits(self) -> Iterator[_Demand]:
        question, count = self._question, self._question.places.n_sites
        fewest = int(not may_go_unserved(question))
        unit = layout.unit if (layout := layout_of(question)) else ""

        def within(radius: float) -> str:
            return f"a radius of {plainly(radius)} {unit}".rstrip()

        def sites(bound: str) -> Callable[[float], str]:
            bound *= self._asked["least"] != self._asked["most"]
            return lambda figure: f"{bound} {counted(int(figure), 'open site')}".lstrip()

        if question.radius < math.inf:
            farthest = float(pairs_within(question.places, math.inf).distances.max(initial=0))
            dial = Dial("radius", farthest, step_for(question.radius or farthest))
            yield _Demand("radius", math.inf, within, dial)
        if self._asked["most"] < count:
            yield _Demand("most", count, sites("at most"), Dial("most", count, 1))
        if self._asked["least"] > fewest:
            yield _Demand("least", fewest, sites("at least"), Dial("least", fewest, 1))

    def _site_demands(self) -> Iterator[_Demand]:
        places, plants = self._question.places, self._question.places.plants

        def forced(state: str) -> Callable[[Any], str]:
            return lambda mask: (
                f"the need to {state} {sites_of(places).listing(np.flatnonzero(mask))}"
            )

        if places.forced_open.any():
            yield _Demand("forced_open", (), forced("open"))
        if places.forced_closed.any():
            yield _Demand("forced_closed", (), forced("close"))
        if places.min_loads is not None:
            yield _Demand("min_loads", None, lambda _: "the minimum loads")
        if places.capacities is not None:
            yield _Demand("capacities", None, lambda _: "the sites' capacities")
        if plants and plants.capacities is not None and np.isfinite(plants.inbound_costs).all():
            yield _Demand("plants", None, lambda _: "the plants' capacities")
        elif plants:
            limits = "" if plants.capacities is None else " and capacities"
            yield _Demand("plants", None, lambda _: f"the plants' lanes{limits}")
        if places.single_source:
            yield _Demand("single_source", False, lambda _: "a single site for each customer")
