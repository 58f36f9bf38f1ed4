"""What one daemon does with all kinds of drop."""

import json
import os
import shutil
import sys
import time

import geopandas as gpd
import pytest

import coop
from tests.daemon.harness import Daemon, as_text, eventually
from tests.instances import endless_problem

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the daemon is tested on Linux")

SMALL = "2 3 0\n1 10 1 2 3\n2 20 4 5 0\n"  # 16, or 33 with both sites
TIMES, DEMAND = "area,A,B\nx,1,9\ny,9,2\n", "id,demand\nx,1\ny,10\n"
CONFIG = """
seed = 5
[daemon]
jobs = 2
settle = 0.6
tries = 2
memory_mb = 300
allow_agents = ["tests.runtime.plugins:Dies", "agents/template.py:Template"]
"""


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    with Daemon(tmp_path_factory.mktemp("daemon"), CONFIG) as running:
        yield running


@pytest.mark.slow
def test_a_file_ends_with_its_result_and_log_and_a_name_used_twice_keeps_both(daemon):
    daemon.drop({"result.json": SMALL})
    assert daemon.result("result.json")["objective"] == 16
    daemon.drop({"result.json.toml": "p = 2", "result.json": SMALL})
    assert daemon.result("result.json.2")["objective"] == 33
    first = daemon.root / "done/result.json"
    assert sorted(os.listdir(first)) == ["input-result.json", "messages.log", "result.json"]
    assert (first / "input-result.json").read_text() == SMALL
    assert coop.read_log(first / "messages.log").header.config["seed"] == 5


@pytest.mark.slow
def test_several_tables_are_a_folder_or_a_toml(daemon):
    options = 'p = "1..2"\noutput = ["csv", "html"]\nagent = "Template"'
    daemon.drop({"plan/times.csv": TIMES, "plan/customers.csv": DEMAND, "plan/job.toml": options})
    daemon.drop({"named.toml": 'file = "t.csv"\ncustomers = "d.csv"\np = 1', "t.csv": TIMES})
    time.sleep(1)
    daemon.drop({"d.csv": DEMAND})
    assert [each["objective"] for each in daemon.result("plan")["sweep"]] == [29, 21]
    assert {"plan", "result.csv", "result.html"} < set(os.listdir(daemon.root / "done/plan"))
    assert daemon.result("named.toml")["open"] == ["B"]
    assert {"t.csv", "d.csv"} < set(os.listdir(daemon.root / "done/named.toml"))


def test_generalized_assignment_is_a_job_like_any_other(daemon):
    daemon.drop({"gap.toml": "maximise = true", "gap": "2 3\n1 2 3\n4 1 9\n2 2 2\n1 1 1\n4 2\n"})
    assert daemon.result("gap")["assignment"] == [1, 0, 1]


def test_a_0_1_program_and_process_moves_are_jobs_too(daemon):
    model = "Maximize\n 2 x + 3 y\nSubject To\n x + y <= 1\nBinary\n x y\nEnd\n"
    daemon.drop({"pick.lp.toml": 'output = ["sol"]', "pick.lp": model})
    swap, hosts = "vm,from,to,cpu\na,g,h,2\nb,h,g,3\n", "host,cpu\ng,4\nh,4\n"
    daemon.drop({"swap/vms.csv": swap, "swap/processors.csv": hosts})
    assert daemon.result("pick.lp")["ones"] == ["y"]
    assert (daemon.root / "done/pick.lp/result.sol").read_text().split() == ["=obj=", "3", "y", "1"]
    assert daemon.result("swap")["interrupted"] == ["a"]


@pytest.mark.slow
def test_what_is_not_ready_is_left_alone(daemon):
    others = [".hidden", "copy.part", "~$book.xlsx", "later.txt.toml"]
    daemon.drop(dict.fromkeys(others, "p = 1"))
    with (daemon.inbox / "slow").open("w") as slow:
        slow.write(SMALL.removesuffix("0\n") + "1")  # It reads well as it is.
        slow.flush()
        time.sleep(1.5)
        slow.write("000\n")
    assert daemon.result("slow")["objective"] == 16
    assert (daemon.root / "done/slow/slow").read_text().endswith("1000\n")
    assert set(others) <= set(os.listdir(daemon.inbox))


