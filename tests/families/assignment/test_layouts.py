"""Lists of usage, tables without names, ranked choices, and tables with two meanings."""

import numpy as np
import pandas as pd
import pytest

import coop
from tests.families.tables import advice_in, message, read

pytestmark = pytest.mark.filterwarnings("error")

INF = np.inf
COSTS, SIZES = [[9, 2.5], [6, 4], [9, 8]], [7, 3, 5]
USAGE = [[7, 1], [3, 9], [5, 4]]
MATRIX = "job,Ann,Bob\na,9,2.5\nb,6,4\nc,9,8\n"
PAIRS = "task,worker,cost\na,Ann,9\na,Bob,2.5\nb,Ann,6\nb,Bob,4\nc,Ann,9\nc,Bob,8\n"
BARE = "9,2.5\n6,4\n9,8\n"
GAP = {"problem": "gap", "capacity": 9}


def turned(rows):
    return [list(column) for column in zip(*rows, strict=True)]


@pytest.mark.parametrize("main", [MATRIX, PAIRS, ",a,b,c\nAnn,9,6,9\nBob,2.5,4,8\n"])
@pytest.mark.parametrize(
    "usage",
    [
        "district,workload\nc,5\na,7\nb,3\n",
        "Aufwand;Auftrag\n5;C\n7;A\n3;B\n",
        ",task,region,size,population\n0,a,north,7,900\n1,b,north,3,800\n2,c,south,5,40\n",
        "b,a,c\n3,7,5\n",
        ",b,a,c\nsize,3,7,5\n",
    ],
)
def test_usage_may_be_a_list_by_job(main, usage):
    problem = read(main, usage=usage, resources="worker,capacity\nAnn,8\nBob,9\n")
    assert (problem.costs.tolist(), problem.usage.tolist()) == (COSTS, turned([SIZES] * 2))


def test_a_list_of_usage_may_number_its_jobs_as_the_resources_are():
    problem = read("job,1,2\n1,9,2.5\n2,6,4\n3,9,8\n", usage="no,hours\n3,5\n1,7\n2,3\n", **GAP)
    assert problem.usage[:, 0].tolist() == SIZES


@pytest.mark.parametrize(
    ("main", "options"),
    [
        (COSTS, {"usage": USAGE, "resources": [[8], [9]]}),
        (turned(COSTS), {"usage": turned(USAGE), "resources": [["Limits"], [8], [9]]}),
        (BARE, {"usage": "7,3,5\n1,9,4\n", "resources": "worker,capacity\nAnn,8\nBob,9\n"}),
        ("Costs\n\n9;2,5\n6;4\n9;8\n", {"usage": USAGE, "resources": "Ann,Bob\n8,9\n"}),
        (MATRIX, {"usage": USAGE, "resources": [[8], [9]]}),
        ("Ann,Bob\n" + BARE, {"usage": "Bob,Ann\n1,7\n9,3\n4,5\n", "resources": "Ann,Bob\n8,9\n"}),
        ("Ann,9,6,9\nBob,2.5,4,8\n", {"usage": USAGE, "resources": "Bob,Ann\n9,8\n"}),
        (pd.DataFrame(COSTS), {"usage": pd.DataFrame(USAGE), "resources": pd.Series([8, 9])}),
    ],
)
def test_tables_without_names_match_by_position(main, options):
    problem = read(main, **options)
    assert (problem.costs.tolist(), problem.usage.tolist()) == (COSTS, USAGE)
    assert problem.capacities.tolist() == [8, 9]


@pytest.mark.parametrize(
    "main",
    [
        "rep1,rep2\n" + BARE,
        "Machine A,Machine B\n" + BARE,
        "Job 1,9,2.5\nJob 2,6,4\nJob 3,9,8\n",
        ",job,Ann,Bob\n0,17,9,2.5\n1,12,6,4\n2,40,9,8\n",
        "name,job id,Ann,Bob\na,17,9,2.5\nb,12,6,4\nc,40,9,8\n",
        "job,lat,lon,Ann,Bob\na,50.1,3.2,9,2.5\nb,50.2,3.1,6,4\nc,50.4,3.3,9,8\n",
        "name,Machine,Hand\na,9,2.5\nb,6,4\nc,9,8\n",
        "Auftrag,Ann,Bob\n1,9,2.5\n2,6,4\n3,9,8\n",
        "job,Ann,Bob\ncapacity,8,9\na,9,2.5\nb,6,4\nc,9,8\n",
    ],
)
def test_no_member_is_lost_or_invented(main):
    assert read(main, rows="jobs", **GAP).costs.tolist() == COSTS


