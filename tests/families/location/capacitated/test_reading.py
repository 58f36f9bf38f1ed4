"""Capacities in planners' tables and in the libraries' files."""

import json
import warnings
from pathlib import Path

import pytest

import coop
from tests.instances import DATA, needs_data, published

COSTS = "customer,North,South\na,1,9\nb,1,5\nc,1,3\n"
CUSTOMERS = "customer,demand\na,4\nb,4\nc,4\n"
LONG = "depot,shop,km,demand,fixed cost,{}\n" + "".join(
    f"{site},{who},{far},4,1,{limit}\n"
    for site, limit, row in (("North", 10, (1, 1, 1)), ("South", "", (9, 5, 3)))
    for who, far in zip("abc", row, strict=True)
)
SPLIT, SINGLE, UNLIMITED = 18, 22, 13


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(name, text):
    Path(name).write_text(text, "utf-8")
    return name


def read(name="capacity", limits=(10, ""), customers=CUSTOMERS, **options):
    sites = f"site,fixed cost,{name}\nNorth,1,{limits[0]}\nSouth,1,{limits[1]}\n"
    return coop.read(
        saved("costs", COSTS),
        sites=saved("sites", sites),
        customers=saved("customers", customers),
        **options,
    )


def optimum(problem):
    return coop.solve(problem).objective


@pytest.mark.parametrize(
    "name",
    [
        "capacity",
        "Capacity (t)",
        "max_capacity",
        "Annual capacity",
        "Total supply",
        "throughput",
        "Available",
        "Kapazität",
    ],
)
def test_a_column_of_capacities_is_honoured_and_a_blank_is_no_limit(name):
    assert optimum(read(name)) == SPLIT
    assert optimum(read(name, single_source=True)) == SINGLE
    assert optimum(coop.read(saved("long", LONG.format(name)))) == SPLIT


@pytest.mark.parametrize(
    "table",
    [
        "Plant,a,b,c,Fixed cost,Capacity\nNorth,1,1,1,1,10\nSouth,9,5,3,1,\nDemand,4,4,4,,\n",
        ",a,b,c,Capacity,Fixed cost\nNorth,1,1,1,10,1\nSouth,9,5,3,inf,1\nDemand,4,4,4,,\n",
        "Dc,a,b,c,Fixed cost,Supply\nNorth,1,1,1,1,10\nSouth,9,5,3,1,unlimited\nNeeded,4,4,4,,\n",
        "Region,North,South,Demand\na,1,9,4\nb,1,5,4\nc,1,3,4\nFixed cost,1,1,\nCapacity,10,,\n",
    ],
)
def test_the_textbook_table_reads_either_way_round_and_is_logged(table):
    assert coop.solve(coop.read(saved("t.csv", table)), log="log").objective == SPLIT


def test_units_in_the_margins_of_a_matrix_are_compared():
    with pytest.warns(UserWarning, match="as if their units were the same"):
        coop.read(saved("t", "Plant,a,b,Supply (t)\nN,1,2,9\nS,2,1,9\nDemand (kg),4,4,\n"), p=2)


def test_a_mark_of_availability_is_no_capacity():
    with warnings.catch_warnings(action="ignore"):
        assert optimum(read("available", limits=(1, 1))) == UNLIMITED


def test_flags_give_replace_or_set_aside_the_capacities_and_say_so():
    with pytest.warns(UserWarning, match="'capacity' is ignored: --capacity replaces it"):
        assert optimum(read(limits=(1, 1), capacity=10)) == SPLIT
    with pytest.warns(UserWarning, match="'capacity' is ignored: uflp has no capacities"):
        assert optimum(read(problem="uflp")) == UNLIMITED
    with pytest.warns(UserWarning, match="'capacity' is ignored: a site may get more"):
        assert optimum(read(columns={"capacity": None})) == UNLIMITED
    assert optimum(read("beds", columns={"capacity": "beds"}, problem="cflp")) == SPLIT


@pytest.mark.parametrize(
    "name",
    [
        "Min capacity",
        "capacity cost",
        "Capacity used",
        "Capacity (%)",
        "truck capacity",
        "beds",
        "Size",
    ],
)
def test_a_column_that_only_speaks_of_capacity_is_no_limit(name):
    with pytest.warns(UserWarning, match="give --column capacity=NAME"):
        assert optimum(read(name)) == UNLIMITED


def test_the_demand_may_be_another_column_than_the_weight():
    customers = "customer,population,pallets\na,4,1\nb,4,1\nc,4,1\n"
    question = read(
        limits=(2.5, ""), customers=customers, columns={"weight": "population", "demand": "pallets"}
    )
    assert optimum(question) == SPLIT


def test_questions_that_ignore_weights_still_count_them_against_the_capacities():
    assert optimum(read(problem="p-center", p=2)) == 3
    assert optimum(read(limits=(10, 2), problem="set-cover", radius=9)) == 2


