"""Whole solves and their parts, against enumeration and the published values."""

import itertools
import math

import numpy as np
import pytest
from scipy import sparse

import coop
from coop.api.families import statement_of
from coop.families.modules.dual import stars
from coop.families.modules.dual.cheap import spectral_bound
from coop.families.modules.dual.knapsack import list_subsets, new_knapsack
from coop.families.modules.generate import random_modules
from coop.families.modules.model import ModulesModel
from coop.families.modules.primal.agent import ShiftAgent
from tests.built_in import as_plugin
from tests.families.modules.instances import optimum_of, random_allocation
from tests.instances import DATA, needs_data, published


def bare(**dual):
    """Without the heuristics, a node that is wrongly pruned loses the optimum."""
    return {"tabu": False, "dual": {"polish": False, **dual}}


CONFIGS = {
    "defaults": {},
    "bare": bare(),
    "short lists": bare(subsets=12),
    "no lists": bare(subsets=0),
    "dear knapsacks": bare(knapsack_operations=1),
    "stars": bare(knapsack_operations=0),
}


def assert_optimal(problem, result, optimum):
    if optimum == math.inf:
        assert (result.status, result.assignment) == ("infeasible", [])
        return
    exact = optimum.is_integer() and abs(optimum) < 2**52
    assert result.status == "optimal"
    assert result.objective == (optimum if exact else pytest.approx(optimum, 1e-7, 1e-14 * exact))
    statement = statement_of(problem)
    verdict = statement.check(statement.claim_in(result.to_dict()))
    assert (verdict.violations, verdict.objective) == ([], result.objective)


@pytest.mark.parametrize("count", [30, pytest.param(600, marks=pytest.mark.slow)])
@pytest.mark.parametrize("config", CONFIGS)
def test_agrees_with_enumeration(config, count):
    outcomes = set()
    for seed in range(count):
        problem, costs, _ = random_allocation(seed)
        result = coop.solve(problem, config=CONFIGS[config], workers=1)
        assert_optimal(problem, result, optimum_of(costs))
        outcomes.add(result.status)
    assert outcomes == {"optimal", "infeasible"}


def test_with_no_costs_at_all_rounding_loses_no_solution():
    problem, costs, _ = random_allocation(104)
    assert (costs.size > 0, costs.any()) == (True, False)
    assert_optimal(problem, coop.solve(problem, config=bare()), 0.0)


def test_one_multiplier_for_each_link_is_enough(monkeypatch):
    monkeypatch.setattr(stars, "_MOST_MULTIPLIERS", 0)
    for seed in range(15):
        problem, costs, _ = random_allocation(seed, 6)
        assert_optimal(problem, coop.solve(problem, config=CONFIGS["stars"]), optimum_of(costs))


def test_a_knapsack_lists_just_the_subsets_above_its_threshold_however_often_it_pauses():
    rng = np.random.default_rng(0)
    for _ in range(60):
        count = int(rng.integers(0, 9))
        sizes = np.sort(rng.integers(0, rng.choice([3, 10, 10**9]), count))
        weights = np.triu(rng.integers(0, 9, (count, count)), 1) * 1.0
        gains, room = rng.integers(-15, 5, count) * 1.0, int(sizes.sum() * rng.random())
        every = np.array(list(itertools.product([0, 1], repeat=count))).reshape(2**count, count)
        totals = every @ gains + ((every @ weights) * every).sum(axis=1)
        threshold = rng.choice(totals) - 0.5
        wanted = (totals > threshold) & (every @ sizes <= room)
        expected = zip(every[wanted] @ 2 ** np.arange(count), totals[wanted], strict=True)

        none = np.zeros(1, np.uint8)
        sack = new_knapsack(np.arange(count), sizes, weights + weights.T, gains, room, none)
        sack.state.threshold, members, found = (
            threshold,
            np.zeros((257, 1), np.uint8),
            np.zeros(257),
        )
        while sack.state.depth >= 0:
            list_subsets(sack, members, found, 50)
        listed = list(zip(members[:, 0], found, strict=True))[: sack.state.found]
        assert sorted(listed) == sorted(expected)


