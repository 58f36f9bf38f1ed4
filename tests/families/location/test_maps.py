"""The methods for large maps, forced onto small ones."""

import numpy as np
import pytest

import coop
from coop.api.families import statement_of
from coop.families.location.distances.tables import DISTANCES
from coop.families.location.engines.maps import cores, dual, model
from coop.families.location.engines.maps.model import TiledMap
from coop.families.location.engines.uncapacitated.presolve import condensing, instance, ranking
from coop.families.location.engines.uncapacitated.presolve.ranking import Ranking, weighted_rows
from coop.families.location.heuristics import first_plan
from coop.protocol.deadline import finish
from coop.search.incumbent import Meter
from tests.oracles import brute_force

CONFIGS = [None, {"tabu": False}, {"tabu": False, "dual": {"polish": False}}, {"workers": 2}]


def random_map(seed, customers, sites, **terms):
    """Many points coincide or tie, and some weigh nothing."""
    rng = np.random.default_rng(seed)
    distance, side = DISTANCES[seed % 4], rng.choice([4, 30, 85])
    points = rng.integers(-side, side, (customers + sites, 2)) * rng.choice([1, 0.93])
    distances = coop.Distances(points[sites:], points[:sites], distance=distance)
    weights = rng.integers(0, 5, customers) * rng.choice([1, 1, 0.1, np.pi, 1e12])
    typical = distances.rows(np.arange(1)).mean()
    opening = np.rint(rng.uniform(-0.02, 0.15, sites) * typical * weights.sum())
    role = rng.choice(3, sites, p=[0.9, 0.05, 0.05])
    role[0] = 0
    forced = {"forced_open": role == 1, "forced_closed": role == 2}
    places = coop.FacilityLocation(opening, distances, weights=weights, **forced)
    if not terms:
        terms = {"kind": "p-median", "p": int(rng.integers(1, 5))} if rng.random() < 0.5 else {}
        terms |= {"penalty": np.rint(typical / 2)} if rng.random() < 0.3 else {}
        terms |= {"unit_cost": rng.choice([3, 0.7])} if rng.random() < 0.3 else {}
    return coop.Question(places, **terms)


def standard(question):
    return statement_of(question).standard_form


def optimum(question):
    problem = standard(question)
    names = ("weights", "min_open", "max_open", "forced_open", "forced_closed")
    options = {name: getattr(problem, name) for name in names}
    return brute_force(
        coop.FacilityLocation(problem.opening_costs, problem.service_rows(), **options)
    )


@pytest.fixture
def all_large(monkeypatch):
    for module, name in (
        (model, "_MOST_LISTED"),
        (model, "_CUSTOMERS_PER_OPEN_SITE"),
        (ranking, "_TREE_PAIRS"),
        (instance, "_LARGEST_ROWS"),
        (first_plan, "_LARGE"),
    ):
        monkeypatch.setattr(module, name, 0)
    monkeypatch.setattr(ranking, "_TREE_COST", 1)
    monkeypatch.setattr(cores, "_FEWEST_CELLS", 6)
    monkeypatch.setattr(cores, "_CELLS_PER_OPEN_SITE", 1)


