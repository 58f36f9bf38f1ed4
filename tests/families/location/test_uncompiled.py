"""The solver that answers while the kernels are yet to be compiled."""

import json
import os
import subprocess
import sys
import threading

import psutil
import pytest

import coop
from coop.api import head_start
from coop.api.families import families, solver_of, statement_of
from coop.api.job import Job
from coop.families.assignment.generate import classic
from coop.families.location.engines.uncapacitated.uncompiled import SOLVER
from coop.families.location.generate import cornuejols, duality_gap, euclidean, samples_of
from tests.families.location.capacitated.instances import random_question
from tests.instances import COSTS, ROOT, random_problem
from tests.oracles import assert_same_answer, assert_solved, brute_force


def solve(problem):
    return Job(problem, SOLVER, transport="inline").run(threading.Event())


@pytest.mark.slow
@pytest.mark.parametrize("costs", COSTS)
def test_agrees_with_enumeration(costs):
    for seed in range(25):
        problem = random_problem(seed, costs)
        assert_solved(problem, solve(problem), brute_force(problem))


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["uflp", "p-median", "max-cover", "set-cover"])
def test_agrees_with_the_kernels(kind):
    for problem in [*samples_of(kind), duality_gap(24, 24, 0, variant="c")]:
        assert_same_answer(solve(problem), coop.solve(problem))


@pytest.mark.slow
def test_a_first_solve_compiles_nothing(tmp_path):
    tables = "--customers", "examples/towns.csv", "--sites", "examples/depots.csv"
    run = subprocess.run(
        [sys.executable, "-m", "coop", "solve", *tables, "--json"],
        cwd=ROOT,
        env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)},
        capture_output=True,
        check=True,
    )
    compiled = coop.solve(coop.read(customers=ROOT / tables[1], sites=ROOT / tables[3]))
    assert json.loads(run.stdout)["open"] == compiled.open
    assert list(tmp_path.rglob("*.nbc")) == []


@pytest.fixture
def cold(monkeypatch):
    """As if the kernels were not compiled, though the compiler will find them in the cache."""
    monkeypatch.setattr(head_start, "is_compiled", lambda solver: False)


@pytest.mark.usefixtures("cold")
def test_it_is_used_only_where_no_option_needs_the_real_agents():
    problem, heard = duality_gap(12, 12, 0), []
    assert "tabu" not in coop.solve(problem, progress=heard.append).stats["agents"]
    assert heard
    assert "tabu" in coop.solve(problem, seed=1).stats["agents"]


WAITING = {
    "gap": lambda: classic(5, 40, 0, variant="d"),
    "p-center": lambda: coop.Question(euclidean(30, 60, 0), "p-center", p=4),
    "capacitated p-center": lambda: coop.Question(cornuejols(30, 80, 0), "p-center", p=12),
}


@pytest.mark.usefixtures("cold")
@pytest.mark.parametrize("name", WAITING)
def test_a_limit_ends_the_wait_with_a_plan_a_bound_and_advice(name):
    problem = WAITING[name]()
    result, statement = coop.solve(problem, time_limit=0.1), statement_of(problem)
    assert statement.check(statement.claim_in(result.to_dict())).agrees
    assert result.bound <= coop.solve(problem, seed=0).objective <= result.objective
    assert (result.stop_reason, "coop compile" in result.warnings[0]) == ("time_limit", True)


@pytest.mark.slow
@pytest.mark.usefixtures("cold")
@pytest.mark.parametrize("name", WAITING)
def test_the_real_agents_go_on_from_where_it_is(name):
    problem, heard, children = WAITING[name](), [], psutil.Process().children()
    result = coop.solve(problem, progress=heard.append)
    assert_same_answer(result, coop.solve(problem, seed=0))
    assert [each.phase for each in heard].count("compiling") == 1
    seconds, objectives, bounds = zip(*(m for m in result.history if None not in m), strict=True)
    for rising in (seconds, objectives[::-1], bounds):
        assert list(rising) == sorted(rising)
    assert psutil.Process().children() == children


@pytest.mark.slow
@pytest.mark.parametrize("single_source", [False, True])
@pytest.mark.parametrize("kind", ["uflp", "p-median", "max-cover", "set-cover"])
def test_the_linear_search_agrees_with_the_kernels(kind, single_source):
    for seed in range(6):
        question = random_question(seed, kind, single_source, sites=12, customers=10)
        assert_same_answer(uncompiled(question), coop.solve(question))


@pytest.mark.slow
def test_compile_leaves_nothing_for_a_solve_to_compile(coop_command):
    run = coop_command("compile")
    assert (run.code, run.out.count("ready for")) == (0, len(families()))


def uncompiled(problem):
    plain = solver_of(problem).uncompiled(problem)
    return Job(problem, plain, transport="inline").run(threading.Event())


@pytest.mark.parametrize("demand", [1e6, 1e9, 1e12, 1e14])
def test_one_unserved_unit_of_a_huge_demand_is_handed_over(demand):
    places = coop.FacilityLocation([0], [[0]], weights=[demand], capacities=[demand - 1])
    question = coop.Question(places, penalty=1000)
    first, statement = uncompiled(question), statement_of(question)
    assert Job(question).run(threading.Event(), after=first).objective == 1000
    assert coop.solve(question, start=first, seed=0).objective == 1000
    assert statement.check(statement.claim_in(first.to_dict())).objective == pytest.approx(1000)


def test_what_nearly_fits_does_not_depend_on_the_cache():
    places = coop.FacilityLocation(
        [1, 5], [[0, 0]] * 2, demands=[0.1, 0.2], capacities=[0.2999999999, 1], single_source=True
    )
    assert uncompiled(places).objective == coop.solve(places, seed=0).objective == 5


@pytest.mark.slow
def test_a_first_result_compiles_nothing(tmp_path):
    """Neither to move customers nearer, nor to say why there is no plan."""
    program = """
import coop, numpy as np
from coop.families.location.generate import cornuejols
costs = np.ones((100, 30))
costs[:60, 2:] = np.inf
print(coop.solve(coop.FacilityLocation(1, costs, capacities=10)).status)
print(coop.solve(coop.Question(cornuejols(30, 80, 0), "p-center", p=12), time_limit=0.1).status)
"""
    cache = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    said = subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, env=cache, text=True)
    assert said.split() == ["infeasible", "feasible"]
    assert list(tmp_path.rglob("*.nbc")) == []
