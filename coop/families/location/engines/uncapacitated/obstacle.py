"""Nogoods for resolution search, from the Lagrangian bound or else from one solution."""

import contextlib

import numpy as np

from coop.families.location.engines.uncapacitated.bounds.reoptimisation import Prices, price_root
from coop.families.location.engines.uncapacitated.presolve.model import LocationModel
from coop.families.location.engines.uncapacitated.presolve.shortlists import owners
from coop.families.location.engines.uncapacitated.root.settling import push_root
from coop.families.location.engines.uncapacitated.tree import nodes
from coop.families.location.engines.uncapacitated.tree.explorer import Explorer
from coop.families.location.model.problem import table_of
from coop.families.location.settings import DualSettings
from coop.protocol.data.arrays import CLOSED, FREE, OPEN, Bools, Fixings
from coop.protocol.deadline import Resumable
from coop.protocol.errors import InputError
from coop.protocol.wire.messages import Subtree
from coop.search.lagrangian.node_loop import PAUSED
from coop.search.resolution.path import Nogood, Region

# A site's domain has a bit for each of CLOSED and OPEN.
_MASKS = {CLOSED: 0b01, OPEN: 0b10, FREE: 0b11}
_FIXINGS = np.array([FREE, CLOSED, OPEN, FREE], np.int8)  # by mask
_MOST_NEW_FIXINGS = 2  # in a solution's own nogood, beyond the region's
_OVER_ONE = 1.001  # leaves a wholly open site some doubt, and so ahead of an unused one
_ROUNDING = 1e-9  # A site counts as improving if it comes within this share of doing so.
_PYTHON_OPERATIONS = 50_000  # of a call to a kernel


