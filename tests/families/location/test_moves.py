import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from coop.families.location.engines.uncapacitated.local.crossover import components, recombined
from coop.families.location.engines.uncapacitated.local.moves import (
    best_swap,
    cheapest_closing,
    flip,
    flip_cost,
    moves_at,
    recost,
)
from coop.families.location.engines.uncapacitated.presolve.instance import build_instance
from coop.families.location.generate import euclidean
from tests.families.location.relaxed import weighted_costs
from tests.instances import searchable_problems


def penalised_cost(problem, moves, mask):
    nearest = np.where(mask, weighted_costs(problem), np.inf).min(axis=1)
    charged = np.where(nearest < np.inf, nearest, moves.penalty)
    return problem.opening_costs[mask].sum() + charged.sum()


def test_kept_move_costs_match_recomputation():
    rng = np.random.default_rng(0)
    for problem in searchable_problems(150):
        instance = build_instance(problem, presolve=False)
        sites = np.flatnonzero(~problem.forced_closed)
        moves = moves_at(instance, (rng.random(problem.n_sites) < 0.5) & ~problem.forced_closed)
        slack = 1e-12 * np.abs(moves.penalty).sum()
        for flipped in rng.choice(sites, 15):
            flip(moves, instance, flipped)
            now = penalised_cost(problem, moves, moves.is_open)
            assert moves.state.cost == pytest.approx(now, abs=slack)
            assert moves.state.count == moves.is_open.sum()
            for site in sites:
                after = penalised_cost(
                    problem, moves, moves.is_open ^ (np.arange(problem.n_sites) == site)
                )
                assert flip_cost(moves, instance.opening, site) == pytest.approx(
                    after - now, abs=slack
                )
        served = np.isfinite(problem.service_costs[:, moves.is_open]).any(axis=1).all()
        assert recost(moves, instance.opening) == served


def test_the_best_swap_matches_trying_every_one():
    rng, tried = np.random.default_rng(0), 0
    for problem in searchable_problems(100, sites=8):
        instance = build_instance(problem, presolve=False)
        moves = moves_at(instance, (rng.random(8) < 0.5) & ~problem.forced_closed)
        may_leave = np.append(moves.is_open & (rng.random(8) < 0.8), False)
        cheapest = cheapest_closing(moves, instance, may_leave)
        for entering in np.flatnonzero(~moves.is_open & ~problem.forced_closed & may_leave.any()):
            leaving, change = best_swap(moves, instance, entering, may_leave, cheapest)
            costs = {
                site: penalised_cost(
                    problem, moves, moves.is_open ^ np.isin(range(8), [site, entering])
                )
                for site in np.flatnonzero(may_leave)
            }
            expected = pytest.approx(min(costs.values()), abs=1e-12 * np.abs(moves.penalty).sum())
            assert costs[leaving] == expected
            assert moves.state.cost + change == expected
            tried += 1
    assert tried > 100


def test_crossover_is_at_least_as_good_as_both_parents_and_often_better():
    rng, problem = np.random.default_rng(0), euclidean(150, 150, 0, opening_cost=1500)
    instance, base, better = build_instance(problem, presolve=False), rng.random(150) < 0.4, 0
    for _ in range(20):
        donor = base ^ (rng.random(150) < 0.1)
        child = recombined(moves_at(instance, base), moves_at(instance, donor), instance)
        cost, parents = (
            problem.cost(base if child is None else child),
            map(problem.cost, (base, donor)),
        )
        best_parent = min(parents)
        assert cost <= best_parent
        better += cost < best_parent
    assert better > 10


def test_components_match_scipys():
    rng = np.random.default_rng(0)
    for edges in range(0, 80, 4):
        left, right = rng.integers(0, 60, (2, edges))
        graph = coo_array((np.ones(edges), (left, right)), shape=(60, 60))
        ours, theirs = components(60, left, right), connected_components(graph, directed=False)[1]
        assert np.array_equal(ours[:, None] == ours, theirs[:, None] == theirs)