@pytest.mark.parametrize(
    ("options", "warning"),
    [
        ({"customers": "customer,remark\na,x\nb,y\nc,z\n"}, "each takes 1 of a site's capacity"),
        (
            {"name": "capacity (t)", "customers": CUSTOMERS.replace("demand", "demand (kg)")},
            "as if their units were the same",
        ),
    ],
)
def test_doubtful_units_draw_a_warning(options, warning):
    with pytest.warns(UserWarning, match=warning):
        read(**options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"limits": (-1, 5)}, "sites: row 2, .*'-1' is below 0"),
        ({"limits": ("large", 5)}, "sites: row 2, .*'large'"),
        ({"name": "beds", "single_source": True}, "there are no capacities"),
        ({"name": "beds", "problem": "cflp"}, "there are no capacities"),
        ({"problem": "uflp", "single_source": True}, "--single-source is not for uflp"),
        (
            {"name": "day capacity,night capacity", "limits": ("1,2", "3,4")},
            "which column is the capacity",
        ),
    ],
)
def test_what_cannot_be_meant_is_refused(options, message):
    with warnings.catch_warnings(action="ignore"), pytest.raises(coop.InputError, match=message):
        read(**options)


CAP = "2 3\n10 1\n99 1\n4\n4 36\n4\n4 20\n4\n4 12\n"
COURSERA = "2 3\n1 10 0 0\n1 99 6 0\n4 0 0\n4 1 0\n4 2 0\n"
PMEDCAP = "1 77\n4 2 5\n1 0 0 3\n2 1.5 0 3\n3 8 0 2\n4 9 0 2\n"
JSON = """{"opening_costs": 1, "service_costs": [[1, 9], [1, 5], [1, 3]],
"weights": [4, 4, 4], "capacities": [10, null]}"""
SCP = "3 4\n2 3 4 6\n2 1 4\n2 2 4\n2\n3 4\n"


def test_a_cap_file_is_without_capacities_until_they_are_asked_for(coop_command):
    def solved(text, *flags):
        run = coop_command("solve", saved("cap", text), *flags, "--json")
        return json.loads(run.out)["objective"] if run.out else None, run.err

    objective, notes = solved(CAP)
    assert (objective, "--problem cflp" in notes) == (UNLIMITED, True)
    assert solved(CAP, "--problem", "cflp")[0] == SPLIT
    assert solved(CAP, "--single-source")[0] == SINGLE
    worded = CAP.replace("10 1\n99", "capacity 1\ncapacity")
    assert solved(worded, "--capacity", 10)[0] == SPLIT
    assert (
        "line 2, column 1: site 1 has 'capacity' for its capacity: give --capacity N"
        in solved(worded, "--problem", "cflp")[1]
    )


@pytest.mark.parametrize(
    ("text", "options", "objective"),
    [
        (COURSERA, {}, 2 + 1 + 4),
        (COURSERA, {"problem": "uflp"}, 1 + 1 + 2),
        (PMEDCAP, {}, 1 + 6 + 7),
        (PMEDCAP, {"p": 3}, 1),
        (f"2\n1 0\n1 1 9\n1 0 0 1\n{PMEDCAP}", {"instance": 2}, 1 + 6 + 7),
        (SCP, {}, 6),
        (
            JSON,
            {},
            SPLIT,
        ),
    ],
)
@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_the_libraries_files_are_recognised(text, options, objective, ending):
    Path("file").write_bytes(text.replace("\n", ending).encode())
    assert optimum(coop.read("file", **options)) == objective


@pytest.mark.parametrize(
    ("text", "format", "message"),
    [
        (COURSERA[:-4], "coursera", "line 6: the file ends early"),
        (
            COURSERA.replace("4 1 0", "-4 1 0"),
            "coursera",
            "line 5, column 1: a capacity or a demand is negative",
        ),
        (PMEDCAP + "7", "pmedcap", "line 7, column 1: 1 more numbers"),
        (f"2\n{PMEDCAP}{PMEDCAP}", None, "give --instance N, from 1 to 2"),
        (
            SCP.replace("3 4\n", "3 5\n", 2).replace("3 5", "3 4", 1),
            "scp",
            "line 6, column 3: expected a column from 1 to 4",
        ),
        (SCP[:-3], "scp", "the file ends early"),
    ],
)
def test_faults_in_them_have_their_place(text, format, message):
    with pytest.raises(coop.InputError, match=message):
        coop.read(saved("file", text), format=format)


@pytest.mark.parametrize("suffix", ["json", "npz"])
def test_a_generated_instance_keeps_its_capacities(suffix, coop_command):
    coop_command(
        "generate",
        "cflp",
        "--sites",
        5,
        "--customers",
        9,
        "--ratio",
        2,
        "--single-source",
        "-o",
        f"a.{suffix}",
    )
    problem = coop.read(f"a.{suffix}")
    assert problem.single_source
    assert problem.capacities.sum() == pytest.approx(2 * problem.demands.sum(), abs=5)


@needs_data
@pytest.mark.slow
def test_published_set_covers_are_proved():
    rows = [row for row in published("cheapest-cover") if row["file"].startswith("scp/scp4")]
    assert rows
    assert [optimum(coop.read(DATA / row["file"])) for row in rows] == [
        float(row["value"]) for row in rows
    ]
