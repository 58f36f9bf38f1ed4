"""The nodes below a covering's root, bounded by their linear relaxation.

Neighbouring sites can stand in for each other, so closing one of them gains nothing. The branches
are instead about two customers: one site covers both, or none does (after Etcheberry).
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from coop.families.location.engines.cover.nodes import CoverWriter, Node, on_grid, packed, unpacked
from coop.families.location.engines.cover.pattern import Pattern
from coop.families.location.engines.uncapacitated.presolve.shortlists import owners
from coop.protocol.data.arrays import CLOSED, FREE, OPEN, Bools, Fixings, Floats
from coop.protocol.data.rows import Rows
from coop.protocol.deadline import Resumable
from coop.search.incumbent import Meter
from coop.search.linear.program import LinearProgram, Outcome

_ZERO = 1e-6  # A smaller value or dual is the simplex method's noise.
_FRACTIONAL = 1e-3  # Two customers who share x of a site are no branch unless x (1 - x) is above.
_WEIGHTIEST = 200  # The two are sought among so many customers, since every pair of them is scored.
_OPERATIONS_PER_SCORE = 10
_MOST_FRACTIONAL = 0.51  # Just over a half, so that of two sites as fractional the fuller is taken.


class Split(NamedTuple):
    parts: list[Node]
    rounded: Bools  # the relaxed solution


def _as_rows(reaches: Bools) -> Rows:
    """The covering constraints of a table [row, site]: each row asks for one of its sites."""
    rows, columns = np.divmod(np.flatnonzero(reaches), reaches.shape[1])
    starts, ones = np.searchsorted(rows, np.arange(len(reaches) + 1)), np.ones(len(reaches))
    return Rows(starts, columns, np.ones(len(columns)), ones, np.inf * ones)


class Relaxation:
    """One linear program, which bounds and branches all the nodes below a root."""

    def __init__(
        self, pattern: Pattern, at_root: Fixings, meter: Meter, writer: CoverWriter | None
    ) -> None:
        """`pattern` is the root's residual problem: its free sites, and who needs one of them."""
        self.at_root, self._meter, self._writer = at_root, meter, writer
        self._origins = pattern.origins
        self._sites = np.flatnonzero(at_root == FREE)
        starts, columns = pattern.site_starts, np.searchsorted(self._sites, pattern.sites)
        self._reaches = np.zeros((len(starts) - 1, len(self._sites)), np.bool_)
        self._reaches[owners(starts), columns] = True
        self._program = LinearProgram(np.ones(len(self._sites)), _as_rows(self._reaches), meter)
        self._branch_rows: tuple[bytes, ...] = ()
        self._latest: object = None  # the basis that the program has now

    def split(self, node: Node, most: int) -> Resumable[Split]:
        """Bound a node, fix by reduced cost and branch. No cover of up to `most` sites is lost."""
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
        self._latest = node.basis = program.basis, len(node.branch_rows)
        yield from self._meter.spend(_OPERATIONS_PER_SCORE * _WEIGHTIEST**2)
        return Split(self._parts(node, outcome), rounded)

    def _can_cover(self, fixed: Fixings) -> bool:
        """Has every row a site that is not closed?"""
        rows = self._program.rows
        usable = np.append(0, (fixed != CLOSED)[rows.columns].cumsum())
        return bool(np.diff(usable[rows.starts]).all())

    def _move_to(self, node: Node, fixed: Fixings) -> None:
        if node.basis is not None and node.basis is not self._latest:
            self._set_branch_rows(node.branch_rows[: node.basis[1]], len(node.fixed))
            self._program.basis = node.basis[0]
        self._latest = None
        self._set_branch_rows(node.branch_rows, len(node.fixed))
        self._program.set_bounds(fixed == OPEN, fixed != CLOSED)

    def _set_branch_rows(self, rows: tuple[bytes, ...], sites: int) -> None:
        program, pairs = self._program, enumerate(zip(rows, self._branch_rows, strict=False))
        shortest = min(len(rows), len(self._branch_rows))
        shared = next((place for place, (new, old) in pairs if new != old), shortest)
        program.keep_rows(np.arange(program.rows.size) < len(self._reaches) + shared)
        if added := [unpacked(row, sites)[self._sites] for row in rows[shared:]]:
            program.add_rows(_as_rows(np.array(added)))
        self._branch_rows = rows

    def _parts(self, node: Node, outcome: Outcome) -> list[Node]:
        """Branch on the sites that two customers share or, failing that, on a fractional site."""
        free, group = node.fixed[self._sites] == FREE, np.zeros(len(node.fixed), np.bool_)
        if outcome.solved:
            group[self._sites] = free & self._shared_sites(outcome.values, outcome.duals)
        if group.sum() > 1 and packed(group) not in node.branch_rows:
            some = replace(
                node, fixed=node.fixed.copy(), branch_rows=(*node.branch_rows, packed(group))
            )
        else:
            doubt = np.where(free, 0.6 - np.abs(outcome.values - _MOST_FRACTIONAL), -1)
            site = group.argmax() if group.sum() == 1 else self._sites[doubt.argmax()]
            group = np.arange(len(group)) == site
            some = replace(node, fixed=np.where(group, OPEN, node.fixed).astype(np.int8))
        if self._writer:
            self._writer.split(node, some, np.flatnonzero(group))
        return [replace(node, fixed=np.where(group, CLOSED, node.fixed).astype(np.int8)), some]

    def _shared_sites(self, values: Floats, duals: Floats) -> Bools:
        """The sites common to two customers with high duals, whose values add up to about half."""
        customers = np.argsort(-duals[: len(self._reaches)])[:_WEIGHTIEST]
        used, weights = np.flatnonzero(values > _ZERO), duals[customers].clip(_ZERO)
        reaches = self._reaches[np.ix_(customers, used)].astype(np.float32)
        shared = np.einsum("ik,jk->ij", reaches * values[used].astype(np.float32), reaches)
        scores = (shared * (1 - shared) - _FRACTIONAL) * np.outer(weights, weights)
        if not scores.max(initial=0) > 0:
            return np.zeros(len(values), np.bool_)
        first, second = customers[list(divmod(int(scores.argmax()), len(customers)))]
        both: Bools = self._reaches[first] & self._reaches[second]
        return both
