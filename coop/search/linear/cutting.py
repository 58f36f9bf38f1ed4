"""A linear relaxation with a pool of cuts, of which it holds the few that matter at the moment."""

import numpy as np

from coop.protocol.data.arrays import Floats, Ints
from coop.protocol.data.rows import Rows, no_rows
from coop.protocol.wire.messages import Cuts
from coop.search.incumbent import Meter
from coop.search.jit.kernels import kernel
from coop.search.linear.program import LinearProgram, Outcome

_MOST_CUTS, _MOST_ENTRIES = 3000, 400_000  # Past either, the half that has rested longest goes.
_LEAST_DEPTH = 1e-4  # the distance by which a cut must be violated
_SLACK = 1e-6  # A cut with less room is tight, and stays in use.
_ROWS_PER_IDLE_CUT = 20  # Cuts retire in batches, once more than one row in so many is idle.
_CALL_OPERATIONS = 10_000
_OPTIONS = {"simplex_scale_strategy": 0}  # The rows are scaled here, once.


class CutProgram:
    """A linear program and its cut pool, all in whole numbers. A cut has an upper side only."""

    def __init__(self, costs: Floats, rows: Rows, meter: Meter) -> None:
        self.linear = LinearProgram(costs, rows.normalised(), meter, **_OPTIONS)
        self.pool, self._rows = no_rows(), rows
        self.in_use = np.zeros(0, np.int64)  # the cuts that follow the rows in the linear program
        self._first, self._meter = self.linear.rows.size, meter
        self._facts = np.zeros(0, [("norm", "f8"), ("hash", "f8"), ("used", "i8"), ("told", "?")])
        self._hashes: set[float] = set()
        self._signature = np.random.default_rng(0).random(len(costs))
        self._clock = 0

    def add(self, cuts: Rows, told: bool = False) -> None:
        """Add the new ones of these cuts to the pool. If `told`, other agents have them already."""
        hashes, fresh = (cuts.activities(self._signature) - cuts.upper).tolist(), []
        for row, each in enumerate(hashes):
            if each not in self._hashes:
                self._hashes.add(each)
                fresh.append(row)
        if fresh:
            cuts, facts = cuts.taken(np.array(fresh)), np.zeros(len(fresh), self._facts.dtype)
            facts["norm"] = np.sqrt(cuts.sums(cuts.values**2))
            facts["hash"] = np.take(hashes, fresh)
            facts["used"], facts["told"] = self._clock, told
            self.pool, self._facts = self.pool.joined(cuts), np.concatenate([self._facts, facts])
            if self.pool.size > _MOST_CUTS or len(self.pool.values) > _MOST_ENTRIES:
                self._forget()

    def enforce(self, point: Floats, most: int) -> int:
        """Puts the pool's deepest cuts to use. Returns how many."""
        if not self.pool.size:
            return 0
        self._meter.counts["operations"] += len(self.pool.values) + _CALL_OPERATIONS
        find_violations(self.pool, point, depths := np.empty(self.pool.size))
        depths /= np.maximum(self._facts["norm"], 1)
        depths[self.in_use] = 0
        if (violated := np.flatnonzero(depths > _LEAST_DEPTH)).size:
            self.use(violated[np.argsort(-depths[violated], kind="stable")[:most]])
        return min(len(violated), most)

    def use(self, cuts: Ints) -> None:
        if self.linear.add_rows(self.pool.taken(cuts).normalised()):
            self.in_use = np.concatenate([self.in_use, cuts])
            self._facts["used"][cuts] = self._clock

    def note(self, outcome: Outcome) -> None:
        """Record which cuts a bound rests on."""
        self._clock += 1
        self._facts["used"][self.in_use[outcome.duals[self._first :] != 0]] = self._clock

    def retire(self, point: Floats, patience: int) -> None:
        """Return slack cuts to the pool, once so many bounds have not rested on them."""
        idle = self._facts["used"][self.in_use] <= self._clock - patience
        if np.count_nonzero(idle) > self.linear.rows.size // _ROWS_PER_IDLE_CUT:
            find_violations(self.linear.rows, point, violations := np.empty(self.linear.rows.size))
            kept = ~idle | (violations[self._first :] > -_SLACK)
            self.linear.keep_rows(np.concatenate([np.ones(self._first, np.bool_), kept]))
            self.in_use = self.in_use[kept]

    def news(self) -> Rows:
        """The cuts that the latest bound rests on, unless they were told before."""
        facts = self._facts[self.in_use]
        fresh = self.in_use[(facts["used"] == self._clock) & ~facts["told"]]
        self._facts["told"][fresh] = True
        return self.pool.taken(fresh)

    def tableau(self, columns: Ints) -> tuple[Rows, Floats]:
        """The rows and cuts in use, and their multipliers for each basic one of the columns."""
        rows = self._rows.joined(self.pool.taken(self.in_use))
        if rows.size != self.linear.rows.size:
            return rows, np.zeros((0, rows.size))
        return rows, self.linear.tableau_multipliers(columns) * rows.scales()

    def _forget(self) -> None:
        kept = np.zeros(self.pool.size, np.bool_)
        kept[np.argsort(self._facts["used"], kind="stable")[(self.pool.size + 1) // 2 :]] = True
        kept[self.in_use] = True
        self.in_use = (kept.cumsum() - 1)[self.in_use]
        self.pool, self._facts = self.pool.taken(kept), self._facts[kept]
        self._hashes = set(self._facts["hash"].tolist())


def as_message(cuts: Rows) -> Cuts:
    return Cuts(cuts.starts, cuts.columns, cuts.values, cuts.upper)  # type: ignore[arg-type]


def as_rows(cuts: Cuts) -> Rows:
    values, limits = cuts.coefficients.astype(np.float64), cuts.limits.astype(np.float64)
    return Rows(cuts.starts, cuts.columns, values, np.full(len(limits), -np.inf), limits)


@kernel
def find_violations(rows: Rows, point: Floats, violations: Floats) -> None:
    """Set by how much a point passes each row's upper side."""
    for row in range(len(violations)):
        total = -rows.upper[row]
        for entry in range(rows.starts[row], rows.starts[row + 1]):
            total += rows.values[entry] * point[rows.columns[entry]]
        violations[row] = total
