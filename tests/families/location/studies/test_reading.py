"""The tables and flags of a study: what they mean, and what is refused."""

import io

import numpy as np
import pytest

import coop
from tests.instances import DATA

LANES = "site,customer,{},{}\nNear,a,100,5\nFar,a,900,2\nNear,b,90,5\nFar,b,800,2\n"
COSTS = "customer,A,B\na,1,2\nb,2,1\n"
SITES = "site,fixed cost,region\nA,1,n\nB,1,s\n"
PLANTS = "plant,capacity\nP,9\nQ,9\n"


def read(main=None, **options):
    def given(value):
        return io.StringIO(value) if isinstance(value, str) and "\n" in value else value

    return coop.read(given(main), **{name: given(value) for name, value in options.items()})


@pytest.mark.parametrize("length", ["miles", "Distance (km)", "drive time", "road_distance"])
@pytest.mark.parametrize("money", ["cost", "Freight ($/unit)", "shipping cost per pallet"])
def test_a_lane_table_has_both_a_distance_and_a_cost(length, money):
    table = LANES.format(length, money)
    assert coop.solve(read(table, p=1)).objective == 4
    result = coop.solve(read(table, p=1, radius=400))
    assert (result.objective, result.distances) == (10, [100, 90])


def test_distances_come_from_coordinates_while_costs_come_from_a_table():
    lists = {"customers": "id,x,y\na,0,0\nb,0,1\n", "sites": "id,x,y\nA,0,0\nB,50,0\n"}
    table = "customer,site,cost\na,A,5\na,B,1\nb,A,5\nb,B,1\n"
    assert coop.solve(read(table, **lists, p=1, radius=9, distance="floor")).objective == 10
    with pytest.warns(UserWarning, match="'cost' is taken for the distances too"):
        read(table, **lists, p=1, radius=9)


@pytest.mark.parametrize(
    "tables",
    [
        {"main": COSTS + "Handling cost,7,3\nMin throughput,,2\n"},
        {"main": "site,a,b,handling,min load\nA,1,2,7,\nB,2,1,3,2\n", "rows": "sites"},
        {"main": COSTS, "sites": "site,EUR/t,Minimum volume\nA,7,0\nB,3,2\n"},
        {"main": "site,customer,cost,handling cost,min load\nA,a,1,7,0\nA,b,2,7,0\nB,a,2,3,2\n"},
    ],
)
def test_handling_costs_and_minimum_loads_are_read_wherever_they_stand(tables):
    places = read(**tables, p=1).places
    assert (places.handling_costs.tolist(), places.min_loads.tolist()) == ([7, 3], [0, 2])
    assert not places.opening_costs.any()


def test_profits_are_maximised_or_doubted():
    table = LANES.format("miles", "profit")
    result = coop.solve(read(table, p=1, maximise=True))
    assert (result.objective, result.sense, result.loads[0]["profit"]) == (10, "maximise", 10)
    with pytest.warns(UserWarning, match="give --maximise"):
        read("site,customer,profit\nA,a,1\nB,a,2\n", p=1)


@pytest.mark.parametrize(
    "inbound",
    [
        "plant,site,cost\nP,A,1\nP,B,2\nQ,B,4\n",
        "Destination,Origin,km,Freight\nB,Q,70,4\nA,P,50,1\nB,P,60,2\n",
        "plant,B,A\nP,2,1\nQ,4,inf\n",
        ",P,Q\nA,1,inf\nB,2,4\n",
    ],
)
def test_inbound_costs_in_any_layout(inbound):
    plants = read(COSTS, sites=SITES, plants=PLANTS, inbound=inbound).places.plants
    assert plants.inbound_costs.tolist() == [[1, np.inf], [2, 4]]
    assert sorted(read(COSTS, sites=SITES, inbound=inbound).places.plants.names) == ["P", "Q"]


def test_a_json_instance_has_a_studys_data():
    fields = '"handling_costs": 1, "min_loads": 1, "plants": {"inbound_costs": [[null], [3]]}'
    text = f'{{"opening_costs": 1, "service_costs": [[1, 2]], "distances": [[5, 6]], {fields}}}\n'
    result = coop.solve(read(text))
    assert (result.objective, result.distances) == (7, [6])


