"""Budgets against enumeration, and a rule from outside that nothing may ignore."""

import io
import itertools
import json
import math

import numpy as np
import pytest

import coop
from coop.api.families import solver_of, statement_of
from coop.families.location.model.question import KINDS, rephrased
from coop.families.location.model.rule import Rule
from tests.families.binary.instances import highs_value
from tests.families.location.capacitated.instances import highs_optimum, random_question
from tests.instances import ROOT
from tests.oracles import all_masks

SOURCINGS = (None, "split", "single")


class Together(Rule):
    """The two sites open together or not at all. So a dominated or an idle site may be needed."""

    term = "together", 2

    def __init__(self, one, other):
        self.pair = [one, other]

    def formulate(self, places, model, opened):
        model.rows(["together"], (0, opened[self.pair], [1, -1]), lower=0, upper=0)

    def violations(self, places, chosen):
        if len({*chosen} & {*self.pair}) == 1:
            yield "the two must open together"

    def account(self, places, chosen):
        return {"rule": "together", "text": "Both or neither."}


def small_question(seed, kind, sourcing):
    question = random_question(seed, kind, sourcing == "single", sites=4, customers=5)
    if sourcing:
        return question
    places = question.places
    kept = ("weights", "max_open", "forced_open", "forced_closed")
    free = coop.FacilityLocation(
        places.opening_costs, places.service_costs, **{name: getattr(places, name) for name in kept}
    )
    return rephrased(question, places=free)


def values_by_sites(question, allows):
    """Of every choice of sites that the question and `allows` admit, as it is minimised."""
    places, sign = question.places, -1 if question.kind == "max-cover" else 1
    rooms = np.full(places.n_sites, np.inf) if places.capacities is None else places.capacities
    for mask in all_masks(places.n_sites):
        obeys = mask[places.forced_open].all() and not mask[places.forced_closed].any()
        if obeys and allows(mask) and (value := highs_optimum(question, mask, rooms)) is not None:
            yield sign * value


def assert_best(question, allows, **options):
    result, statement = coop.solve(question, **options), statement_of(question)
    best = min(values_by_sites(question, allows), default=None)
    if best is None:
        assert (result.status, bool(result.reason)) == ("infeasible", True)
        return
    assert result.status == "optimal"
    assert statement.sign * result.objective == pytest.approx(best, rel=1e-6, abs=1e-9)
    assert statement.check(statement.claim_in(result.to_dict())).agrees


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("sourcing", SOURCINGS)
@pytest.mark.parametrize(
    "seeds", [range(2), pytest.param(range(2, 20), marks=pytest.mark.slow)], ids=str
)
def test_budgets_agree_with_enumeration(kind, sourcing, seeds):
    for seed in seeds:
        question, rng = small_question(seed, kind, sourcing), np.random.default_rng(seed)
        staff, opening = rng.integers(0, 9, 4), question.places.opening_costs
        most, money = rng.integers(5, 25), 0.8 * np.abs(opening).sum()
        rules = [coop.Budget(most, staff), coop.Budget(money)]
        p = question.p if seed % 2 else None

        def allows(mask, staff=staff, most=most, opening=opening, money=money):
            return staff[mask].sum() <= most and opening[mask].sum() <= money

        assert_best(rephrased(question, rules=rules, p=p), allows, tabu=seed % 3 > 0)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("sourcing", SOURCINGS)
def test_no_engine_ignores_a_rule_from_outside(kind, sourcing):
    for seed in range(3):
        question = rephrased(small_question(seed, kind, sourcing), rules=[Together(0, 1)])
        assert solver_of(question).engine == "highs"
        assert_best(question, lambda mask: mask[0] == mask[1])


def needing_a_useless_site(kind="uflp", **terms):
    """Site 1 is dominated, and serves nobody. It must open with site 0, which all need."""
    places = coop.FacilityLocation([1, 5, 90], [[0, 50, 9], [1, 50, 9], [1, 50, 99]])
    return coop.Question(places, kind, rules=[Together(0, 1)], **terms)


