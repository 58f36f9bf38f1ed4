"""The next-best plans, against enumeration; and their outputs."""

import itertools
import json
import math
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import coop
from coop.api import ranking
from coop.api.families import statement_of
from coop.families.location.model.problem import changed
from coop.families.location.model.question import count_limits, opening_costs
from tests.families.location.capacitated import instances as capacitated
from tests.families.location.test_questions import random_question, value_of
from tests.instances import ROOT

KINDS = ("uflp", "p-median", "p-center", "max-cover", "set-cover")
REGION = ("--customers", ROOT / "examples/towns.csv", "--sites", ROOT / "examples/depots.csv")


def plans_of(question, value):
    """By their sites: the values, as minimised, of all feasible plans that have no idle site."""
    sites, opening = range(question.places.n_sites), opening_costs(question)
    masks = map(np.array, itertools.product([False, True], repeat=len(sites)))
    values = {frozenset(np.flatnonzero(mask).tolist()): value(mask) for mask in masks}

    def is_idle(site, plan):
        rise = values[plan - {site}] + opening[site] - values[plan]
        return rise <= 1e-9 * (1 + abs(values[plan]))

    least, most = count_limits(question)
    return {
        plan: cost
        for plan, cost in values.items()
        if cost < math.inf and least <= len(plan) <= most
        if len(plan) == least or not any(is_idle(site, plan) for site in plan)
    }


def assert_ranked(question, plans, count, differ):
    """Whichever of several ties is taken, each must be the best that the earlier ones leave."""
    results, statement = coop.alternatives(question, count, differ), statement_of(question)
    for result in results:
        chosen, best = frozenset(result.open), min(plans.values())
        assert (result.status, result.problem) == ("optimal", statement.kind)
        assert statement.sign * result.objective == pytest.approx(best, 1e-6, 1e-9)
        assert plans[chosen] == pytest.approx(best, 1e-6, 1e-9)
        assert not statement.check(statement.claim_in(result.to_dict())).violations or not chosen
        plans = {plan: cost for plan, cost in plans.items() if len(plan ^ chosen) >= differ}
    assert len(results) == count or not plans
    return len(results)


@pytest.mark.parametrize("seeds", [8, pytest.param(150, marks=pytest.mark.slow)])
@pytest.mark.parametrize("kind", KINDS)
def test_agrees_with_enumeration(kind, seeds):
    found = 0
    for seed in range(seeds):
        question, full = random_question(seed, kind)
        plans = plans_of(question, lambda mask: value_of(question, full, mask))  # noqa: B023
        found += assert_ranked(question, plans, 7, 1 + seed % 4 * (seed % 2))
    assert found


@pytest.mark.parametrize("seeds", [12, pytest.param(300, marks=pytest.mark.slow)])
def test_ties_free_sites_paying_sites_and_limits_on_the_count(seeds):
    for seed in range(seeds):
        rng = np.random.default_rng(seed)
        costs, limits = rng.integers(0, 4, (6, 6)), sorted(rng.integers(1, 7, 2).tolist())
        problem = coop.FacilityLocation(rng.integers(-1, 3, 6) | (seed % 2), costs)
        problem = changed(problem, min_open=limits[0], max_open=limits[1]) if seed % 3 else problem

        def value(mask, problem=problem, costs=costs):
            return problem.opening_costs @ mask + costs[:, mask].min(axis=1, initial=99).sum()

        question = coop.Question(problem)
        assert_ranked(question, plans_of(question, value), 12, int(rng.integers(1, 4)))


