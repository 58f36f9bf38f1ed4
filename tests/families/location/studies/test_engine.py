"""Our own engine for rules against the general one, on studies too large to enumerate."""

import shlex

import numpy as np
import openpyxl
import pytest

import coop
from benchmarks.cases import read_study
from coop.api.families import solver_of
from coop.families.location.engines.ruled import tabulation
from coop.families.location.engines.ruled.plans import Planner
from coop.families.location.model.problem import changed
from coop.families.location.model.question import rephrased
from coop.families.location.model.rule import Feature
from coop.families.location.solvers.ruled import load_kernels
from coop.families.location.studies import RULE_SETS
from tests.families.location.test_rules import Together

SEEDS = [range(1), pytest.param(range(1, 6), marks=pytest.mark.slow)]


def assert_engines_agree(question, **options):
    ours = coop.solve(question, workers=1, **options)
    theirs = coop.solve(question, engine="highs", tabu=False)
    assert ours.status == theirs.status
    assert (ours.objective or 0) == pytest.approx(theirs.objective or 0, rel=2e-6, abs=1e-9)


@pytest.mark.parametrize("rules", RULE_SETS)
@pytest.mark.parametrize("seeds", SEEDS, ids=str)
def test_generated_studies(rules, seeds):
    for seed in seeds:
        question = read_study(seed, rules, 50, 14)
        assert solver_of(question).engine == "coop"
        assert_engines_agree(question, tabu=seed % 2 == 0)


@pytest.mark.slow
@pytest.mark.parametrize("rules", ["budget", "sizes", "min-loads", "whole"])
@pytest.mark.parametrize(
    "terms",
    [
        {"kind": "p-center", "p": 4},
        {"kind": "max-cover", "p": 3, "radius": 220},
        {"kind": "set-cover", "p": None, "radius": 400},
        {"penalty": 120},
    ],
    ids=str,
)
def test_every_question(rules, terms):
    for seed in range(2):
        question = rephrased(read_study(seed, rules, 20, 9), **terms)
        assert_engines_agree(question)
        if rules == "sizes":
            single = changed(question.places, single_source=True)
            assert_engines_agree(rephrased(question, places=single))


@pytest.mark.parametrize("rules", ["budget", "service", "sizes", "whole"])
def test_short_lists_lose_no_plan(rules, monkeypatch):
    monkeypatch.setattr(tabulation, "_MOST_LISTED", 1)
    monkeypatch.setattr(tabulation, "_SHORTEST_LIST", 4)
    assert_engines_agree(read_study(1, rules, 25, 9))


class RowsTogether(Together):
    def feature(self, places):
        return Feature.SITE_ROWS


def test_a_new_rule_of_rows_needs_no_work_on_the_engine():
    places = coop.FacilityLocation([1, 5, 90], [[0, 50, 9], [1, 50, 9], [1, 50, 99]])
    result = coop.solve(coop.Question(places, rules=[RowsTogether(0, 1)]), workers=1)
    assert (result.engine, result.objective, result.open) == ("coop", 8, [0, 1])


def test_ties_do_not_need_a_node_each():
    """Any of 30 sites may be added to the best three for nothing."""
    costs = np.column_stack([np.pi * (1 - np.eye(3)) + np.e, np.full((3, 30), 9)])
    places = coop.FacilityLocation([np.e] * 3 + [0] * 30, costs)
    result = coop.solve(coop.Question(places, rules=[coop.Budget(6)]), workers=1)
    assert result.objective == pytest.approx(5 * np.e + np.pi)


@pytest.mark.parametrize("engine", ["auto", "highs"])
@pytest.mark.parametrize("huge", [3e6, 1e9])
def test_a_tiny_demand_beside_a_huge_one_pays_its_inbound_cost(engine, huge):
    load_kernels()
    plants = coop.Plants([[5]])
    places = coop.FacilityLocation(0, [[0], [0]], demands=[huge, 1], plants=plants)
    result = coop.solve(coop.Question(places, "p-median", p=1, penalty=1.1), engine=engine)
    assert result.objective == pytest.approx(2.2)


def test_a_generated_workbook_has_the_command_that_solves_it(coop_command):
    coop_command("generate", "study", "--customers", 30, "--sites", 8, "-o", "study.xlsx")
    command = openpyxl.load_workbook("study.xlsx")["command"]["A1"].value
    run = coop_command(*shlex.split(command)[1:], "--strict")
    assert f"{coop.solve(read_study(0, 'whole', 30, 8)).objective:.2f}"[:-2] in run.out


def test_a_part_that_is_left_to_highs_shows_in_the_result(monkeypatch):
    def gives_up(*arguments):
        yield

    monkeypatch.setattr(Planner, "solve_linear", gives_up)
    question = read_study(0, "sizes", 12, 3)
    result = coop.solve(question, workers=1, transport="inline", tabu=False)
    assert (result.status, result.engine) == ("optimal", "highs")


@pytest.mark.parametrize("engine", ["auto", "highs"])
def test_a_huge_penalty_does_not_hide_the_best_flows(engine):
    costs, demands = [[8, 3], [5, 7], [2, 1], [3, 5]], [2.5, 0.3, 9, 2.3]
    places = coop.FacilityLocation(
        [4, 8], costs, weights=demands, capacities=[14.1, 7.05], min_loads=1
    )
    result = coop.solve(coop.Question(places, penalty=1e20), engine=engine)
    assert result.objective == pytest.approx(41.35)


@pytest.mark.parametrize(
    ("opening", "limits", "rule", "objective"),
    [
        (
            1000,
            {"capacities": 5, "weights": [2] * 40, "single_source": True},
            coop.Budget(1e9),
            20432,
        ),
        (10, {"capacities": 5, "weights": [2] * 40, "single_source": True}, coop.Budget(190), None),
        (10, {"capacities": 4.3}, coop.Budget(95), None),
        (10, {}, coop.SiteLimit([2, -2] * 12, 1, 1), None),
    ],
)
def test_what_only_whole_numbers_rule_out_needs_no_enumeration(opening, limits, rule, objective):
    costs = np.random.default_rng(0).integers(1, 100, (40, 24))
    question = coop.Question(coop.FacilityLocation(opening, costs, **limits), rules=[rule])
    assert coop.solve(question, workers=1).objective == objective
