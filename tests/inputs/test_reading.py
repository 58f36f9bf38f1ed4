"""One small case, written in every way that should give the same problem."""

import csv
import io
import json
from datetime import timedelta

import numpy as np
import pandas as pd
import polars as pl
import pytest

import coop
from coop.inputs.sources import delimited
from tests.inputs.files import saved, text, workbook
from tests.instances import DATA, needs_data, published

SITES, CUSTOMERS = ["Nörd", "=1+1"], ["060750479.01", "007", "<b>"]
COSTS = {"060750479.01": (1234.5, 2), "007": (3, 0.25), "<b>": (5, 1000000)}
WEIGHTS = {"060750479.01": 2, "007": 1500, "<b>": 0}
WIDE = [["area", *SITES], *([name, *COSTS[name]] for name in CUSTOMERS)]
LONG = [
    ["site", "customer", "minutes"],
    *([site, name, COSTS[name][k]] for k, site in enumerate(SITES) for name in CUSTOMERS),
]
DEMAND = [["demand", "id"], *([WEIGHTS[name], name] for name in reversed(CUSTOMERS))]


def continental(value):
    return f"{value:,}".translate(str.maketrans(",.", ".,"))


WAYS = {
    "plain": text,
    "bom": lambda rows: text(rows, newline="\r\n").encode("utf-8-sig"),
    "utf-16 tabs": lambda rows: text(rows, "\t").encode("utf-16"),
    "code page": lambda rows: text(rows, newline="\r").encode("cp1252"),
    "continental": lambda rows: text(rows, ";", continental),
    "spaced thousands": lambda rows: text(rows, ";", lambda v: continental(v).replace(".", "\xa0")),
    "quoted thousands": lambda rows: text(rows, number=lambda v: f'"{v:,}"'),
    "currency": lambda rows: text(rows, number=lambda v: f"${v}"),
    "declared": lambda rows: "sep=|\n" + text(rows, "|"),
    "title": lambda rows: "Travel, 2024\n\n" + text(rows),
    "padded title": lambda rows: "Plan;;\n;;\n" + text(rows, ";"),
    "footnote": lambda rows: text(rows) + "\nSource: our own survey\n",
    "empty rows": lambda rows: "\n" + text(rows, newline="\n,,\n \n"),
    "spaces": lambda rows: text(rows, " , ", word=lambda w: f" {w}\xa0"),
    "trailing delimiter": lambda rows: text(rows, newline=",\n"),
    "counted rows": lambda rows: text([[""] + rows[0]] + [[k, *r] for k, r in enumerate(rows[1:])]),
    "upper header": lambda rows: text(
        [[c if c in SITES else c.upper() for c in rows[0]], *rows[1:]]
    ),
    "ids last": lambda rows: text(row[1:] + row[:1] for row in rows),
    "totals": lambda rows: text([*rows, ["Total", *[""] * (len(rows[0]) - 2), 99]]),
    "xlsx": lambda rows: workbook(("Notes", [["Read me"]]), ("Data", [["Title"], [], *rows])),
    "xlsx text": lambda rows: workbook(("Data", [list(map(str, row)) for row in rows])),
}


def assert_is_the_case(question):
    places = question.places
    assert (list(places.site_names), list(places.customer_names)) == (SITES, CUSTOMERS)
    assert places.service_costs.tolist() == [list(COSTS[name]) for name in CUSTOMERS]
    assert places.weights.tolist() == [WEIGHTS[name] for name in CUSTOMERS]


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("rows", [WIDE, LONG], ids=["wide", "long"])
def test_every_way_of_saving_gives_the_same_problem(rows, way):
    tables = [saved(name, WAYS[way](each)) for name, each in (("a", rows), ("b", DEMAND))]
    decimal = "comma" if way == "continental" else None  # All it has of demand is 1.500.
    assert_is_the_case(coop.read(tables[0], customers=tables[1], p=1, decimal=decimal))


