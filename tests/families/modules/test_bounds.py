"""The paper's bounds: valid, ordered as it proves, and the optima of their programs."""

import json
import math
import sys

import numpy as np
import pytest

import coop
from coop.families.modules.bounds import linear, semidefinite
from coop.families.modules.generate import random_modules
from coop.protocol.contracts.family import Allowance
from tests.families.modules.instances import optimum_of, random_allocation

NAMES = ["L1", "L2", "L3", "S0", "S1", "S2", "D0", "coop"]
AMPLE = Allowance(lambda: 100.0, coop.solve, None)


@pytest.mark.parametrize("count", [6, pytest.param(120, marks=pytest.mark.slow)])
def test_no_bound_passes_the_optimum(count):
    for seed in range(count):
        problem, costs, _ = random_allocation(seed, 5)
        bounds = coop.bounds(problem, time_limit=0.3)
        assert list(bounds) == NAMES
        optimum = optimum_of(costs)
        assert all(-math.inf < bound <= optimum + 1e-15 * abs(optimum) for bound in bounds.values())


@pytest.mark.parametrize("count", [2, pytest.param(24, marks=pytest.mark.slow)])
def test_the_papers_propositions_2_to_4(count):
    for seed in range(count):
        problem = random_modules(seed, 6, 3, seed % 4 + 1, 1 / (1 + seed // 4 % 2))
        bounds = coop.bounds(problem, time_limit=10)
        [bounds["beta"]] = linear.relaxation(
            linear.glover_form(problem, linear.beta(problem)), AMPLE
        )
        for chain in ("beta L1 S1", "beta L3", "S0 S1 S2", "L1 L2 S2", "D0 L2"):
            values = [bounds[name] for name in chain.split()]
            assert (np.diff(values) >= -1e-3 * problem.links.costs.sum()).all(), (
                seed,
                chain,
                bounds,
            )


def test_each_form_holds_every_solution_at_its_cost():
    for seed in range(40):
        problem, costs, places = random_allocation(seed, 4)
        for cost, chosen in list(zip(costs, places, strict=True))[:5]:
            x = np.eye(problem.n_processors)[chosen]
            for make in (semidefinite.s0_form, semidefinite.s1_form, semidefinite.s2_form):
                form, column = make(problem), np.append(1, x)
                point = np.zeros(len(form.costs))
                point[form.cells] = np.outer(column, column)
                matrix, lower, upper = form.matrix()
                assert ((lower - 1e-9 <= matrix @ point) & (matrix @ point <= upper + 1e-9)).all()
                noise = 1e-14 * np.abs(form.costs).sum()
                assert form.constant + form.costs @ point == pytest.approx(cost, abs=noise)


def test_alpha_is_the_most_that_a_module_can_keep_beside_it():
    for seed in range(8):
        problem, _, places = random_allocation(seed, 5)
        for (module, processor), alpha in np.ndenumerate(linear.least_alpha(problem, AMPLE)):
            there = places[places[:, module] == processor] == processor
            most = (there @ problem.communication_costs[module] / 2).max(initial=-1)
            assert alpha == pytest.approx(most, 1e-6)


def test_a_poor_semidefinite_solution_still_gives_a_bound():
    problem = random_modules(0, 6, 3)
    values = semidefinite.relaxation(semidefinite.s2_form(problem), round_work=20_000)
    assert max(next(values, 0) for _ in range(60)) <= coop.solve(problem).objective


def test_the_command(coop_command):
    coop_command("generate", "module-allocation", "--modules", 6, "--processors", 3, "-o", "a.dat")
    figures = json.loads(coop_command("bounds", "a.dat", "--which", "l2, S2", "--json").out)
    assert list(figures["bounds"]) == list(figures["seconds"]) == ["L2", "S2"]
    assert figures["bounds"]["L2"] <= figures["objective"]
    stopped = coop_command("bounds", "a.dat", "--time-limit", 0)
    assert (stopped.code, stopped.out.count("stopped early")) == (0, len(NAMES))
    unknown = coop_command("bounds", "a.dat", "--which", "L9")
    assert (unknown.code, "one of L1, L2" in unknown.err) == (2, True)


def test_what_cannot_be_computed_is_named(monkeypatch):
    with pytest.raises(coop.InputError, match="for module allocation, but this is generalized"):
        coop.bounds(coop.Assignment([[1]], capacities=1))
    with pytest.raises(coop.InputError, match="L2: modules times processors may be 500 at most"):
        coop.bounds(random_modules(0, 60, 10), ["L2"])
    monkeypatch.setitem(sys.modules, "scs", None)
    with pytest.warns(UserWarning, match=r"S\d is left out: .* extra, \[bounds\]"):
        assert "S1" not in coop.bounds(random_modules(0, 4, 2))