def test_the_two_stage_format():
    places = read("2 1 2\n3\n4\n5 10\n9 20\n1\n2\n99 7\n1 2\n", format="two-stage").places
    assert coop.solve(places).objective == 7 + 20 + 14 + 11
    with pytest.raises(coop.InputError, match="line 3: the file ends early"):
        read("2 1 2\n3\n4\n", format="two-stage")


@pytest.mark.slow
@pytest.mark.skipif(
    not (DATA / "tscflp").exists(), reason="the instances are not in ../shared/data"
)
def test_a_published_two_stage_value():
    assert coop.solve(coop.read(DATA / "tscflp/PSC1-C1-50.txt")).objective == 722178


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"at_most": "county=1"}, "no column 'county'"),
        ({"at_most": "1"}, "--at-most takes COLUMN=N"),
        ({"at_least": "region=1.5"}, "--at-least must be a whole number"),
        ({"serve": "120%@5"}, "at most 1, or 100%, not 120%"),
        ({"serve": "80@5"}, "--serve takes SHARE%@D"),
        ({"backup": 2}, "a backup needs a distance"),
        ({"spacing": 5}, "needs the distances between the sites"),
        ({"min_load": 10, "capacity": 9}, "site 'A'"),
        ({"open": "C"}, "--open: no site is named 'C'"),
        ({"open": "A", "close": "a"}, "both name site 'A'"),
        ({"p": "+1"}, "there are none"),
        ({"plants": PLANTS}, "--plants needs the costs"),
        ({"inbound_unit_cost": 1}, "needs the plants"),
        (
            {"plants": PLANTS, "inbound": "plant,site,cost\nP,A,1\nP,B,1\n"},
            "no lane leaves plant 'Q'",
        ),
        ({"inbound": "plant,site,cost\nP,A,1\nP,C,1\n"}, "row 3.*site 'C' is not in"),
        ({"inbound": "plant,site,cost\nP,A,1\nP,A,2\n"}, "row 3.*listed twice"),
        ({"inbound": "plant,site,cost\nP,A,-7\nP,B,1\n"}, "row 2.*below 0"),
        (
            {"sites": "site,size,cost\nA,big,1\nA,Big,2\nB,,1\n"},
            "row 3.*size 'big' is also in row 2",
        ),
        ({"sites": "site,size,cost\nA,big,1\nA,,2\nB,,1\n"}, "row 3.*is blank"),
        ({"maximise": True, "radius": 1}, "leaves no distances"),
        ({"maximise": True, "problem": "p-center", "p": 1}, "adds up no profits"),
    ],
)
def test_bad_input_is_refused_before_any_solving(options, cause):
    with pytest.raises(coop.InputError, match=cause):
        read(COSTS, **{"sites": SITES} | options)


def test_help_has_headings(coop_command):
    sections = coop_command("solve", "--help").out.split("\n\n")
    assert any(each.startswith("Rules:") and "--serve" in each for each in sections)


@pytest.mark.parametrize(
    ("tables", "doubt"),
    [
        ({"main": LANES.format("miles", "tariff")}, "'tariff' is not used; if that is the cost"),
        ({"main": LANES.format("transit days", "cost"), "radius": 9}, "for the distances too"),
        (
            {"sites": "site,fixed cost,annual handling\nA,1,5000\nB,1,4000\n"},
            "is not used; if it is the cost",
        ),
        (
            {"sites": "site,handling (per 100 units)\nA,50\nB,40\n"},
            "is not used; if it is the cost",
        ),
        ({"sites": "site,cost,lower limit\nA,1,5\nB,1,4\n"}, "the least that a site serves"),
        ({"inbound": "plant,site,cost,max_flow\nP,A,1,5\nP,B,1,7\n"}, "'max_flow' is not used"),
        ({"customers": "id,product,demand,unit\na,x,1,kg\na,y,2,t\nb,x,3,t\n"}, "across the units"),
    ],
)
def test_a_column_that_may_bear_on_the_answer_is_doubted(tables, doubt):
    with pytest.raises(coop.InputError, match=doubt):
        read(**{"main": COSTS} | tables, p=1, strict=True)


def test_a_minimum_load_closes_the_sizes_that_are_too_small_for_it():
    sites = "site,size,capacity,cost\nA,S,1,1\nA,L,9,5\nB,,9,9\n"
    question = read(COSTS, sites=sites, customers="id,demand\na,1\nb,1\n", min_load=2)
    assert coop.solve(question).sizes == {"A": "L"}
