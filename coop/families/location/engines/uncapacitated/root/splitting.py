"""Solves the root's independent parts on their own, which turns a product of trees into a sum."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from coop.families.location.engines.uncapacitated.presolve.instance import Instance, build_instance
from coop.families.location.engines.uncapacitated.root.counts import Counts, Doubt
from coop.families.location.engines.uncapacitated.root.parts import Part, Parts
from coop.families.location.engines.uncapacitated.tree import nodes
from coop.families.location.engines.uncapacitated.tree.explorer import Explorer
from coop.families.location.model.problem import FacilityLocation, changed
from coop.protocol.data.arrays import FREE, OPEN
from coop.protocol.deadline import Resumable
from coop.protocol.wire.certificate import Step, as_integers
from coop.search.proof.journal import Journal
from coop.search.proof.writer import new_writer

# A part that takes more is left to the tree, which the workers share. Under a count limit that
# undoes the work on all parts.
_PART_OPERATIONS, _COUNTED_PART_OPERATIONS = 2_000_000_000, 30_000_000_000
# With real costs each splitting may lose this share of the objective, and the tree has the rest
# of the tolerance.
_TOLERANCE = 1e-10
_PRICE_STEP = 0.02  # of a typical reduced cost, between the prices that are tried on a site
# Decimals are rounded, so a part is asked for a little less than a whole unit of gain. The sum's
# own rounding must then fit in half of what that leaves.
_DECIMAL_GAIN, _DECIMAL_PRECISION = 0.999, 2000


class Splitter:
    def __init__(
        self, explorer: Explorer, solve_whole: Callable[[Explorer], Resumable[None]]
    ) -> None:
        self._outer, self._solve_whole = explorer, solve_whole
        self._root, self._fixed = explorer.stack.nodes[0], explorer.stack.fixed[0]

    def settle(self, found: Parts) -> Resumable[bool]:
        """Fix the sites of the parts that can be solved. Were there any?"""
        outer, settled = self._outer, False
        least_size = max(self._root["bound"], -outer.cutoff, 0.0)  # of the optimum
        loss = outer.instance.granularity or _TOLERANCE * least_size / len(found.parts)
        if found.are_counted:
            return (yield from self._settle_counted(found, loss))
        for part in found.parts:
            inner = yield from self._solve(part.as_problem(), loss, np.inf, _PART_OPERATIONS)
            if inner and inner.incumbent is not None:
                self._fixed[part.sites], settled = inner.incumbent[:-1], True
        if settled and outer.incumbent is not None:
            outer.offer(np.where(self._fixed == FREE, outer.incumbent, self._fixed == OPEN))
        return settled

    def _settle_counted(self, found: Parts, loss: float) -> Resumable[bool]:
        outer, parts, fixed = self._outer, found.parts, self._fixed
        instance, opened = outer.instance, int((fixed == OPEN).sum())
        allowed = instance.min_open - opened, instance.max_open - opened
        counts = Counts([len(part.sites) for part in parts], allowed, *self._prices())
        size = found.size + counts.highest_price * len(fixed)
        rounding = 4 * len(parts) * float(np.spacing(size))
        is_decimal = instance.granularity and not instance.exact
        if not rounding < loss / (_DECIMAL_PRECISION if is_decimal else 2):
            return False
        slack = rounding + (0 if instance.granularity else 2 * len(parts) * loss)
        best, lemmas = fixed == OPEN, Lemmas(outer.journal, instance, parts)
        while doubt := counts.next_doubt(outer.cutoff + slack - found.base):
            problem = _priced(parts[doubt.part], doubt)
            limits = loss, doubt.cutoff, _COUNTED_PART_OPERATIONS
            inner = yield from self._solve(problem, *limits, lemmas.begin(doubt))
            if inner is None:
                return False
            solution = inner.incumbent if inner.objective <= doubt.cutoff else None
            counts.note(doubt, None if solution is None else solution[:-1], inner.objective)
            if not outer.journal:  # The lemmas go on record only once all are proved.
                bound = min(found.base + counts.bound() - slack, outer.cutoff)
                self._root["bound"] = max(self._root["bound"], bound)
            for part, solution in zip(parts, counts.best_known() or (), strict=False):
                best[part.sites] = solution
            outer.offer(best)
        lemmas.record()
        fixed[:] = best
        return True

    def _prices(self) -> tuple[float, float]:
        """What the count limit is worth in the relaxation, and a small step from that.

        Both are multiples of the granularity, so that the parts keep it.
        """
        relaxation, unit = self._outer.space.relaxation, self._outer.instance.granularity
        reduced = np.sort(relaxation.reduced[relaxation.free[: relaxation.state.n_free]])
        taken = relaxation.state.taken
        low, high = np.concatenate([[-np.inf], reduced, [np.inf]])[taken : taken + 2]
        price = -float(min(max(low, 0), high))
        step = _PRICE_STEP * (abs(price) + np.abs(reduced).mean())
        if not unit:
            return price, step
        return round(price / unit) * unit, math.ceil(step / unit) * unit

    def _solve(
        self,
        problem: FacilityLocation,
        loss: float,
        cutoff: float,
        work: int,
        journal: Journal | None = None,
    ) -> Resumable[Explorer | None]:
        """Solve a part to within the loss. None if that takes too long, or rounding forbids it."""
        outer, whole = self._outer, self._outer.instance
        gain = loss if whole.exact else _DECIMAL_GAIN * loss
        instance = build_instance(problem)._replace(granularity=gain, exact=True)
        settings = replace(outer.settings, split=False)
        inner = Explorer(problem, instance, outer.rng, settings, journal=journal)
        inner.lease_end, inner.space.best.state.cutoff = work, min(cutoff, inner.cutoff)
        charged = 0
        for _ in self._solve_whole(inner):
            outer.charge(inner.operations - charged)
            charged = inner.operations
            yield
        outer.space.tally.nodes += inner.space.tally.nodes
        outer.space.tally.evaluations += inner.space.tally.evaluations
        dearest = min(inner.objective, abs(cutoff), instance.ceiling)
        size = abs(dearest) - 2 * np.minimum(problem.opening_costs, 0).sum()
        if nodes.live_slots(inner.stack, inner.cutoff).size or 8 * np.spacing(size) > loss:
            return None
        return inner


def _priced(part: Part, doubt: Doubt) -> FacilityLocation:
    problem = part._replace(opening=part.opening + doubt.price).as_problem()
    return changed(problem, min_open=doubt.fewest + 1, max_open=doubt.most + 1)


class Lemmas:
    """The parts' searches, as lemmas in a certificate. Without a journal it does nothing."""

    def __init__(self, journal: Journal | None, instance: Instance, parts: list[Part]) -> None:
        self._journal, self._instance, self._parts = journal, instance, parts
        self._statements: list[int] = []
        self._steps: list[bytes] = []
        self._latest: Journal | None = None

    def begin(self, doubt: Doubt) -> Journal | None:
        """Open a lemma for a doubt, and return the journal for the search that is to settle it."""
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
