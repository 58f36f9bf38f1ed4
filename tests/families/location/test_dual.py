import math
from functools import partial

import numpy as np
import pytest

import coop
from coop.families.location.engines.uncapacitated.presolve import model
from coop.families.location.engines.uncapacitated.presolve.instance import build_instance
from coop.families.location.engines.uncapacitated.presolve.model import LocationModel
from coop.families.location.engines.uncapacitated.tree import explorer
from coop.families.location.solvers.uncapacitated import dual_agent
from coop.protocol.wire.messages import (
    Bound,
    GuideRequest,
    GuidingSolution,
    Incumbent,
    Lease,
    LeaseReturn,
    PartialSolution,
    Recall,
)
from coop.runtime import frontier
from coop.runtime.coordinator import Coordinator
from tests.instances import branching_problem, searchable_problems
from tests.oracles import agrees, enumerate_costs


def root_lease(problem, budget=10**15, search="plunge"):
    return Lease(7, (LocationModel(problem).root(),), budget, search)


def work_off(problem, inbox, **options):
    """Step a new agent until it returns its lease."""
    agent = dual_agent(LocationModel(problem), np.random.default_rng(0), **options)
    sent = list(agent.step(inbox))
    while not (sent and isinstance(sent[-1], LeaseReturn)):
        sent += agent.step([])
    return agent, sent


def of_type(kind, messages):
    return [message for message in messages if isinstance(message, kind)]


@pytest.fixture(scope="module")
def problem():
    return branching_problem()


@pytest.fixture(scope="module")
def optimum(problem):
    return coop.solve(problem)


def test_idles_without_a_lease(problem):
    agent = dual_agent(LocationModel(problem), np.random.default_rng(0))
    assert list(agent.step([])) == []
    assert agent.work["evaluations"] == 0


@pytest.mark.parametrize("search", ["plunge", "best-first", "depth-first"])
def test_alone_it_proves_the_optimum(problem, optimum, search):
    result = coop.solve(problem, config={"tabu": False, "tree": {"search": search}})
    assert (result.status, result.objective) == ("optimal", optimum.objective)
    assert result.stats["moves"] == 0


def test_best_first_raises_the_bound_sooner_than_depth_first(problem):
    def bound_after_equal_work(search):
        _, sent = work_off(problem, [root_lease(problem, 5_000_000, search)])
        return min(subtree.bound for subtree in sent[-1].subtrees)

    assert bound_after_equal_work("best-first") > bound_after_equal_work("depth-first")


def test_nothing_is_offered_that_does_not_beat_the_incumbent(problem, optimum):
    best = Incumbent(np.isin(range(problem.n_sites), optimum.open), optimum.objective)
    _, sent = work_off(problem, [best, root_lease(problem)])
    assert not of_type(Incumbent, sent)
    assert not sent[-1].subtrees