@pytest.mark.parametrize("seeds", [2, pytest.param(40, marks=pytest.mark.slow)])
@pytest.mark.parametrize("single_source", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_with_capacities_it_agrees_with_highs(kind, single_source, seeds):
    for seed in range(seeds):
        question = capacitated.random_question(seed, kind, single_source, 4 + seed % 2, 5)
        places, sign = question.places, statement_of(question).sign

        def value(mask, question=question, places=places, sign=sign):
            if (places.forced_open & ~mask).any() or (places.forced_closed & mask).any():
                return math.inf
            optimum = capacitated.highs_optimum(question, mask)
            return math.inf if optimum is None else sign * optimum

        assert_ranked(question, plans_of(question, value), 5, 1 + seed % 3)


@pytest.mark.parametrize("single_source", [False, True])
def test_large_or_cancelling_opening_costs_neither_hide_a_plan_nor_an_idle_site(single_source):
    def plans(opening, service, start=None, **terms):
        problem = coop.FacilityLocation(opening, service, single_source=single_source, **terms)
        return sorted(plan.open for plan in coop.alternatives(problem, 5, start=start))

    assert plans(1e7, [[1.25, 2.5], [2.5, 1.25]], capacities=2) == [[0], [0, 1], [1]]
    assert plans([0.1, -0.3], [[0.2, 9]], capacities=5) == [[0], [1]]
    terms = {"capacities": [2, 1, 1], "forced_open": [0], "start": [0, 1, 2]}
    assert plans([1e6 + 0.5, 0.01, 0.01], [[1, 9, 9]] * 2, **terms) == [[0]]


@pytest.mark.parametrize("seeds", [2, pytest.param(25, marks=pytest.mark.slow)])
@pytest.mark.parametrize("single_source", [False, True])
def test_free_sites_with_capacities_agree_with_highs(single_source, seeds):
    for seed in range(seeds):
        rng = np.random.default_rng(seed)
        places = coop.FacilityLocation(
            rng.choice([0, 0, 0, -1, 2], 5) * (seed % 2),
            rng.integers(1, 9, (3, 5)),
            capacities=rng.integers(2, 6, 5),
            demands=rng.integers(1, 4, 3),
            single_source=single_source,
            min_open=1 + seed % 3,
        )
        question = coop.Question(places, penalty=None if seed % 4 else 6)

        def value(mask, question=question):
            optimum = capacitated.highs_optimum(question, mask)
            return math.inf if optimum is None else optimum

        assert_ranked(question, plans_of(question, value), 8, 1 + seed // 3 % 2)


def test_a_gap_in_the_configuration_is_ignored():
    problem = coop.read(ROOT / "examples/warehouses.txt")
    plans = coop.alternatives(problem, 2, config={"gap": 0.5})
    assert [plan.status for plan in plans] == ["optimal"] * 2


def test_plans_that_open_nothing_are_written(coop_command):
    flags = "--alternatives 2 --differ 2 --penalty 0 --report r.html -o plans.xlsx"
    assert coop_command("solve", ROOT / "examples/warehouses.txt", *flags.split()).code == 0
    assert "No site" in Path("r.html").read_text()
    assert "at least 2 sites" in openpyxl.load_workbook("plans.xlsx")["Remarks"]["A2"].value


def test_a_stop_keeps_the_proved_plans_and_bounds_the_rest(monkeypatch):
    problem = coop.read(customers=REGION[1], sites=REGION[3])
    costs, clock = [plan.objective for plan in coop.alternatives(problem, 4)], itertools.count()
    monkeypatch.setattr(ranking, "time", type("Clock", (), {"perf_counter": clock.__next__}))
    *proved, last = plans = coop.alternatives(problem, 4, time_limit=14)
    assert (plans.stop_reason, last.status) == ("time_limit", "feasible")
    assert [plan.objective for plan in proved] == costs[: len(proved)]
    assert last.bound <= costs[len(proved)] <= last.objective


def test_the_outputs_compare_the_plans_with_today(coop_command):
    outputs = [f"--output=plans.{suffix}" for suffix in ("json", "csv", "xlsx", "geojson")]
    today = "--start", ROOT / "examples/today.csv"
    run = coop_command(
        "solve", *REGION, "--alternatives", 3, *today, *outputs, "--report", "r.html"
    )
    assert (run.code, "against today" in run.out, "in every plan  Depot 01" in run.out) == (
        0,
        True,
        True,
    )
    stored = json.loads(Path("plans.json").read_text())
    assert set(stored["in_all"]) == set.intersection(
        *(set(each["open"]) for each in stored["plans"])
    )
    assert (len(stored["plans"]), round(stored["today"]["objective"])) == (3, 1116260)
    sheet = list(openpyxl.load_workbook("plans.xlsx")["Comparison"].values)
    assert sheet[:2] == [("site", "plans", "1", "2", "3", "today"), ("Depot 01", 3, *"xxxx")]
    assert all(text in Path("r.html").read_text() for text in ("In every plan", "Proved next best"))
    for suffix in ("json", "csv", "xlsx"):
        assert "total cost 990727.398" in coop_command("check", *REGION, f"plans.{suffix}").out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--alternatives 0", "from 1 to 1000, not 0"),
        ("--alternatives 2 --differ 0", "differ must be"),
        ("--differ 2", "goes with --alternatives"),
        ("--alternatives 2 -p 2..3", "not a sweep"),
        ("--alternatives 2 --gap 0.1", "gap is for a single solve"),
        ("--alternatives 2 -o plan.opt", "holds one solution"),
    ],
)
def test_what_cannot_go_with_it_is_refused(flags, message, coop_command):
    run = coop_command("solve", *REGION, *flags.split())
    assert (run.code, message in run.err) == (2, True)


def test_without_a_plan_or_sites_it_says_why(coop_command):
    assert coop_command("solve", *REGION, "--alternatives", 2, "--radius", 1).code == 3
    with pytest.raises(coop.InputError, match="for location questions"):
        coop.alternatives(coop.Assignment([[1]], capacities=1), 2)
