"""What users are told of a solve with capacities, and what they may hand back."""

import csv
import itertools
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import coop
from coop.api.families import statement_of
from coop.families.location.generate import cornuejols
from coop.families.location.model.problem import changed
from coop.families.service.claims import Plan
from tests.families.location.capacitated.instances import highs_optimum, random_question

INF = np.inf


def two_depots(**changes):
    """North is nearer to all, and holds two and a half of the three."""
    names = {"site_names": ["north", "south"], "customer_names": ["a", "b", "c"]}
    plain = coop.FacilityLocation(
        1, [[1, 9], [1, 5], [1, 3]], weights=[4, 4, 4], capacities=[10, INF], **names
    )
    return changed(plain, **changes)


def test_a_result_has_each_flow_each_load_and_the_worth_of_capacity():
    result = coop.solve(two_depots())
    assert (result.problem, result.objective) == ("cflp", 2 + 10 + 6)
    assert result.shares == [
        ("a", "north", 1),
        ("b", "north", 1),
        ("c", "north", 0.5),
        ("c", "south", 0.5),
    ]
    assert result.assignment == ["north"] * 3
    shown = [
        [row[key] for key in ("load", "capacity", "utilisation", "saving_per_unit")]
        for row in result.loads
    ]
    assert shown == [[10, 10, 1, 2], [2, None, None, 0]]


def test_a_result_without_capacities_has_shares_too():
    result = coop.solve(two_depots(capacities=None))
    assert (result.problem, result.shares) == ("uflp", [(who, "north", 1) for who in "abc"])
    assert "shares" not in result.to_dict()


def test_the_saving_is_that_of_one_more_unit_with_the_same_sites():
    compared = 0
    for seed in range(0, 150, 6):  # whole numbers, so that a unit crosses no kink
        question = random_question(seed, "uflp", False, sites=4, customers=7)
        result, capacities = coop.solve(question), question.places.capacities
        is_open = np.isin(np.arange(4), result.open)
        for row in result.loads:
            more = capacities + (np.arange(4) == row["site"])
            saved = result.objective - highs_optimum(question, is_open, more)
            assert row["saving_per_unit"] == pytest.approx(saved, abs=1e-6)
            compared += saved > 1e-6
    assert compared > 5


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"capacities": [4, 5]}, "too small: a capacity of 9 is 3 short of the demand, 12"),
        (
            {"capacities": [7, 8], "max_open": 1},
            "largest choice of 1 site is too small: a capacity of 8 is 4 short",
        ),
        (
            {"capacities": 7, "demands": [1, 8, 1], "single_source": True},
            "large enough for customer 'b', with a demand of 8",
        ),
        (
            {"capacities": [7, 99], "service_costs": [[1, INF], [1, INF], [1, 1]]},
            "customers 'a', 'b' can only use site 'north': a capacity of 7 is 1 short",
        ),
        ({"capacities": 6, "single_source": True}, "within the capacities, each by a single site"),
    ],
)
def test_infeasible_comes_with_its_reason(changes, reason):
    result = coop.solve(two_depots(**changes))
    assert result.status == "infeasible"
    assert reason in result.reason


@pytest.mark.parametrize("single_source", [False, True])
def test_decimals_fill_a_site_as_they_are_written(single_source):
    def solved(capacity):
        return coop.solve(
            coop.FacilityLocation(
                1, [[0], [0]], demands=[0.1, 0.2], capacities=capacity, single_source=single_source
            )
        )

    assert [solved(capacity).status for capacity in (0.3, 0.29999999)] == ["optimal", "infeasible"]