def test_no_reduction_ignores_a_rule_from_outside(tmp_path):
    question = needing_a_useless_site()
    assert (coop.solve(question).objective, coop.solve(question).open) == (8, [0, 1])
    assert coop.solve(needing_a_useless_site("set-cover", radius=10)).open == [0, 1]
    assert [plan.open for plan in coop.alternatives(question, 5)] == [[0, 1], [0, 1, 2], [2]]
    assert [each.open for each in coop.sweep(question, [1, 2])] == [[2], [0, 1]]
    standard = statement_of(question).standard_form  # as a plug-in gets it
    assert coop.solve(standard).objective == 8
    with pytest.raises(coop.InputError, match="must open together"):
        standard.cost([0])
    with pytest.raises(coop.InputError, match="must open together"):
        coop.solve(question, start=[0])
    with pytest.raises(coop.InputError, match="writes no certificate"):
        coop.solve(question, certificate=tmp_path / "proof")
    search = coop.MoveEvaluator(standard)
    search.reset([0])
    assert not search.feasible


def test_a_checkpoint_is_of_its_own_rules_and_engine(tmp_path):
    places, saved = needing_a_useless_site().places, tmp_path / "saved"
    question = coop.Question(places, rules=[coop.Budget(7)])
    coop.solve(question, checkpoint=saved)
    assert coop.solve(question, resume=saved).objective == 3
    for other in (places, coop.Question(places, rules=[coop.Budget(7, [9, 1, 1])])):
        with pytest.raises(coop.InputError, match="of another"):
            coop.solve(other, resume=saved)
    coop.solve(places, checkpoint=saved, engine="highs")
    with pytest.raises(coop.InputError, match="of another"):
        coop.solve(places, resume=saved)


@pytest.mark.parametrize(
    ("prices", "limit", "count"),
    [([0.1, 0.2, 0.7], 0.3, 2), ([10**12, 1, 10**12 + 1], 10**12, 1), ([0, 0, 5], 0, 2)],
)
def test_a_budget_may_be_spent_to_the_last_unit_and_no_further(prices, limit, count):
    places = coop.FacilityLocation(prices, 1 - np.eye(3))
    result = coop.solve(coop.Question(places, "max-cover", radius=0, rules=[coop.Budget(limit)]))
    assert result.objective == count
    assert result.rules[0]["used"] == math.fsum(np.array(prices)[result.open]) <= limit + 1e-15


def test_a_budget_is_not_spent_on_a_site_that_serves_nobody():
    places = coop.FacilityLocation([1, 1, 1], [[0, 5, 5], [1, 5, 5]])
    question = coop.Question(places, "p-median", rules=[coop.Budget(9)])
    assert coop.solve(question, start=[0, 1, 2]).open == [0]


def test_alternatives_under_a_budget_agree_with_enumeration():
    rng = np.random.default_rng(0)
    places = coop.FacilityLocation(rng.integers(1, 9, 6), rng.integers(0, 99, (8, 6)))
    pairs = [[*each] for each in itertools.combinations(range(6), 2)]
    affordable = [each for each in pairs if places.opening_costs[each].sum() <= 8]
    costs = sorted(places.service_costs[:, each].min(axis=1).sum() for each in affordable)
    plans = coop.alternatives(coop.Question(places, "p-median", p=2, rules=[coop.Budget(8)]), 99)
    assert [plan.objective for plan in plans] == costs


@pytest.fixture
def tables(tmp_path):
    (tmp_path / "times.csv").write_text("customer,A,B,C\nx,1,5,9\ny,9,1,5\nz,9,6,1\n")
    (tmp_path / "sites.csv").write_text("site,opening cost,Staff\nA,4,1\nB,3,7\nC,5,2\n")
    return "times.csv", "--sites", "sites.csv"


