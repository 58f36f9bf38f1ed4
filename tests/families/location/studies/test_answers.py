"""What a study's answers say, how its plans are checked, and why it has none."""

import dataclasses
import itertools
import json
from fractions import Fraction

import numpy as np
import openpyxl
import pytest

import coop
from coop.families.location.answers.explanation import explained
from coop.protocol.deadline import OutOfTimeError
from tests.families.location.studies import oracle
from tests.families.location.studies.stating import in_python

TABLES = {
    "customers": "customer,x,y,demand\na,0,0,10\nb,10,0,20\nc,20,0,10\n",
    "sites": (
        "site,size,region,x,y,fixed cost,capacity,handling cost\n"
        "West,small,w,0,0,10,10,1\nWest,large,w,0,0,20,40,1\nEast,,e,20,0,10,30,2\n"
    ),
    "plants": "plant,x,y,capacity,fixed cost,handling cost\nMill,0,5,25,7,1\nPort,20,5,,9,0\n",
}
STUDY = [
    *itertools.chain(*((f"--{name}", f"{name}.csv") for name in TABLES)),
    *("--inbound-unit-cost", 0.2, "--serve", "50%@1"),
]
COSTS = {"opening": 36, "handling": 80, "inbound": 40, "outbound": 200}


@pytest.fixture
def coop_study(coop_command, tmp_path):
    for name, text in TABLES.items():
        (tmp_path / f"{name}.csv").write_text(text)
    return lambda command, *flags: coop_command(command, *STUDY, *flags)


def test_the_answer_has_the_costs_the_sizes_the_inbound_flows_and_the_rules(coop_study, tmp_path):
    outputs = ("-o", "plan.json", "-o", "plan.xlsx", "-o", "plan.geojson", "--report", "plan.html")
    run = coop_study("solve", *outputs)
    result = json.loads((tmp_path / "plan.json").read_text())
    assert (result["objective"], result["costs"]) == (356, COSTS)
    assert (result["open"], result["sizes"]) == (["West", "East"], {"West": "small"})
    lanes = [(lane["plant"], lane["site"], lane["amount"]) for lane in result["inbound"]]
    assert lanes == [("Mill", "West", 10), ("Port", "East", 30)]
    assert (result["rules"][0]["limit"], result["rules"][0]["used"]) == (0.5, 0.5)
    assert "West (small), East" in run.out
    assert "opening 36, handling 80, inbound 40, outbound 200" in run.out
    sheets = openpyxl.load_workbook(tmp_path / "plan.xlsx").sheetnames
    assert {"Costs", "Rules", "Plants", "Inbound"} < {*sheets}
    features = json.loads((tmp_path / "plan.geojson").read_text())["features"]
    lines = [each["geometry"] for each in features if each["properties"]["kind"] == "inbound"]
    assert [line["coordinates"] for line in lines] == [[[0, 5], [0, 0]], [[20, 5], [20, 0]]]
    assert (tmp_path / "plan.html").read_text().count('class="inbound"') == 2


@pytest.mark.parametrize("name", ["plan.json", "plan.csv", "plan.xlsx"])
def test_an_answer_can_be_checked_and_started_from(name, coop_study):
    coop_study("solve", "-o", name)
    assert coop_study("check", name).out.startswith("feasible: total cost 356")
    assert json.loads(coop_study("solve", "--start", name, "--json").out)["objective"] == 356


def test_check_names_each_broken_rule_and_still_gives_the_cost(coop_study, tmp_path):
    (tmp_path / "plan.csv").write_text("site,size\nWest,large\n")
    rules = "--at-least", "region=1", "--budget", 15, "--min-load", 0
    verdict = json.loads(coop_study("check", *rules, "plan.csv", "--json").out)
    for words in ("region 'e' has 0", "budget is 15", "25% of the demand"):
        assert sum(words in each for each in verdict["violations"]) == 1
    inbound = 25 * 2 + 15 * 0.2 * np.hypot(20, 5)
    assert verdict["objective"] == pytest.approx(20 + 16 + 40 + 400 + inbound)


