"""Whole solves with capacities against enumeration, HiGHS and published values."""

import json
import os
import subprocess
import sys
import threading

import numpy as np
import pytest

import coop
from benchmarks import cases
from coop.api.families import solver_of, statement_of
from coop.api.job import Job
from coop.families.location.generate import cornuejols
from coop.families.location.model.problem import changed
from tests.families.location.capacitated.instances import (
    KINDS,
    enumerated_optimum,
    highs_optimum,
    random_question,
)
from tests.instances import DATA, ROOT, needs_data

# The default mostly ends at the root on small instances. The others force a deep tree.
WEAK_BOUNDS = {"root_iterations": 2, "node_iterations": 2}
CONFIGS = [
    {},
    {"tabu": False},
    {"tabu": False, "dual": WEAK_BOUNDS},
    {
        "tabu": False,
        "workers": 3,
        "transport": "inline",
        "dual": {"root_iterations": 5, "node_iterations": 5},
    },
    {"dual": {"root_bundle": 2, "node_bundle": 2}, "tree": {"search": "best-first"}},
]
SOURCING = pytest.mark.parametrize("single_source", [False, True], ids=["split", "single"])


def assert_solved(question, optimum, config=None):
    result = coop.solve(question, config=config)
    if optimum is None:
        assert (result.status, bool(result.reason), list(result.shares)) == ("infeasible", True, [])
        return result
    assert (result.status, result.objective) == (
        "optimal",
        pytest.approx(optimum, rel=2e-7, abs=1e-6),
    )
    statement = statement_of(question)
    verdict = statement.check(statement.claim_in(json.loads(json.dumps(result.to_dict()))))
    assert verdict.violations == []
    assert verdict.objective == pytest.approx(result.objective, rel=1e-11, abs=1e-8)
    return result


def agree(kind, single_source, seeds):
    oracle, statuses = enumerated_optimum if single_source else highs_optimum, set()
    for seed in seeds:
        question = random_question(seed, kind, single_source)
        statuses.add(assert_solved(question, oracle(question), CONFIGS[seed % len(CONFIGS)]).status)
    return statuses


@SOURCING
@pytest.mark.parametrize("kind", KINDS)
def test_small_questions(kind, single_source):
    assert "optimal" in agree(kind, single_source, range(30))


@SOURCING
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_thousands_of_small_questions(kind, single_source):
    assert agree(kind, single_source, range(30, 330)) == {"optimal", "infeasible"}


@SOURCING
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_medium_questions_agree_with_highs(kind, single_source):
    for seed in range(12):
        question = random_question(seed, kind, single_source, sites=8, customers=18)
        assert_solved(question, highs_optimum(question), CONFIGS[seed % len(CONFIGS)])


@SOURCING
@pytest.mark.parametrize(("cost", "amount"), [(1e-12, 1), (1e18, 1), (1, 1e-20 / 3), (1, 1e11)])
def test_the_units_do_not_matter(cost, amount, single_source):
    plain = cornuejols(9, 24, 1, ratio=2, single_source=single_source)
    scaled = changed(
        plain,
        opening_costs=plain.opening_costs * cost,
        weights=plain.weights * cost,
        demands=plain.demands * amount,
        capacities=plain.capacities * amount,
    )
    expected, result = coop.solve(plain), coop.solve(scaled)
    assert (result.status, result.objective) == (
        "optimal",
        pytest.approx(expected.objective * cost, rel=2e-7),
    )


@SOURCING
def test_a_huge_cost_is_as_good_as_a_forbidden_pair(single_source):
    for seed in range(8):
        plain = cornuejols(7, 16, seed, single_source=single_source)
        costs, barred = plain.service_rows(), np.random.default_rng(seed).random((16, 7)) < 0.25
        forbidding = changed(plain, service_costs=np.where(barred, np.inf, costs))
        if (optimum := coop.solve(forbidding).objective) is not None:
            assert_solved(changed(plain, service_costs=np.where(barred, 1e15, costs)), optimum)


@needs_data
@pytest.mark.slow
def test_published_optima_are_proved():
    quick = r"cflp .*(ORLIB/cap\d|Holmberg|pmedcap0[136]|SJC1|Fernandez/p\d$)|^cflp .*capb"
    chosen = cases.matching(cases.stored(DATA), quick)
    assert len(chosen) > 80
    for case in chosen:
        result = coop.solve(case.load())
        assert (case.name, result.status, result.objective) == (
            case.name,
            "optimal",
            pytest.approx(case.value, rel=1e-6),
        )


@pytest.mark.slow
@SOURCING
@pytest.mark.parametrize("kind", KINDS)
def test_the_kernels_agree_when_they_run_as_python(kind, single_source):
    oracle = enumerated_optimum if single_source else highs_optimum
    for seed in range(12):
        question = random_question(seed, kind, single_source)
        job = Job(question, solver_of(question).uncompiled(question), transport="inline")
        optimum = oracle(question)
        assert job.run(threading.Event()).objective == (
            optimum and pytest.approx(optimum, rel=2e-7)
        )


@pytest.mark.slow
def test_a_small_table_is_solved_without_compiling(tmp_path):
    asked = "examples/network.csv", "--problem", "set-cover", "--radius", "8", "--json"
    command = [sys.executable, "-m", "coop", "solve", *asked]
    cache = {"NUMBA_CACHE_DIR": str(tmp_path)}
    run = subprocess.run(command, cwd=ROOT, env=os.environ | cache, capture_output=True, check=True)
    assert json.loads(run.stdout)["objective"] == 3
    assert list(tmp_path.rglob("*.nbc")) == []