class LocationObstacle:
    def __init__(
        self, model: LocationModel, rng: np.random.Generator, settings: DualSettings
    ) -> None:
        self.explorer = Explorer(model.problem, model.instance, rng, settings)
        self._space = self.explorer.space
        self._multipliers = self.explorer.instance.cheapest.copy()
        self._step = 1.0

    def enter(self, subtree: Subtree) -> Resumable[tuple[Region, float]]:
        stack = self._space.stack
        if nodes.fits(stack, subtree):
            nodes.push_subtree(stack, subtree, subtree.fixed)
        else:
            push_root(self.explorer, subtree.bound, subtree.fixed)
        self._multipliers, self._step = stack.multipliers[0].copy(), float(stack.nodes[0]["step"])
        stack.state.height = 0
        prices = yield from self._raise_bound(subtree.fixed, self.explorer.settings.root_iterations)
        return [_MASKS[value] for value in subtree.fixed.tolist()], prices.bound

    def nogood(self, region: Region) -> Resumable[Nogood]:
        """Find a nogood that meets the region, from the bound if it can.

        A solution's own nogood is long, and so weak. Unless it is nearly the region, open the most
        doubtful site and try the bound again.
        """
        fixed, opened = self.fixings(region), list[int]()
        clause = self._hopeless_part(fixed, self._price(fixed))
        while clause is None:
            prices = yield from self._raise_bound(fixed, self.explorer.settings.node_iterations)
            if (clause := self._hopeless_part(fixed, prices)) is not None:
                break
            around = self._around_a_solution(fixed)
            if np.count_nonzero((around != FREE) & (fixed == FREE)) <= _MOST_NEW_FIXINGS:
                return _as_nogood(around, opened)
            doubt = self._space.average * np.sqrt(np.maximum(_OVER_ONE - self._space.average, 0))
            opened.append(int(np.where(fixed == FREE, doubt, -1).argmax()))
            fixed[opened[-1]] = OPEN
        return _as_nogood(
            self._loosened(clause), [*opened, *np.flatnonzero(clause != fixed).tolist()]
        )

    def fixings(self, region: Region) -> Fixings:
        return _FIXINGS[region]

    def subtree(self, region: Region, bound: float) -> Subtree:
        self._push(self.fixings(region), bound, depth=1)
        self._space.stack.state.height = 0
        return nodes.as_subtree(self._space.stack, 0)

    def _push(self, fixed: Fixings, bound: float, depth: int) -> None:
        instance = self.explorer.instance
        node = bound, bound, self._step, instance.min_open, instance.max_open, depth
        nodes.push_node(self._space.stack, fixed, self._multipliers, node)

    def _price(self, fixed: Fixings) -> Prices:
        self._space.tally.evaluations += 1
        self.explorer.charge(_PYTHON_OPERATIONS)
        return price_root(
            self._space.relaxation, self.explorer.instance, fixed.copy(), self._multipliers
        )

    def _raise_bound(self, fixed: Fixings, iterations: int) -> Resumable[Prices]:
        explorer, space = self.explorer, self._space
        self._push(fixed, explorer.instance.floor, depth=0)
        space.tally.root_round, before = iterations, space.tally.evaluations
        while explorer.advance() == PAUSED:
            yield
        if space.stack.state.height:
            self._multipliers = space.bundle.centre.copy()
            self._step = float(space.bundle.state.step)
            yield from explorer.widen()
        elif space.tally.evaluations > before:  # The last trial passed the cutoff.
            self._multipliers = space.bundle.trial.copy()
        space.stack.state.height = 0
        return self._price(fixed)

    def _hopeless_part(self, fixed: Fixings, prices: Prices) -> Fixings | None:
        """The region, or its half with one more site fixed, if that bound passes the cutoff."""
        cutoff = self.explorer.cutoff
        if prices.bound > cutoff:
            return fixed
        bounds = np.where(fixed == FREE, [prices.if_closed, prices.if_open], -np.inf)
        value, site = np.unravel_index(bounds.argmax(), bounds.shape)
        part = fixed.copy()
        part[site] = value
        return part if bounds[value, site] > cutoff else None

    def _loosened(self, fixed: Fixings) -> Fixings:
        """The fixings less those that their bound can spare. That bound is then computed anew."""
        instance = self.explorer.instance
        cutoff = self.explorer.cutoff
        prices = self._price(fixed)
        sites = np.flatnonzero((fixed != FREE) & (instance.fixed == FREE))
        if prices.bound == np.inf:
            for site in sites.tolist():
                trial = np.where(np.arange(len(fixed)) == site, FREE, fixed).astype(np.int8)
                fixed = trial if self._price(trial).bound > cutoff else fixed
            return fixed
        self._multipliers, kept = prices.multipliers, self._multipliers
        whole = self._price(instance.fixed)
        worth = np.where(fixed == OPEN, whole.if_open, whole.if_closed)[sites] - whole.bound
        order = np.argsort(worth, kind="stable")
        spared = sites[order[worth[order].cumsum() < prices.bound - cutoff]]
        looser = np.where(np.isin(np.arange(len(fixed)), spared), FREE, fixed).astype(np.int8)
        holds = self._price(looser).bound > cutoff
        self._multipliers = kept
        return looser if holds else fixed

    def _around_a_solution(self, fixed: Fixings) -> Fixings:
        """Fixings that hold nothing better than a rounded solution, which is offered.

        Opening sites gains less together than one by one. So no solution is better that keeps this
        one's open sites, and opens none that would by itself improve it.
        """
        problem, is_open = self.explorer.problem, self._rounded(fixed)
        with contextlib.suppress(InputError):
            problem.cost(is_open)
            self.explorer.offer(is_open)
            instance = self.explorer.instance
            nearest = problem.weights * table_of(problem).nearest(is_open)[1]
            if (nearest <= instance.horizon).all():
                _, customers, costs = instance.by_site
                gains = np.maximum(nearest[customers] - costs, 0)
                saved = np.bincount(owners(instance.by_site.starts), gains, len(fixed))
                improving = saved * (1 + _ROUNDING) >= instance.opening
                return np.select([is_open, improving], [OPEN, CLOSED], FREE).astype(np.int8)
        return is_open.astype(np.int8)

    def _rounded(self, fixed: Fixings) -> Bools:
        instance = self.explorer.instance
        merit = np.where(
            fixed == FREE, self._space.average, np.where(fixed == OPEN, np.inf, -np.inf)
        )
        count = np.clip(np.count_nonzero(merit > 0.5), instance.min_open, instance.max_open)
        chosen = np.isin(np.arange(len(fixed)), np.argsort(-merit, kind="stable")[:count])
        return np.where(fixed == FREE, chosen, fixed == OPEN)


def _as_nogood(clause: Fixings, last: list[int]) -> Nogood:
    """The fixings as a nogood that ends with `last`, so that the latest to be fixed is marked."""
    sites = [site for site in np.flatnonzero(clause != FREE).tolist() if site not in last] + last
    return {site: _MASKS[int(clause[site])] for site in sites if clause[site] != FREE}
