import numpy as np
import pytest

from coop.location.instance import build_instance
from coop.location.moves import flip, flip_cost, new_moves, rebuild, recost
from tests.instances import searchable_problems
from tests.location.relaxed import weighted_costs


def penalised_cost(problem, moves, mask):
    nearest = np.where(mask, weighted_costs(problem), np.inf).min(axis=1)
    return problem.opening_costs[mask].sum() + np.minimum(nearest, moves.penalty).sum()


def test_kept_move_costs_match_recomputation():
    rng = np.random.default_rng(0)
    for problem in searchable_problems(150):
        instance = build_instance(problem)
        moves, sites = new_moves(instance), np.flatnonzero(~problem.forced_closed)
        moves.is_open[sites] = rng.random(len(sites)) < 0.5
        rebuild(moves, instance)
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
