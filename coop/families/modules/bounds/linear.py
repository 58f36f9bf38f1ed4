"""L1, L2 and L3: the linear relaxations of three linearisations."""

import math
from collections.abc import Iterator

import numpy as np

from coop.families.assignment.problem import LARGEST_USAGE, Assignment
from coop.families.modules.bounds.form import Form
from coop.families.modules.problem import ModuleAllocation, whole_amounts
from coop.protocol.contracts.family import Allowance
from coop.protocol.data.arrays import Floats
from coop.search.incumbent import Meter
from coop.search.linear.program import LinearProgram
from coop.search.scale import unit_of

_LONGEST_SOLVE = 2.0  # seconds for one alpha, after which its bound stands for it
_PROOF_TOLERANCE = 2e-7  # With real costs, optimal has a tolerance. This is twice that.


def l1_form(problem: ModuleAllocation) -> Form:
    """The model of L1, in which z says that both modules of a link are on a processor."""
    form, (t, u, c) = Form(problem), problem.links
    z = form.variables(-np.outer(c, np.ones(problem.n_processors)))  # (6)
    form.assign_within_capacities()
    form.at_most(np.zeros(z.shape), (1, z), (-1, form.x[t]))  # (7)
    form.at_most(np.zeros(z.shape), (1, z), (-1, form.x[u]))  # (8)
    return form


def l2_form(problem: ModuleAllocation) -> Form:
    """The model of L2, which multiplies each constraint by each variable.

    Its y[t, p, u, r] stands for x[t, p] x[u, r].
    """
    form = Form(problem)
    x, s, n, same = form.x, form.s, form.n, np.eye(problem.n_processors)
    t, u = np.triu_indices(len(s), 1)
    y = np.zeros(x.shape * 2, np.int64)
    y[t, :, u] = form.variables(-form.c[t, u, None, None] * same)  # (11)
    y[u, :, t] = y[t, :, u].transpose(0, 2, 1)
    form.assign_within_capacities()
    t, u = np.nonzero(others := 1 - np.eye(len(s)))
    form.equal(np.zeros(x[t].shape), (1, y[t, :, u]), (-1, x[t]))  # (12) and (13)
    loads = (others * s)[:, None, None], y.transpose(0, 1, 3, 2)
    rooms = n - s[:, None, None] * same
    form.at_most(np.zeros(rooms.shape), loads, (-rooms, x[:, :, None]))  # (14) and (15)
    return form


def glover_form(problem: ModuleAllocation, alpha: Floats) -> Form:
    """The model of L3, Glover's linearisation.

    Its h is what a module saves on a processor, as a share of alpha. An alpha of -1 stands for
    never.
    """
    form = Form(problem)
    x, h = form.x, form.variables(-np.maximum(alpha, 0))  # (18)
    form.assign_within_capacities()
    unit = unit_of(problem.links.costs)
    neighbours = -form.c[:, None] / 2 / unit, np.broadcast_to(x.T, (len(x), *x.T.shape))
    form.at_most(np.zeros(h.shape), (np.maximum(alpha, 0) / unit, h), neighbours)  # (19)
    form.at_most(np.zeros(h.shape), (1, h), (np.where(alpha < 0, 1, -1), x))  # (20)
    return form


def beta(problem: ModuleAllocation) -> Floats:
    """Proposition 2's alpha: half of all a module's links."""
    halves = [math.fsum(row) / 2 * (1 + 2.0**-51) for row in problem.communication_costs.tolist()]
    return np.outer(halves, np.ones(problem.n_processors))


def least_alpha(problem: ModuleAllocation, allowance: Allowance) -> Floats:
    """Tightens alpha by the assignment problems (27) to (31), as far as half of the time goes."""
    alpha, reserve = beta(problem), min(allowance.seconds_left() / 2, 1e9)
    barred = np.where(problem.execution_costs < np.inf, 0, np.inf)
    sizes, rooms = whole_amounts(problem)
    grain = int(sizes.max()) // LARGEST_USAGE + 1  # Rounding down only adds allocations.
    amounts = sizes // grain, rooms // grain
    for t, p in np.ndindex(alpha.shape):
        if (seconds := allowance.seconds_left() - reserve) <= 0:
            break
        profits = barred.copy()
        profits[:, p] += problem.communication_costs[t]
        profits[t, np.arange(problem.n_processors) != p] = np.inf
        gap = Assignment(profits, *amounts, maximise=True)
        result = allowance.solve(
            gap, time_limit=min(seconds, _LONGEST_SOLVE), workers=1, transport="inline"
        )
        if result.status == "infeasible":
            alpha[t, p] = -1
        elif result.bound is not None:
            alpha[t, p] = min(float(alpha[t, p]), result.bound / 2 * (1 + _PROOF_TOLERANCE))
    return alpha


def relaxation(form: Form, allowance: Allowance) -> Iterator[float]:
    """Bounds a model by the interior point method: on L2, some thirty times faster than simplex."""
    unit, rows = unit_of(form.costs), form.as_rows()
    program = LinearProgram(form.costs / unit, rows, Meter())
    outcome = program.solve_by_interior_point(allowance.seconds_left())
    yield form.with_constant(unit * outcome.bound)