def agree_with_brute_force(seeds, monkeypatch):
    for seed in seeds:
        monkeypatch.setattr(dual, "_PASSES_BEFORE_LISTING", [0, 300_000][seed // 4 % 2])
        question = random_map(seed, 40, 9)
        assert model.is_large_map(standard(question))
        result, best = coop.solve(question, config=CONFIGS[seed // 8 % 4]), optimum(question)
        assert result.status == ("optimal" if best < np.inf else "infeasible")
        if best < np.inf:
            assert result.objective == pytest.approx(best, rel=1e-7), seed
            assert all(bound is None or bound <= result.objective for *_, bound in result.history)


def test_maps_agree_with_brute_force(all_large, monkeypatch):
    agree_with_brute_force(range(40), monkeypatch)


@pytest.mark.slow
def test_many_maps_agree_with_brute_force(all_large, monkeypatch):
    agree_with_brute_force(range(40, 400), monkeypatch)


@pytest.mark.parametrize("seed", range(8))
def test_scans_agree_with_the_whole_table(seed):
    problem, rng = standard(random_map(seed, 5000, 60)), np.random.default_rng(seed)
    tiled = TiledMap(problem)
    table, sites = tiled.distances.rows(tiled.order), tiled.placed(rng.random(60) < 0.7)
    prices = rng.uniform(0, np.quantile(table, 0.1 * seed + 0.05), len(tiled.weights))
    surplus = np.maximum(prices[:5000, None] - table[:, sites], 0)
    paid = finish(tiled.payments(sites, prices, Meter()))
    assert paid == pytest.approx(tiled.weights[:5000] @ surplus, rel=1e-8)
    served = finish(tiled.service(sites, prices, Meter()))
    assert np.array_equal(served[:5000], (surplus > 0).sum(axis=1))

    free = coop.Question(coop.FacilityLocation(3, tiled.distances), penalty=np.median(table))
    is_open = np.append(rng.random(60) < 0.1 * seed, True)
    assert TiledMap(standard(free)).cost(is_open) == standard(free).cost(is_open)


@pytest.mark.parametrize("seed", range(12))
def test_the_tree_ranks_sites_as_whole_rows_do(all_large, seed):
    problem, everyone = standard(random_map(seed, 200, 80)), np.arange(200)
    usable = np.random.default_rng(seed).random(problem.n_sites) < [0.9, 0.2][seed % 2]
    rows = weighted_rows(problem, everyone, usable)
    for length in (1, 5, 30):
        sites, costs, horizon = Ranking(problem, usable).cheapest(everyone, length)
        assert np.array_equal(np.take_along_axis(rows, sites, axis=1), costs)
        ordered, count = np.sort(rows, axis=1), costs.shape[1]
        assert np.array_equal(ordered[:, :count], costs)
        assert np.array_equal(ordered[:, count], horizon)


def test_distances_that_are_whole_by_chance_keep_the_proof_exact(all_large):
    line = np.column_stack([np.arange(60) * 3, np.zeros(60)])
    built = finish(instance.lay_out(coop.FacilityLocation(6, coop.Distances(line)), length=1))
    assert (built.granularity, built.exact) == (3, True)


@pytest.mark.parametrize("seed", range(16))
def test_merged_customers_leave_every_cost_as_it_was(monkeypatch, seed):
    monkeypatch.setattr(condensing, "_FEW_PAIRS", 0)
    radius = 3000 if DISTANCES[seed % 4] == "haversine" else 25
    question = random_map(seed, 600, 8, kind="max-cover", p=3, radius=radius)
    problem, rng = standard(question), np.random.default_rng(seed)
    fewer = finish(condensing.condensed(problem))
    assert fewer.n_customers < 300
    for _ in range(10):
        is_open, free = problem.forced_open.copy(), ~(problem.forced_open | problem.forced_closed)
        is_open[rng.permutation(np.flatnonzero(free))[: 4 - is_open.sum()]] = True
        assert fewer.cost(is_open) == problem.cost(is_open)
    assert coop.solve(question).objective == pytest.approx(-optimum(question), rel=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize(
    "terms",
    [
        {"kind": "uflp"},
        {"kind": "uflp", "radius": 40},
        {"kind": "p-median", "p": 3},
        {"kind": "p-median", "p": 3000},
        {"kind": "p-center", "p": 10},
        {"kind": "max-cover", "p": 5, "radius": 100},
        {"kind": "set-cover", "radius": 100},
    ],
    ids=str,
)
def test_a_large_map_has_a_plan_however_soon_it_is_stopped(terms):
    points = np.random.default_rng(0).uniform(0, 1000, (6000, 2))
    question = coop.Question(coop.FacilityLocation(1e4, coop.Distances(points)), **terms)
    result, statement = coop.solve(question, time_limit=0), statement_of(question)
    assert result.status == "feasible"
    assert result.history[0][1] == result.objective
    assert statement.check(statement.decode(statement.encode(result))).objective == pytest.approx(
        result.objective
    )