@pytest.mark.parametrize(
    ("shares", "changes", "violation"),
    [
        (
            [(2, 0, 0.5001), (2, 1, 0.4999)],
            {},
            "site 'north' has a load of 10.0004, but a capacity of 10",
        ),
        ([(2, 0, 0.5), (2, 1, 0.4)], {}, "the shares of customer 'c' add up to 0.9"),
        ([], {}, "customer 'c' is not served"),
        ([(2, 0, 0.5), (2, 1, 0.5)], {"single_source": True}, "customer 'c' must be served whole"),
        (
            [(2, 0, 1)],
            {"single_source": True, "demands": [1e12, 0, 1], "capacities": 1e12},
            "site 'north' has a load of 1000000000001",
        ),
    ],
)
def test_the_check_names_what_is_wrong(shares, changes, violation):
    plan = Plan([0, 1], shares=[(0, 0, 1), (1, 0, 1), *shares])
    [found] = statement_of(two_depots(**changes)).check(plan).violations
    assert found.startswith(violation)


@pytest.mark.parametrize("single_source", [False, True])
def test_a_small_site_can_be_filled_exactly_beside_huge_demands(single_source):
    def solved(costs, demands, capacities):
        problem = coop.FacilityLocation(
            0, costs, demands=demands, capacities=capacities, single_source=single_source
        )
        result, statement = coop.solve(problem), statement_of(problem)
        assert statement.check(statement.claim_in(result.to_dict())).violations == []
        return result.objective

    for large, small in itertools.product((1e3, 1e6, 1e7), (1 / 3, 0.1, 2**0.5)):
        assert solved([[1, INF], [100, 1]], [large, small], [INF, small]) == pytest.approx(2)
    own = np.random.default_rng(0).uniform(1, 1000, 300) ** 2
    assert solved(np.where(np.eye(300), 1, INF), own, own) == 300
    with pytest.raises(coop.InputError, match="under a billionth"):
        solved([[1, INF], [100, 1]], [1e11, 0.01], [INF, 0.01])


def test_the_check_allows_for_shares_that_are_rounded():
    plan = Plan(
        [0, 1], shares=[(0, 0, 1), (1, 0, 1), (2, 0, 0.5 + 1e-10), (2, 1, 0.5)], objective=18
    )
    assert statement_of(two_depots()).check(plan).agrees


@pytest.mark.parametrize("kind", ["set-cover", "max-cover", "p-center"])
@pytest.mark.parametrize("single_source", [False, True])
def test_where_distance_is_no_cost_customers_still_go_to_the_nearer_site(kind, single_source):
    points = coop.Distances([(x, 0) for x in (0, 1, 2, 7, 8, 9)] + [(4.5, 50)], [(1, 0), (8, 0)])
    places = coop.FacilityLocation(0, points, capacities=[4, 3], single_source=single_source)
    terms = {"set-cover": {"radius": 60}, "max-cover": {"radius": 60, "p": 2}, "p-center": {"p": 2}}
    assert coop.solve(coop.Question(places, kind, **terms[kind])).assignment == [
        0,
        0,
        0,
        1,
        1,
        1,
        0,
    ]


@pytest.mark.parametrize("single_source", [False, True])
def test_a_sweep_agrees_with_single_solves(single_source):
    question = coop.Question(
        cornuejols(7, 18, 2, ratio=2.5, single_source=single_source), "p-median", p=1
    )
    swept = [result.objective for result in coop.sweep(question, range(1, 6))]
    alone = [highs_optimum(coop.Question(question.places, "p-median", p=p)) for p in range(1, 6)]
    assert swept[0] is None
    assert swept == [value and pytest.approx(value, rel=2e-7) for value in alone]


