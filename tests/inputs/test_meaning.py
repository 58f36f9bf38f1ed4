"""Tables that could be taken for another question are read as meant, or stopped, or warned of."""

from math import inf

import numpy as np
import pandas as pd
import pytest

import coop
from tests.inputs.files import read, text

SITES, CUSTOMERS = ["Mill", "Dock", "Yard"], ["Ash", "Birch", "Cedar", "Elm"]
COSTS = [[12, 31, 7], [28, 9, 44], [5, 17, 23], [36, 21, 14]]
WIDE = [["ward", *SITES], *([name, *row] for name, row in zip(CUSTOMERS, COSTS, strict=True))]
PAIRS = [[c, s, COSTS[i][j]] for i, c in enumerate(CUSTOMERS) for j, s in enumerate(SITES)]
LONG = [["client", "depot", "drive time"], *PAIRS]
TURNED = list(zip(*WIDE, strict=True))[1:]
SUMS = np.sum(COSTS, axis=0).tolist()
FRAME = pd.DataFrame(PAIRS, columns=["parish", "clinic", "minutes"])


def quoted(cell):
    return f'"{cell}"'


def subtotalled():
    for k, name in enumerate(CUSTOMERS):
        yield from PAIRS[3 * k : 3 * k + 3]
        yield [f"{name} Total", "", sum(COSTS[k])]


