"""The sequence of decision problems: is there a solution within a target? If not, raise it.

Under a tight target reduced costs fix most jobs, so the rounds together cost less than one search
against a poor incumbent. Beside each round's subtrees, one deferred subtree holds all solutions
above its target. That one has only fixings that hold against the incumbent, and so the
coordinator, which announces what all subtrees share, never passes on those of a round.
"""

import math
import struct
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

from coop.families.assignment.dual import nodes
from coop.families.assignment.dual.explorer import Explorer
from coop.families.assignment.dual.nodes import Part
from coop.protocol.deadline import Resumable
from coop.protocol.wire.messages import Subtree

# Each round should take a few times the work of the last. Outside these, the stride changes.
_GROWTH = (2.0, 8.0)
# After so many rounds that hardly grow, the next solution may be a huge cost away: leap.
_FLAT, _FLAT_ROUNDS = 1.2, 4
_TRIVIAL_OPERATIONS = 500_000  # A round that takes less is followed by a longer stride.
# The first stride with real costs, as a share of the jobs' spread.
_FIRST_STRIDE = 0.03
# The longest stride, as a share of the way from the root's bound to the last target.
_LONGEST_STRIDE = 0.4
_LEAST_STRIDE = 1e-12  # of the last target, so that rounding cannot swallow it
# In units, and clear of rounding: a target above a value, and the next value above that target.
_SNAP, _NEARLY_A_UNIT = 1e-4, 0.99


class _Pace(NamedTuple):
    """How the targets have risen so far. It ends the deferred subtree's state."""

    root_bound: float
    last_target: float
    target_before: float
    stride: float
    flat: float  # rounds in a row that took hardly more work than the one before


_PACE = struct.Struct("<ddddd")


class Rounds:
    def __init__(self, explorer: Explorer, rising: bool) -> None:
        self.work: Counter[float] = Counter()  # this agent's operations under each target
        self._explorer = explorer
        self._rising = rising
        self._unit = explorer.instance.granularity / explorer.instance.scale

    def open_next(self, rest: Subtree) -> Resumable[tuple[Part | None, Subtree | None]]:
        """Split all that is left into the next round's root, and what is left after that."""
        explorer = self._explorer
        if rest.state:
            part, pace = nodes.as_part(rest), _Pace(*_PACE.unpack(rest.state[-_PACE.size :]))
        elif root := (yield from explorer.bound_root()):
            part, pace = root.part, _Pace(root.part.bound, root.part.bound, -math.inf, 0.0, 0)
        else:
            return None, None
        flat = (pace.flat + 1) * (
            self.work[pace.last_target] < _FLAT * self.work[pace.target_before]
        )
        stride = self._stride(pace) * 2 ** max(flat - _FLAT_ROUNDS, 0)
        target = self._snapped(max(pace.last_target + stride, part.bound))
        if not self._rising or target + stride / 2 >= explorer.cutoff:
            return part, None
        pace = _Pace(pace.root_bound, target, pace.last_target, stride, flat)
        return part._replace(target=target), self._beyond(part, pace)

    def _beyond(self, part: Part, pace: _Pace) -> Subtree:
        """The deferred subtree above a round. With a granularity, it is a whole unit higher."""
        least = max(
            math.nextafter(pace.last_target, math.inf),
            pace.last_target + _NEARLY_A_UNIT * self._unit,
        )
        rest = nodes.as_subtree(self._explorer.instance, part._replace(bound=least), deferred=True)
        return replace(rest, state=rest.state + _PACE.pack(*pace))

    def _stride(self, pace: _Pace) -> float:
        """How far the next target is above the last, from how the rounds' work has grown."""
        least = max(
            self._unit,
            _FIRST_STRIDE * self._explorer.instance.spread,
            _LEAST_STRIDE * pace.last_target,
        )
        last, before = self.work[pace.last_target], self.work[pace.target_before]
        slow = last < _GROWTH[0] * before or last < _TRIVIAL_OPERATIONS
        stride = pace.stride * (2 if slow else 0.5 if last > _GROWTH[1] * before else 1)
        # While no solution is known there may be none, and then every round costs the same.
        share = 1.0 if self._explorer.incumbent is None else _LONGEST_STRIDE
        return max(min(stride, share * (pace.last_target - pace.root_bound)), least)

    def _snapped(self, target: float) -> float:
        """The target, moved to just above a value that a solution can have."""
        if not self._unit or target > 2**60 * self._unit:
            return target
        return (math.floor(target / self._unit + _SNAP) + _SNAP) * self._unit