def test_a_drop_reaches_no_other_file_and_runs_no_code(daemon, tmp_path):
    secret, marker = tmp_path / "secret", tmp_path / "ran"
    secret.write_text(SMALL)
    refused = {
        "absolute.toml": (f'file = "{secret}"', "leads outside the job"),
        "upward.toml": ('file = "../daemon.toml"', "leads outside the job"),
        "code/job.toml": ('file = "a"\nagent = "evil.py:A"', "'evil.py:A' is not allowed"),
        "prover/job.toml": ('file = "a"\n[agents.Template]\nprover = true', "may not set agents"),
        "far/job.toml": ('file = "a"\ntransport = "dask"', "may not set transport"),
        "write/job.toml": ('file = "a"\noutput = "../../x"', "is not allowed"),
        "through/job.toml": ('file = "link/secret"', "symbolic link"),
    }
    daemon.drop({name: options for name, (options, _) in refused.items()})
    daemon.drop({"code/evil.py": f"open({str(marker)!r}, 'w')", "code/a": SMALL})
    for name, target in (("link", secret), ("folder", tmp_path), ("through/link", tmp_path)):
        (daemon.inbox / name).symlink_to(target)
    os.mkfifo(daemon.inbox / "pipe")
    for name, (_, message) in refused.items():
        assert message in daemon.error(name.partition("/")[0])
    assert all("symbolic link" in daemon.error(name) for name in ("link", "folder"))
    assert "not an ordinary file" in daemon.error("pipe")
    assert (secret.read_text(), marker.exists()) == (SMALL, False)


@pytest.mark.slow
def test_a_crashing_or_huge_job_fails_alone(daemon):
    points = "x,y\n" + "".join(f"{k % 97},{k % 89}.5\n" for k in range(9000))
    huge = 'problem = "set-cover"\nradius = 1e9'
    daemon.drop({"crash.toml": 'agent = "Dies"', "crash": as_text(endless_problem())})
    daemon.drop({"vast": "30000 30000 0\n", "huge.toml": huge, "huge": points, "fine": SMALL})
    assert "given up after 2 tries" in daemon.error("crash")
    assert "there is 300 MiB" in daemon.error("vast")
    assert "memory" in daemon.error("huge").lower()
    assert daemon.result("fine")["status"] == "optimal"


@pytest.mark.slow
def test_status_shows_a_running_job_and_cancelling_keeps_its_best(daemon, coop_command):
    daemon.drop({"long": as_text(endless_problem())})
    seen = daemon.running()
    assert seen["bound"] < seen["objective"]
    assert coop_command("status", daemon.root).out.splitlines()[2].startswith("running  long")
    assert coop_command("cancel", daemon.root, "other").code == 2
    assert coop_command("cancel", daemon.root, "long").code == 0
    result = daemon.result("long")
    assert (result["status"], result["stop_reason"]) == ("feasible", "cancelled")
    assert result["objective"] <= seen["objective"]
    state = json.loads(coop_command("status", daemon.root, "--json").out)
    assert (state["daemon"], state["done"][-1]["objective"]) == (True, result["objective"])


def test_a_second_daemon_is_refused(daemon, coop_command):
    run = coop_command("daemon", daemon.root, "--config", os.devnull)
    assert (run.code, "another daemon is running" in run.err) == (2, True)


@pytest.mark.slow
def test_sigterm_saves_the_search_and_the_time_limit_spans_the_restart(daemon):
    daemon.drop({"kept.toml": "time_limit = 3", "kept": as_text(endless_problem())})
    seen = daemon.running()
    daemon.process.terminate()
    assert daemon.process.wait() == 0
    assert eventually(lambda: daemon.events("stopped")) == ["1 left for the next start"]
    result = daemon.start().result("kept")
    assert (result["stop_reason"], result["objective"] <= seen["objective"]) == ("time_limit", True)
    assert result["stats"]["resumed_after"]["evaluations"] > 0
    assert len(coop.read_log(daemon.root / "done/kept/messages.log").earlier) == 1


@pytest.mark.slow
def test_a_shapefile_goes_with_its_other_files(daemon, tmp_path):
    points = gpd.points_from_xy([500_000, 500_300], [5_000_000, 5_000_400], crs=32632)
    gpd.GeoDataFrame({"name": ["a", "b"]}, geometry=points).to_file(tmp_path / "huts.shp")
    daemon.drop({"huts.shp.toml": 'p = 1\noutput = "gpkg"', "layers/job.toml": "p = 1"})
    for folder in (daemon.inbox / "layers", daemon.inbox):
        for part in tmp_path.iterdir():
            shutil.copy(part, folder)
    assert [daemon.result(name)["objective"] for name in ("huts.shp", "layers")] == [500, 500]
    assert {"huts.prj", "result.gpkg"} <= set(os.listdir(daemon.root / "done/huts.shp"))


@pytest.mark.slow
def test_a_doubt_is_in_the_result_and_the_status_or_fails_a_strict_job(daemon, coop_command):
    miles = ",Ash,Birch,Cedar\nMill,12,28,5\nDock,31,9,17\n"
    daemon.drop({"lax.csv.toml": "p = 1", "lax.csv": miles})
    daemon.drop({"strict.csv.toml": "p = 1\nstrict = true", "strict.csv": miles})
    [doubt] = daemon.result("lax.csv")["doubts"]
    assert "--rows" in daemon.error("strict.csv")
    shown = coop_command("status", daemon.root).out
    assert "optimal, with 1 doubt" in shown
    assert f"doubt in lax.csv: {doubt}" in shown
    eventually(lambda: any(doubt in event for event in daemon.events("done")))
