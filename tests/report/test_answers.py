import csv
import json
from pathlib import Path

import openpyxl
import pytest

TOWNS = "id,x,y,demand\n=1+1,0,0,5\n<b>,3,4,1\n007,60,80,2\n"


@pytest.fixture
def solve(coop_command):
    Path("towns.csv").write_text(TOWNS)
    return lambda *flags: coop_command("solve", "towns.csv", *flags)


def test_every_form_has_the_sites_and_the_customers(solve, coop_command):
    flags = "--opening-cost", 30, "--penalty", 10
    run = solve(*flags, *(f"-oout.{kind}" for kind in ("json", "csv", "xlsx", "geojson")))
    assert "towns.csv: 3 customers and 3 sites; customer: 'id', weight: 'demand'" in run.err

    result = json.loads(Path("out.json").read_text())
    assert (result["assignment"], result["distances"]) == (["=1+1", "=1+1", None], [0, 5, None])
    load = {"customers": 2, "load": 6, "opening_cost": 30, "service_cost": 5, "cost": 35}
    assert (result["objective"], result["loads"]) == (55, [{"site": "=1+1", **load}])
    assert coop_command("check", "towns.csv", "out.json", *flags).out.startswith(
        "feasible: total cost 55"
    )

    rows = list(csv.DictReader(Path("out.csv").read_text().splitlines()))
    assert [(row["customer"], row["site"], row["cost"], row["site_load"]) for row in rows] == [
        ("'=1+1", "'=1+1", "0.0", "6.0"),
        ("<b>", "'=1+1", "5.0", "6.0"),
        ("007", "", "20.0", ""),
    ]

    book = openpyxl.load_workbook("out.xlsx")
    assert book.sheetnames == ["Summary", "Sites", "Customers"]
    names = [(cell.value, cell.data_type) for cell in book["Customers"]["A"][1:]]
    assert names == [("=1+1", "s"), ("<b>", "s"), ("007", "s")]
    assert [cell.value for cell in book["Sites"][2]] == ["=1+1", *load.values()]

    features = json.loads(Path("out.geojson").read_text())["features"]
    lines = [
        f["geometry"]["coordinates"] for f in features if f["properties"]["kind"] == "assignment"
    ]
    assert (len(features), lines[1]) == (6, [[3, 4], [0, 0]])


def test_a_sweep_gives_the_trade_off(solve):
    run = solve("-p", "1..4", "-o", "out.csv", "-o", "out.json")
    assert (run.code, run.out.splitlines()[3].split()[:4]) == (0, ["2", "5", "-97.6%", "optimal"])
    sweep = json.loads(Path("out.json").read_text())["sweep"]
    assert [(each["p"], each["objective"]) for each in sweep] == [
        (1, 205),
        (2, 5),
        (3, 0),
        (4, None),
    ]
    assert [row[0] for row in Path("out.csv").read_text().splitlines()] == list("p111222333")


def test_a_solution_still_checks_after_the_table_is_sorted(solve, coop_command):
    solve("-p", 2, "-o", "out.json")
    header, *rows = TOWNS.splitlines()
    Path("towns.csv").write_text("\n".join([header, *reversed(rows)]))
    assert coop_command("check", "towns.csv", "out.json", "-p", 2).code == 0


@pytest.mark.parametrize("kind", ["p-center", "max-cover"])
def test_a_questions_log_passes_its_check(solve, coop_command, kind):
    flags = "--problem", kind, "-p", 2, "--radius", 6
    solve(*flags, "--log", "run.log")
    assert coop_command("log", "check", "run.log", "towns.csv", *flags).out.startswith("ok")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["-p", "2", "-o", "towns.csv"], "would overwrite the instance"),
        (["-p", "2", "-o", "out.txt"], "must end in one of"),
        (["-p", "3..1"], "must rise"),
        (["-p", "1", "--column", "site"], "ROLE=NAME"),
        (["-p", "1", "--problem", "p-median", "--opening-cost", "3"], "is for uflp"),
        ([], "there are no opening costs"),
    ],
)
def test_what_cannot_work_is_refused_first(solve, flags, message):
    run = solve(*flags)
    assert (run.code, run.out, Path("towns.csv").read_text()) == (2, "", TOWNS)
    assert message in run.err


def test_an_answer_says_what_was_asked_and_how_much_is_served(solve):
    question = "--problem", "max-cover", "--radius", 5
    run = solve(*question, "-p", 1, "-o", "one.json", "-o", "one.xlsx")
    assert "max-cover, p 1, radius 5\n" in run.out
    assert "1 customer; 75.0% of the demand is served" in run.out
    result = json.loads(Path("one.json").read_text())
    assert (result["terms"], result["served"]) == ({"p": 1, "radius": 5}, 0.75)
    summary = dict(zip(*openpyxl.load_workbook("one.xlsx")["Summary"].values, strict=True))
    assert (summary["radius"], summary["served"]) == (5, 0.75)

    lines = solve(*question, "-p", "3,1").out.splitlines()
    assert lines[0] == "max-cover, radius 5"
    assert [line.split()[0] for line in lines[1:]] == ["p", "1", "3"]
    assert ("75.0%" in lines[2], "100.0%" in lines[3]) == (True, True)


def test_the_checks_take_the_flags_of_the_solve(solve, coop_command):
    flags = "--customers", "towns.csv", "--sites", "towns.csv", "--problem", "p-center"
    assert coop_command("solve", *flags, "-p", "1..2", "-o", "all.json", "--log", "run").code == 0
    assert coop_command("log", "check", "run.p2", *flags, "-p", 2).code == 0
    checked = coop_command("check", *flags, "-p", 2, "all.json")
    assert checked.out == "feasible: longest distance 5, 2 open sites\n"
    assert "warning" not in checked.err
    assert "found by start" in solve("-p", 2, "--problem", "p-center", "--start", "all.json").out

    other = coop_command("check", "towns.csv", "all.json", "-p", 1)
    assert "answers p-center, p 1, but the flags ask p-median, p 1" in other.err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("-p", 3, "--start", "all.json"), "this is a sweep: give -p with one of [1, 2]"),
        (("-p", 1, "--start", "all.geojson"), "a solution is read from .json"),
        (("-p", "1..2", "--resume", "typo"), "typo: no p of this sweep has a checkpoint"),
        (("-p", "1,000"), "p must be a whole number"),
    ],
)
def test_what_cannot_be_gone_on_from_is_refused(solve, flags, message):
    solve("-p", "1..2", "-o", "all.json", "-o", "all.csv")
    run = solve(*flags)
    assert (run.code, message in run.err) == (2, True)