def test_a_column_of_totals_is_no_resource():
    with pytest.warns(UserWarning, match="'Total' sums up the others"):
        problem = read("job,Ann,Bob,Total\na,9,2.5,11.5\nb,6,4,10\nc,9,8,17\n", strict=True, **GAP)
    assert problem.costs.tolist() == COSTS


def test_the_members_names_beat_the_corner():
    main = "Job,Job 1,Job 2,Job 3\nMachine A,9,6,9\nMachine B,2.5,4,8\n"
    assert read(main, **GAP).costs.tolist() == COSTS


RANKS = [[1, 2, INF], [INF, 1, 2], [1, INF, INF]]


@pytest.mark.parametrize(
    "main",
    [
        "student,choice_1,choice_2\na,Art,Bio\nb,Bio,Chess\nc,Art,\n",
        "Second preference;Name;First preference\nBio;a;Art\nChess;b;bio \n-;c;ART\n",
        "Timestamp,Email,Club [1st choice],Club [2nd choice]\n"
        "1/9 8:00,a@x,Art,Bio\n1/9 8:05,b@x,Bio,Chess\n1/9 8:05,c@x,Art,Art\n",
        "Nr,1. Wahl,2. Wahl,Klasse\n4,Art,Bio,7\n9,Bio,Chess,7\n2,Art,,8\n",
        "id,1st choice,2nd choice\n1,30,7\n2,7,12\n3,30,\n",
    ],
)
def test_a_choice_costs_its_rank(main):
    problem = read(main, **GAP)
    assert (problem.costs.tolist(), problem.n_jobs) == (RANKS, 3)


def test_choices_may_have_sizes_and_leave_a_resource_unchosen():
    main = "team,size,Option 1,Option 2\na,4,3,1\nb,2,1,3\n"
    problem = read(main, resources="project,capacity\n1,5\n2,6\n3,7\n")
    assert problem.costs.tolist() == [[2, INF, 1], [1, INF, 2]]
    assert (problem.usage[:, 0].tolist(), problem.capacities.tolist()) == ([4, 2], [5, 6, 7])


def test_choices_are_recognised_and_solved():
    result = coop.solve(read("pupil,wish 1,wish 2\na,Art,Bio\nb,Art,\n", capacity=1))
    assert (result.objective, result.assignment) == (3, ["Bio", "Art"])


def test_resources_may_be_called_options():
    assert read("job,Option 1,Option 2\na,9,20\nb,6,4\n", **GAP).costs.tolist() == [[9, 20], [6, 4]]


CHOICES = "student,choice 1,choice 2\na,Art,Bio\n"


