"""Each question against enumeration, written from its definition."""

import math

import numpy as np
import pytest
from scipy import sparse

import coop
from coop.api.families import statement_of
from coop.families.location.model import reach
from coop.families.location.model.question import KINDS
from coop.families.service.claims import Plan
from tests.families.location.test_coverings import give_up_at_once
from tests.instances import DATA, needs_data, published
from tests.oracles import all_masks


def random_question(seed, kind):
    """And its distances as a full table, whichever form the question has them in."""
    rng = np.random.default_rng(seed)
    sites, customers = rng.choice([1, 3, 6, 9]), rng.choice([1, 5, 14, 25])
    metric = rng.choice(["euclidean", "round"])
    table = coop.Distances(
        *(rng.uniform(0, 12, (n, 2)) for n in (customers, sites)), distance=metric
    )
    full = table.rows(np.arange(customers))
    if seed % 3:
        table = full = np.where(rng.random(full.shape) < rng.choice([0, 0.3]), np.inf, full)
    if seed % 3 == 2:
        table = sparse.coo_array((full[full < np.inf], np.nonzero(full < np.inf)), full.shape)
    role = rng.choice(3, sites, p=[0.8, 0.1, 0.1]) * (rng.random() < 0.4)
    places = coop.FacilityLocation(
        rng.integers(0, 40, sites),
        table,
        weights=rng.integers(0, 5, customers) * rng.choice([1, 0.3]),
        forced_open=role == 1,
        forced_closed=role == 2,
    )
    options = {}
    if kind != "set-cover" and (kind != "uflp" or rng.random() < 0.3):
        options["p"] = int(rng.integers(rng.random() > 0.1, min(sites, 4) + 1))
    if "cover" in kind or rng.random() < 0.4:
        options["radius"] = float(rng.integers(2, 10))
    if kind in ("uflp", "p-median"):
        options |= {"penalty": rng.choice([None, 0, 3, 7.5]), "unit_cost": rng.choice([None, 0, 2])}
    return coop.Question(places, kind, **options), full


def value_of(question, full, mask):
    """inf if infeasible. Maxima are negated."""
    places, count = question.places, mask.sum()
    if question.p not in (None, count) or (places.forced_open & ~mask).any():
        return math.inf
    if (places.forced_closed & mask).any():
        return math.inf
    near = full[:, mask].min(axis=1, initial=np.inf)
    within = (near <= question.radius) & (near < np.inf)
    if question.kind == "max-cover":
        return -places.weights[within].sum()
    if question.penalty is None and not within.all():
        return math.inf
    if question.kind in ("p-center", "set-cover"):
        return near.max() if question.kind == "p-center" else count
    penalty = math.inf if question.penalty is None else question.penalty
    prices = np.minimum(
        np.where(within, question.unit_cost * np.where(within, near, 0), np.inf), penalty
    )
    return places.weights @ prices + (question.kind == "uflp") * places.opening_costs[mask].sum()


@pytest.mark.parametrize("kind", KINDS)
def test_agrees_with_enumeration(kind):
    statuses = set()
    for seed in range(90):
        question, full = random_question(seed, kind)
        best = min(value_of(question, full, mask) for mask in all_masks(full.shape[1]))
        result = coop.solve(question, tabu=seed % 4 > 0, workers=1)
        statuses.add(result.status)
        if best == math.inf:
            assert (result.status, bool(result.reason)) == ("infeasible", True)
            continue
        sign = -1 if result.sense == "maximise" else 1
        assert (result.status, result.problem, result.bound) == ("optimal", kind, result.objective)
        assert sign * result.objective == pytest.approx(best, rel=1e-7)
        assert value_of(
            question, full, np.isin(range(full.shape[1]), result.open)
        ) == pytest.approx(best)
        for claim in (Plan(result.open, result.assignment), Plan(result.open)):
            assert statement_of(question).check(claim).objective == pytest.approx(result.objective)
        served = [(j, site) for j, site in enumerate(result.assignment) if site is not None]
        assert [full[pair] for pair in served] == [d for d in result.distances if d is not None]
    assert statuses == {"optimal", "infeasible"}


@pytest.mark.parametrize("kind", ["p-center", "set-cover"])
def test_coverings_too_large_for_dominance_give_the_same(kind, monkeypatch):
    questions = [random_question(seed, kind)[0] for seed in range(30)]
    expected = [coop.solve(question).objective for question in questions]
    monkeypatch.setattr(reach, "_AFFORDABLE_PAIRS", 0)
    assert [coop.solve(question).objective for question in questions] == expected


