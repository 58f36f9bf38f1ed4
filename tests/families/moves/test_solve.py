"""Both methods, their deadlocks and their inequalities, against enumeration."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest

import coop
from coop.api.families import statement_of
from coop.families.moves.dual import ordering
from coop.families.moves.dual.deadlocks import find_deadlock, new_finder
from coop.families.moves.dual.learning import (
    DEADLOCKED,
    ORDERED,
    UNDECIDED,
    begin,
    go_on,
    write_order,
)
from coop.families.moves.generate import tight
from coop.families.moves.model import moves_of
from coop.families.moves.primal.agent import AnnealingAgent
from coop.search.knapsack.workspace import new_knapsack
from tests.built_in import as_plugin
from tests.families.moves.instances import random_moves
from tests.instances import ROOT

PRESET = ROOT / "configs" / "ordering.toml"


def assert_checks(problem, result):
    statement = statement_of(problem)
    verdict = statement.check(statement.claim_in(result.to_dict()))
    assert (verdict.violations, verdict.objective) == ([], result.objective)
    assert problem.cost(result.order) == result.objective


@pytest.mark.parametrize("count", [35, pytest.param(1500, marks=pytest.mark.slow)])
@pytest.mark.parametrize("method", ["deadlocks", "ordering"])
def test_agrees_with_enumeration(method, count):
    outcomes = set()
    for seed in range(count):
        problem, programs = random_moves(seed)
        result = coop.solve(problem, tabu=seed % 3 == 0, config={"dual": {"method": method}})
        optimum = programs.optimum(problem.costs)
        if optimum == math.inf:
            assert (result.status, result.order) == ("infeasible", [])
            assert "must not be interrupted" in result.reason
        else:
            assert result.status == "optimal"
            assert result.objective == (
                optimum if optimum.is_integer() else pytest.approx(optimum, 1e-7)
            )
            assert_checks(problem, result)
        outcomes.add(np.sign(optimum) if optimum < math.inf else None)
    assert outcomes == {0, 1, None}


@pytest.mark.parametrize("count", [3, pytest.param(25, marks=pytest.mark.slow)])
def test_the_two_methods_agree_on_the_papers_instances(count):
    for seed in range(count):
        problem = tight(seed, 9 if count == 3 else 16)
        ours = coop.solve(problem, tabu=False, workers=1 + seed % 2)
        theirs = coop.solve(problem, config=PRESET)
        assert (ours.status, ours.objective) == (theirs.status, theirs.objective)


@pytest.mark.parametrize("count", [60, pytest.param(1500, marks=pytest.mark.slow)])
def test_a_deadlock_is_one_and_is_minimal(count):
    for seed in range(count):
        problem, programs = random_moves(seed, 10)
        processes, network = moves_of(problem)
        finder = new_finder(network)
        ranked = np.random.default_rng(seed).permutation(len(processes))
        verdict, size = find_deadlock(network, finder, ranked, 10**9, 10**9, False)
        assert (verdict == ORDERED) == programs.has_order(frozenset(programs.moves))
        if verdict == DEADLOCKED:
            stuck = frozenset(processes[finder.deadlock[:size]].tolist())
            assert not programs.has_order(stuck)
            assert all(programs.has_order(stuck - {move}) for move in stuck)


@pytest.mark.parametrize("count", [40, pytest.param(1200, marks=pytest.mark.slow)])
def test_the_learning_search_alone_is_exact_even_if_it_must_pause_and_forget(count):
    """As plain Python, and without the quick tests that settle most sets before it."""
    verdicts = Counter()
    for seed in range(count):
        problem, programs = random_moves(seed, 9)
        processes, network = moves_of(problem)
        finder, moves = new_finder(network, clause_entries=0), np.arange(len(processes))
        search, verdict = finder.search, UNDECIDED
        assert begin(network, search, moves, finder.screen.present)
        while verdict == UNDECIDED:
            verdict = go_on(network, search, 500)
        if verdict == ORDERED:
            write_order(search, moves, order := np.zeros_like(moves))
            assert problem.cost(processes[order]) == 0
        else:
            assert not programs.has_order(
                frozenset(processes[search.vertices.blamed == 1].tolist())
            )
        verdicts[verdict] += 1
    assert min(verdicts[ORDERED], verdicts[DEADLOCKED]) > count / 10


@pytest.mark.parametrize("count", [25, pytest.param(400, marks=pytest.mark.slow)])
def test_each_inequality_holds_for_all_admissible_programs(count):
    found, rng, sack = Counter(), np.random.default_rng(0), new_knapsack(6, 1 << 14)
    for seed in range(count):
        problem, programs = random_moves(seed, 6)
        processes, network = moves_of(problem)
        column, points = ordering.columns_for(len(processes)), []
        for order in programs.orders():
            points.append(point := np.zeros(column.size))
            moves = np.searchsorted(processes, order)
            point[np.setdiff1d(np.arange(len(processes)), moves)] = 1
            point[[column[a, b] for a, b in itertools.combinations(moves, 2)]] = 1
        for shrink in (1, 0.2, 0):
            relaxed = rng.random(column.shape) * np.where(np.eye(len(column)), shrink, 1)
            kinds = {
                "capacity": ordering.capacities(network, column),
                "2-clique": ordering.two_cliques(relaxed, column),
                "1-unicycle": ordering.one_unicycles(relaxed, column),
                "transitivity": ordering.transitivities(relaxed, column),
                "cover": ordering.covers(network, relaxed, column, sack),
            }
            for kind, own in kinds.items():
                for columns, values, limit in own:
                    assert (np.array(points)[:, columns] @ values <= limit).all(), kind
                    found[kind] += 1
    assert len(found) == 5


@pytest.mark.parametrize(
    ("first", "second"), [("deadlocks", "ordering"), ("ordering", "deadlocks")]
)
def test_either_method_resumes_the_others_checkpoint(first, second, tmp_path):
    problem, files = tight(3, 12), {"checkpoint": tmp_path / "saved", "log": tmp_path / "log"}
    optimum = coop.solve(problem).objective
    stopped = coop.solve(problem, gap=0.5, config={"dual": {"method": first}}, **files)
    assert stopped.bound <= optimum <= stopped.objective
    resumed = coop.solve(problem, resume=files["checkpoint"], config={"dual": {"method": second}})
    assert (resumed.status, resumed.objective) == ("optimal", optimum)


def test_the_annealing_agent_keeps_the_contract():
    assert coop.check_agent(as_plugin(AnnealingAgent), "process-moves") is None


def test_full_hosts_of_equal_processes_need_one_interruption():
    """One gap can travel through all of a connected exchange, if it takes the right way."""
    initial = np.arange(600) % 100
    final = np.random.default_rng(0).permutation(initial)
    problem = coop.ProcessMoves(np.full(100, 6), np.ones(600), initial, final)
    result = coop.solve(problem)
    assert (result.status, result.objective) == ("optimal", 1)
    assert_checks(problem, result)


def test_a_process_that_is_free_to_interrupt_still_migrates_if_it_can():
    problem = coop.ProcessMoves([2, 1], [1, 1], [0, 1], [1, 0], costs=0)
    result = coop.solve(problem, start=[])
    assert (result.interrupted, result.waves) == ([], [[1], [0]])


def test_relabelling_leaves_as_few_moves_as_any_permutation():
    for seed in range(30):
        rng = np.random.default_rng(seed)
        capacities, (initial, final) = rng.choice([20, 21], 5), rng.integers(-1, 5, (2, 12))
        problem = coop.ProcessMoves(capacities, np.ones(12), initial, final, relabel=True)
        alike = [
            np.array([*p, -1])
            for p in itertools.permutations(range(5))
            if (capacities[list(p)] == capacities).all()
        ]
        assert any(np.array_equal(problem.final, each[final]) for each in alike)
        assert (problem.final != initial).sum() == min(
            (each[final] != initial).sum() for each in alike
        )
    assert coop.solve(
        coop.ProcessMoves([1] * 3, [1, 1], [0, 1], [1, 0], relabel=True)
    ).relabelled == [[0, 1], [1, 0]]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"final": [0, 0]},
            "the final placement does not fit: processor 0 is over by 1, with 5 of 4",
        ),
        ({"sizes": [[2, 1], [3, 1]]}, "sizes has 2 resources, but capacities has 1"),
        ({"sizes": [2, -3]}, r"sizes\[1\] is -3"),
        ({"initial": [0, 2]}, "there is no processor 2"),
        ({"initial": [0]}, "initial has 1 entries, for 2 processes"),
        ({"costs": [1, -1]}, r"costs\[1\] is -1"),
        ({"costs": [1, np.nan]}, "not a number"),
    ],
)
def test_bad_arguments_are_refused(changes, message):
    with pytest.raises(coop.InputError, match=message):
        coop.ProcessMoves(
            **{"capacities": [4, 4], "sizes": [2, 3], "initial": [0, 1], "final": [1, 0]} | changes
        )
