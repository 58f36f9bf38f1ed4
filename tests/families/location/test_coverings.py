"""Dominance and witnesses must not change an optimum."""

import numpy as np
import pytest
from scipy import optimize

import coop
from coop.families.location.engines.center import bracket, covering
from coop.families.location.model import reach, thinning
from coop.protocol.deadline import finish


def random_places(seed):
    rng = np.random.default_rng(seed)
    sites, customers = rng.choice([8, 25, 70]), rng.choice([30, 90])
    points = (rng.uniform(0, 40, (count, 2)) for count in (customers, sites))
    table = coop.Distances(*points, distance=rng.choice(["euclidean", "round"]))
    role = rng.choice(3, sites, p=[0.87, 0.03, 0.1]) * (seed % 2)
    return coop.FacilityLocation(0, table, forced_open=role == 1, forced_closed=role == 2)


def distances_of(places):
    return places._table.rows(np.arange(places.n_customers))


def least_cover(places, reaches):
    """By HiGHS."""
    ones, bounds = np.ones(places.n_sites), (places.forced_open, ~places.forced_closed)
    found = optimize.milp(ones, integrality=ones, bounds=bounds, constraints=(reaches, 1, np.inf))
    return round(found.fun) if found.success else np.inf


def take_as_dense(monkeypatch, degree):
    """From degree 1 a covering is thinned, and from 2 it is left as a full table."""
    if degree >= 1:
        monkeypatch.setattr(reach, "_DENSE_PAIRS", 0)
    if degree >= 2:
        monkeypatch.setattr(reach, "MOST_COVERED_PAIRS", 0)


def give_up_at_once(monkeypatch):
    for name in ("_PROBE_OPERATIONS", "_PROBE_OPERATIONS_PER_PAIR", "_LAST_OPERATIONS_PER_PAIR"):
        monkeypatch.setattr(bracket, name, 0)


@pytest.mark.parametrize(("width", "density"), [(9, 0.6), (9, 0.2), (70, 0.03), (130, 0.98)])
def test_extreme_rows_are_those_that_nothing_beats(width, density):
    sets = np.random.default_rng(0).random((600, width)) < density
    rows = [frozenset(np.flatnonzero(row)) for row in sets]
    minimal = {rows.index(each) for each in rows if not any(other < each for other in rows)}
    maximal = {rows.index(each) for each in rows if not any(other > each for other in rows)}
    assert finish(thinning.minimal_rows(sets)).tolist() == sorted(minimal)
    assert finish(thinning.maximal_rows(sets)).tolist() == sorted(maximal)


@pytest.mark.parametrize("seed", range(24))
def test_set_cover_agrees_with_highs_and_takes_any_cover_as_a_start(seed, monkeypatch):
    take_as_dense(monkeypatch, seed // 8)
    places = random_places(seed)
    distances, usable = distances_of(places), ~places.forced_closed
    radius = distances[:, usable].min(axis=1).max() * (1 + seed % 3 / 4)
    reaches, start = distances <= radius, usable.copy()
    for site in np.random.default_rng(seed).permutation(places.n_sites):
        start[site] = False
        start[site] = places.forced_open[site] or not reaches[:, start].any(axis=1).all()

    result = coop.solve(coop.Question(places, "set-cover", radius=radius), start=start, workers=1)
    assert (result.status, result.objective) == ("optimal", least_cover(places, reaches))
    assert reaches[:, result.open].any(axis=1).all()
    assert next(best for _, best, _ in result.history if best) <= start.sum()


def test_a_start_that_is_no_cover_is_refused_in_its_own_terms():
    places = coop.FacilityLocation(0, [[1, 1, 9], [1, 9, 9], [9, 9, 1]])
    with pytest.raises(coop.InputError, match=r"start is not feasible: .*customer"):
        coop.solve(coop.Question(places, "set-cover", radius=2), start=[1])


@pytest.mark.parametrize("seed", range(24))
def test_p_center_from_few_witnesses_agrees_with_highs(seed, monkeypatch):
    monkeypatch.setattr(covering, "_FEW_PAIRS", 0)
    monkeypatch.setattr(covering, "_PER_OPEN_SITE", 1)
    take_as_dense(monkeypatch, seed // 8)
    if seed % 3:
        give_up_at_once(monkeypatch)
    places = random_places(seed)
    distances, p = distances_of(places), int(places.forced_open.sum()) + 1 + seed % 5
    question = coop.Question(places, "p-center", p=p)
    result = coop.solve(question, tabu=seed % 4 == 0, transport="async", workers=1 + seed % 2)
    assert (result.status, len(result.open)) == ("optimal", p)
    assert distances[:, result.open].min(axis=1).max() == result.objective
    assert least_cover(places, distances < result.objective) > p
    assert all(bound is None or bound <= result.objective for *_, bound in result.history)


def test_plug_ins_get_a_set_cover_as_an_array():
    places, seen = random_places(0), []

    class Looker:
        def __init__(self, problem, rng):
            seen.append(problem.service_costs)

        def step(self, inbox):
            pass

    coop.solve(coop.Question(places, "set-cover", radius=30), agents=[Looker], transport="inline")
    assert np.array_equal(seen[0], np.where(distances_of(places) <= 30, 0, np.inf))