@pytest.mark.parametrize("rows", [WIDE, LONG], ids=["wide", "long"])
def test_data_frames_are_tables(rows):
    costs, demand = (pd.DataFrame(each[1:], columns=each[0]) for each in (rows, DEMAND))
    assert_is_the_case(coop.read(costs, customers=demand, p=1))
    indexed = costs.set_index(rows[0][: 1 + (rows is LONG)])
    assert_is_the_case(coop.read(indexed, customers=demand.set_index("id")["demand"], p=1))
    costs, demand = (pl.DataFrame(each.to_dict("list")) for each in (costs, demand))
    assert_is_the_case(coop.read(costs, customers=demand, p=1))


def test_a_frame_of_bare_numbers_goes_by_position():
    result = coop.solve(coop.read(pd.DataFrame(np.array([[5, 1], [5, 2], [1, 3]])), p=1))
    assert (result.open, result.objective) == (["1"], 6)


@pytest.mark.parametrize("digits", [1, 16, 18, 19, 25])
def test_whole_numbers_of_any_length_are_read_as_python_reads_them(digits):
    cost = int("9" * digits)
    table = io.StringIO(text([["area", "depot"], ["a", cost], ["b", 0]]))
    assert coop.solve(coop.read(table, p=1)).objective == float(cost)


def test_sheets_of_one_workbook_and_open_files():
    book = saved("book.xlsx", workbook(("Times", WIDE), ("Demand", DEMAND)))
    assert_is_the_case(coop.read(f"{book}#times", customers=f"{book}#Demand", p=1))
    assert_is_the_case(coop.read(io.StringIO(text(LONG)), customers=f"{book}#Demand", p=1))
    with pytest.raises(coop.InputError, match=r"several sheets hold a table.*book.xlsx#SHEET"):
        coop.read(book, p=1)


def test_a_turned_matrix_shows_by_its_ids():
    turned = saved("a", text(zip(*[["", *SITES], *WIDE[1:]], strict=True)))
    assert_is_the_case(coop.read(turned, customers=saved("b", text(DEMAND)), p=1))


def test_a_matrix_may_hold_weights_and_opening_costs():
    rows = ",A,B,demand\nx,1,9,2\ny,9,1,3\nfixed cost,20,30,\nTotal,10,10,\n"
    result = coop.solve(question := coop.read(saved("a", rows)))
    assert "the totals in row 5 left out" in question.notes[0]
    assert (result.open, result.objective) == (["A"], 49)


@pytest.mark.parametrize(
    ("rows", "sites", "objective"),
    [
        (",zone,A,B\n0,2,11,14\n2,4,13,11\n", "A B", 24),
        ("area,North,Centre\nu,1,5\nv,2,2\n", "North Centre", 3),
        ("area,Town,Depot,Existing,Long\nu,5,1,3,4\nv,2,1,4,4\n", "Town Depot Existing Long", 2),
        ("area,Demand_kg,A,B\nu,100,1,9\nv,3,9,1\n", "A B", 127),
        ("area,A,B\nu,1,9\nv,9,1\nAnnual fixed cost,100,200\n", "A B", 110),
        ("store,demand,DC1,DC2\na,10,1,9\nb,20,9,1\n", "DC1 DC2", 110),
        (",c1,c2\nA,1,9\nB,9,1\nDemand,10,20\n", "A B", 110),
        ("Warehouse \\ Customer,c1,c2\nA,1,9\nB,9,2\n", "A B", 10),
        ("Travel times,minutes\narea,101,102\nu,1,5\nv,4,2\n", "101 102", 5),
        ("id,weight,A\nu,40%,10\nv,60%,20\nTotal,1,30\nSource: survey, 2021\n", "A", 16),
    ],
)
def test_what_is_a_site_and_what_is_not(rows, sites, objective):
    question = coop.read(saved("a", rows), p=1)
    assert question.places.site_names == tuple(sites.split())
    assert coop.solve(question).objective == objective


