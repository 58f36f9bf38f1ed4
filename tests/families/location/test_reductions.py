"""Partial lists, dominance, pair fixing and splitting, forced onto small instances."""

from collections import Counter

import numpy as np
import pytest
from scipy.sparse import coo_array

import coop
from coop.families.location.distances import tables
from coop.families.location.engines.uncapacitated.presolve import instance
from coop.families.location.engines.uncapacitated.presolve import shortlists as lists
from coop.families.location.engines.uncapacitated.presolve.instance import build_instance
from coop.families.location.engines.uncapacitated.root import parts, splitting
from coop.families.location.engines.uncapacitated.root import settling as root
from coop.families.location.engines.uncapacitated.root.counts import Counts
from coop.families.location.engines.uncapacitated.tree import explorer
from coop.families.location.model.problem import changed
from tests.families.location.relaxed import weighted_costs
from tests.instances import COSTS, as_median, random_problem, searchable_problems
from tests.oracles import (
    assert_same_answer,
    assert_solved,
    brute_force,
    enumerate_costs,
    highs_optimum,
)

WEAK = {"root_iterations": 3, "node_iterations": 2}
CONFIGS = [
    None,
    {"tabu": False, "dual": WEAK},
    {"tabu": False, "dual": WEAK | {"polish": False}, "transport": "inline", "workers": 3},
]


@pytest.fixture
def used(monkeypatch):
    """Lists start with one or two sites, and all work is cut into tiny pieces. Counts what ran."""
    calls = Counter()

    def counting(owner, name):
        original = getattr(owner, name)

        def counted(*arguments):
            calls[name] += 1
            return original(*arguments)

        monkeypatch.setattr(owner, name, counted)

    monkeypatch.setattr(instance, "_list_length", lambda problem: 1 + problem.n_sites % 2)
    monkeypatch.setattr(lists, "_PAIRS_PER_PIECE", 64)
    monkeypatch.setattr(tables, "_BLOCK_PAIRS", 64)
    monkeypatch.setattr(root, "_WORTH_DROPPING", 0)
    monkeypatch.setattr(parts, "_BATCH_SITES", 2)
    counting(explorer.Explorer, "lengthen")
    counting(explorer.Explorer, "relist")
    counting(splitting.Splitter, "_solve")
    counting(splitting.Splitter, "_settle_counted")
    return calls


def restated(problem, service_costs):
    names = ("weights", "min_open", "max_open", "forced_open", "forced_closed")
    options = {name: getattr(problem, name) for name in names}
    return coop.FacilityLocation(problem.opening_costs, service_costs, **options)


def sparse(problem):
    places = np.nonzero(np.isfinite(problem.service_costs))
    entries = problem.service_costs[places], places
    return restated(problem, coo_array(entries, shape=problem.service_costs.shape))


def islands(seed, count, sites, customers, dear):
    """Groups that only dear pairs connect, each nearly a covering problem with a gap of its own."""
    rng = np.random.default_rng(seed)
    home = np.arange(count * customers)[:, None] // customers == np.arange(count * sites) // sites
    cheap = home & (rng.random(home.shape) < 0.4)
    cheap[np.arange(len(home)), home.argmax(axis=1) + rng.integers(0, sites, len(home))] = True
    scale = rng.choice([1, 0.37, 1e9])
    service = np.where(cheap, rng.integers(0, 4, home.shape), rng.integers(dear, 200, home.shape))
    opening = rng.integers(25, 30, count * sites)
    forced = rng.random(count * sites) < 0.05
    return coop.FacilityLocation(scale * opening, scale * service, forced_open=forced)


@pytest.mark.slow
@pytest.mark.parametrize("kind", COSTS)
def test_short_lists_agree_with_brute_force(used, kind):
    for seed in range(45):
        problem = random_problem(seed + 100 * len(kind), kind)
        assert_solved(problem, coop.solve(problem, config=CONFIGS[seed % 3]), brute_force(problem))
    assert used["relist"] > used["lengthen"] > 0


@pytest.mark.slow
def test_split_problems_agree_with_brute_force(used):
    for seed in range(120):
        problem = islands(seed, count=3, sites=4, customers=9, dear=22 + seed % 12)
        assert_solved(problem, coop.solve(problem, config=CONFIGS[seed % 3]), brute_force(problem))
    assert used["_solve"] > 30


