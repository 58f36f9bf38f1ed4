"""D0: Lagrangian decomposition by module, raised by the subgradient method.

For each placement (t, p), y[t, p] is a whole allocation with module t on processor p: the linear
relaxation of (65) to (69). All of them are blocks of one linear program.
"""

from collections.abc import Generator, Iterator

import numpy as np

from coop.families.modules.bounds.form import Form
from coop.families.modules.problem import ModuleAllocation
from coop.protocol.contracts.family import Allowance
from coop.protocol.data.arrays import Floats
from coop.search.incumbent import Meter
from coop.search.linear.program import LinearProgram
from coop.search.scale import unit_of

_ITERATIONS = 200  # at most, since each solves a linear program
_PATIENCE = 10  # iterations without a rise, before the step is halved
_OVERFLOW_COST = 1000.0  # in the costs' unit. It keeps every block feasible.
_NOISE = 1e-12  # of the sizes of a sum's terms: the allowance for its rounding


def decomposition(problem: ModuleAllocation, allowance: Allowance) -> Iterator[float]:
    blocks, plan = _Blocks(problem), allowance.plan()
    data, (modules, processors) = blocks.data, blocks.data.q.shape
    unit = unit_of(np.append(data.q, problem.links.costs))
    most = data.q.max(axis=1).sum() if plan.objective is None else plan.objective - data.constant
    savings = np.einsum("tu,pr->tpur", data.c, np.eye(processors)) / 2
    lam, mu = np.zeros((modules, modules, processors)), np.zeros(savings.shape)  # [t, u, r]
    best, step, stalled, each = -np.inf, 1.0, 0, np.arange(modules)
    for _ in range(_ITERATIONS):
        own = np.where(data.allowed, data.q / unit + lam.sum(axis=0), np.inf)
        costs = mu - savings / unit - lam[:, None]
        y, values = yield from blocks.solve(costs)  # (65)
        places = (own + values).argmin(axis=1)  # (64)
        value = (own + values)[each, places].sum()  # (62)
        noise = _NOISE * (np.abs(lam).sum() + np.abs(costs).sum() + np.abs(data.q).sum() / unit)
        yield data.with_constant(unit * (value - noise))
        best, stalled = max(best, value), 0 if value > best else stalled + 1
        step /= 2 if stalled % _PATIENCE == _PATIENCE - 1 else 1
        x = np.eye(processors)[places]
        products = x[:, :, None, None] * y
        copies, mirrored = x - products.sum(axis=1), products - products.transpose(2, 3, 0, 1)
        norm = (copies**2).sum() + (mirrored**2).sum() / 2  # of the slopes of (55) and (56)
        if norm < 1e-9 or value >= most / unit:
            return
        length = step * (most / unit - value) / norm
        lam, mu = lam + length * copies, mu + length * mirrored


class _Blocks:
    """The subproblems of all placements, as one linear program."""

    def __init__(self, problem: ModuleAllocation) -> None:
        self.data = form = Form(problem)
        modules, processors = form.q.shape
        self._y = y = form.variables(np.zeros(form.q.shape * 2))
        overflow = form.variables(
            np.full((modules, processors, processors), _OVERFLOW_COST * modules)
        )
        form.rows.clear()
        rooms = np.broadcast_to(form.n, overflow.shape)
        form.at_most(rooms, (form.s, y.transpose(0, 1, 3, 2)), (-modules, overflow))  # (67), (68)
        form.equal(np.ones(y.shape[:3]), (1, y))  # (66)
        self._open = np.broadcast_to(form.allowed, y.shape).copy()
        self._open[np.arange(modules), :, np.arange(modules)] = np.eye(processors)
        upper = np.ones(len(form.costs), np.bool_)
        upper[form.x], upper[y] = False, self._open
        self._program = LinearProgram(form.costs * upper, form.as_rows(), Meter())
        self._program.set_bounds(np.zeros_like(upper), upper)

    def solve(self, costs: Floats) -> Generator[float, None, tuple[Floats, Floats]]:
        """The blocks' solutions, and a safe bound on each from its prices of the capacities."""
        data, every = self.data, self._program.costs.copy()
        every[self._y] = costs
        self._program.set_costs(every)
        solving = self._program.solve()
        try:
            while True:
                next(solving)
                yield -np.inf  # The time may be up.
        except StopIteration as done:
            outcome = done.value
        prices = np.maximum(-outcome.duals[: self._y[:, :, 0].size], 0).reshape(
            *data.q.shape, 1, -1
        )
        priced = np.where(self._open, costs + prices * data.s[:, None], np.inf)
        paid = prices[:, :, 0] @ data.n
        noise = _NOISE * (paid + prices.sum(axis=(2, 3)) * data.s.sum())
        return outcome.values[self._y], priced.min(axis=3).sum(axis=2) - paid - noise
