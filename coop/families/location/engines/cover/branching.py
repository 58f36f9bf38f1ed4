"""The nodes below a covering's root, bounded by their linear relaxation.

Neighbouring sites can stand in for each other, so closing one of them gains nothing. The branches
are instead about two customers: one site covers both, or none does (after Etcheberry).
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from coop.families.location.engines.cover.nodes import Node, packed, unpacked
from coop.families.location.engines.cover.pattern import Pattern
from coop.families.location.engines.cover.writer import CoverWriter, on_grid
from coop.families.location.engines.uncapacitated.presolve.shortlists import owners
from coop.protocol.data.arrays import CLOSED, FREE, OPEN, Bools, Fixings, Floats
from coop.protocol.data.rows import Rows
from coop.protocol.deadline import Resumable
from coop.search.incumbent import Meter
from coop.search.linear.program import LinearProgram, Outcome

_FRACTIONAL = 1e-3
_WEIGHTIEST = 200  # of the customers, among whom the two are sought


class Split(NamedTuple):
    parts: list[Node]
    rounded: Bools  # the relaxed solution


def _as_rows(reaches: Bools) -> Rows:
    """Each asks for one of its sites."""
    rows, columns = np.divmod(np.flatnonzero(reaches), reaches.shape[1])
    starts, ones = np.searchsorted(rows, np.arange(len(reaches) + 1)), np.ones(len(reaches))
    return Rows(starts, columns, np.ones(len(columns)), ones, np.inf * ones)


class Relaxation:
    """Of all the nodes below one root."""

    def __init__(
        self, pattern: Pattern, at_root: Fixings, meter: Meter, writer: CoverWriter | None
    ) -> None:
        """`pattern` has the core's sites, and the customers who need one of them."""
        self.at_root, self._meter, self._writer = at_root, meter, writer
        self._origins = pattern.origins
        self._sites = np.flatnonzero(at_root == FREE)
        starts, columns = pattern.site_starts, np.searchsorted(self._sites, pattern.sites)
        self._reaches = np.zeros((len(starts) - 1, len(self._sites)), np.bool_)
        self._reaches[owners(starts), columns] = True
        self._program = LinearProgram(np.ones(len(self._sites)), _as_rows(self._reaches), meter)
        self._demands: tuple[bytes, ...] = ()
        self._latest: object = None  # the basis that the program has now

    def split(self, node: Node, most: int) -> Resumable[Split]:
        """Raises the node's bound. Its parts hold all its covers of at most so many sites."""
        fixed, program = node.fixed[self._sites], self._program
        outside = int((node.fixed == OPEN).sum() - (fixed == OPEN).sum())
        self._move_to(node, fixed)
        rounded, writer = node.fixed == OPEN, self._writer
        if writer and not self._can_cover(fixed):
            writer.plain(node)
            return Split([], rounded)
        outcome = yield from program.solve(most - outside)
        if writer:
            outcome = program.at_duals(outcome, on_grid(outcome.duals))
        rounded[self._sites] = outcome.values > 0.5
        node.bound = max(node.bound, outside + outcome.bound)
        settled = (fixed == FREE) & (outcome.bound + np.abs(outcome.reduced) > most - outside)
        settled &= node.bound <= most
        node.fixed[self._sites[settled]] = outcome.reduced[settled] < 0
        if writer:
            writer.bound(node, self._origins, outcome.duals, self._sites[settled])
        if node.bound > most:
            return Split([], rounded)
        if not (node.fixed == FREE).any():
            if writer:
                writer.plain(node)
            return Split([], node.fixed == OPEN)
        self._latest = node.basis = program.basis, len(node.demands)
        yield from self._meter.spend(10 * _WEIGHTIEST**2)
        return Split(self._parts(node, outcome), rounded)

    def _can_cover(self, fixed: Fixings) -> bool:
        """Has every row a site that is not closed?"""
        rows = self._program.rows
        usable = np.append(0, (fixed != CLOSED)[rows.columns].cumsum())
        return bool(np.diff(usable[rows.starts]).all())

    def _move_to(self, node: Node, fixed: Fixings) -> None:
        if node.basis is not None and node.basis is not self._latest:
            self._set_demands(node.demands[: node.basis[1]], len(node.fixed))
            self._program.basis = node.basis[0]
        self._latest = None
        self._set_demands(node.demands, len(node.fixed))
        self._program.set_bounds(fixed == OPEN, fixed != CLOSED)

    def _set_demands(self, demands: tuple[bytes, ...], sites: int) -> None:
        program, pairs = self._program, enumerate(zip(demands, self._demands, strict=False))
        shortest = min(len(demands), len(self._demands))
        shared = next((place for place, (new, old) in pairs if new != old), shortest)
        program.keep_rows(np.arange(program.rows.size) < len(self._reaches) + shared)
        if added := [unpacked(demand, sites)[self._sites] for demand in demands[shared:]]:
            program.add_rows(_as_rows(np.array(added)))
        self._demands = demands

    def _parts(self, node: Node, outcome: Outcome) -> list[Node]:
        free, group = node.fixed[self._sites] == FREE, np.zeros(len(node.fixed), np.bool_)
        if outcome.solved:
            group[self._sites] = free & self._shared_sites(outcome.values, outcome.duals)
        if group.sum() > 1 and packed(group) not in node.demands:
            some = replace(node, fixed=node.fixed.copy(), demands=(*node.demands, packed(group)))
        else:
            doubt = np.where(free, 0.6 - np.abs(outcome.values - 0.51), -1)
            site = group.argmax() if group.sum() == 1 else self._sites[doubt.argmax()]
            group = np.arange(len(group)) == site
            some = replace(node, fixed=np.where(group, OPEN, node.fixed).astype(np.int8))
        if self._writer:
            self._writer.split(node, some, np.flatnonzero(group))
        return [replace(node, fixed=np.where(group, CLOSED, node.fixed).astype(np.int8)), some]

    def _shared_sites(self, values: Floats, duals: Floats) -> Bools:
        """Of two customers with high duals, who share about half a site in the relaxed solution."""
        customers = np.argsort(-duals[: len(self._reaches)])[:_WEIGHTIEST]
        used, weights = np.flatnonzero(values > 1e-6), duals[customers].clip(1e-6)
        reaches = self._reaches[np.ix_(customers, used)].astype(np.float32)
        shared = np.einsum("ik,jk->ij", reaches * values[used].astype(np.float32), reaches)
        scores = (shared * (1 - shared) - _FRACTIONAL) * np.outer(weights, weights)
        if not scores.max(initial=0) > 0:
            return np.zeros(len(values), np.bool_)
        first, second = customers[list(divmod(int(scores.argmax()), len(customers)))]
        both: Bools = self._reaches[first] & self._reaches[second]
        return both
