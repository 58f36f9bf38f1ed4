"""Linear programs over boxed variables. HiGHS's dual simplex solves them; we make its bound safe.

Any duals give a bound: the rows' sides at those prices, plus the least that the reduced costs
can add up to within the box. It is lowered by all that rounding can have added (Neumaier and
Shcherbina, 2004). So a fault or a tolerance in the simplex method costs time, and nothing else.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from coop.protocol.data.arrays import Bools, Floats, Ints
from coop.protocol.data.rows import Rows, no_rows
from coop.protocol.deadline import Resumable
from coop.search.incumbent import Meter
from coop.search.jit.kernels import current, kernel
from coop.search.linear.highs import running

# One call of HiGHS makes a step's worth of pivots, but enough of them to repay the call.
_STEP_OPERATIONS, _FEWEST_PIVOTS = 40_000_000, 50
# Past so many pivots for each row and column, and so many more, it is going round in circles.
_MOST_PIVOTS, _SPARE_PIVOTS = 50, 1000
# HiGHS stops this share above a cutoff, so that the bound is still above it once made safe.
_CUTOFF_MARGIN = 1e-6
_DEAREST = 1e12  # The simplex method sees no greater cost.
_POLL_SECONDS = 0.05  # On Windows a Ctrl-C ends no wait that is endless.
_ROUNDOFF = 2.0**-52  # the most by which one operation is off, as a share
_UNDERFLOW = 1e-300  # more than all products that underflow can lose
_OPTIONS: dict[str, object] = {"output_flag": False, "presolve": "off", "solver": "simplex"}


class _Work(NamedTuple):
    """What a task counts for, in operations."""

    fixed: int
    per_row: int
    per_column: int


_CALL, _PIVOT = _Work(100_000, 100, 100), _Work(3000, 100, 10)
_INVERSE_ROW = _Work(10_000, 20, 0)
_PIVOTS_PER_CALL = 3  # A call counts for so many more than it makes.


class Outcome(NamedTuple):
    bound: float  # safe; inf if there is no solution
    solved: bool  # Are the values optimal, as far as the simplex method can tell?
    values: Floats
    duals: Floats  # per row
    reduced: Floats  # moving a variable to its dearer end adds the size of this to the bound


@dataclass(eq=False)
class Basis:
    """A simplex basis to start from later. It is adapted if rows have come or gone by then."""

    statuses: Any
    rows: Ints  # their serial numbers
    program: object


class LinearProgram:
    """A linear program to minimise. Its costs and each row should be scaled to about 1."""

    def __init__(self, costs: Floats, rows: Rows, meter: Meter, **options: object) -> None:
        import highspy  # Most solves never need it.

        self._basic = highspy.HighsBasisStatus.kBasic
        self.rows = no_rows()
        self._serials, self._added, self._identity = np.zeros(0, np.int64), 0, object()
        self._current: Basis | None = None  # if nothing has been solved since it was taken
        self._lower, self._upper = np.zeros(len(costs)), np.ones(len(costs))
        self._meter, self._highs = meter, highspy.Highs()
        for name, value in (_OPTIONS | options).items():
            self._highs.setOptionValue(name, value)
        self._highs.addVars(len(costs), self._lower, self._upper)
        self.set_costs(costs)
        self.add_rows(rows)

    @property
    def basis(self) -> Basis:
        if self._current is None:
            self._current = Basis(self._highs.getBasis(), self._serials, self._identity)
        return self._current

    @basis.setter
    def basis(self, basis: Basis) -> None:
        """Start the next solve from this basis, unless it is another program's."""
        statuses = basis.statuses
        if basis is self._current or basis.program is not self._identity or not statuses.valid:
            return
        if basis.rows is not self._serials:
            known = dict(zip(basis.rows.tolist(), statuses.row_status, strict=True))
            statuses.row_status = [known.pop(row, self._basic) for row in self._serials.tolist()]
            statuses.alien |= any(status != self._basic for status in known.values())
            basis.rows = self._serials
        self._highs.setBasis(statuses)
        self._current = basis

    def add_rows(self, rows: Rows) -> bool:
        """Append rows. False if HiGHS refuses them."""
        starts, columns = rows.starts[:-1].astype(np.int32), rows.columns.astype(np.int32)
        sides = rows.lower, rows.upper
        self._highs.addRows(rows.size, *sides, len(columns), starts, columns, rows.values)
        if taken := self._highs.getNumRow() == self.rows.size + rows.size:
            self.rows, self._added = self.rows.joined(rows), self._added + rows.size
            self._serials = np.append(
                self._serials, np.arange(self._added - rows.size, self._added)
            )
        return bool(taken)

    def keep_rows(self, kept: Bools) -> None:
        if (dropped := np.flatnonzero(~kept).astype(np.int32)).size:
            self._highs.deleteRows(len(dropped), dropped)
            self.rows, self._serials = self.rows.taken(kept), self._serials[kept]

    def set_costs(self, costs: Floats) -> None:
        self.costs, columns = costs.copy(), np.arange(len(costs), dtype=np.int32)
        self._highs.changeColsCost(len(costs), columns, costs.clip(-_DEAREST, _DEAREST))

    def set_bounds(self, lower: Bools, upper: Bools) -> None:
        changed = np.flatnonzero((lower != self._lower) | (upper != self._upper)).astype(np.int32)
        self._lower[:], self._upper[:] = lower, upper
        if changed.size:
            ends = self._lower[changed], self._upper[changed]
            self._highs.changeColsBounds(len(changed), changed, *ends)

    def solve(
        self, cutoff: float = math.inf, on_bound: Callable[[float], None] | None = None
    ) -> Resumable[Outcome]:
        """Solve, or stop once the bound is above the cutoff. A long solve calls `on_bound`."""
        most_pivots = _MOST_PIVOTS * (self.rows.size + len(self.costs)) + _SPARE_PIVOTS
        chunk, pivots = max(_STEP_OPERATIONS // self._pivot_operations(), _FEWEST_PIVOTS), 0
        self._stop_above(cutoff)
        while True:
            status, made = self._run(min(chunk, most_pivots - pivots))
            pivots += made
            yield from self._charge(made)
            if status == "kIterationLimit" and made and pivots < most_pivots:
                if on_bound:
                    on_bound(self._outcome(status).bound)
                continue
            outcome = self._outcome(status)
            if status != "kObjectiveBound" or outcome.bound > cutoff or cutoff == math.inf:
                return outcome
            self._stop_above(cutoff := math.inf)

    def solve_by_interior_point(self, seconds: float) -> Outcome:
        """Solve without a basis. The method cannot pause, but a Ctrl-C ends it."""
        options = {"solver": "ipm", "run_crossover": "off", "time_limit": max(seconds, 0.0)}
        for name, value in options.items():
            self._highs.setOptionValue(name, value)
        with running(self._highs) as thread:
            while thread.is_alive():
                thread.join(_POLL_SECONDS)
        return self._outcome(self._highs.getModelStatus().name)

    def estimate(self, cutoff: float, pivots: int) -> Resumable[tuple[float, float]]:
        """The value after a few pivots, and a safe bound if that may be above the cutoff."""
        self._stop_above(cutoff)
        status, made = self._run(pivots)
        value = math.inf if status == "kInfeasible" else self._highs.getObjectiveValue()
        bound = self._outcome(status).bound if value > cutoff else -math.inf
        yield from self._charge(made)
        return value, bound

    def at_duals(self, outcome: Outcome, duals: Floats) -> Outcome:
        """The outcome with other duals, and the bound and reduced costs that they give."""
        bound = self._bound(self.costs, duals, reduced := np.zeros(len(self.costs)))
        return outcome._replace(bound=bound, duals=duals, reduced=reduced)

    def tableau_multipliers(self, columns: Ints) -> Floats:
        """For each basic one of these columns, the rows' multipliers that give its tableau row."""
        status, basic = self._highs.getBasicVariables()
        places = np.flatnonzero(np.isin(basic, columns) & (status.name == "kOk"))
        inverse = [self._highs.getBasisInverseRow(place)[1] for place in places]
        self._meter.counts["operations"] += len(inverse) * self._operations(_INVERSE_ROW)
        return np.array(inverse, np.float64).reshape(len(inverse), self.rows.size)

    def _stop_above(self, cutoff: float) -> None:
        self._highs.setOptionValue("objective_bound", cutoff + _CUTOFF_MARGIN * (1 + abs(cutoff)))

    def _operations(self, work: _Work) -> int:
        return work.fixed + work.per_row * self.rows.size + work.per_column * len(self.costs)

    def _pivot_operations(self) -> int:
        return self._operations(_PIVOT) + len(self.rows.values)

    def _charge(self, pivots: int) -> Resumable[None]:
        self._meter.counts["evaluations"] += pivots
        work = (pivots + _PIVOTS_PER_CALL) * self._pivot_operations() + self._operations(_CALL)
        yield from self._meter.spend(work)

    def _run(self, pivots: int) -> tuple[str, int]:
        highs, self._current = self._highs, None
        highs.setOptionValue("simplex_iteration_limit", pivots)
        self._on_one_thread(lambda: (highs.run(),))
        return highs.getModelStatus().name, max(highs.getInfoValue("simplex_iteration_count")[1], 0)

    def _on_one_thread(self, call: Callable[[], Any]) -> Any:
        """Call HiGHS with one thread, unless the user's own HiGHS has set another number.

        HiGHS keeps one number for all that a thread runs. `call` returns a status first.
        """
        self._highs.setOptionValue("threads", 1)
        if (answer := call())[0].name == "kError":
            self._highs.setOptionValue("threads", 0)
            return call()
        self._highs.resetGlobalScheduler(False)
        return answer

    def _outcome(self, status: str) -> Outcome:
        solution, reduced = self._highs.getSolution(), np.zeros(len(self.costs))
        values, duals = np.array(solution.col_value), np.array(solution.row_dual)
        if len(values) != len(reduced) or not np.isfinite(values).all():
            values, status = self._lower.copy(), status.removeprefix("kOptimal")
        if len(duals) != self.rows.size or not np.isfinite(duals).all():
            duals = np.zeros(self.rows.size)
        if status == "kInfeasible" and self._is_infeasible():
            return Outcome(math.inf, False, values, duals, reduced)
        bound = self._bound(self.costs, duals, reduced)
        return Outcome(bound, status == "kOptimal", values, duals, reduced)

    def _is_infeasible(self) -> bool:
        """Does HiGHS's dual ray prove infeasibility? It must give zero costs a bound above 0."""
        _, found, ray = self._on_one_thread(self._highs.getDualRay)  # It may solve again.
        nothing, scratch = np.zeros((2, len(self.costs)))
        usable = found and len(ray) == self.rows.size and np.isfinite(ray).all()
        return bool(usable and self._bound(nothing, np.array(ray), scratch) > 0)

    def _bound(self, costs: Floats, duals: Floats, reduced: Floats) -> float:
        bound = current(safe_bound)(self.rows, duals, costs, self._lower, self._upper, reduced)
        return bound if math.isfinite(bound) else -math.inf


def load_bound_kernel() -> None:
    none, one = np.zeros(0), np.zeros(1, np.int64)
    safe_bound(Rows(one, one, none, none, none), none, none, none, none, none)


@kernel
def safe_bound(
    rows: Rows, duals: Floats, costs: Floats, lower: Floats, upper: Floats, reduced: Floats
) -> float:
    """The safe bound that any duals give, for variables within 0 and 1. Sets `reduced` too."""
    total = size = 0.0
    for column in range(len(costs)):
        reduced[column] = costs[column]
        size += abs(costs[column]) * upper[column]
    for row in range(len(duals)):
        dual = duals[row]
        side = rows.lower[row] if dual > 0 else rows.upper[row]
        if dual != 0 and abs(side) < np.inf:
            total += dual * side
            size += abs(dual * side)
            for entry in range(rows.starts[row], rows.starts[row + 1]):
                column, term = rows.columns[entry], dual * rows.values[entry]
                reduced[column] -= term
                size += abs(term) * upper[column]
    for column in range(len(costs)):
        total += reduced[column] * (lower[column] if reduced[column] > 0 else upper[column])
    return total - 2 * (len(duals) + len(costs) + 8) * _ROUNDOFF * size - _UNDERFLOW
