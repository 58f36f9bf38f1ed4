"""The solver that answers while the kernels are yet to be compiled."""

import json
import os
import subprocess
import sys
import threading

import pytest

import coop
from coop.api import kernels
from coop.api.families import families
from coop.api.job import Job
from coop.families.location.engines.uncapacitated.uncompiled import SOLVER
from coop.families.location.generate import duality_gap, samples_of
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


def test_the_kernels_take_over_where_it_gives_up_or_is_not_asked_for(monkeypatch):
    monkeypatch.setattr(kernels, "is_compiled", lambda solver: False)
    problem, heard = duality_gap(12, 12, 0), []
    assert "tabu" not in coop.solve(problem, progress=heard.append).stats["agents"]
    assert heard
    assert "tabu" in coop.solve(problem, seed=1).stats["agents"]
    monkeypatch.setattr(kernels, "_TRIAL_SECONDS", 0)
    result = coop.solve(problem)
    assert (result.status, "tabu" in result.stats["agents"]) == ("optimal", True)


@pytest.mark.slow
def test_compile_leaves_nothing_for_a_solve_to_compile(coop_command):
    run = coop_command("compile")
    assert (run.code, run.out.count("ready for")) == (0, len(families()))
