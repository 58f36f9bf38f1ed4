"""A result is written only with the question that it answers."""

from dataclasses import replace

import numpy as np
import pytest

import coop
from coop.api.families import problem_names, samples_named
from coop.api.writing import suffixes_for

COSTS = np.array([[1, 9, 4], [8, 2, 5], [7, 6, 3]])
PLACES = coop.FacilityLocation(0, COSTS)
USAGE, ROOM = np.ones((3, 3)), [1, 1, 1]


def asking(kind="p-median", costs=COSTS, places=(), **terms):
    return coop.Question(coop.FacilityLocation(0, costs, **dict(places)), kind, **terms)


def moves(costs):
    return coop.ProcessMoves([1, 1], [1, 1], [0, 1], [1, 0], costs)


# A question, and another whose result it must not take.
OTHERS = {
    "p": (asking(p=1), asking(p=2)),
    "kind": (asking(p=1), asking("p-center", p=1)),
    "radius": (asking(p=1), asking(p=1, radius=50)),
    "no solution": (asking(p=1), asking(p=1, radius=1)),
    "costs": (asking(p=1), asking(costs=2 * COSTS, p=1)),
    "weights": (asking(p=1), asking(places={"weights": [1, 1, 2]}, p=1)),
    "forced": (asking(places={"forced_closed": [2]}, p=1), asking(p=1)),
    "distances": (asking("p-center", p=1), asking("p-center", COSTS - (COSTS < 5), p=1)),
    "customers": (asking("set-cover", radius=5), asking("set-cover", COSTS[:2], radius=5)),
    "capacities": tuple(asking(places={"capacities": room}, p=2) for room in (1.5, 2)),
    "family": (coop.BinaryProgram([1, 2], [[1, 1]], row_lower=1), asking(p=1)),
    "gap": (coop.Assignment(COSTS, USAGE, ROOM), coop.Assignment(COSTS + 1, USAGE, ROOM)),
    "sense": tuple(coop.Assignment(0 * COSTS, USAGE, ROOM, maximise=up) for up in (False, True)),
    "binary": tuple(coop.BinaryProgram([cost, 5], [[1, 1]], row_lower=1) for cost in (1, 2)),
    "moves": (moves([1, 5]), moves([2, 5])),
    "modules": tuple(
        coop.ModuleAllocation(
            execution_costs=costs,
            sizes=ROOM,
            capacities=ROOM,
            communication_costs=USAGE - np.eye(3),
        )
        for costs in (COSTS, COSTS + 1)
    ),
}


@pytest.mark.parametrize("difference", OTHERS)
def test_a_result_of_another_question_is_refused(difference, tmp_path):
    question, other = OTHERS[difference]
    own, foreign = coop.solve(question), coop.solve(other)
    for suffix in suffixes_for(question):
        with pytest.raises(coop.InputError, match="the result answers another question"):
            coop.write(tmp_path / f"plan{suffix}", question, foreign)
        with pytest.raises(coop.InputError, match="result 2 of 2 answers another question"):
            coop.write(tmp_path / f"plan{suffix}", question, [own, foreign])
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize("name", problem_names())
def test_every_kind_of_problem_takes_its_own_results(name, tmp_path):
    for problem in samples_named(name):
        for limit in (0, 1):
            coop.write(tmp_path / "plan.csv", problem, coop.solve(problem, time_limit=limit))


@pytest.mark.parametrize(
    "problem",
    [
        PLACES,
        asking(p=1),
        asking("max-cover", p=2, radius=3),
        asking(places={"capacities": 2}, p=3),
    ],
)
def test_sweeps_and_alternatives_are_of_their_question(problem, tmp_path):
    sweep, plans = coop.sweep(problem, [0, 1, 2, 3]), coop.alternatives(problem, 3)
    for results in (sweep, tuple(sweep), sweep[2], plans, plans[-1]):
        coop.write(tmp_path / "plan.html", problem, results)
    with pytest.raises(coop.InputError, match="another question"):
        coop.write(tmp_path / "plan.csv", asking(costs=COSTS + 1, p=1), sweep)


def test_a_result_that_a_program_has_built_is_judged_by_its_cost(tmp_path):
    result = coop.Result(status="feasible", stop_reason="time_limit", objective=12, open=[2])
    coop.write(tmp_path / "plan.csv", asking(p=1), result)
    with pytest.raises(coop.InputError, match="its objective is 11, but would be 12 here"):
        coop.write(tmp_path / "plan.csv", asking(p=1), replace(result, objective=11))


@pytest.mark.parametrize("given", [[], None, "plan", [{"open": [0]}]])
def test_what_is_no_result_is_refused(given, tmp_path):
    with pytest.raises(coop.InputError, match=r"no plan|give a Result"):
        coop.write(tmp_path / "plan.json", PLACES, given)