def test_ids_join_whatever_their_case_but_distinct_ones_stay_apart():
    sites = saved("s", "name,fixed cost,status\nsouth ,1,\nNORTH,50,open\nWest,0,closed\n")
    costs = saved("a", "from,to,km\nNorth,a,1\nnorth,A,2\nSouth,a,5\nSouth,A,0\nwest,a,0\n")
    result = coop.solve(coop.read(costs, sites=sites))
    assert (result.open, result.customers, result.objective) == (["NORTH", "south"], ["a", "A"], 52)
    assert coop.solve(coop.read(costs, sites=sites, p=1)).open == ["NORTH"]


def test_a_missing_pair_is_forbidden_and_a_blank_one_may_be():
    pairs = "".join(f"s{k},c{k},{k}\n" for k in range(9))
    with pytest.warns(UserWarning, match="its 9 rows name 9 customers"):
        question = coop.read(saved("a", "site,customer,cost\n" + pairs), opening_cost=1)
    assert coop.solve(question).objective == 45
    blanks = saved("b", ",A,B\nx,,4\ny,1,N/A\n")
    assert coop.solve(coop.read(blanks, opening_cost=1, forbid_blanks=True)).objective == 7


def test_coordinates_give_the_distances():
    towns = saved("t", "town,lat,lon,population\nA,0,0,10\nB,0,1,1\nC,0,3,1\n")
    degree = 111.19508
    assert coop.solve(coop.read(towns, p=1)).objective == pytest.approx(4 * degree)
    point = {"type": "Point", "coordinates": [1, 0]}
    features = [{"type": "Feature", "properties": {"name": "hub", "cost": 7}, "geometry": point}]
    hub = saved("h", json.dumps({"type": "FeatureCollection", "features": features}))
    for source, lists in (
        (None, {"customers": towns, "sites": hub}),
        (towns, {"sites": hub}),
        (hub, {"customers": towns}),
    ):
        result = coop.solve(coop.read(source, unit_cost=2, **lists))
        assert (result.open, result.objective) == (["hub"], pytest.approx(7 + 24 * degree))
    assert coop.solve(coop.read(saved("p", "x,y\n0,0\n3,4\n"), p=1)).objective == 5


MATRIX = "id,A,B\nx,1,2\ny,3,4\n"


