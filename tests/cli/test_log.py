import csv
import io
import json
import subprocess
import sys
import xml.etree.ElementTree as ET
from pathlib import Path

import pytest

import coop
from tests.instances import branching_problem, write
from tests.runtime.plugins import Infeasible

NAME = "=1+$x^$<b>"


@pytest.fixture(autouse=True)
def log(coop_command):
    write("instance", branching_problem(), "")
    agent = type(NAME, (Infeasible,), {})
    coop.solve(branching_problem(), transport="inline", workers=2, agents=[agent], log="log")
    return coop.read_log("log")


def test_show_prints_a_line_for_each_message(coop_command, log):
    lines = coop_command("log", "show", "log").out.splitlines()
    assert len(lines) == 2 + len(log) + len(log.improvements)
    assert "coordinator -> dual-1" in lines[1]
    assert "optimal (proved)" in lines[-1]
    assert sum("(superseded)" in line for line in lines) == sum(m.superseded for m in log) > 0


def test_show_filters_by_type_agent_and_time(coop_command, log):
    middle = log.messages[len(log) // 2].time
    for flag, keeps in (("--since", middle.__le__), ("--until", middle.__ge__)):
        filters = ["--type", "lease", "--type", "stop", "--agent", "dual-2", flag, repr(middle)]
        shown = coop_command("log", "show", "log", *filters).out.splitlines()
        assert [line.split()[1] for line in shown] == [
            f"#{m.sequence}"
            for m in log
            if m.type in ("lease", "stop") and m.receiver == "dual-2" and keeps(m.time)
        ]
        assert shown


def test_follow_prints_what_is_appended_and_ends_with_the_run_without_numba():
    content = Path("log").read_bytes()
    with Path("growing").open("wb", buffering=0) as growing:
        growing.write(content[:2001])
        script = "import atexit, sys; atexit.register(lambda: print('numba' in sys.modules))\n"
        script += "from coop.cli.main import main; main(['log', 'show', 'growing', '--follow'])"
        with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as follower:
            assert follower.stdout.readline().startswith(b"run of uflp")
            growing.write(content[2001:])
            *_, end, numba_loaded = follower.stdout.read().splitlines()
    assert (b"optimal" in end, numba_loaded) == (True, b"False")


def test_stats_add_up(coop_command, log):
    stats = json.loads(coop_command("log", "stats", "log", "--json").out)
    assert sum(row["sent"] for row in stats["messages"]) == len(log)
    assert [row["finder"] for row in stats["incumbents"]] == [i.finder for i in log.improvements]
    for counter in ("moves", "evaluations"):
        assert sum(row[counter] for row in stats["ratio"]) == sum(
            account[counter] for account in stats["agents"].values()
        )
    text = coop_command("log", "stats", "log").out
    assert all(word in text for word in ("found by", "Primal to dual", "idle s", "dual-2", NAME))


def test_check_passes_its_own_instance_and_refuses_another(coop_command):
    passed = coop_command("log", "check", "log", "instance")
    assert (passed.code, passed.out[:3]) == (0, "ok:")
    write("other", branching_problem(seed=1), "")
    refused = coop_command("log", "check", "log", "other")
    assert (refused.code, "another instance" in refused.err) == (2, True)


def test_check_fails_on_a_changed_log(coop_command):
    Path("log").write_bytes(Path("log").read_bytes().replace(b"\xa6dual-2", b"\xa6dual-1"))
    assert coop_command("log", "check", "log", "instance").code == 1


def test_export_as_json_lines_and_as_csv_that_holds_no_formula(coop_command, log):
    lines = coop_command("log", "export", "log").out.splitlines()
    rows = [json.loads(line, parse_constant=pytest.fail) for line in lines]
    assert [(row["sequence"], row["sender"]) for row in rows] == [
        (m.sequence, m.sender) for m in log
    ]
    coop_command("log", "export", "log", "--output", "log.csv")
    table = list(csv.DictReader(io.StringIO(Path("log.csv").read_text())))
    assert [row["type"] for row in table] == [row["type"] for row in rows]
    assert {row["sender"] for row in table} & {NAME, "'" + NAME} == {"'" + NAME}


def test_plot_as_png_and_svg(coop_command):
    coop_command("log", "plot", "log")
    assert Path("log.png").read_bytes().startswith(b"\x89PNG")
    coop_command("log", "plot", "log", "--output", "log.svg")
    assert ET.parse("log.svg").getroot().tag.endswith("svg")


def test_a_log_without_messages_can_be_shown_every_way(coop_command):
    coop.solve(coop.FacilityLocation(1, [[1]], max_open=0), log="log")
    for command in ("show", "stats", "export", "plot"):
        assert coop_command("log", command, "log").code == 0


def test_plot_without_matplotlib_says_what_to_install(coop_command, monkeypatch):
    monkeypatch.setitem(sys.modules, "coop.report.log_plot", None)
    run = coop_command("log", "plot", "log")
    assert (run.code, "[plot]" in run.err) == (2, True)
