"""coop's own CSV and xlsx answers, edited by a planner and costed."""

import json
from pathlib import Path

import openpyxl
import pytest

TIMES = "area,=N,007,West\n-a,1,8,9\n01,7,2,9\nc,6,3,5\n"
FLAGS = "times.csv", "--opening-cost", 3


@pytest.fixture
def cost(coop_command):
    """The optimum opens =N and 007, and costs 12."""
    Path("times.csv").write_text(TIMES)
    assert coop_command("solve", *FLAGS, "-o", "plan.csv", "-o", "plan.xlsx").code == 0

    def check(plan, *flags):
        run = coop_command("check", *(flags or FLAGS), plan, "--json")
        return json.loads(run.out)["objective"] if run.out else run.err

    return check


def retype(before, after):
    Path("plan.csv").write_text(Path("plan.csv").read_text().replace(before, after))


def edit(**sheets):
    book = openpyxl.load_workbook("plan.xlsx")
    for title, cells in sheets.items():
        for cell, value in cells.items():
            book[title][cell] = value
            book[title][cell].data_type = "s"
    book.save("plan.xlsx")


@pytest.mark.parametrize("plan", ["plan.csv", "plan.xlsx"])
def test_an_answer_is_a_plan_and_a_start(cost, coop_command, plan):
    assert cost(plan) == 12
    assert "found by start" in coop_command("solve", *FLAGS, "--start", plan).out


@pytest.mark.parametrize("plan", ["all.csv", "all.xlsx"])
def test_p_picks_a_plan_from_a_sweep(cost, coop_command, plan):
    coop_command("solve", "times.csv", "-p", "1..3", "-o", plan)
    assert [cost(plan, "times.csv", "-p", p) for p in (1, 2, 3)] == [13, 6, 6]
    assert "give -p with one of [1, 2, 3]" in cost(plan)


@pytest.mark.parametrize(
    ("before", "after", "expected"),
    [("c,007", "c,west", 17), ("c,007", "c,'=N", 15), ("007", "7", 12), (",", ";", 12)],
)
def test_an_edited_csv_is_costed(cost, before, after, expected):
    retype(before, after)
    assert cost("plan.csv") == expected


@pytest.mark.parametrize(
    ("sheets", "expected"),
    [
        ({"Sites": {"A3": "West"}}, 19),
        ({"Sites": {"A4": "West"}}, 15),
        ({"Customers": {"B4": "West"}}, 17),
        ({"Customers": {"B3": "=N", "B4": "=N"}}, 17),
        ({"Customers": {"B3": "West", "B4": "West"}}, 21),
    ],
)
def test_the_edited_sheet_has_the_last_word(cost, sheets, expected):
    edit(**sheets)
    assert cost("plan.xlsx") == expected


def test_a_site_that_is_added_draws_its_customers(cost, coop_command):
    coop_command("solve", "times.csv", "-p", 1, "-o", "plan.xlsx")
    edit(Sites={"A3": "=N"})
    assert cost("plan.xlsx", "times.csv", "-p", 2) == 6


def test_a_list_of_sites_is_a_plan(cost):
    Path("today.csv").write_text("Depot\nWest\n")
    assert cost("today.csv") == 26


@pytest.mark.parametrize(
    ("before", "after", "message"),
    [
        ("c,007", "c,East", "plan.csv: row 4, column 'site': no site is named 'East'"),
        ("c,007", "01,007", "row 4, column 'customer': customer '01' is listed twice"),
        ("c,007", ",007", "there is no row for customer 'c'"),
        ("customer,site", "customer,place", "it needs a column 'site'"),
    ],
)
def test_a_bad_edit_is_explained(cost, before, after, message):
    retype(before, after)
    assert message in cost("plan.csv")


@pytest.mark.parametrize("plan", ["jobs.csv", "jobs.xlsx"])
def test_an_assignment_comes_back_too(cost, coop_command, plan):
    coop_command("generate", "gap", "--resources", 3, "--jobs", 24, "-o", "gap.txt")
    solved = json.loads(coop_command("solve", "gap.txt", "-o", plan, "--json").out)
    assert cost(plan, "gap.txt") == solved["objective"]
