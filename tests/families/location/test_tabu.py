import numpy as np

from coop import FacilityLocation
from coop.families.location.engines.uncapacitated.local.moves import moves_at
from coop.families.location.engines.uncapacitated.local.tabu import choose_move, new_tabu, search
from coop.families.location.engines.uncapacitated.presolve.instance import build_instance
from coop.families.location.engines.uncapacitated.presolve.model import LocationModel
from coop.families.location.heuristics.tabu import TabuAgent
from coop.families.location.settings import TabuSettings
from coop.protocol.wire.messages import GuideRequest, GuidingSolution, Incumbent, PartialSolution
from tests.instances import branching_problem, searchable_problems
from tests.oracles import brute_force


def start_at(problem, open_sites, seed=0):
    instance = build_instance(problem, presolve=False)
    mask = np.zeros(problem.n_sites, bool)
    mask[open_sites] = True
    moves = moves_at(instance, mask)
    return new_tabu(instance, TabuSettings(), np.random.default_rng(seed), moves), instance


def agent_for(problem, **options):
    return TabuAgent(LocationModel(problem), np.random.default_rng(0), **options)


# From site 0 alone (cost 31), opening site 1 saves 9, site 2 saves 4, and site 3 costs 50.
STEPS = FacilityLocation([1, 1, 1, 50], [[10, 0, 10, 10], [10, 10, 5, 10], [10, 10, 10, 10]])


def test_takes_the_best_improving_flip_that_is_not_tabu():
    tabu, instance = start_at(STEPS, [0])
    tabu.state.best_cost = 0
    assert choose_move(tabu, instance)[0] == 1
    tabu.tabu_until[1] = 5
    assert choose_move(tabu, instance)[0] == 2


def test_a_tabu_flip_that_beats_the_best_solution_is_allowed():
    tabu, instance = start_at(STEPS, [0])
    tabu.tabu_until[1] = 5
    tabu.state.best_cost = 23
    assert choose_move(tabu, instance)[0] == 1
    tabu.state.best_cost = 22
    assert choose_move(tabu, instance)[0] == 2


def test_diversifies_at_random_first_among_sites_that_are_not_tabu():
    tabu, instance = start_at(STEPS, [1, 2])
    tabu.state.best_cost = 0
    tabu.tabu_until[1] = 5

    def choices():
        return {choose_move(tabu, instance)[0] for _ in range(100)}

    assert choices() == {0, 2, 3}
    tabu.tabu_until[:] = 5
    tabu.fixed[3] = 0
    assert choices() == {0, 1, 2}
    tabu.fixed[:] = tabu.moves.is_open
    assert choices() == {-1}


def test_tenure_falls_on_improvement_and_rises_otherwise():
    tabu, instance = start_at(branching_problem(), [0])
    tabu.state.patience, tenures = 1000, set()
    for _ in range(400):
        cost, tenure = tabu.moves.state.cost, tabu.state.tenure
        search(tabu, instance, 1, 10**9)
        change = -1 if tabu.moves.state.cost < cost else 1
        assert tabu.state.tenure == np.clip(tenure + change, 2, 10)
        tenures.add(tabu.state.tenure)
    assert min(tenures) == 2 < max(tenures)


def test_never_leaves_the_limits_once_inside_them():
    for problem in searchable_problems(120):
        tabu, instance = start_at(problem, problem.forced_open)
        inside = False
        for _ in range(40):
            search(tabu, instance, 1, 10**9)
            count, was_inside = tabu.moves.is_open.sum(), inside
            inside = max(problem.min_open, 1) <= count <= problem.max_open
            assert inside or not was_inside
            assert tabu.moves.is_open[problem.forced_open].all()
            assert not tabu.moves.is_open[problem.forced_closed].any()
        assert inside


def test_alone_it_reports_true_costs_and_mostly_finds_the_optimum():
    hits = []
    for problem in searchable_problems(150, kind="integers"):
        agent = agent_for(problem)
        found = [m for _ in range(3) for m in agent.step([]) if isinstance(m, Incumbent)]
        for incumbent in found:
            assert incumbent.objective == problem.cost(incumbent.solution)
        hits.append((found[-1].objective if found else np.inf) == brute_force(problem))
    assert np.mean(hits) > 0.97


def test_asks_for_a_guide_each_time_patience_runs_out():
    agent = agent_for(STEPS, patience=40)
    list(agent.step([]))
    moves = agent.work["moves"]
    assert list(agent.step([])) == [GuideRequest()]
    assert agent.work["moves"] == moves + 40


def test_a_better_incumbent_is_adopted_and_a_worse_one_is_not():
    problem = branching_problem()
    everything = np.ones(problem.n_sites, bool)
    agent = agent_for(problem, patience=1)
    sent = list(agent.step([Incumbent(everything, 0.0)]))
    assert agent._tabu.moves.is_open.sum() == problem.n_sites - 1
    assert sent == [GuideRequest()]

    agent = agent_for(problem)
    list(agent.step([]))
    list(agent.step([Incumbent(everything, problem.cost(everything))]))
    assert agent._tabu.state.best_cost < problem.cost(everything) / 2


def test_a_partial_solution_fixes_sites_for_good():
    problem = branching_problem()
    fixed = np.full(problem.n_sites, -1, np.int8)
    fixed[:20], fixed[20:30] = 1, 0
    agent = agent_for(problem)
    inboxes = [[PartialSolution(fixed)], [], [Incumbent(fixed != 1, 1.0)], []]
    for inbox in inboxes:
        list(agent.step(inbox))
        assert np.array_equal(agent._tabu.moves.is_open[:30], fixed[:30] == 1)


def test_a_guiding_solution_draws_the_search_towards_it():
    problem = branching_problem()

    def distance_after(guided):
        agent = agent_for(problem, patience=4, min_tenure=10)
        for _ in range(60):
            list(agent.step([]))
        agent._tabu.tabu_until[:] = -1
        agent._tabu.state.best_cost = 0  # No aspiration.
        guide = agent._tabu.moves.is_open ^ (np.arange(problem.n_sites) < 4)
        list(agent.step([GuidingSolution(guide)] * guided))
        return np.count_nonzero(agent._tabu.moves.is_open != guide)

    assert distance_after(guided=True) == 0 < distance_after(guided=False)


def test_at_a_fixed_count_it_swaps():
    problem = FacilityLocation(0, STEPS.service_costs, min_open=1, max_open=1)
    tabu, instance = start_at(problem, [0])
    assert choose_move(tabu, instance) == (1, 0)
    tabu.tabu_until[1] = 5
    assert choose_move(tabu, instance) == (2, 0)