def counted_islands(seed, sites, customers):
    whole, rng = islands(seed, 3, sites, customers, dear=150), np.random.default_rng(seed)
    unit = whole.opening_costs.min() * rng.choice([1, 1, np.pi]) / 25
    service = whole.service_costs + unit * rng.integers(0, 12, whole.service_costs.shape)
    least = int(rng.integers(sites, 2 * sites))
    limits = {"min_open": least * (seed % 4 > 0), "max_open": least + seed % 3}
    return changed(
        whole, opening_costs=whole.opening_costs * (seed % 2), service_costs=service, **limits
    )


@pytest.mark.slow
def test_parts_under_a_count_limit_agree_with_brute_force(used):
    for seed in range(36):
        problem = counted_islands(seed, sites=4, customers=9)
        assert_solved(
            problem, coop.solve(problem, config=CONFIGS[1 + seed % 2]), brute_force(problem)
        )
    assert used["_settle_counted"] > 5


@pytest.mark.slow
def test_larger_parts_under_a_count_limit_agree_with_highs(used):
    for seed in range(60):
        problem = counted_islands(seed, sites=12, customers=24)
        result = coop.solve(problem, config=CONFIGS[seed % 3])
        assert_solved(problem, result, highs_optimum(problem), leeway=1e-9)
    assert used["_settle_counted"] > 15


@pytest.mark.parametrize("seed", range(40))
def test_the_counts_of_any_parts_come_out_cheapest_at_any_price(seed):
    rng = np.random.default_rng(seed)
    costs = [(40 - rng.integers(0, 7, size + 1).cumsum()).astype(float) for size in (14, 3, 9)]
    costs[0][: seed % 4] = np.inf
    limits, cutoff = sorted(rng.integers(0, 27, 2)), rng.choice([1000, 70, 90])
    counts = Counts([14, 3, 9], limits, price=rng.integers(-3, 9), step=1)
    while doubt := counts.next_doubt(cutoff):
        own = np.arange(doubt.fewest, doubt.most + 1)
        priced = costs[doubt.part][own] + doubt.price * own
        solution = np.arange(len(costs[doubt.part]) - 1) < own[priced.argmin()]
        useful = priced.min() <= doubt.cutoff and priced.min() < np.inf
        counts.note(doubt, solution if useful else None, priced.min())
    totals, opened = (sum(np.ix_(*each)) for each in (costs, [np.arange(len(c)) for c in costs]))
    best = totals[(limits[0] <= opened) & (opened <= limits[1])].min()
    if best <= cutoff:
        assert totals[tuple(solution.sum() for solution in counts.best_known())] == best
    else:
        assert counts.bound() > cutoff


@pytest.mark.slow
def test_splitting_turns_a_product_of_trees_into_a_sum():
    problem = islands(1, count=4, sites=12, customers=30, dear=40)
    split = coop.solve(problem, workers=1)
    assert_solved(problem, split, highs_optimum(problem), leeway=1e-9)
    whole = coop.solve(problem, workers=1, config={"dual": {"split": False}})
    assert whole.stats["nodes"] > 2 * split.stats["nodes"]


def test_dominance_keeps_every_optimal_assignment_and_horizons_hold(used):
    dropped = 0
    for problem in searchable_problems(300):
        built, costs = build_instance(problem), weighted_costs(problem)
        starts, sites, listed_costs = built.by_customer
        listed = np.zeros(costs.shape, bool)
        listed[lists.owners(starts), sites] = True
        assert np.array_equal(costs[lists.owners(starts), sites], listed_costs)
        dropped += (np.isfinite(costs) & ~listed & np.isinf(built.horizon)[:, None]).sum()
        masks, totals = enumerate_costs(problem)
        for mask in masks[(totals == totals.min()) & np.isfinite(totals)]:
            served = np.where(mask, costs, np.inf).min(axis=1)
            by_list = np.where(mask & listed, costs, np.inf).min(axis=1)
            assert (np.minimum(by_list, built.horizon) <= served).all()
    assert dropped > 300


@pytest.mark.parametrize("rows", [True, False], ids=["with rows", "lists only"])
@pytest.mark.slow
def test_sparse_matrices_agree_with_brute_force(rows, monkeypatch):
    monkeypatch.setattr(instance, "_LARGEST_ROWS", 10**6 * rows)
    for seed in range(250):
        problem = random_problem(seed)
        result = coop.solve(sparse(problem), config=CONFIGS[seed % 3])
        assert_solved(problem, result, brute_force(problem))