@pytest.mark.slow
@pytest.mark.parametrize(
    "flags", [[], ["--single-source"], ["--penalty", 2], ["--problem", "p-center", "-p", 4]]
)
def test_every_output_is_taken_back_as_a_plan(flags, coop_command):
    rng = np.random.default_rng(1)
    Path("towns.csv").write_text(
        "town,x,y,demand\n"
        + "".join(f"t{k},{rng.random() * 9},{rng.random() * 9},{k % 7 + 2}\n" for k in range(15))
    )
    asked = [
        "--customers",
        "towns.csv",
        "--capacity",
        19.5,
        *["--opening-cost", 6] * ("-p" not in flags),
        *flags,
    ]
    outputs = [f"-oout.{kind}" for kind in ("json", "csv", "xlsx", "geojson", "html")]
    run = coop_command("solve", *asked, *outputs, "--log", "log", "--json")
    assert run.code == 0, run.err
    result = json.loads(run.out)
    Path("sites.json").write_text(json.dumps({"open": result["open"]}))
    for plan in ("out.json", "out.csv", "out.xlsx", "sites.json"):
        checked = json.loads(coop_command("check", plan, *asked, "--json").out)
        assert checked["objective"] == pytest.approx(result["objective"], rel=2e-7), plan
        assert coop_command("solve", *asked, "--start", plan, "--time-limit", 0).code == 0
    assert coop_command("log", "check", "log", *asked).code == 0
    kinds = [
        each["properties"]["kind"]
        for each in json.loads(Path("out.geojson").read_text())["features"]
    ]
    assert (kinds.count("customer"), kinds.count("assignment")) == (15, len(result["shares"]))
    page = Path("out.html").read_text()
    assert "utilisation" in page
    assert page.count("stroke-width: ") >= len(result["shares"])


def test_edited_plans_are_costed_as_edited(tmp_path):
    problem = two_depots()
    statement, result = statement_of(problem), coop.solve(problem)

    def verdict(name):
        return statement.check(statement.read_claim(name, (tmp_path / name).read_bytes()))

    coop.write(tmp_path / "plan.csv", problem, result)
    rows = list(csv.DictReader((tmp_path / "plan.csv").read_text().splitlines()))
    edited = (tmp_path / "plan.csv").read_text().replace("0.5,2.0", "0.5,1.0", 1)
    with pytest.raises(coop.InputError, match="only the column 'share' counts"):
        statement.read_claim("plan.csv", edited.encode())
    rows[2]["share"], rows[3]["share"] = 0.25, 0.75
    (tmp_path / "plan.csv").write_text(
        "customer,site,share\n"
        + "".join(f"{r['customer']},{r['site']},{r['share']}\n" for r in rows)
    )
    assert verdict("plan.csv").objective == 20

    coop.write(tmp_path / "plan.xlsx", problem, result)
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    book["Sites"].delete_rows(2)
    book.save(tmp_path / "plan.xlsx")
    assert verdict("plan.xlsx").objective == 1 + 4 * (9 + 5 + 3)

    with pytest.raises(coop.InputError, match="leave out the one that is outdated"):
        statement.claim_in(result.to_dict() | {"assignment": ["south"] * 3})
    with pytest.raises(coop.InputError, match="cannot serve every customer"):
        coop.solve(problem, start=["north"])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"capacities": [1, -1]}, r"capacities\[1\] is -1.0"),
        ({"capacities": [1, np.nan]}, r"capacities\[1\] is nan"),
        ({"capacities": [1, 2, 3]}, "there are 2 sites"),
        ({"demands": [1, 2]}, "there are 3 customers"),
        ({"demands": [1, 1, 1e16]}, "in a larger unit"),
        ({"single_source": "yes"}, "True or False"),
    ],
)
def test_bad_arrays_are_explained(changes, message):
    with pytest.raises(coop.InputError, match=message):
        two_depots(**changes)


def test_the_cost_of_sites_is_never_given_as_if_they_had_no_capacities():
    with pytest.raises(coop.InputError, match="who goes where"):
        two_depots().cost(["north"])


def test_more_pairs_than_memory_holds_are_refused(monkeypatch):
    monkeypatch.setattr(
        "coop.families.location.engines.capacitated.presolve.building.memory", lambda: 1 << 20
    )
    with pytest.raises(coop.InputError, match="give a --radius"):
        coop.solve(cornuejols(300, 5000, 0))


def test_a_solve_without_capacities_loads_none_of_these_kernels():
    code = (
        "import sys, coop; coop.solve(coop.FacilityLocation(1, [[1, 2]]), seed=1); "
        "print(*(name for name in sys.modules if '.capacitated' in name))"
    )
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout
    assert loaded.split() == []
