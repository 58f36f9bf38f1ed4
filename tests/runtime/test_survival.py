"""Workers that come, go and die; commands that are stopped or killed, and resumed."""

import contextlib
import json
import math
import multiprocessing
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import coop
from coop.api import storage
from coop.api.reporting import ProgressReporter
from coop.families.location.generate import koerkel_ghosh
from coop.families.location.model.problem import fingerprint
from coop.runtime import checkpoint
from coop.runtime.log.audit import audit
from tests.instances import ROOT, branching_problem, endless_problem, random_problem, write
from tests.oracles import assert_same_answer


@pytest.fixture(scope="module")
def problem():
    """A second or two of work, on a tree whose size hardly depends on luck."""
    return koerkel_ghosh(210, 210, 0, variant="b")


@pytest.fixture(scope="module")
def whole(problem):
    return coop.solve(problem, workers=1)


def wait_for(condition):
    for _ in range(6000):
        if condition():
            return
        time.sleep(0.01)
    pytest.fail("waited a minute in vain")


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.slow
def test_a_killed_workers_lease_is_run_again(problem, whole, workers, tmp_path, monkeypatch):
    def kill_one(_, run):
        holders = list(run.coordinator.frontier.loans)
        if run.work["nodes"] > 1000 and holders and not killed:
            killed.append(holders[0])
            run.transport.children[holders[0]].process.kill()

    killed = []
    monkeypatch.setattr(ProgressReporter, "__call__", kill_one)
    result = coop.solve(problem, transport="process", workers=workers, log=tmp_path / "log")
    assert (result.status, result.objective) == ("optimal", whole.objective)
    assert result.stats["set_aside"] == {killed[0]: "died (signal 9)"}
    assert audit(coop.read_log(tmp_path / "log"), problem.cost) == []
    assert not multiprocessing.active_children()


@pytest.mark.parametrize("transport", ["inline", "async"])
def test_workers_join_and_leave_in_mid_run(transport, monkeypatch):
    def replace_the_first(_, run):
        if run.work["nodes"] > 100 and "late" not in run.members:
            spec = run.members["dual-1"].spec
            run.add_agent(type(spec)(**vars(spec) | {"name": "late"}))
        elif "late" in run.coordinator.agents and "dual-1" in run.coordinator.frontier.loans:
            run.remove_agent("dual-1", "called away")

    problem = branching_problem()
    optimum = coop.solve(problem).objective
    monkeypatch.setattr(ProgressReporter, "__call__", replace_the_first)
    result = coop.solve(problem, transport=transport, tabu=False)
    assert (result.status, result.objective) == ("optimal", optimum)
    assert min(result.stats["agents"][name]["nodes"] for name in ("dual-1", "late")) > 0


@pytest.mark.slow
def test_stopping_and_resuming_again_and_again_repeats_little(problem, whole, tmp_path):
    path, log = tmp_path / "saved", tmp_path / "log"
    results = [coop.solve(problem, time_limit=0.1, checkpoint=path, log=log, workers=1)]
    while results[-1].status != "optimal":
        options = {"workers": len(results) % 3 + 1, "time_limit": 0.1 * len(results)}
        results.append(coop.solve(problem, resume=path, checkpoint=path, log=log, **options))
    assert len(results) > 1
    assert results[-1].objective == whole.objective
    assert sum(result.stats["nodes"] for result in results) < 1.5 * whole.stats["nodes"]
    bounds = [result.bound for result in results]
    assert bounds == sorted(bounds)
    assert len(coop.read_log(log).earlier) == len(results) - 1

    finished = coop.solve(problem, resume=path)
    assert (finished.status, finished.open, finished.stats["nodes"]) == (
        "optimal",
        results[-1].open,
        0,
    )


@pytest.mark.slow
def test_resuming_gives_the_same_answer_on_all_kinds_of_problem(tmp_path):
    weak = {"dual": {"root_iterations": 3, "node_iterations": 3}, "tabu": False}
    for seed in range(60):
        problem = random_problem(seed, sites=14, customers=20)
        coop.solve(problem, config=weak, gap=1, checkpoint=tmp_path / "saved")
        resumed, plain = coop.solve(problem, resume=tmp_path / "saved"), coop.solve(problem)
        assert_same_answer(resumed, plain)


def descendants(pid):
    listing = subprocess.check_output(["ps", "-A", "-o", "pid=,ppid="], text=True)
    return [int(row.split()[0]) for row in listing.splitlines() if int(row.split()[1]) == pid]


def is_running(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, check=False)
    return state.stdout.strip()[:1] not in (b"", b"Z")


@pytest.mark.slow
def test_the_search_is_saved_at_intervals(problem, tmp_path, monkeypatch):
    def look(_, run):
        with contextlib.suppress(FileNotFoundError):
            saved = checkpoint.decode((tmp_path / "saved").read_bytes(), digest)
            seen.add(saved.totals["seconds"])

    seen, digest = set(), fingerprint(problem)
    monkeypatch.setattr(ProgressReporter, "__call__", look)
    monkeypatch.setattr(storage, "_CHECKPOINT_SHARE", math.inf)
    often = {"checkpoint_interval": 0.02}
    coop.solve(problem, config=often, checkpoint=tmp_path / "saved", time_limit=1, workers=1)
    assert len(seen) > 1


