"""A workbook holds percentages as numbers, so that they can be sorted and charted."""

import openpyxl

import coop


def test_a_plans_change_is_a_number_shown_in_percent(tmp_path):
    problem = coop.FacilityLocation([80, 81], [[0, 0]])
    plans = coop.alternatives(problem, 2)
    for name in ("plans.xlsx", "plans.html"):
        coop.write(tmp_path / name, problem, plans)
    title, _, change = openpyxl.load_workbook(tmp_path / "plans.xlsx")["Plans"]["C"]
    assert (title.value, change.value) == ("against_best", 1 / 80)
    assert change.number_format == "+0.00%;-0.00%"
    assert "<td>+1.25%</td>" in (tmp_path / "plans.html").read_text("utf-8")