@pytest.mark.parametrize(
    ("main", "others", "message"),
    [
        ("id,A,B\nx,1,2\n\ny,,4\n", {}, "a: row 4, column 'A': the cell is blank.*--forbid-blanks"),
        ("id,A,B\nx,1,2\ny,3,4o\n", {}, "row 3, column 'B': '4o' is not a number"),
        ("id,A,B\nx,1,2\nx,3,4\n", {}, "row 3, column 'id': customer 'x' is also in row 2"),
        ("id,A,A\nx,1,2\n", {}, "row 1, column 3: site 'A' is also in row 1, column 2"),
        ("id,A,B\nx,1,2\n,3,4\n", {}, "row 3, column 'id': the cell is blank"),
        ("id,A,B\nx,1,2\ny,3,4,5\nz,1,1\n", {}, "row 3, column 4: the header has only 3"),
        ("id;A;B\nx;1.234;2\n", {}, "row 2, column 'A': '1.234' could be 1234 or 1.234.*--decimal"),
        ("id;A\nx;1,5\ny;2.5\n", {}, "row 3, column 'A': '2.5' is not a number with ','"),
        ('site,customer,km,note\nA,x,1,"a\nB,x,2,b\n', {}, "line 2, column 4: this quote"),
        ("site,customer,km\nA,x,1\nB,x,2\nA,x,3\n", {}, "row 4.*'A' and 'x' is also in row 2"),
        ("origin,destination,km\nA,x,1\nB,x,2\n", {}, "--column site=origin or --column site=dest"),
        ("site,customer,distance,time\nA,x,1,2\n", {}, "--column cost=distance or"),
        (
            "site,customer,km,demand\nA,x,1,2\nB,x,2,3\n",
            {},
            "row 3, column 'demand'.*than in row 2",
        ),
        ("A,x,1\nA,y,2\nB,x,3\n", {}, "row 1 is data; add a header"),
        ("1,2\n3,4\n", {}, "a matrix needs a header"),
        ("A,B,C\n5,2,3\n3,4,1\n", {}, "--column customer=A or --column customer= for none"),
        ("id,X,Y,Z\na,5,2,3\n", {}, "--format points.*--format wide"),
        ("id,lat,lon\na,120,50\n", {}, "row 2, column 'lat': '120' is no latitude"),
        ("u,1,5\nv,4,2\n", {}, "row 1 looks like data"),
        ("name,A,B\nid,101,102\nu,1,5\n", {}, "row 2, column 'name': 'id' starts a second header"),
        ("zone;A;B\n1.1;1.200;950\n", {}, "'1.200' could be 1200 or 1.200"),
        ("town;lat;lon;pop\na;50.12;8.31;1.200\n", {}, "'1.200' could be 1200 or 1.200"),
        ("from_id,to_id,value\n1,10,1\n2,11,2\n", {}, "--column site=from_id or"),
        ("Hospital,Clinic\n4,5\n1,5\n", {}, "--column customer=Hospital or"),
        ("site,customer,cost\nA,u,NO ROUTE\nA,v,2\n", {}, "row 2, column 'cost': 'NO ROUTE'"),
        ("area,A,B\nu,0:10,0:20\n", {}, "row 2, column 'A': '0:10' is not a number"),
        (MATRIX, {"sites": "site,annual cost\nA,1\nB,2\n"}, "'opening-cost=annual cost' or"),
        ("id,A,B\n", {}, "no rows under the header"),
        (
            MATRIX,
            {"customers": "id,weight\nx,1\nyy,2\n"},
            "a: row 3.*'y' is not in customers; is it 'yy'",
        ),
        (MATRIX, {"customers": "id,weight\nx,1\ny,2\nz,1\n"}, "customers: row 4.*'z' is not in a"),
        (
            MATRIX,
            {"customers": "id,weight\nx,1\ny,\n"},
            "row 3, column 'weight': the cell is blank",
        ),
        (
            MATRIX,
            {"customers": "id,weight\nx,-1\ny,1\n"},
            "row 2, column 'weight': '-1' is below 0",
        ),
        (MATRIX, {"customers": "id,m,f\nx,1,2\ny,1,2\n"}, "--column weight=m or"),
        (
            MATRIX,
            {"sites": "id,open\nA,perhaps\nB,\n"},
            "row 2, column 'open': 'perhaps' is not yes",
        ),
        (
            MATRIX,
            {"sites": '{"features": [{"geometry": {"type": "Polygon"}}]}'},
            "feature 1: a Polygon",
        ),
        (workbook(("Data", WIDE))[:900], {}, "a: .*(cut off|damaged)"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_bad_or_ambiguous_tables_are_explained(main, others, message):
    with pytest.raises(coop.InputError, match=message):
        coop.read(
            saved("a", main), p=1, **{role: saved(role, rows) for role, rows in others.items()}
        )


def test_flags_settle_what_is_ambiguous():
    pairs = saved("a", "origin;destination;km;time\nA;x;1.234;9\nB;x;7;8\n")
    columns = {"site": "Origin", "cost": "km"}
    assert coop.solve(coop.read(pairs, p=1, columns=columns, decimal="comma")).open == ["B"]
    assert coop.solve(coop.read(pairs, p=1, columns=columns, decimal="point")).open == ["A"]
    polish = saved("b", ",Łódź\nx,1\n".encode("cp1250"))
    assert coop.solve(coop.read(polish, p=1, encoding="cp1250")).open == ["Łódź"]
    with pytest.raises(coop.InputError, match="no column 'kms' for the cost; its columns are"):
        coop.read(pairs, columns={"cost": "kms"})


@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_NONNUMERIC])
def test_long_files_are_read_as_short_ones_are(quoting, monkeypatch):
    odd = {300: 'a "b"', 500: "c, d", 700: "e\nf"}
    rows = [[odd.get(k, f"c{k}"), k, k / 8] for k in range(900)]
    written = [["id", "A", "B"], *rows[:200], ["", "", ""], *rows[200:], ["Total", 1, 2]]
    csv.writer(content := io.StringIO(), quoting=quoting).writerows(written)
    for size in (37, 400, 10**6):
        monkeypatch.setattr(delimited, "_CHUNK", size)
        places = coop.read(saved("a", content.getvalue()), p=1).places
        assert list(places.customer_names) == [" ".join(row[0].split()) for row in rows]
        assert places.service_costs.tolist() == [row[1:] for row in rows]


def test_rows_far_down_are_named_exactly(monkeypatch):
    monkeypatch.setattr(delimited, "_CHUNK", 999)
    rows = [f"s{k % 7},c{k // 7},{k}" for k in range(7000)]
    rows[6000], rows[10] = "s1,c857,oops", rows[10] + "\n"
    with pytest.raises(coop.InputError, match="row 6003, column 'cost': 'oops'"):
        coop.read(saved("a", "\n".join(["site,customer,cost", *rows])), p=1)


@needs_data
@pytest.mark.parametrize("kind", ["p-median", "p-center", "max-cover", "set-cover"])
def test_the_published_tables_are_reproduced_as_they_are(kind, coop_command):
    rows = [row for row in published(kind) if row["file"].startswith("tables/")]
    assert rows
    for row in rows:
        given = dict(pair.partition("=")[::2] for pair in row["parameters"].split())
        flags = [
            word
            for key, flag in (("p", "-p"), ("radius", "--radius"))
            if key in given
            for word in (flag, given[key])
        ]
        if given.get("weights", "").endswith(".csv"):
            flags += ["--customers", DATA / "tables" / given["weights"]]
        run = coop_command("solve", DATA / row["file"], "--problem", kind, *flags, "--json")
        result = json.loads(run.out)
        assert result["status"] == "optimal"
        assert result["objective"] == pytest.approx(float(row["value"]), rel=1e-9)


def test_times_are_minutes_however_they_are_stored():
    minutes = {"a": (32, 90.5), "b": (0, 1500)}
    spans = [[name, *(timedelta(minutes=m) for m in row)] for name, row in minutes.items()]
    for source in (
        saved("t.csv", "area,N,S\na,0:32:00,01:30:30\nb,0,25:00:00\n"),
        saved("t.xlsx", workbook(("times", [["area", "N", "S"], *spans]))),
        pd.DataFrame(spans, columns=["area", "N", "S"]),
    ):
        question = coop.read(source, p=1)
        assert question.places.service_rows().tolist() == list(map(list, minutes.values()))
        assert "h:mm:ss read as minutes" in question.notes[0]


@pytest.mark.parametrize(
    ("cell", "message"), [("45", "is not h:mm:ss"), ("0:45", "write a time as h:mm:ss")]
)
def test_a_time_of_doubtful_unit_is_refused(cell, message):
    with pytest.raises(coop.InputError, match=f"row 3, column 'N': .*{message}"):
        coop.read(saved("t.csv", f"area,N,S\na,0:32:00,0:10:00\nb,{cell},0:10:00\n"), p=1)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("task,Ann,Bob\na,1,2\n", "there are no capacities"),
        ("job,worker,cost,usage,limit\na,Ann,1,1,5\n", "Give --column capacity=limit"),
    ],
)
def test_an_assignment_table_is_told_what_it_lacks(table, message):
    with pytest.raises(coop.InputError, match=message):
        coop.read(saved("t.csv", table), problem="gap")