def test_a_plan_must_say_which_size_opens(coop_study, tmp_path):
    (tmp_path / "plan.csv").write_text("site\nWest\nEast\n")
    assert "'West' needs its size, 'small' or 'large'" in coop_study("check", "plan.csv").err
    (tmp_path / "plan.csv").write_text("site\nWest (small)\nEast\n")
    assert coop_study("check", "plan.csv").code == 0


@pytest.mark.parametrize(("site", "size"), [("west", "small"), ("West (large)", "large")])
def test_a_site_that_must_open_does_so_in_its_best_size_or_the_one_named(site, size, coop_study):
    assert json.loads(coop_study("solve", "--open", site, "--json").out)["sizes"] == {"West": size}


def test_a_sweep_and_a_checkpoint_keep_to_the_study(coop_study):
    swept = json.loads(coop_study("solve", "--open", "East", "-p", "+0..1", "--json").out)["sweep"]
    assert [(each["p"], each["objective"]) for each in swept] == [(1, None), (2, 356)]
    coop_study("solve", "--checkpoint", "saved")
    assert json.loads(coop_study("solve", "--resume", "saved", "--json").out)["objective"] == 356
    assert "of another" in coop_study("solve", "--resume", "saved", "--min-load", 9).err
    assert "certificates do not cover" in coop_study("solve", "--certificate", "proof").err


class OffersBoth:
    """A plug-in that knows only of sites."""

    def __init__(self, problem, rng):
        self.search = coop.MoveEvaluator(problem)

    def step(self, inbox):
        self.search.reset([0, 1])
        if self.search.feasible:
            yield coop.Incumbent(self.search.open)


def test_a_plug_ins_sites_are_given_their_flows():
    plants = coop.Plants([[1, 4], [5, 1]], capacities=[8, 99], opening_costs=[0, 10])
    places = coop.FacilityLocation(1, [[1, 9], [9, 1]], weights=[10, 5], plants=plants, min_loads=6)
    result = coop.solve(places, agents=[OffersBoth], transport="inline")
    assert (result.objective, result.stats["set_aside"]) == (53, {})


@pytest.mark.parametrize("kind", oracle.KINDS)
def test_a_certificate_covers_costs_that_are_no_distances(kind, tmp_path):
    for seed in range(12):
        study = oracle.random_study(seed, kind)
        study = dataclasses.replace(study, rules={}, capacities=None, single=False, owners=range(4))
        study.p, study.radius = None if kind == "set-cover" else 2, study.radius or 9
        coop.solve(in_python(study), certificate=tmp_path / "proof")
        verified = coop.verify(in_python(study), tmp_path / "proof")
        assert verified.objective == pytest.approx(oracle.optimum(study)), study


def conflicting():
    places = coop.FacilityLocation(1, 9 - 9 * np.eye(4), weights=[40, 30, 20, 10])
    groups, level = coop.Groups([*"aabb"], at_most=1), coop.ServiceLevel(0.85, 1)
    return coop.Question(places, rules=[coop.Budget(3), groups, level, coop.Spacing(1)])


def test_infeasible_names_the_rules_that_conflict_and_what_would_do():
    assert coop.solve(conflicting()).reason == (
        "85% within 1 cannot be met with at most one site per group; 60% can; "
        "at most 2 sites per group would do too"
    )


def test_an_explanation_that_is_cut_short_says_so():
    def too_slow(question, costless):
        raise OutOfTimeError

    assert "time ran out before this set was the smallest" in explained(conflicting(), too_slow)


@pytest.mark.parametrize("kind", ["uflp", "max-cover"])
def test_the_share_that_is_said_to_do_is_the_most_that_does(kind):
    tried = 0
    for seed in range(60):
        study = oracle.random_study(seed, kind, ("serve", "budget", "spacing"))
        if "serve" not in study.rules or oracle.optimum(study) is not None:
            continue
        reason, reach = coop.solve(in_python(study)).reason, study.rules["serve"][1]
        if "% can" in reason.partition(";")[2] and "as well" not in reason:
            share = Fraction(reason.split("; ")[1].removesuffix("% can")) / 100
            for more, does in ((0, True), (Fraction(1, 1000), False)):
                study.rules["serve"] = share + more, reach
                assert (oracle.optimum(study) is not None) == does, study
            tried += 1
    assert tried
