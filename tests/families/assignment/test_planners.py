"""Assignment as its users' files have it: decimals, matrices, no usage, and jobs left out."""

import itertools
import json
from pathlib import Path

import numpy as np
import pytest

import coop
from coop.api.families import statement_of


def enumerated_optimum(problem):
    jobs, resources = problem.costs.shape
    sign, optional = -1 if problem.maximise else 1, problem.penalty is not None
    chosen = np.array(list(itertools.product(range(resources + optional), repeat=jobs)))
    costs = np.where(np.isinf(problem.costs), np.inf, sign * problem.costs)
    costs = np.column_stack([costs, problem.penalty]) if optional else costs
    loads = ((chosen[:, :, None] == np.arange(resources)) * problem.usage).sum(axis=1)
    fitting = chosen[(loads <= problem.capacities * (1 + 1e-14)).all(axis=1)]
    best = costs[np.arange(jobs), fitting].sum(axis=1).min(initial=np.inf)
    return None if best == np.inf else sign * best


@pytest.mark.parametrize("usage", ["none", "decimal", "real", "wide"])
def test_agrees_with_enumeration(usage):
    statuses = set()
    for seed in range(40):
        rng = np.random.default_rng(seed)
        shape = rng.integers(1, 7), rng.integers(1, 4)
        amounts = {
            "none": np.ones(shape),
            "decimal": rng.integers(0, 30, shape) / 10,
            "real": rng.random(shape),
            "wide": np.where(rng.random(shape) < 0.2, 1e12, rng.random(shape) / 1000),
        }[usage]
        # Some of the jobs fill each resource to the brim.
        capacities = (amounts * (rng.random(shape) < 0.55) * (amounts < 1e12)).sum(axis=0)
        problem = coop.Assignment(
            np.where(rng.random(shape) < 0.1, np.inf, rng.integers(0, 20, shape)),
            None if usage == "none" else amounts,
            capacities.round(1) if usage == "decimal" else capacities,
            maximise=seed % 3 == 0,
            penalty=[None, None, 7, rng.integers(0, 20, shape[0])][seed % 4],
        )
        config = {"dual": {"method": "resolution"}} if seed % 5 == 0 else None
        result, statement = coop.solve(problem, config=config), statement_of(problem)
        assert result.objective == enumerated_optimum(problem)
        statuses.add(result.status)
        if result.objective is not None:
            verdict = statement.check(statement.claim_in(result.to_dict()))
            assert verdict.objective == problem.cost(result.assignment) == result.objective
    assert statuses == {"optimal", "infeasible"}


COSTS = "job,Ann,Bob\na,1,4\nb,2,1\nc,3,9\n"
USAGE = "job,Bob,Ann\nc,0.1,0.2\na,0.1,0.1\nb,0.1,0.5\n"
STAFF = "worker,capacity\nBob,0.1\nAnn,0.3\n"


@pytest.fixture
def solved(coop_command):
    def run(main, *flags, **tables):
        for name, text in {"main": main, **tables}.items():
            Path(f"{name}.csv").write_text(text)
        flags += tuple(word for name in tables for word in (f"--{name}", f"{name}.csv"))
        run = coop_command("solve", "main.csv", *flags, "--json", "-oplan.csv", "-oplan.html")
        if run.code:
            return run.err
        checked = json.loads(coop_command("check", "main.csv", "plan.csv", *flags, "--json").out)
        assert checked["objective"] == json.loads(run.out)["objective"]
        return checked["objective"]

    return run


def turned(table):
    rows = [line.split(",") for line in table.splitlines()]
    return "".join(",".join(row) + "\n" for row in zip(*rows, strict=True)).replace("job", "")


def test_two_matrices_are_joined_by_their_ids_either_way_round(solved):
    for costs, usage in itertools.product((COSTS, turned(COSTS)), (USAGE, turned(USAGE))):
        assert solved(costs, usage=usage, resources=STAFF) == 5


