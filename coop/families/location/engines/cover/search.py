"""The search for a least cover.

At the root it simplifies, tries for a proof without a tree, and solves the independent parts on
their own. Below the root, each node is a linear program.
"""

from collections.abc import Callable

import numpy as np

from coop.families.location.engines.cover.branching import Relaxation
from coop.families.location.engines.cover.dominance import simplified
from coop.families.location.engines.cover.nodes import CoverWriter, Node, packed, unpacked
from coop.families.location.engines.cover.packing import estimates
from coop.families.location.engines.cover.pattern import Pattern, is_cover, pattern_of
from coop.families.location.engines.cover.weighting import find_cover, new_weighting
from coop.families.location.engines.uncapacitated.local.crossover import components
from coop.families.location.engines.uncapacitated.presolve.shortlists import owners
from coop.protocol.data.arrays import FREE, OPEN, Bools
from coop.protocol.deadline import Resumable
from coop.search.incumbent import Meter

_WEIGHTING_PASSES = 100  # over the pairs, for each cover with one site fewer
_PART_OPERATIONS = 3_000_000_000  # A part that takes more is left to the tree, which is shared.
_CONVERGED = 0.02  # The limit of the quick bound is trusted once that is within this share.
_SMALL = 300  # customers: with fewer, the simplex method gets to that limit sooner


class CoverSearch:
    """Expands the nodes of one covering, and lowers `most` with each cover that it finds."""

    def __init__(
        self,
        pattern: Pattern,
        offer: Callable[[Bools], object],
        rng: np.random.Generator,
        meter: Meter,
        writer: CoverWriter | None = None,
    ) -> None:
        """`offer` is told of each smaller cover. With a writer, no site is closed as dominated."""
        self.most = len(pattern.customer_starts) - 1  # Covers with more sites are of no interest.
        self.guide: Bools | None = None
        self._pattern, self._offer, self._rng, self._meter = pattern, offer, rng, meter
        self._writer = writer
        self._relaxation: Relaxation | None = None

    def expand(self, node: Node) -> Resumable[list[Node]]:
        self._meter.counts["nodes"] += 1
        if not node.residual:
            return (yield from self._settle_root(node))
        at_root = np.where(unpacked(node.residual, len(node.fixed)), FREE, node.fixed)
        if self._relaxation is None or not np.array_equal(self._relaxation.at_root, at_root):
            rest = yield from simplified(self._pattern, at_root, self._meter, fix_sites=False)
            assert rest is not None
            self._relaxation = Relaxation(rest, at_root, self._meter, self._writer)
        parts, self.guide = yield from self._relaxation.split(node, self.most)
        self._try(self.guide)
        return parts

    def _try(self, cover: Bools) -> None:
        if cover.sum() <= self.most and is_cover(self._pattern, cover):
            self.most = int(cover.sum()) - 1
            self._offer(cover)

    def _settle_root(self, root: Node) -> Resumable[list[Node]]:
        fixed = root.fixed
        rest = yield from simplified(self._pattern, fixed, self._meter, fix_sites=not self._writer)
        if rest is None:
            return []
        root.bound = max(root.bound, (fixed == OPEN).sum())
        if not rest.sites.size:
            self._try(fixed == OPEN)
            return []
        yield from self._bound_and_cover(root, rest)
        if root.bound > self.most:
            return []
        yield from self._settle_parts(root, rest)
        return [Node(root.bound, fixed, packed(fixed == FREE), slot=root.slot)]

    def _bound_and_cover(self, root: Node, rest: Pattern) -> Resumable[None]:
        """Raise the bound and shrink the cover in turns, until they meet or plainly will not."""
        is_open, is_small = root.fixed == OPEN, len(rest.site_starts) < _SMALL
        search = new_weighting(rest, np.zeros_like(is_open), self._rng)
        n_open, work = int(is_open.sum()), _WEIGHTING_PASSES * len(rest.sites)
        for estimate in estimates(rest, self._meter):
            if estimate is None:
                yield
                continue
            bound = estimate.bound
            if self._writer:
                bound = self._writer.shares(root, rest, estimate.shares)
            root.bound = max(root.bound, n_open + bound)
            while root.bound <= self.most:
                cover = yield from find_cover(search, self.most - n_open, work, self._meter)
                if cover is None:
                    break
                self._try(cover | is_open)
            short, left = self.most - root.bound, abs(estimate.limit - estimate.bound)
            if short < 0 or (left < _CONVERGED * root.bound and (2 * left < short or is_small)):
                return

    def _settle_parts(self, root: Node, rest: Pattern) -> Resumable[None]:
        """Solve and fix all independent parts but the largest, which is left to the tree."""
        fixed, customers = root.fixed, owners(rest.site_starts)
        first = rest.sites[rest.site_starts[:-1]].astype(np.int64)
        part = components(len(fixed), first[customers], rest.sites.astype(np.int64))
        labels, sizes = np.unique(part[first], return_counts=True)
        for label in labels[np.argsort(sizes)[:-1]]:
            sites, own = np.flatnonzero(part == label), part[rest.sites] == label
            places = np.searchsorted(sites, rest.sites[own])
            pattern = pattern_of(rest.origins[customers[own]], places, len(sites))
            lemma = self._writer.for_part(sites) if self._writer else None
            if (cover := (yield from self._least_cover(pattern, lemma))) is not None:
                fixed[sites] = cover
                if self._writer and lemma:
                    self._writer.lemma(root, lemma)

    def _least_cover(self, part: Pattern, writer: CoverWriter | None) -> Resumable[Bools | None]:
        """Solve a part depth first; None if that takes too long."""
        covers: list[Bools] = []
        meter = self._meter
        search = CoverSearch(part, covers.append, self._rng, meter, writer)
        nodes = [Node(0, np.full(search.most, FREE, np.int8))]
        until = meter.operations + _PART_OPERATIONS
        while nodes and meter.operations < until:
            if (node := nodes.pop()).bound <= search.most:
                nodes += yield from search.expand(node)
        return None if nodes else covers[-1]
