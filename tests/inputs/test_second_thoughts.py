"""A reading that cannot be meant gives way to the other one, or stops with advice that holds."""

import io
import re
import shlex
from math import inf

import numpy as np
import pytest

import coop
from tests.inputs.files import read, text, workbook
from tests.inputs.test_meaning import COSTS, CUSTOMERS, LONG, PAIRS, SITES, SUMS, TURNED, WIDE

REMARKS = [
    ["Stand", "Mai", 2020],
    ["Source", "ONS", 2021],
    ["Prepared by", "J Smith", 12],
    ["NB: by car", " off peak", 8],
    ["Version", "draft", 3],
    ["Abgerufen", "Amt", 20240131],
    ["Total", "All", 345],
    ["Source", "Mill", 2021],
]


def followed(message):
    """The columns that each flag in a message names."""
    flags = re.findall(r"--column ('[^']*'|[\w-]+=\w*)", message)
    return [dict([shlex.split(flag)[0].split("=")]) for flag in flags]


def refusal(main, **flags):
    with pytest.raises(coop.InputError) as caught:
        read(main, **flags)
    return str(caught.value)


def as_meant(got):
    return (got.sites, got.customers, got.costs) == (SITES, CUSTOMERS, COSTS)


@pytest.mark.parametrize("remark", REMARKS, ids=str)
@pytest.mark.parametrize("save", [text, lambda rows: workbook(("Times", rows))])
def test_a_remark_that_fills_a_long_table_is_left_out(remark, save):
    got = read(save([*LONG, remark]))
    assert as_meant(got)
    assert re.search("row 14, .* is taken for a remark and left out", got.warned)


def test_so_is_one_wherever_it_stands_and_whatever_goes_with_the_table():
    source, other = ["Source", "ONS", 2021], ["Source", "DfT", 2020]
    demand = text([["ward", "demand"], *([name, 2] for name in CUSTOMERS)])
    assert as_meant(read(text([*LONG, source, other])))
    assert as_meant(read(text([LONG[0], source, *PAIRS])))
    assert as_meant(read(text([*LONG[:7], source, *LONG[7:]])))
    assert as_meant(read(text([*LONG, REMARKS[0]]), customers=demand))
    assert read(text([*LONG[:-1], REMARKS[0]])).customers == CUSTOMERS
    assert as_meant(read(text([*WIDE, ["Updated", 31, 1, 2024]])))
    assert read("town,x,y\na,0,0\nb,3,4\nc,6,1\nSurveyed,2020,2021\n").sites == [*"abc"]
    jobs = text([["job", "machine", "cost"], *PAIRS, REMARKS[2]])
    with pytest.warns(UserWarning, match="remark"):
        assert coop.read(io.StringIO(jobs), capacity=2).n_jobs == 4


def test_a_last_row_that_may_be_either_stops_and_both_remedies_work():
    rows = [*LONG, ["Skerry", "Harbour", 12]]
    assert re.search("row 14, .*delete it.*'Skerry' the cost inf at 'Mill'", refusal(text(rows)))
    got = read(text([*rows, ["Skerry", "Mill", inf]]))
    assert (got.costs[-1], got.warned) == ([inf, inf, inf, 12], "")
    listed = text([["site", "open"], *([name, ""] for name in [*SITES, "Harbour"])])
    assert read(text(rows), sites=listed).sites[-1] == "Harbour"


def test_an_island_whose_ids_are_like_the_others_stays():
    rows = [[f"C{i}", f"S{j}", cost] for (i, j), cost in np.ndenumerate(COSTS)]
    assert read(text([LONG[0], *rows, ["C9", "S9", 2021]])).sites[-1] == "S9"


JOURNEYS = [[7 * CUSTOMERS.index(who) + 3, site, cost] for who, site, cost in PAIRS]


@pytest.mark.parametrize(
    "extra",
    [
        lambda k: [f"Bus {k} then walk"],
        lambda k: [f"TRIP-{k}", "bus"],
        lambda k: ["bus"],
        lambda k: ["closed in May" * (k == 4)],
        lambda k: [["bus", "tram"][k % 5 == 0]],
    ],
    ids=range(5),
)
@pytest.mark.parametrize("first", [False, True])
def test_free_text_does_not_outrank_numbers_that_make_a_grid(extra, first):
    rows = [["pupil", "school", "time"], *JOURNEYS]
    extras = [["how", "mode"][: len(extra(0))], *map(extra, range(len(JOURNEYS)))]
    got = read(text(e + r if first else r + e for r, e in zip(rows, extras, strict=True)))
    assert (got.customers, got.costs, got.warned) == (["3", "10", "17", "24"], COSTS, "")