def test_one_matrix_may_hold_the_sizes_and_the_capacities(solved):
    table = "job,Ann,Bob,size\na,1,4,2\nb,2,1,2\nc,3,9,2\ncapacity,2,,\n"
    assert solved(table, "--problem", "gap") == solved(turned(table), "--problem", "gap") == 8


def test_the_ids_may_come_last_and_remarks_are_left_out(solved):
    assert solved("Ann,Bob,job\n1,4,a\n2,1,b\n3,9,c\n", "--problem", "gap", "--capacity", 2) == 5
    remarked = "job,Ann,Bob,Remarks\na,1,4,new\nb,2,1,\nc,3,9,urgent\n"
    assert solved(remarked, "--problem", "gap", "--capacity", 2) == 5


@pytest.mark.parametrize("name", ["hours", "Effort", "processing time"])
def test_a_measure_of_work_beside_the_costs_is_the_usage(name, solved):
    table = f"job,Ann,Bob,{name}\na,1,4,2\nb,1,5,2\nc,3,9,2\ncapacity,4,4,\n"
    assert solved(table, "--problem", "gap") == solved(turned(table), "--problem", "gap") == 8


def test_a_resource_without_a_limit_may_be_the_usage_and_draws_a_warning(tmp_path):
    (tmp_path / "t").write_text("job,Ann,Bob,Aufwand\na,1,4,2\nb,1,5,2\ncapacity,4,4,\n")
    with pytest.warns(UserWarning, match="'Aufwand' has no limit"):
        coop.read(tmp_path / "t", problem="gap")


def test_the_usage_matrix_shows_its_direction_by_its_corner_and_may_hold_the_capacities(solved):
    costs = "job,1,2,3\n1,1,9,9\n2,1,9,9\n3,1,9,9\n"
    usage = "machine,1,2,3\n1,1,1,1\n2,2,2,2\n3,2,2,2\n"
    assert solved(costs, "--capacity", 3, usage=usage) == 3
    assert solved(COSTS, usage=USAGE + "capacity,0.1,0.3\n") == 5
    assert "differ" in solved(COSTS + "capacity,6,6\n", usage=USAGE + "capacity,0.1,0.3\n")


def test_each_job_may_have_its_own_penalty(solved):
    table = "job,Ann,penalty\na,1,3\nb,2,9\ncapacity,1,\n"
    assert solved(table, "--problem", "gap") == solved(turned(table), "--problem", "gap") == 5
    assert solved("job,worker,cost,penalty\na,Ann,1,3\nb,Ann,2,9\n", "--capacity", 1) == 5


def test_without_usage_each_job_counts_one(solved):
    assert solved(COSTS, "--problem", "gap", "--capacity", 2) == 5
    pairs = "task,worker,cost\na,Ann,1\na,Bob,4\nb,Ann,2\nb,Bob,9\n"
    assert solved(pairs, "--capacity", 1) == 6


def test_a_penalty_lets_a_job_go_unassigned(solved):
    assert solved(COSTS, "--problem", "gap", "--capacity", 1, "--penalty", 10) == 12
    assert solved(COSTS, "--problem", "gap", "--capacity", 1, "--penalty", 1, "--maximise") == 10


def test_what_is_unclear_or_missing_is_refused_with_its_place(solved):
    assert "--rows jobs" in solved(COSTS.replace("job", ""), "--problem", "gap", "--capacity", 2)
    assert "usage.csv: row 4, column" in solved(
        COSTS, usage=USAGE.replace("0.5", ""), resources=STAFF
    )
    assert "job 'd' is not in main.csv" in solved(COSTS, usage=USAGE + "d,1,1\n", resources=STAFF)
    flags = "--problem", "gap", "--capacity", 1, "--rows", "jobs"
    assert "needs a header row" in solved("0,1,2\n1,4,3\n2,8,1\n", *flags)
    assert "give --maximise" in solved(COSTS.replace("job", "profit"), *flags)
    pairs = "task,worker,cost,effort\na,Ann,1,2\nb,Ann,2,3\n"
    assert "--column usage=effort" in solved(pairs, "--capacity", 9)