def test_the_spectral_bound_holds_and_is_tight_on_an_even_split():
    for seed in range(60):
        problem, _, places = random_allocation(seed, 6)
        (instance, unit), (first, second, costs) = laid_out(problem), problem.links
        cuts = (places[:, first] != places[:, second]) @ costs
        assert spectral_bound(instance) * unit <= optimum_of(cuts)
    instance, unit = laid_out(coop.ModuleAllocation(None, np.ones((6, 6)), np.ones(6), [2, 2, 2]))
    assert spectral_bound(instance) * unit == pytest.approx(12)


def test_identical_processors_do_not_multiply_the_search():
    """There are 10! ways to number any solution's processors."""
    ring = np.roll(np.eye(30), 1, axis=1)
    problem = coop.ModuleAllocation(None, ring + ring.T, np.ones(30), np.full(10, 3))
    result = coop.solve(problem, config=bare())
    assert (result.status, result.objective) == ("optimal", 10)


@pytest.mark.parametrize("transport", ["async", pytest.param("process", marks=pytest.mark.slow)])
def test_workers_agree_and_a_stopped_search_resumes(transport, tmp_path):
    problem, saved = random_modules(1, 22, 5, 4), tmp_path / "saved"
    optimum = coop.solve(problem, workers=1).objective
    stopped = coop.solve(problem, gap=0.02, checkpoint=saved, config=bare())
    assert stopped.bound <= optimum <= stopped.objective
    resumed = coop.solve(problem, resume=saved, workers=2, transport=transport)
    assert (resumed.status, resumed.objective) == ("optimal", optimum)


def test_a_large_sparse_problem_has_a_plan_and_a_bound():
    rng = np.random.default_rng(0)
    links = sparse.random_array((500, 500), density=0.01, random_state=rng)
    problem = coop.ModuleAllocation(None, links + links.T, rng.integers(1, 11, 500), [150] * 20)
    result = coop.solve(problem, gap=0.9)
    assert 0 < result.bound <= result.objective == problem.cost(result.assignment)


def test_the_tabu_agent_keeps_the_contract():
    assert coop.check_agent(as_plugin(ShiftAgent), "module-allocation") is None


@needs_data
def test_the_published_values():
    for row in published("module-allocation", ("optimal", "computed")):
        problem = coop.read(DATA / row["file"])
        assert_optimal(problem, coop.solve(problem), float(row["value"]))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"communication_costs": [[0, 1], [0, 0]]}, r"symmetric, but \[0, 1\] is 1.0"),
        ({"communication_costs": [[0, -1], [-1, 0]]}, r"\[0, 1\] is -1: it must be a number from"),
        ({"communication_costs": [[0, np.nan], [np.nan, 0]]}, r"\[0, 1\] is nan"),
        ({"communication_costs": sparse.eye_array(3)}, "but there are 2 modules"),
        ({"execution_costs": np.ones((3, 2))}, "its transpose would fit"),
        ({"execution_costs": np.full((2, 3), -np.inf)}, "the limit is"),
        ({"sizes": [1, -1]}, r"sizes\[1\] is -1"),
        ({"sizes": [1e16, 1]}, "use a larger unit"),
        ({"sizes": np.ones(5000), "capacities": np.ones(5000)}, "are too many"),
        ({"module_names": ["a", "a"]}, "'a' 2 times"),
    ],
)
def test_bad_arguments_are_refused(changes, message):
    good = {"communication_costs": np.ones((2, 2)), "sizes": [1, 1], "capacities": [1, 1, 1]}
    with pytest.raises(coop.InputError, match=message):
        coop.ModuleAllocation(**{"execution_costs": None} | good | changes)


def laid_out(problem):
    return (model := ModulesModel(problem)).instance, model.unit