AS_MEANT = {
    "labelled total": text([*WIDE, ["Summe aller Orte", *SUMS]]),
    "total first": text([WIDE[0], ["All wards", *SUMS], *WIDE[1:]]),
    "unlabelled total": text([*WIDE, ["Wealdshire", *SUMS]]),
    "mean": text([*WIDE, ["Average trip", *(round(s / 4, 1) for s in SUMS)]]),
    "subtotals": text(
        [*WIDE[:3], ["East subtotal", 40, 40, 51], *WIDE[3:], ["West subtotal", 41, 38, 37]]
    ),
    "total column": text([[*WIDE[0], "Row total"], *([*r, sum(r[1:])] for r in WIDE[1:])]),
    "long subtotals": text([LONG[0], *subtotalled()]),
    "long totals per site": text([*LONG, *(["Total", s, SUMS[j]] for j, s in enumerate(SITES))]),
    "margins": FRAME.pivot_table("minutes", "parish", "clinic", margins=True, sort=False),
    "remark split by commas": text(LONG) + "Measured off peak, in dry weather, 2019\n",
    "remark with many commas": text(WIDE) + "These are by bus, tram, train, ferry, or on foot\n",
    "remark alone": text(WIDE) + "all figures were checked by the office\n",
    "comment": text(LONG) + "# exported 2024\n",
    "units": text([WIDE[0], ["", "min", "min", "min"], *WIDE[1:]]),
    "bracketed units": text([LONG[0], ["", "", "[Minuten]"], *PAIRS]),
    "no units": text([LONG[0], ["", "", "-"], *PAIRS]),
    "named units": text([WIDE[0], ["Unit", "Std", "Std", "Std"], *WIDE[1:]]),
    "pivot": text([["clinic", *SITES], ["parish", "", "", ""], *WIDE[1:]]),
    "pivot of unknown names": text([["lager", *SITES], ["gemeinde", "", "", ""], *WIDE[1:]]),
    "pivot under its values": text(
        [["", *["minutes"] * 3], ["clinic", *SITES], ["parish", "", "", ""], *WIDE[1:]]
    ),
    "turned pivot": text(
        [["customer", *CUSTOMERS], ["source", *[""] * 4], *list(zip(*WIDE, strict=True))[1:]]
    ),
    "pivot frame": FRAME.pivot_table(["minutes"], "parish", "clinic", sort=False),
    "twice through pandas": text(
        [["", "Unnamed: 0", *WIDE[0]], *([k, k, *row] for k, row in enumerate(WIDE[1:]))]
    ),
    "twice through R": text(
        [["", "X", *LONG[0]], *([k, k, *row] for k, row in enumerate(PAIRS, 1))], word=quoted
    ),
    "write.table": text([SITES, *WIDE[1:]], " ", word=quoted),
    "write.table unquoted": text([SITES, *WIDE[1:]], " "),
    "write.table of a frame": text(
        [LONG[0], *([str(2 * k), *row] for k, row in enumerate(PAIRS))], "\t", word=quoted
    ),
    "aligned": "".join("".join(f"{cell:>8}" for cell in row) + "\n" for row in WIDE),
    "numbered rows": text([["Lfd.", *WIDE[0]], *([k, *r] for k, r in enumerate(WIDE[1:], 1))]),
    "numbers of records": text([["Nr", *WIDE[0]], *([7 * k, *r] for k, r in enumerate(WIDE[1:]))]),
    "nearest": text([[*WIDE[0], "Closest depot"], *([*r, min(r[1:])] for r in WIDE[1:])]),
    "farthest": text([[*WIDE[0], "Row max"], *([*r, max(r[1:])] for r in WIDE[1:])]),
    "rate": text([*WIDE, ["Handling cost per unit", 1, 2, 3]]),
    "rate in brackets": text([*WIDE, ["Cost (EUR per pallet)", 1, 2, 3]]),
    "two levels": text(
        [["shire", *WIDE[0]], *(["EW"[k // 2], *r] for k, r in enumerate(WIDE[1:]))]
    ),
    "two headers": text([["Client", *["Depot"] * 3], ["", *SITES], *WIDE[1:]]),
    "customers above": text([["", "Clients"], ["", *CUSTOMERS], *TURNED]),
    "sites beside": text([["Warehouse location", *CUSTOMERS], *TURNED]),
    "sites to towns": text([["Depot to town", *CUSTOMERS], *TURNED]),
    "least as margins": FRAME.pivot_table(
        "minutes", "parish", "clinic", "min", margins=True, sort=False
    ),
    "time to sites": text([["Time to depot", *SITES], *WIDE[1:]]),
    "stores and sites": text([["Store \\ DC", *SITES], *WIDE[1:]]),
    "escaped breaks": text(WIDE, word=lambda word: f"{word}_x000D_"),
}


@pytest.mark.parametrize("way", AS_MEANT)
def test_what_stands_around_the_costs_is_no_site_and_no_customer(way):
    got = read(AS_MEANT[way])
    assert (got.sites, got.customers, got.costs) == (SITES, CUSTOMERS, COSTS)


@pytest.mark.parametrize(
    "name", ["Total Wines", "All Saints", "Stow on the Wold", "Mean Street", "Newton by the sea"]
)
def test_a_name_alone_drops_no_customer(name):
    assert read(text([*WIDE, [name, 8, 19, 33]])).customers == [*CUSTOMERS, name]
    rows = [[name, site, 9 + k] for k, site in enumerate(SITES)]
    assert read(text([*LONG, *rows])).customers == [*CUSTOMERS, name]
    assert read(text([*LONG, rows[0]])).customers == [*CUSTOMERS, name]


@pytest.mark.parametrize("name", ["Low Cost Foods", "Rent-a-Van"])
def test_a_customer_may_speak_of_money(name):
    row = [name, 8, 19, 33]
    assert name in read(text([*WIDE[:4], row, WIDE[4]])).customers
    assert "give --column opening-cost=" in read(text([*WIDE, row])).warned
    assert name in read(text([*WIDE, row]), columns={"opening-cost": ""}).customers


@pytest.mark.parametrize(
    ("corner", "rows", "columns", "sites"),
    [
        ("", "Hub {}", "Client {}", "rows"),
        ("", "{} depot", "{}ton", "rows"),
        ("Plant", "Plant {}", "Warehouse {}", "rows"),
        ("Depot", "Customer {}", "{}ton", "columns"),
        ("Store", "{}ton", "Depot {}", "columns"),
        ("", "Site {}", "Plant {}", "columns"),
        ("School district", "{}ton", "{}bury", "columns"),
    ],
)
def test_the_labels_say_which_are_the_sites(corner, rows, columns, sites):
    labels = {"rows": [*map(rows.format, "KL")], "columns": [*map(columns.format, "PQR")]}
    body = [[label, *COSTS[k]] for k, label in enumerate(labels["rows"])]
    got = read(text([[corner, *labels["columns"]], *body]))
    assert (got.sites, got.warned) == (labels[sites], "")


@pytest.mark.parametrize(
    "header", ["GPS X,GPS Y", "X_WGS84,Y_WGS84", "X (longitude),Y (latitude)", "y [lon],x [lat]"]
)
def test_degrees_under_x_and_y_are_known_by_what_stands_beside(header):
    got = read(f"town,{header}\na,60,0\nb,60,1\nc,62,60\n")
    assert got.costs[0][1] == pytest.approx(111.2, abs=0.1)


def test_a_total_among_the_weights_is_no_customer():
    demand = "ward,orders\nAsh,3\nBirch,4\nCedar,5\nElm,6\nTotal orders,18\n"
    assert read(text(WIDE), customers=demand).weights == [3, 4, 5, 6]


def with_cost(rows, value):
    return text([*rows[:2], [*rows[2][:-1], value], *rows[3:]])


@pytest.mark.parametrize("marker", [-1, -99, -9999, -3.4028235e38])
def test_a_negative_time_marks_a_pair_without_a_route(marker):
    got = read(with_cost(LONG, marker))
    assert (got.costs[0], "no route" in got.warned) == ([12, inf, 7], True)
    with pytest.raises(coop.InputError, match=r"row 3, column 'Yard'.*--no-data=-.*--no-data none"):
        read(with_cost(WIDE, marker))
    assert read(with_cost(WIDE, marker), no_data=marker).costs[1] == [28, 9, inf]
    assert read(with_cost(WIDE, marker), no_data="none").costs[1] == [28, 9, marker]


@pytest.mark.parametrize("marker", ["NO ROUTE", 0, 99999, 1.7976931348623157e308])
def test_any_marker_can_be_named(marker):
    assert read(with_cost(WIDE, marker), no_data=marker).costs[1] == [28, 9, inf]


@pytest.mark.parametrize("row", [[-4, 3, 8], [-1, -2, 5], [-1, -9, -99]])
def test_costs_that_are_truly_negative_stay(row):
    got = read(text([*WIDE, ["Fir", *row]]))
    assert (got.costs[-1], got.warned) == (row, "")


SQUARE = [["Ash", 0, 5, 9], ["Elm", 50, 0, 7], ["Fir", 90, 70, 0]]
PLANTS = "{},fixed cost\nAsh,1\nElm,2\nFir,3\n"


@pytest.mark.parametrize(
    ("corner", "ids", "flags", "first_customer"),
    [
        ("Werk", "Werk", {}, [0, 50, 90]),
        ("From warehouse", "name", {}, [0, 50, 90]),
        ("customer", "name", {}, [0, 5, 9]),
        ("from / to depot", "name", {"rows": "customers"}, [0, 5, 9]),
        ("", "name", {"rows": "sites"}, [0, 50, 90]),
    ],
)
def test_the_direction_of_a_square_matrix(corner, ids, flags, first_customer):
    matrix = text([[corner, "Ash", "Elm", "Fir"], *SQUARE])
    assert read(matrix, sites=PLANTS.format(ids), **flags).costs[0] == first_customer


def test_a_direction_that_nothing_shows_is_not_guessed_in_silence():
    matrix = text([["town", "Ash", "Elm", "Fir"], *SQUARE])
    with pytest.raises(coop.InputError, match="differ by direction: give --rows"):
        read(matrix, sites=PLANTS.format("town"))
    assert "rows are taken for customers" in read(matrix).warned
    assert read(",Ash,Elm\nElm,4,0\nAsh,0,4\n", sites="id,fixed cost\nAsh,1\nElm,2\n").warned == ""


@pytest.mark.parametrize(
    ("header", "cells", "forced"),
    [
        ("FacilityType", [0, 1, 3], [False, True, False]),
        ("FacilityType", ["", 1.0, "1e0"], [False, True, True]),
        ("FacilityTy", ["Required", "Candidate", "Chosen"], [True, False, False]),
        ("Facility type", ["clinic", "hospital", "clinic"], [False] * 3),
        ("facility_type", [1, 2, 3], [False] * 3),
    ],
)
def test_facility_types(header, cells, forced):
    sites = text([["Name", header], *zip(SITES, cells, strict=True)])
    places = read(text(WIDE), sites=sites, problem="p-median").question.places
    assert places.forced_open.tolist() == forced


@pytest.mark.parametrize(
    ("main", "flags", "message"),
    [
        (text(WIDE), {"sites": "Name,FacilityType\nMill,0\nDock,2\nYard,0\n"}, "row 3.*competitor"),
        (text([*WIDE, [], ["site", "rent"], ["Mill", 4], ["Dock", 5]]), {}, "row 7 .*second table"),
        (text([*WIDE, [], ["Mill", 4], ["Dock", 5]]), {"forbid_blanks": True}, "second table"),
        ("id,A,B,,site,fixed cost\nu,1,2,,A,5\nv,3,4,,B,6\n", {}, "column 5: .*second table"),
        (text([WIDE[0], ["", "km", "mi", "km"], *WIDE[1:]]), {}, "different units"),
        (text([["n", "a", "b", "t"], *([k, k // 3, k % 3, k * k] for k in range(9))]), {}, "--col"),
        ("id,lat,lon,population,orders\na,1,2,3,4\n", {}, "weight=population or --column weight="),
        (text(LONG), {"rows": "sites"}, "--rows is for a matrix"),
    ],
    ids=range(8),
)
def test_two_readings_stop_the_solve(main, flags, message):
    with pytest.raises(coop.InputError, match=message):
        read(main, **flags)


def test_a_long_table_with_further_columns_is_still_long():
    rows = [
        ["trip", "home", "shop", "t_car", "mode"],
        *([k, *r, "car"] for k, r in enumerate(PAIRS)),
    ]
    with pytest.raises(coop.InputError, match="--column site=home or --column site=shop"):
        read(text(rows))
    assert read(text(rows), columns={"site": "shop", "cost": "t_car"}).costs == COSTS


def test_a_downloaded_list_of_places_is_a_list_of_points():
    header = "name,admin_id,county_id,county_fips,latitude,longitude,population,density,ranking\n"
    rows = [f"P{k},R{k % 2},C{k % 3},{900 + k % 3},4{k}.5,8.2{k},{k + 7},1.5,3" for k in range(7)]
    got = read(header + "\n".join(rows))
    assert (got.sites, got.weights) == ([f"P{k}" for k in range(7)], list(range(7, 14)))


def test_the_demand_is_the_weight_and_the_census_is_mentioned():
    got = read("town,x,y,pop_2020,weekly demand (t)\na,0,0,900,4\nb,3,4,700,6\n")
    assert (got.weights, "'pop_2020' is not used" in got.warned) == ([4, 6], True)


def test_a_blank_that_the_answer_does_not_need_is_forgiven():
    people = "ward,demand,lon,lat\nAsh,,1.5,50\nBirch,2,,\nCedar,3,1.6,50\nElm,4,1.7,51\n"
    got = read(text(WIDE), customers=people, problem="p-center")
    assert "row 2, column 'demand': the cell is blank" in got.warned
    coop.write("plan.html", got.question, result := coop.solve(got.question))
    coop.write("plan.geojson", got.question, result)
    assert result.objective == 31
    rents = "site,fixed cost\nMill,\nDock,2\nYard,3\n"
    assert read(text(WIDE), sites=rents, problem="p-median").costs == COSTS
    for flags in ({"customers": people}, {"sites": rents}):
        with pytest.raises(coop.InputError, match="the cell is blank"):
            read(text(WIDE), **flags)


def test_r_has_respelt_the_header():
    got = read('"","X1.High.St","Old.Mill"\n"a",1,2\n', sites="name,open\n1 High St,\nOld Mill,\n")
    assert got.sites == ["1 High St", "Old Mill"]


@pytest.mark.parametrize("change", [lambda f: f.sort_values("Mill"), lambda f: f[f.Dock > 9]])
@pytest.mark.parametrize("save", [lambda frame: frame, pd.DataFrame.to_csv])
def test_a_frames_row_numbers_are_not_its_ids(change, save):
    frame = pd.DataFrame(COSTS, columns=SITES)
    frame.insert(0, "kennung", [4711, 815, 2342, 1066])
    table = save(frame := change(frame))
    with pytest.raises(coop.InputError, match="--column customer=kennung"):
        read(table)
    assert read(table, columns={"customer": "kennung"}).sites == SITES
    assert read(table, rows="customers").sites == ["kennung", *SITES]
    demand = pd.DataFrame({"nr": frame.kennung, "demand": 2})
    assert read(table, customers=demand).customers == list(map(str, frame.kennung))


def test_an_index_is_the_ids_where_no_column_could_be():
    frame = pd.DataFrame(np.array(COSTS) + 0.5, [101, 102, 103, 104], SITES)
    assert read(frame).customers == ["101", "102", "103", "104"]
    assert read(pd.DataFrame(COSTS, columns=SITES).to_csv()).costs == COSTS


@pytest.mark.parametrize("radius", [0.1, 0.7, 2.2, 10 / 3, 1234.56])
def test_a_float32_distance_equal_to_the_radius_is_within_it(radius):
    edge = np.float32(radius)
    costs = np.array([[edge], [np.nextafter(edge, np.float32(inf))]])
    frame = pd.DataFrame(costs, ["a", "b"], ["S"])
    asked = {"p": 1, "radius": radius}
    for question in (
        coop.Question(coop.FacilityLocation(0, costs), "max-cover", **asked),
        coop.read(frame, problem="max-cover", **asked),
    ):
        assert coop.solve(question).objective == 1


@pytest.mark.parametrize(("cost", "radius"), [(5, 4.9999999999), (0.100000001, 0.1)])
def test_a_longer_distance_is_not(cost, radius):
    question = coop.Question(coop.FacilityLocation(0, [[cost]]), "max-cover", p=1, radius=radius)
    assert coop.solve(question).objective == 0


def listing(role, names, title, cell):
    return {role: text([["name", "remark", title], *([name, "ok", cell] for name in names)])}


def retyped(name):
    return text([*LONG[:4], [name, *LONG[4][1:]], *LONG[5:]])


@pytest.mark.parametrize(
    ("main", "flags", "warning"),
    [
        ("ward,t_car\na,1\nb,2\nc,4\n", {}, "only one site, site 't_car'"),
        (text([LONG[0], *([f"r{k}", *r[1:]] for k, r in enumerate(PAIRS))]), {}, "12 rows name 12"),
        ("id,x,y,pop\na,0,0,3\nb,1,1,4\nc,2,5,9\nShire,1,2,16\n", {}, "weight of customer 'Shire'"),
        (text([*WIDE, ["Total for 2019", 1, 2, 3]]), {}, "is it a total or a remark"),
        (text([[*LONG[0], "km"], *([*r, 1] for r in PAIRS)]), {}, "'km' is not used"),
        (text([[*LONG[0], "kg"], *([*r, len(r[0])] for r in PAIRS)]), {}, "'kg' has one number"),
        (retyped("Birchwood"), {}, "'Birchwood' and 'Birch' differ only slightly"),
        (text([*WIDE, ["Birch.", 1, 2, 3]]), {}, "'Birch' and 'Birch.' differ only slightly"),
        (text([*LONG, ["Isle", "Isle depot", 2]]), {}, "in no other row than 14"),
        ("id,lat,lon\na,51,7\nb,52,8\nc,51,8\n", {"sites": "id,lat,lon\ns,7,9\n"}, "one system"),
        (with_cost(WIDE, 99999), {}, "--no-data=99999"),
        ("id,lat,lon\na,51.1,7.1\nb,51.3,7.4\nc,0,0\n", {}, "(0, 0)"),
        (text([["Fire station", *CUSTOMERS], *TURNED]), {}, "may well name sites"),
        ("id,X,Y,Mill,Dock\na,1,2,3,4\nb,4,3,9,1\n", {"format": "wide"}, "--column x=X"),
        ("site,customer,total cost,demand\nA,u,4,2\nB,u,6,2\n", {}, "includes that already"),
        (text(WIDE), listing("customers", CUSTOMERS, "Pupil number", 9), "all customers weigh"),
        (text(WIDE), listing("customers", CUSTOMERS, "load", "12 t"), "all customers weigh"),
        (text(WIDE), listing("sites", SITES, "Must stay open", "yes"), "--column open=NAME"),
        (text(WIDE), listing("sites", SITES, "Eligible", "no"), "a column named closed"),
        (text(WIDE), listing("sites", SITES, "Annual rent", 90), "--column opening-cost=NAME"),
        (text([[*WIDE[0], "Calls per day"], *([*r, 70] for r in WIDE[1:])]), {}, "whatever its"),
        (text(WIDE), listing("sites", SITES, "kind", "existing"), "--column open=NAME"),
        (text([[*LONG[0], "rent"], *([*r, 40] for r in PAIRS)]), {}, "opening-cost=NAME"),
        (text([["id", *"xy"], *([k, 3.21 + k, 5.43 + k % 8] for k in range(12))]), {}, "degrees"),
    ],
    ids=range(24),
)
def test_what_looks_wrong_is_said(main, flags, warning):
    assert warning in read(main, **flags).warned


@pytest.mark.parametrize("seed", range(40))
def test_an_ordinary_table_draws_no_warning(seed):
    rng = np.random.default_rng(seed)
    costs = rng.integers(0, rng.choice([4, 30, 900]), rng.integers(3, 9, 2))
    rows = [[f"Zone {i}", f"Site 1-{j}", cost] for (i, j), cost in np.ndenumerate(costs)]
    frame = pd.DataFrame(rows, columns=["customer", "site", "cost"])
    for table in (frame.to_csv(), frame.pivot(index="customer", columns="site").to_csv()):
        got = read(table)
        assert (got.costs, got.warned) == (costs.tolist(), "")
