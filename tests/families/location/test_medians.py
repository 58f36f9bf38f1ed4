import json
from pathlib import Path

import numpy as np
import pytest

import coop
from coop.inputs import words
from tests.instances import DATA, needs_data, published

# The edge 1-2 repeats, reversed. Vertex 5 stands alone.
GRAPH = " 5 4 2\r\n1 2 9\r\n2 3 0\r\n3 4 4\r\n2 1 3"
POINTS = """NAME : three
DIMENSION: 3
EDGE_WEIGHT_TYPE : EUC_2D
NODE_COORD_SECTION
1 0 0
2 2.0e0 2
3 0 5
EOF
"""


@pytest.fixture
def read(tmp_path):
    def read(text, **question):
        (tmp_path / "instance").write_text(text, newline="")
        return coop.read(tmp_path / "instance", **question)

    return read


def test_a_graph_gives_shortest_paths_and_its_own_p(read):
    problem = read(GRAPH)
    assert problem.service_costs[0].tolist() == [0, 3, 3, 7, np.inf]
    assert (problem.min_open, problem.max_open, coop.solve(problem).objective) == (2, 2, 7)
    assert coop.solve(read(GRAPH, p=1)).status == "infeasible"


@pytest.mark.parametrize(
    ("distance", "cost"), [(None, 7), ("round", 7), ("floor", 5), ("euclidean", 8**0.5 + 13**0.5)]
)
@pytest.mark.parametrize("text", [POINTS, POINTS.replace("EOF\n", "")])
def test_points_at_each_distance(read, text, distance, cost):
    assert coop.solve(read(text, p=1, distance=distance)).objective == pytest.approx(cost)


def test_p_median_ignores_opening_costs_and_p_alone_keeps_them(read):
    text = '{"opening_costs": [9, 1], "service_costs": [[1, 2]]}'
    assert coop.solve(read(text, problem="p-median", p=1)).objective == 1
    assert coop.solve(read(text, p=2)).objective == 11


def test_json_holds_coordinates(read):
    fields = {"opening_costs": 1, "customer_points": [[0, 0], [3, 4]], "site_points": [[0, 0]]}
    assert coop.solve(read(json.dumps(fields))).objective == 6
    with pytest.raises(coop.InputError, match="either service_costs or customer_points"):
        read(json.dumps(fields | {"service_costs": [[1]]}))


@pytest.mark.parametrize(
    ("text", "question", "message"),
    [
        (GRAPH[:-2], {}, "line 5: the file ends early: the header promises 4 edges"),
        (GRAPH.replace("3 4 4", "3 6 4"), {}, "line 4, column 3: expected a vertex from 1 to 5"),
        (GRAPH.replace("3 4 4", "3 4 -4"), {}, "line 4, column 5: expected a length from 0"),
        ("99999999 1 1\n1 2 3", {}, "GiB of memory"),
        (GRAPH, {"problem": "uflp"}, "there are no opening costs"),
        (GRAPH, {"distance": "floor"}, "--distance is for points"),
        (GRAPH, {"p": -1}, "p must be a whole number"),
        (POINTS, {}, "needs the number of sites to open: -p N"),
        (POINTS.replace("3 0 5\n", ""), {"p": 1}, "promises 3 points, but point 3 has 0"),
        (POINTS.replace("3 0 5", "4 0 5"), {"p": 1}, "line 7, column 1: expected point number 3"),
        (POINTS.replace("EUC_2D", "XRAY1"), {"p": 1}, "line 3, column 20: XRAY1 is not supported"),
        (POINTS.replace("DIMENSION: 3\n", ""), {"p": 1}, "the header has no DIMENSION"),
        (POINTS.replace("NODE_COORD", "EDGE_WEIGHT"), {"p": 1}, "no NODE_COORD_SECTION"),
    ],
)
def test_a_bad_file_or_question_is_explained(read, text, question, message):
    with pytest.raises(coop.InputError, match=message):
        read(text, **question)


def test_the_commands_take_the_same_question(coop_command):
    Path("points").write_text(POINTS)
    question = ["--problem", "p-median", "-p", 2, "--distance", "floor"]
    assert coop_command("solve", "points", *question, "-o", "a.json", "--log", "log").code == 0
    assert (
        coop_command("check", "points", "a.json", *question).out
        == "feasible: total weighted distance 2, 2 open sites\n"
    )
    assert coop_command("log", "check", "log", "points", *question).code == 0


def test_the_time_limit_holds_while_reading(coop_command, monkeypatch):
    monkeypatch.setattr(words, "_CHUNK", 3)
    Path("graph").write_text(GRAPH)
    run = coop_command("solve", "graph", "--time-limit", 0, "--json")
    assert (run.code, json.loads(run.out)["stop_reason"]) == (4, "time_limit")
    assert "while it was being read" in run.err


def test_the_time_limit_holds_in_presolve():
    points = np.random.default_rng(0).random((200_000, 2))  # Seconds of it.
    result = coop.solve(coop.FacilityLocation(0.001, coop.Distances(points)), time_limit=0.1)
    assert (result.status, result.stop_reason, result.bound) == ("feasible", "time_limit", None)


@needs_data
def test_published_values_on_points():
    rows = [
        row for row in published("p-median") if row["parameters"].startswith(("p=20 ", "p=50 "))
    ]
    rows = [row for row in rows if "rl1304" in row["file"] or "fl1400" in row["file"]]
    assert len(rows) == 4
    for row in rows:
        problem = coop.read(DATA / row["file"], p=int(row["parameters"][2:4]), distance="floor")
        result = coop.solve(problem)
        assert (result.status, result.objective) == ("optimal", int(row["value"]))


def test_a_stop_in_presolve_keeps_the_start():
    points = np.random.default_rng(0).random((200_000, 2))
    problem = coop.FacilityLocation(0.001, coop.Distances(points))
    result = coop.solve(problem, time_limit=0.1, start=[3, 4])
    assert (result.status, result.open, result.objective) == (
        "feasible",
        [3, 4],
        problem.cost([3, 4]),
    )


def test_a_stop_while_reading_does_not_overwrite_the_start(coop_command, monkeypatch):
    monkeypatch.setattr(words, "_CHUNK", 3)
    Path("graph").write_text(GRAPH)
    Path("best.json").write_text('{"open": [1, 4]}')
    run = coop_command(
        "solve", "graph", "--time-limit", 0, "--start", "best.json", "-o", "best.json"
    )
    assert (run.code, Path("best.json").read_text()) == (4, '{"open": [1, 4]}')