def scattered(customers, sites):
    rng = np.random.default_rng(1)
    return coop.FacilityLocation(
        0, coop.Distances(rng.random((customers, 2)), rng.random((sites, 2)))
    )


@pytest.mark.parametrize("shared_tree", [False, True])
def test_p_center_resumes_from_checkpoints_with_valid_bounds(shared_tree, tmp_path, monkeypatch):
    if shared_tree:
        give_up_at_once(monkeypatch)
    question = coop.Question(scattered(500, 200), "p-center", p=12)
    optimum = coop.solve(question, transport="async", workers=3).objective
    saved = tmp_path / "saved"
    results = [coop.solve(question, gap=0.2, workers=1, checkpoint=saved)]
    while results[-1].status != "optimal":
        limit = 0.02 * len(results)
        results.append(coop.solve(question, time_limit=limit, checkpoint=saved, resume=saved))
    assert all(each.bound <= optimum <= (each.objective or math.inf) for each in results)
    assert results[-1].objective == optimum


def test_a_stopped_maximum_has_its_bound_above():
    question = coop.Question(scattered(1000, 200), "max-cover", p=20, radius=0.13)
    seen = []
    result = coop.solve(question, gap=0.05, progress=seen.append)
    assert result.status == "feasible"
    assert 0 < result.objective < result.bound <= 1000
    assert result.gap == pytest.approx(result.bound / result.objective - 1)
    assert seen[-1].objective == result.history[-1][1] == result.objective


def test_an_infeasible_radius_says_who_needs_what():
    places = coop.FacilityLocation(
        1, [[1, 9], [7, 6], [9, 12.5]], customer_names=["a", "b", "c"], forced_closed=[0]
    )
    result = coop.solve(coop.Question(places, "set-cover", radius=8))
    assert result.out_of_reach == {"c": 12.5, "a": 9}
    assert "'c' (needs 12.50), 'a' (needs 9); a radius of 12.5 reaches everyone" in result.reason
    assert coop.solve(coop.Question(places, "set-cover", radius=12.5)).objective == 1


@pytest.mark.parametrize("kind", ["uflp", "p-median", "p-center", "max-cover"])
def test_a_sweep_is_the_single_solves_and_starts_each_from_the_last(kind, tmp_path):
    places, radius = scattered(40, 8), 0.3 if kind == "max-cover" else None
    question = coop.Question(places, kind, p=1, radius=radius)
    results = coop.sweep(question, range(1, 10), log=tmp_path / "run.log")
    singles = [coop.solve(coop.Question(places, kind, p=p, radius=radius)) for p in range(1, 10)]
    assert [r.objective for r in results] == pytest.approx([r.objective for r in singles])
    assert [(r.p, len(r.open)) for r in results] == [*((p, p) for p in range(1, 9)), (9, 0)]
    assert coop.read_log(tmp_path / "run.p3.log").improvements[0].finder == "start"


def test_a_sweep_of_free_sites_is_p_median():
    medians = coop.FacilityLocation(0, [[1, 2], [2, 1]], min_open=1, max_open=1)
    assert [(r.problem, r.terms) for r in coop.sweep(medians, [2])] == [("p-median", {"p": 2})]


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        ("p-median", {}, "needs the number of sites"),
        ("max-cover", {"p": 1}, "--radius"),
        ("set-cover", {"p": 1, "radius": 1}, "leave out -p"),
        ("p-center", {"p": 1, "penalty": 1}, "for uflp and p-median"),
        ("uflp", {"radius": math.nan}, "radius must be a number from 0"),
        ("median", {}, "problem must be one of"),
    ],
)
def test_a_senseless_question_is_refused(kind, options, message):
    with pytest.raises(coop.InputError, match=message):
        coop.Question(scattered(3, 2), kind, **options)


def test_haversine_is_the_arc_in_kilometres():
    places = coop.Distances(
        [(0, 0), (179.5, 0), (10, 90)], [(-179.5, 0), (0, 45)], distance="haversine"
    )
    degrees = [[179.5, 45], [1, 134.9978], [90, 45]]
    assert places.rows(np.arange(3)) == pytest.approx(np.radians(degrees) * 6371.0088, rel=1e-6)


@needs_data
@pytest.mark.slow
def test_the_published_p_center_values_are_proved():
    rows = [row for row in published("p-center") if row["file"].startswith("pmed")]
    results = [
        coop.solve(coop.read(DATA / row["file"], problem="p-center"), workers=1) for row in rows
    ]
    assert [(r.status, r.objective) for r in results] == [
        ("optimal", float(r["value"])) for r in rows
    ]