def test_an_incumbent_prunes_the_tree(problem, optimum):
    """It is said to be better than the root's bound, so no way of searching needs to branch."""
    floor = LocationModel(problem).root().bound
    claimed = Incumbent(np.ones(problem.n_sites, bool), (floor + optimum.objective) // 2)
    alone, _ = work_off(problem, [root_lease(problem)])
    told, sent = work_off(problem, [claimed, root_lease(problem)])
    assert told.work["nodes"] <= 1 < alone.work["nodes"]
    assert not sent[-1].subtrees


def test_a_partial_solution_confines_the_search(problem, optimum):
    fixed = np.isin(range(problem.n_sites), optimum.open).astype(np.int8)
    fixed[:4] = -1
    told, sent = work_off(problem, [PartialSolution(fixed), root_lease(problem)])
    found = of_type(Incumbent, sent)
    assert told.work["nodes"] < 2**5  # A full tree over four sites
    assert all(agrees(each.solution, fixed) for each in found)
    assert found[-1].objective == optimum.objective


def test_a_request_gets_one_guiding_solution(problem):
    assert not of_type(GuidingSolution, work_off(problem, [root_lease(problem)])[1])
    [guide] = of_type(GuidingSolution, work_off(problem, [root_lease(problem), GuideRequest()])[1])
    assert guide.solution.shape == (problem.n_sites,)
    assert guide.solution.any()


def test_a_recall_ends_the_lease_at_the_first_split(problem):
    _, sent = work_off(problem, [root_lease(problem), Recall(7)])
    assert len(sent[-1].subtrees) == 2
    assert work_off(problem, [root_lease(problem), Recall(6)])[1][-1].subtrees == ()


def test_what_comes_back_can_be_finished_by_another_agent(problem, optimum):
    _, sent = work_off(problem, [root_lease(problem, budget=5_000_000)])
    assert len(sent[-1].subtrees) > 2
    sent += work_off(problem, [Lease(8, sent[-1].subtrees, 10**15, "plunge")])[1]
    assert sent[-1].subtrees == ()
    assert min(found.objective for found in of_type(Incumbent, sent)) == optimum.objective


def test_the_cache_supplies_cuts_unless_it_is_off(problem):
    assert work_off(problem, [root_lease(problem)])[0].work["cached_cuts"] > 100
    assert work_off(problem, [root_lease(problem)], cache=0)[0].work["cached_cuts"] == 0


def test_the_survey_bounds_every_count_from_below(monkeypatch):
    monkeypatch.setattr(model, "build_instance", partial(build_instance, presolve=False))
    surveyed = 0
    for problem in searchable_problems(150, sites=9, customers=25, kind="covering"):
        agent, sent = work_off(
            problem, [root_lease(problem)], count_survey=True, split=False, root_iterations=3
        )
        masks, costs = enumerate_costs(problem)
        bounds = agent.explorer.space.count_bounds[masks.sum(axis=1)]
        # A count may also be ruled out for holding nothing better than the incumbent.
        found = [incumbent.objective for incumbent in of_type(Incumbent, sent)]
        assert (costs >= np.minimum(bounds, min(found, default=math.inf))).all()
        surveyed += np.isfinite(bounds).any()
    assert surveyed > 30


@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.slow
def test_no_bound_or_partial_solution_cuts_off_the_optimum(monkeypatch, workers):
    """After every message, with tiny steps and leases so that there are many."""
    monkeypatch.setattr(explorer.Explorer, "step_operations", (3000, 3000))
    monkeypatch.setattr(frontier, "_LEASE_OPERATIONS", 20_000)
    receive, checked = Coordinator.receive, {Bound: 0, PartialSolution: 0, LeaseReturn: 0}

    def receive_and_check(coordinator, sender, message):
        receive(coordinator, sender, message)
        best = math.inf if coordinator.objective is None else coordinator.objective
        # Presolve may drop optima, as long as it keeps one.
        beatable = costs.min() < (best - 1e-7 * abs(best) if best < math.inf else best)
        optimal = costs <= costs.min() + 1e-8 * abs(costs.min())
        assert coordinator.bound <= costs.min() + 1e-7 * abs(costs.min()) * coordinator.finished
        covered = np.zeros(len(masks), bool)
        for subtree in coordinator.frontier.subtrees():
            covered |= agrees(masks, subtree.fixed) & (costs >= subtree.bound)
        assert (covered & optimal & agrees(masks, coordinator._known)).any() or not beatable
        if beatable and type(message) in checked:
            checked[type(message)] += 1

    monkeypatch.setattr(Coordinator, "receive", receive_and_check)
    weak = {"root_iterations": 4, "node_iterations": 3, "partial_interval": 1, "polish": False}
    for seed, problem in enumerate(searchable_problems(200, sites=10, customers=20)):
        masks, costs = enumerate_costs(problem)
        if costs.min() < math.inf:
            config = {"tabu": False, "dual": weak | {"count_survey": seed % 2 == 0}}
            coop.solve(problem, config=config, transport="inline", workers=workers)
    assert min(checked.values()) > 20