def test_numbers_that_make_no_grid_are_asked_about():
    rows = [[k // 2, f"P{(3 * k) % 7}", 5 + k, f"Bus {k}"] for k in range(12)]
    table = text([["pupil", "school", "time", "route"], *rows])
    assert followed(refusal(table)) == [{"customer": "pupil"}, {"customer": "route"}]
    pupils = text([["nr", "demand"], *([k, 1] for k in range(6))])
    assert read(table, customers=pupils).customers == [*"012345"]


def test_a_rank_is_no_id_where_the_names_will_do():
    rows = [[f"H{k // 2}", f"P{(3 * k) % 7}", k % 2 + 1, 5 + k] for k in range(12)]
    got = read(text([["customer", "to", "nth", "km"], *rows]))
    assert len(got.sites) == 7


@pytest.mark.parametrize("header", [["x1", "x2", "x3"], SITES])
def test_a_matrix_with_decimals_needs_no_column_of_ids(header):
    costs = (np.array(COSTS) + 0.25).tolist()
    got = read(text([header, *costs]))
    assert (got.sites, got.costs, got.warned) == (header, costs, "")
    got = read(text([["demand", *header], *([2, *row] for row in costs)]))
    assert (got.sites, got.weights) == (header, [2] * 4)


@pytest.mark.parametrize(
    "first", [[12, 28, 5, 36], [9501.02, 9501.01, 9502.5, 9600], [1.1, 7.2, 8.1, 9.3]]
)
def test_a_first_column_that_may_be_ids_is_asked_about(first):
    table = text(
        [["Kreis", *SITES], *([a, *np.add(r, 0.5)] for a, r in zip(first, COSTS, strict=True))]
    )
    as_ids, as_site, as_sites = followed(message := refusal(table))
    assert "the second if it is a site" in message
    assert read(table, columns=as_ids).sites == SITES
    assert read(table, columns=as_site).sites == ["Kreis", *SITES]
    assert read(table, columns=as_sites).customers == SITES


def test_costs_that_a_flag_takes_for_ids_are_doubted():
    assert "looks like costs" in read("x1,x2\n1.5,2\n3.5,4\n", columns={"customer": "x1"}).warned


@pytest.mark.parametrize(
    "name",
    [
        *("avg_weekly_demand", "Estimated Annual Demand 2025", "peak daily demand (t)"),
        *("Avg weekly orders", "orders per week", "Number of households", "Einwohner"),
    ],
)
def test_a_demand_may_say_how_it_was_counted(name):
    assert read(f"town,x,y,{name}\na,0,0,4\nb,3,4,6\n").weights == [4, 6]
    assert read(text([[*WIDE[0], name], *([*row, 7] for row in WIDE[1:])])).weights == [7] * 4


@pytest.mark.parametrize("name", ["cost per unit demand", "share of total demand"])
def test_what_only_mentions_demand_is_none(name):
    with pytest.raises(coop.InputError, match="which column is the weight"):
        read(None, customers=f"town,x,y,{name}\na,0,0,4\nb,3,4,6\n")


@pytest.mark.parametrize(
    ("corner", "rows"),
    [
        *((corner, TURNED) for corner in ("From factory / To market", "FROM MILL TO MARKET")),
        *(
            (corner, TURNED)
            for corner in ("Factory \\ Town", "From depot/To store", "Plant | City")
        ),
        *((corner, TURNED) for corner in ("Market → / Factory ↓", "From warehouse / To customer")),
        *((corner, WIDE[1:]) for corner in ("To market / From factory", "Town \\ Factory")),
        ("From customer / To depot", WIDE[1:]),
    ],
)
def test_a_corner_cell_may_name_both_directions(corner, rows):
    got = read(text([[corner, *(CUSTOMERS if rows is TURNED else SITES)], *rows]))
    assert (as_meant(got), got.warned) == (True, "")


def test_such_a_corner_goes_with_supplies_and_demands():
    header = ["From factory / To market", *CUSTOMERS, "Supply"]
    got = read(text([header, *([*row, 9] for row in TURNED), ["Demand", 1, 2, 3, 4, ""]]))
    assert (as_meant(got), got.weights, got.warned) == (True, [1, 2, 3, 4], "")
    assert got.question.places.capacities.tolist() == [9] * 3


@pytest.mark.parametrize(
    "right",
    [
        [["", "plant", "depot", "drive time"], *(["", "Works", site, 5] for site in SITES)],
        [["", "", "plant", "hub", "km"], *(["", "", "Works", site, 5] for site in SITES)],
        [["", "site no", "rent"], *(["", k, 50] for k in range(3))],
        [["", "from", "to", "drive time"], *(["", *row] for row in PAIRS)],
        [["plant", "hub", "drive time"], *(["Works", site, 5] for site in SITES)],
    ],
    ids=range(5),
)
def test_tables_side_by_side_are_named(right):
    rows = [row + (right[k] if k < len(right) else []) for k, row in enumerate(LONG)]
    assert "side by side" in refusal(workbook(("Study", rows)))


def test_notes_beside_a_table_are_no_table():
    rows = [[*LONG[0], "", "notes", "by"], [*PAIRS[0], "", "ferry", "Ann"], *PAIRS[1:]]
    assert as_meant(read(workbook(("Study", rows))))


def beside(name, value):
    return text([[*WIDE[0], name], *([*row, value(row[1:])] for row in WIDE[1:])])


@pytest.mark.parametrize(
    "table",
    [
        text([*WIDE[:2], ["Shire", *SUMS], *WIDE[2:]]),
        text([*WIDE, ["Std dev", 14.2, 9.1, 16.1]]),
        text([*WIDE, ["Weighted average", 1, 2, 3]]),
        beside("Z", sum),
        beside("Mittelwert", lambda costs: 20),
    ],
    ids=range(5),
)
def test_what_is_worked_out_from_the_others_is_left_out_with_a_doubt(table):
    assert as_meant(read(table))
    assert "left out" in refusal(table, strict=True)


def test_a_column_that_is_always_the_least_is_no_site_unless_it_is_listed():
    table = text([["id", *"ABZ"], *([f"r{k}", k, 4, min(k, 4)] for k in range(7))])
    assert read(table).sites == ["A", "B"]
    assert read(table, sites="site,open\nA,\nB,\nZ,\n").sites == [*"ABZ"]


@pytest.mark.parametrize("name", ["Fixkosten", "Coûts fixes", "Costo fijo", "Setup"])
def test_a_row_of_opening_costs_is_no_customer(name):
    got = read(text([*WIDE, [name, 100, 200, 300]]))
    assert (as_meant(got), got.question.places.opening_costs.tolist()) == (True, [100, 200, 300])


def test_a_column_that_is_no_site_by_name_and_numbers_stops():
    table = beside("Sales per year", lambda costs: 900 + costs[0])
    [columns] = followed(refusal(table))
    got = read(table, columns=columns)
    assert (as_meant(got), got.weights) == (True, [912, 928, 905, 936])
    assert read(beside("Sales office", lambda costs: 20)).sites[-1] == "Sales office"


TOWNS = "id,lat,lon\na,51,7\nb,52,8\nc,51,8\n"


@pytest.mark.parametrize(
    ("main", "flags", "message"),
    [
        ("ward,distance\na,1\nb,2\n", {}, "'distance' is no site"),
        ("id,A km,B km,A min,B min\na,1,2,3,4\nb,4,3,9,1\n", {}, "two tables"),
        (text([[*LONG[0], "unit"], *([*r, ["s", "min"][r[2] % 2]] for r in PAIRS)]), {}, "units"),
        (text([*LONG[:4], ["Brich", *LONG[4][1:]], *LONG[5:]]), {}, "'Brich' and 'Birch'"),
        (text([*LONG[:-1], ["Elm", "Yard.", 14]]), {}, "'Yard' and 'Yard.'"),
        (text([*LONG[:-1], ["Elm", "Yard", -3]]), {}, "negative numbers, such as -3"),
        (TOWNS + "d,0,0\n", {}, r"row 5 lies at \(0, 0\)"),
        (TOWNS, {"sites": "id,lat,lon\ns,7.5,51.5\n"}, "x and y swapped"),
        (",a,b,c\na,0,5,9\nb,,0,7\nc,,,0\n", {}, "only one triangle"),
        (",a,b,c\na,-,5,9\nb,5,-,7\nc,9,7,-\n", {}, "the diagonal is blank"),
    ],
    ids=range(10),
)
def test_what_cannot_be_meant_stops(main, flags, message):
    assert re.search(message, refusal(main, **flags))


def test_one_unit_may_have_several_spellings():
    rows = [[*LONG[0], "unit"], *([*row, ["Minutes", "min"][row[2] % 2]] for row in PAIRS)]
    assert read(text(rows)).warned == ""


def test_naming_one_marker_does_not_make_a_distance_of_another():
    rows = [*LONG[:-2], ["Elm", "Dock", -1], ["Elm", "Yard", 99999]]
    assert "--no-data=99999" in read(text(rows)).warned
    assert read(text(rows), no_data=99999).costs[-1] == [36, inf, inf]


def test_giving_up_the_weights_keeps_the_demands():
    table = "site,customer,total cost,demand,capacity\nA,u,4,2,9\nB,u,6,2,9\n"
    weight, demand = followed(read(table).warned)
    got = read(table, columns=weight | demand)
    assert (got.weights, got.question.places.demands.tolist(), got.warned) == ([1], [2], "")


def test_confirming_a_column_changes_nothing_and_ends_the_doubt():
    table = text([[*LONG[0], "km"], *([*row, 1] for row in PAIRS)])
    [columns] = followed(read(table).warned)
    assert as_meant(read(table, columns=columns, strict=True))