# The command stands still once it has saved enough, so that it cannot end before it is killed.
STALLING_COMMAND = """
import time
from coop.api.storage import Checkpointer
from coop.cli.main import main
from coop.runtime import frontier

def save_and_stall(self, run):
    if run.work["nodes"] > {nodes}:
        self.save(run)
        time.sleep(600)

Checkpointer.__call__ = save_and_stall
frontier._LEASE_OPERATIONS //= 20  # The work on open leases is not saved.
main()
"""


@pytest.mark.slow
def test_a_killed_command_leaves_no_process_and_resumes(problem, whole, tmp_path):
    write(tmp_path / "instance", problem, "")
    solve = ["solve", "instance", "--log", "log", "--quiet"]
    stalling = [sys.executable, "-c", STALLING_COMMAND.format(nodes=0.6 * whole.stats["nodes"])]
    hanging = f"{ROOT}/tests/runtime/plugins.py:Hangs"
    first = [
        "--transport",
        "process",
        "--workers",
        "2",
        "--agent",
        hanging,
        "--checkpoint",
        "saved",
    ]
    with subprocess.Popen([*stalling, *solve, *first], cwd=tmp_path) as command:
        wait_for((tmp_path / "saved").exists)
        children = descendants(command.pid)
        command.kill()
    assert command.returncode == -signal.SIGKILL
    assert len(children) >= 4
    wait_for(lambda: not any(map(is_running, children)))

    killed_run = coop.read_log(tmp_path / "log")
    assert killed_run.end is None
    assert audit(killed_run, problem.cost) == []
    again = [sys.executable, "-m", "coop", *solve, "--resume", "saved", "--json"]
    output = subprocess.check_output(again, cwd=tmp_path)
    resumed = json.loads(output)
    assert (resumed["status"], resumed["objective"]) == ("optimal", whole.objective)
    assert resumed["stats"]["nodes"] < 0.8 * whole.stats["nodes"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=lambda number: number.name)
@pytest.mark.slow
def test_a_signal_to_the_whole_group_ends_in_a_result_and_a_checkpoint(number, tmp_path):
    write(tmp_path / "hard.npz", endless_problem(), "")
    options = ["--transport", "process", "--checkpoint", "saved", "--time-limit", "60", "--json"]
    with subprocess.Popen(
        [sys.executable, "-m", "coop", "solve", "hard.npz", *options],
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as command:
        next(line for line in command.stderr if "(tabu)" in line)
        os.killpg(command.pid, number)
        output, errors = command.communicate()
    result = json.loads(output)
    assert (command.returncode, result["stop_reason"]) == (0, "interrupted")
    assert "Traceback" not in errors
    resumed = coop.solve(endless_problem(), resume=tmp_path / "saved", time_limit=0)
    assert resumed.objective == result["objective"]


def flip_a_bit(content):
    return content[:200] + bytes([content[200] ^ 1]) + content[201:]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda content: content[:-40], "cut off or damaged"),
        (flip_a_bit, "cut off or damaged"),
        (lambda content: b"", "not a coop checkpoint"),
        (lambda content: content, "of another instance"),
    ],
)
def test_a_wrong_checkpoint_is_refused_with_the_reason(damage, message, tmp_path):
    path = tmp_path / "saved"
    coop.solve(branching_problem(), gap=0.2, checkpoint=path)
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(coop.InputError, match=f"saved: .*{message}"):
        coop.solve(branching_problem(seed=1), resume=path)


def test_a_checkpoint_of_a_later_version_is_refused(tmp_path, monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(checkpoint, "VERSION", 2)
        coop.solve(branching_problem(), checkpoint=tmp_path / "saved")
    with pytest.raises(coop.InputError, match="checkpoint version 2 is unknown"):
        coop.solve(branching_problem(), resume=tmp_path / "saved")


@pytest.mark.parametrize("option", ["checkpoint", "log"])
def test_another_kind_of_file_is_not_overwritten(option, tmp_path):
    (tmp_path / "notes").write_text("precious")
    with pytest.raises(coop.InputError, match=f"is not a coop {option}"):
        coop.solve(branching_problem(), **{option: tmp_path / "notes"})
    assert (tmp_path / "notes").read_text() == "precious"


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.parametrize("option", ["checkpoint", "log"])
def test_a_full_disk_costs_a_warning_and_not_the_answer(option):
    result = coop.solve(branching_problem(), **{option: "/dev/full"})
    assert result.status == "optimal"
    [warning] = result.warnings
    assert "No space left" in warning


def test_another_solves_checkpoint_is_kept_and_its_log_is_not_continued(tmp_path):
    saved, first, second = tmp_path / "saved", branching_problem(), branching_problem(seed=1)
    optimum = coop.solve(first, checkpoint=saved, log=tmp_path / "log").objective
    assert "saved.previous" in coop.solve(second, checkpoint=saved).warnings[0]
    assert coop.solve(first, resume=f"{saved}.previous", time_limit=0).objective == optimum
    assert coop.solve(second, resume=saved, checkpoint=saved).warnings == []
    with pytest.raises(coop.InputError, match="log is of another instance"):
        coop.solve(second, resume=saved, log=tmp_path / "log")