@pytest.mark.parametrize(
    ("flags", "objective"),
    [
        ("--budget 4", 15),
        ("--budget staff=3", 16),
        ("--problem p-median --budget 9", 7),
        ("--problem p-median --budget 9 --budget staff=2", 15),
        ("--problem p-center --opening-cost 2 --budget 2", 6),
    ],
)
def test_the_flag_reaches_the_answer_the_check_and_the_export(
    flags, objective, tables, coop_command, tmp_path
):
    asked = *tables, *flags.split()
    run = coop_command("solve", *asked, "-o", "plan.json", "--report", "plan.html")
    result = json.loads((tmp_path / "plan.json").read_text())
    assert (result["status"], result["objective"]) == ("optimal", objective)
    for text in (run.out, (tmp_path / "plan.html").read_text()):
        assert all(rule["text"] in text for rule in result["rules"])
    assert coop_command("check", *asked, "plan.json").code == 0
    assert "budget is 0" in coop_command("check", *asked, "--budget", 0, "plan.json").out
    coop_command("export", *asked, "model.mps")
    assert highs_value(tmp_path / "model.mps") == pytest.approx(objective)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--budget nurses=3", "no column 'nurses'"),
        ("--budget site=3", "'A'"),
        ("--budget much", "--budget must be a number from 0"),
        ("--budget staff=-1", "--budget must be a number from 0"),
        ("--budget 4 --problem p-median --column opening-cost=", "no opening costs"),
    ],
)
def test_a_budget_that_cannot_be_read_is_refused(flags, cause, tables, coop_command):
    run = coop_command("solve", *tables, *flags.split())
    assert (run.code, cause in run.err) == (2, True), run.err


def test_a_budget_that_is_too_small_is_named_as_the_reason():
    question = coop.read(ROOT / "examples/warehouses.txt", budget=0)
    assert "the budget of 0" in coop.solve(question).reason


@pytest.mark.parametrize(
    ("tables", "flags", "objective"),
    [
        (["site,x1,y1,staff\nA,1,1,9\nB,2,2,1\n"], {"budget": "staff=9", "p": 1}, 2),
        (["id,x,y,staff\na,0,0,9\nb,300,400,1\nc,300,400,9\n"], {"budget": "staff=3"}, 500),
        (
            ["who,A,B\nx,1,5\n", "site,opening cost,existing\nA,4,0\nB,9,1\n"],
            {"budget": "existing=2"},
            14,
        ),
        (["who,A,B\nx,1,5\n", "site,cost,staff\nA,4,7\nB,9,1\n"], {"budget": "cost=9"}, 5),
    ],
)
def test_a_budgets_column_is_no_cost_and_keeps_its_other_role(tables, flags, objective):
    main, sites = (*map(io.StringIO, tables), None)[:2]
    assert coop.solve(coop.read(main, sites=sites, **flags)).objective == objective


def test_a_plan_is_not_lost_beside_one_that_just_breaks_the_budget():
    costs = [[np.inf, 39, 39, 20, np.inf], [14, 28, 15, 47, 1], [36, 24, 3, np.inf, np.inf]]
    rules = [coop.Budget(2_000_011, [2e6, 1e6, 2e6, 6, 6])]
    question = coop.Question(coop.FacilityLocation(0, costs), "p-median", rules=rules)
    assert coop.solve(question, tabu=False).objective == 38


@pytest.mark.parametrize("forced", [[], [0]])
def test_a_huge_amount_does_not_hide_the_others(forced):
    rng = np.random.default_rng(0)
    places = coop.FacilityLocation(0, rng.integers(1, 99, (30, 16)), forced_open=forced)
    amounts = rng.integers(1, 9, 15)

    def optimum(first):
        rules = [coop.Budget(12 + first * len(forced), [first, *amounts])]
        return coop.solve(coop.Question(places, "p-median", rules=rules)).objective

    assert optimum(1e12) == optimum(13)


def test_a_huge_gain_that_cannot_be_had_does_not_hide_the_others():
    places = coop.FacilityLocation(1, [[9, 9], [0, 9], [9, 0]], weights=[1e15, 0.1, 0.2])
    question = coop.Question(places, "max-cover", radius=1, rules=[coop.Budget(1)])
    assert coop.solve(question, tabu=False).objective == 0.2


def test_a_primal_agent_without_a_move_leaves_highs_its_turns():
    places = coop.FacilityLocation([1, 2], [[1, 2], [2, 1]])
    result = coop.solve(coop.Question(places, p=2, rules=[coop.Budget(9)]), transport="inline")
    assert (result.status, result.objective) == ("optimal", 5)