def points_and_table(seed, customers, sites, distance):
    rng = np.random.default_rng(seed)
    here, there = rng.integers(0, 30, (customers, 2)), rng.integers(0, 30, (sites, 2))
    lengths = np.sqrt(((here[:, None] - there) ** 2).sum(axis=2))
    if distance == "haversine":
        points = coop.Distances(here % 80, there % 80, distance=distance)
        return points, points.rows(np.arange(customers))
    table = {"euclidean": lengths, "floor": np.floor(lengths), "round": np.rint(lengths)}[distance]
    return coop.Distances(here, there, distance=distance), table


@pytest.mark.slow
@pytest.mark.parametrize("distance", tables.DISTANCES)
def test_coordinates_agree_with_brute_force(used, distance, monkeypatch):
    monkeypatch.setattr(tables, "_TREE_PAIRS", 0)
    for seed in range(40):
        points, table = points_and_table(seed, 15, 9, distance)
        full = coop.FacilityLocation(seed, table, weights=np.arange(15) % 3)
        full = as_median(full, seed % 5 + 1) if seed % 2 else full
        result = coop.solve(restated(full, points), config=CONFIGS[seed % 3])
        assert_solved(full, result, brute_force(full))


@pytest.mark.parametrize("p", [None, 3, 8, 20])
def test_medium_maps_agree_with_highs(used, p):
    points, table = points_and_table(0, 70, 40, "round")
    full = coop.FacilityLocation(15, table)
    full = as_median(full, p) if p else full
    assert_solved(full, coop.solve(restated(full, points)), highs_optimum(full), leeway=1e-9)


def test_memory_follows_the_pairs_that_matter():
    points = np.random.default_rng(0).random((2500, 2))
    problem = coop.FacilityLocation(0, coop.Distances(points), min_open=500, max_open=500)
    built = build_instance(problem)
    assert len(built.by_customer.costs) < 0.01 * 2500**2
    assert built.excess.size == 0


@pytest.mark.parametrize(
    ("service_costs", "message"),
    [
        (lambda: coo_array(([1, 2], ([0, 0], [1, 1]))), r"\[0, 1\] is given more than once"),
        (lambda: coo_array(([np.nan], ([2], [1]))), r"\[2, 1\] is nan"),
        (lambda: coop.Distances(np.zeros((2, 5))), "its transpose would fit"),
        (lambda: coop.Distances([[0, np.inf]]), r"customers\[0, 1\] is inf"),
        (lambda: coop.Distances([[0, 0]], distance="taxi"), "distance must be one of"),
    ],
)
def test_bad_tables_are_explained(service_costs, message):
    with pytest.raises(coop.InputError, match=message):
        coop.FacilityLocation(1, service_costs())


@pytest.mark.slow
@pytest.mark.parametrize(("offset", "unit"), [(1e12, 1e-5), (1e9, 1e-7), (2.0**56, 1)])
def test_a_part_whose_costs_dwarf_the_objective_is_still_solved_right(offset, unit):
    for seed in range(20, 32):
        rng, costs = np.random.default_rng(seed), np.full((97, 49), np.inf)
        for customer in range(96):
            costs[customer, customer // 24 * 12 + rng.choice(12, 3, replace=False)] = 0
        opening, costs[-1, -1] = np.append(unit * (1e5 + rng.integers(0, 6, 48)), 0), 0
        plain = coop.solve(coop.FacilityLocation(opening, costs, forced_open=[48]))
        costs[:-1:24] += offset
        costs[-1, -1] = -4 * offset
        shifted = coop.solve(coop.FacilityLocation(opening, costs, forced_open=[48]))
        assert_same_answer(shifted, plain)


@pytest.mark.parametrize(("scale", "weight"), [(1e-310, 1), (1e90, 1e10)])
def test_splitting_at_the_ends_of_the_range(used, scale, weight):
    for seed in range(12):
        plain = islands(seed, count=3, sites=4, customers=9, dear=40)
        unit = scale / plain.opening_costs.max()
        opening, service = plain.opening_costs * unit * weight, plain.service_costs * unit
        problem = coop.FacilityLocation(0.99 * opening, service, weights=np.full(27, weight))
        result = coop.solve(problem, config=CONFIGS[1])
        assert result.objective == pytest.approx(brute_force(problem), rel=1e-7, abs=0)
