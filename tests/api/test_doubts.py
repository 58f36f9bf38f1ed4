"""A doubt about a reading goes wherever the answer goes."""

import copy
import json
import pickle
import warnings
from pathlib import Path

import openpyxl
import pytest

import coop
from coop.daemon.status import outcome_of
from tests.inputs.files import saved, text

MILES = ",Ash,Birch,Cedar,Elm\nMill,12,28,5,36\nDock,31,9,17,21\nYard,7,44,23,14\n"
HEADER, *ROWS = (line.split(",") for line in MILES.split())
PLAIN = text(zip(["customer", *HEADER[1:]], *ROWS, strict=True))

# For each family: its files, its options, and a word of its doubt.
DOUBTED = {
    "location": ({"source": MILES}, {"p": 1}, "--rows"),
    "capacities": ({"source": PLAIN + "capacity,2,2,2\n"}, {"p": 2}, "each takes 1"),
    "assignment": (
        {"source": "job,A,B,usage\nx,1,99999,1\ny,4,2,1\ncapacity,2,2,\n"},
        {"problem": "gap"},
        "99999",
    ),
    "binary": (
        {"source": "Minimize\n a\nSubject To\n a >= 1\nBounds\n c <= 1\nBinary\n a c\nEnd\n"},
        {},
        "in no row",
    ),
    "moves": (
        {"source": "process,cpu,disk,from,to\nu,1,1,A,B\n", "processors": "host,cpu\nA,2\nB,2\n"},
        {},
        "limits nothing",
    ),
    "modules": (
        {
            "source": "module,size\nu,1\nv,1\n",
            "processors": "host,capacity\nA,1\nB,1\n",
            "links": "from,to,chatter\nu,v,3\n",
        },
        {},
        "traffic",
    ),
}


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def quietly(content, **options):
    with warnings.catch_warnings(action="ignore"):
        return coop.read(saved("miles.csv", content), **options)


@pytest.mark.parametrize("family", DOUBTED)
def test_a_doubt_is_a_warning_a_part_of_the_result_or_an_error(family):
    files, options, word = DOUBTED[family]
    options = options | {role: saved(role, content) for role, content in files.items()}
    with pytest.warns(UserWarning, match=word) as caught:
        problem = coop.read(**options)
    result = coop.solve(pickle.loads(pickle.dumps(copy.deepcopy(problem))))
    assert (result.status, result.doubts) == ("optimal", [str(caught[0].message)])
    assert result.to_dict()["doubts"] == result.doubts
    with pytest.raises(coop.InputError, match=f"--strict.*{word}"):
        coop.read(**options, strict=True)


def test_every_question_about_the_same_places_has_their_doubts():
    question = quietly(MILES, p=1)
    results = [
        *coop.sweep(question, [1, 2]),
        *coop.alternatives(question, 2),
        coop.solve(coop.Question(question.places, "p-center", p=1)),
        coop.solve(coop.Question(question.places, "set-cover", radius=1)),
        coop.solve(question.places),
    ]
    assert [len(result.doubts) for result in results] == [1] * 7


@pytest.mark.parametrize("flags", [["-p", 1], ["-p", "1..2"], ["-p", 1, "--alternatives", 2]])
def test_the_command_shows_it_with_the_answer(flags, coop_command):
    solve = ["solve", saved("miles.csv", MILES), *flags, "--quiet"]
    shown = coop_command(*solve, "--report", "plan.html", "-o", "plan.xlsx")
    answer = json.loads(coop_command(*solve, "--json").out)
    [doubt] = answer["doubts"]
    assert f"doubt     {doubt}" in shown.out.splitlines()
    assert f"warning: {doubt}" in shown.err
    body = Path("plan.html").read_text().partition("<body>")[2]
    assert body.count(doubt) == 1
    assert body.index(doubt) < body.index("optimal")
    assert doubt in next(openpyxl.load_workbook("plan.xlsx")["Summary"].iter_rows(2))[-1].value
    refused = coop_command(*solve, "--strict")
    assert (refused.code, refused.out, doubt in refused.err) == (2, "", True)
    settled = coop_command(*solve, "--strict", "--rows", "sites", "--json")
    assert json.loads(settled.out)["doubts"] == []


def test_the_status_line_counts_them_and_they_stay_among_the_warnings(coop_command):
    solve = ["solve", saved("miles.csv", MILES), "-p", 1]
    assert "status    optimal, with 1 doubt\ndoubt  " in coop_command(*solve).out
    answer = json.loads(coop_command(*solve, "--json").out)
    assert answer["warnings"] == answer["doubts"]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (PLAIN + "All customers,81,78,88\n", {}),
        (PLAIN + "capacity,2,2,2\n", {"problem": "uflp", "opening_cost": 1}),
        (PLAIN + "capacity,4,4,4\n", {"columns": {"demand": None}}),
        ("customer,A,B,total,remark\nu,1,2,3,fine\nv,5,4,9,good\n", {}),
        ("customer,site,km\nu,Mill,1\nv,MILL,2\nu,Dock,3\nv,Dock,4\n", {}),
    ],
    ids=range(5),
)
def test_what_the_evidence_or_a_flag_settles_is_only_a_warning(content, options):
    with pytest.warns(UserWarning, match="plain.csv"):
        question = coop.read(saved("plain.csv", content), p=1, strict=True, **options)
    assert coop.solve(question).doubts == []


def test_a_sweep_with_a_long_doubt_is_still_known_for_an_answer(coop_command):
    table = saved(f"{'long ' * 30}.csv", PLAIN + "capacity,2,2,2\n")
    solve = ["solve", table, "-p", "2,3", "-o", "plan.json"]
    assert [coop_command(*solve).code for _ in range(2)] == [0, 0]


@pytest.mark.parametrize("doubts", [[], ['a, "reason" é' * 900, "open?"]])
def test_a_daemons_status_has_them_however_long(doubts):
    result = coop.Result(status="optimal", stop_reason="proved", objective=3, doubts=doubts)
    for answer in (result, [result]):
        coop.write("result.json", None, answer)
        assert outcome_of(Path()).items() >= {"status": "optimal", "doubts": doubts}.items()
