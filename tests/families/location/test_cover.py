"""The parts of the solver for coverings in which only the number of sites matters."""

import highspy
import numpy as np
import pytest
from scipy import optimize

import coop
from coop.families.location.engines.cover import search
from coop.families.location.engines.cover.dominance import simplified
from coop.families.location.engines.cover.packing import estimates
from coop.families.location.engines.cover.pattern import counting_of, pattern_of
from coop.families.location.engines.cover.weighting import find_cover, new_weighting
from coop.families.location.engines.uncapacitated.presolve.instance import build_instance
from coop.families.location.engines.uncapacitated.presolve.shortlists import owners
from coop.protocol.data.arrays import FREE, OPEN
from coop.protocol.deadline import finish
from coop.runtime import frontier
from coop.search.incumbent import Meter


def random_reaches(seed, customers=60, sites=30):
    """On a map, at random, or in separate blocks."""
    rng = np.random.default_rng(seed)
    if seed % 3 == 0:
        here, there = rng.random((customers, 1, 2)), rng.random((sites, 2))
        reaches = np.linalg.norm(here - there, axis=2) < 1.4 / np.sqrt(sites)
    else:
        reaches = rng.random((customers, sites)) < 4 * (seed % 3) ** 1.5 / sites
        if seed % 3 == 2:
            reaches &= np.arange(customers)[:, None] % 3 == np.arange(sites) % 3
    return reaches[reaches.any(axis=1)]


def as_pattern(reaches):
    return pattern_of(*np.nonzero(reaches), reaches.shape[1])


def least(reaches, whole=True, bounds=(0, 1)):
    ones = np.ones(reaches.shape[1])
    rows = reaches, 1, np.inf
    found = optimize.milp(ones, integrality=ones * whole, bounds=bounds, constraints=rows)
    return (round(found.fun) if whole else found.fun) if found.success else np.inf


@pytest.mark.parametrize("seed", range(9))
def test_weighting_finds_a_least_cover_and_no_smaller_one(seed):
    reaches, rng = random_reaches(seed), np.random.default_rng(seed)
    walk, count = new_weighting(as_pattern(reaches), rng.random(30) < 0.5, rng), least(reaches)
    cover = finish(find_cover(walk, count, 10**8, Meter()))
    assert cover.sum() == count
    assert reaches[:, cover].any(axis=1).all()

    assert finish(find_cover(walk, count - 1, 10**5, Meter())) is None
    opened = walk.opened[: walk.state.count]
    covers = reaches[:, opened].sum(axis=1)
    assert walk.loss[opened].tolist() == ((walk.weight * (covers == 1)) @ reaches)[opened].tolist()
    assert sorted(walk.missed[: walk.state.n_missed]) == np.flatnonzero(covers == 0).tolist()


@pytest.mark.parametrize("seed", range(9))
def test_the_quick_bound_rises_to_that_of_the_linear_relaxation(seed):
    reaches = random_reaches(seed)
    bounds = [each.bound for each in estimates(as_pattern(reaches), Meter()) if each]
    assert 0.998 < max(bounds) / least(reaches, whole=False) <= 1 + 1e-9


@pytest.mark.parametrize("seed", range(12))
def test_simplifying_keeps_a_least_cover_and_leaves_nothing_dominated(seed):
    reaches = random_reaches(seed, 150, 70)
    fixed = np.random.default_rng(seed).choice([-1, 0, 1], 70, p=[0.94, 0.03, 0.03]).astype("i1")
    best = least(reaches, bounds=(fixed == 1, fixed != 0))
    if (rest := finish(simplified(as_pattern(reaches), fixed, Meter()))) is None:
        assert best == np.inf
        return
    left = np.zeros((len(rest.site_starts) - 1, 70), bool)
    left[owners(rest.site_starts), rest.sites] = True
    assert best == (fixed == OPEN).sum() + (least(left) if len(left) else 0)
    for sets in (left, left[:, fixed == FREE].T):
        assert (sets[:, None] <= sets).all(axis=2).sum() == len(sets)


def agree_with_highs(seeds, monkeypatch):
    """With no help from the heuristics or the quick bound, and a new lease every few nodes."""
    monkeypatch.setattr(search, "estimates", lambda pattern, meter: [])
    monkeypatch.setattr(frontier, "_LEASE_OPERATIONS", 3_000_000)
    for seed in seeds:
        reaches, price = random_reaches(seed, 110, 48), [1, 0.1, np.pi][seed // 3 % 3]
        forced = {"forced_open": [1], "forced_closed": [0]} if seed % 2 else {}
        problem = coop.FacilityLocation(price, np.where(reaches, 2, np.inf), **forced)
        result = coop.solve(problem, tabu=False, transport="inline", workers=1 + seed % 3)
        best = least(reaches, bounds=(problem.forced_open, ~problem.forced_closed))
        assert result.status == ("optimal" if best < np.inf else "infeasible")
        if best < np.inf:
            assert len(result.open) == best, seed
            assert all((bound or 0) <= result.objective for *_, bound in result.history)


def test_the_tree_agrees_with_highs(monkeypatch):
    agree_with_highs(range(18), monkeypatch)


@pytest.mark.slow
def test_many_trees_agree_with_highs(monkeypatch):
    agree_with_highs(range(18, 200), monkeypatch)


def test_a_simplex_method_that_lies_costs_only_time(monkeypatch):
    honest, rng = highspy.Highs.getSolution, np.random.default_rng(0)

    def garbled(highs):
        solution = honest(highs)
        solution.row_dual = np.array(solution.row_dual) * rng.choice([1, 1, 1.3, -1, np.nan])
        solution.col_value = np.array(solution.col_value) * rng.choice([1, 1, 0, 2, np.nan])
        return solution

    monkeypatch.setattr(highspy.Highs, "getSolution", garbled)
    agree_with_highs(range(4), monkeypatch)


def test_the_callers_own_highs_may_have_any_number_of_threads():
    problem = coop.FacilityLocation(1, np.where(random_reaches(1, 110, 48), 0, np.inf))
    for threads in (3, 2):
        assert coop.solve(problem, transport="inline").status == "optimal"
        own = highspy.Highs()
        own.silent()
        own.setOptionValue("threads", threads)
        own.addVariable(0, 1, 1)
        assert own.run() == highspy.HighsStatus.kOk
        assert coop.solve(problem, transport="inline").status == "optimal"
        own.resetGlobalScheduler(True)


@pytest.mark.parametrize(
    ("opening", "service", "limits", "expected"),
    [
        (3, [[1, 1], [np.inf, 2]], {}, (3, 3, 0)),
        (3, [[1, 2], [np.inf, 2]], {}, None),
        ([3, 4], [[1, 1]], {}, None),
        (3, [[1, 1]], {"min_open": 2}, None),
    ],
)
def test_it_is_only_for_problems_of_counting(opening, service, limits, expected):
    problem = coop.FacilityLocation(opening, service, **limits)
    assert counting_of(build_instance(problem)) == expected