@pytest.mark.parametrize(
    ("main", "options", "said"),
    [
        (MATRIX, {"usage": "job,size\na,1\nb,2\n"}, "job 'c' is not in"),
        (MATRIX, {"usage": "job,size\na,1\nb,\nc,2\n"}, "row 3, column 'size'"),
        (MATRIX, {"usage": "job,P,Q\na,1,2\nb,2,3\nc,1,1\n"}, "names no resource"),
        (MATRIX, {"usage": "worker,hours\nAnn,1\nBob,2\n"}, "job 'Ann' is not in"),
        (MATRIX, {"usage": PAIRS.replace("cost", "usage")}, "a row per pair belongs in"),
        (PAIRS, {"usage": MATRIX}, "takes a list"),
        (MATRIX, {"usage": [[7], [3]]}, "it has 2 jobs, but"),
        (MATRIX, {"resources": "Ann,8\nBob,9\n"}, "needs a header"),
        ("job,m2,m1\na,1,2\n", {"resources": [[8], [9]]}, "are not in order"),
        ("0,1,2\n1,5,6\n2,7,8\n", {}, "row 1 counts up"),
        ("0,1,2\n9,5,6\n4,7,8\n", {}, "row 1 counts up"),
        ("1,9,5\n2,5,6\n3,7,8\n", {}, "first column counts up"),
        ("9,,,\n2,5,6,4\n7,7,8,1\n", {"forbid_blanks": True}, "may be a title or costs"),
        ("Ann,9,2\nBob,6,4\n", {}, "row 1 looks like data"),
        ("x9.5,7,2\n6.5,4,1\n", {}, "row 1 looks like data"),
        (",7,2\n6,4,1\n3,9,9\n", {"rows": "jobs"}, "is taken for the header"),
        ("job,cost,size\na,1,2\nb,3,4\n", {}, "nothing to choose"),
        ("item,value,weight\na,1,2\nb,3,4\n", {"penalty": 0}, "give --maximise"),
        ("worker,a,b,hours\nAnn,1,2,8\nBob,3,4,9\n", {}, "nothing shows whether"),
        (MATRIX + "Lead time,1,2\n", {"rows": "jobs"}, "row 5 is named like a job's usage"),
        (MATRIX + "Capacity planning,1,2\n", {}, "which --capacity replaces"),
        (CHOICES + "a,Bio,Art\n", {}, "job 'a' is also in row 2"),
        (CHOICES + "b,,\n", {}, "job 'b' has no choice"),
        (CHOICES + "b,Bio.,Art\n", {}, "spell them alike"),
        (CHOICES + "b,Bio,No preference\n", {}, "row 3, column 'choice 2'"),
        (CHOICES, {"maximise": True}, "would give the worst"),
        (CHOICES.replace("2", "3"), {}, "one column for each choice"),
        (CHOICES, {"resources": "club,capacity\nArt,1\nBiology,2\n"}, "is it 'Biology'"),
    ],
)
def test_what_cannot_be_meant_is_named(main, options, said):
    assert said in message(main, **GAP | options)


@pytest.mark.parametrize(
    ("main", "options", "outcomes"),
    [
        (
            "Ann,Bob,Cy\n9,2,7\n6,4,3\n",
            {"rows": "jobs"},
            [[[2, 7], [4, 3]], [[9, 2, 7], [6, 4, 3]]],
        ),
        (
            "Ann,Bob,Cy\n6,2,7\n9,4,3\n",
            {"rows": "jobs"},
            [[[2, 7], [4, 3]], [[6, 2, 7], [9, 4, 3]]],
        ),
        (",A,B\na,1,2\nb,3,4\n", {}, [[[1, 2], [3, 4]], [[1, 3], [2, 4]]]),
        ("job,choice 1,choice 2\na,1,2\nb,2,1\n", {}, [[[1, 2], [2, 1]]]),
        ("job,X,Y,Ann,Bob\na,5,6,1,2\nb,7,8,3,4\n", {}, None),
        ("task,worker,net profit,size\na,Ann,1,2\na,Bob,3,2\n", {}, [[[1, 3]]]),
        ("task,worker,Net Cost,size\n1,1,5,2\n1,2,3,2\n", {}, [[[5, 3]]]),
    ],
)
def test_following_the_advice_gives_the_reading_that_it_names(main, options, outcomes):
    offered = list(advice_in(message(main, **GAP | options)))
    if outcomes is None:  # Its flags go together.
        offered = [{"columns": offered[0]["columns"] | offered[1]["columns"]}]
        outcomes = [[[1, 2], [3, 4]]]
    assert [read(main, **GAP | options | each).costs.tolist() for each in offered] == outcomes


def test_only_a_column_with_a_number_for_each_resource_is_offered_as_the_capacity():
    main = "task,worker,cost,size,fee,shift\na,Ann,1,1,3,8\na,Bob,2,1,4,6\nb,Ann,2,1,5,8\n"
    [offered] = advice_in(message(main))
    assert read(main, **offered).capacities.tolist() == [8, 6]


def test_a_flag_may_make_hours_the_capacity():
    problem = read(
        "worker,a,b,hours\nAnn,1,2,8\nBob,3,4,9\n", problem="gap", columns={"capacity": "hours"}
    )
    assert (problem.costs.tolist(), problem.capacities.tolist()) == ([[1, 3], [2, 4]], [8, 9])


def test_a_long_table_whose_first_column_does_not_repeat_is_not_taken_for_a_matrix():
    main = "job,who,cost\na,Ann,1\nb,Ann,2\nc,Bob,3\n"
    long, _ = advice_in(message(main, **GAP))
    assert read(main, **GAP | long).costs.tolist() == [[1, INF], [2, INF], [INF, 3]]
