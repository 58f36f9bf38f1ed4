"""One conformance suite, run on every transport."""

import json
import multiprocessing
import subprocess
import sys
import threading
from functools import partial

import numpy as np
import pytest

import coop
from coop.families.location.engines.uncapacitated.presolve.model import LocationModel
from coop.families.location.generate import duality_gap
from coop.protocol.wire.messages import Bound, Envelope, Stop
from coop.runtime import launch
from coop.runtime.hosting import AgentSpec
from coop.runtime.launch import open_transport
from coop.runtime.log.audit import audit
from coop.runtime.transports.sharing import Shared
from tests.instances import branching_problem, endless_problem, random_problem, write
from tests.oracles import assert_same_answer
from tests.runtime import plugins

every_transport = pytest.mark.parametrize("transport", ["inline", "async", "process", "auto"])


@pytest.fixture(scope="module")
def problem():
    return branching_problem()


@pytest.fixture(scope="module")
def optimum(problem):
    return coop.solve(problem, transport="inline").objective


class Echo:
    def __init__(self, problem, rng, offset):
        self.value = offset + problem.n_sites + rng.random()
        self.work = {"moves": 0}

    def step(self, inbox):
        self.work["moves"] += 5
        return [Bound(self.value), *inbox]


def replies(transport, count):
    received = []
    for _ in range(600):
        received += transport.collect(0.1)
        if len(received) >= count:
            break
    return sorted(received, key=lambda reply: reply.agent)


@pytest.mark.slow
@every_transport
def test_each_request_gets_one_reply_with_the_mail_in_order(transport, problem):
    carrier = open_transport(transport, LocationModel(problem))
    try:
        for name in "ab":
            carrier.start(AgentSpec(name, Echo, {"offset": 100}, seed=(7,)))
        assert [(reply.agent, reply.failure) for reply in replies(carrier, 2)] == [
            ("a", None),
            ("b", None),
        ]
        own = Bound(100 + problem.n_sites + np.random.default_rng(7).random())
        # Far more than a pipe holds, in both directions and for both agents at once.
        mail = [coop.GuidingSolution(np.full(200_000, k)) for k in range(3)]
        for _ in range(2):
            for name in "ab":
                carrier.submit(name, [Envelope(0, 0.0, "x", name, message) for message in mail])
            for reply in replies(carrier, 2):
                assert (list(reply.messages), reply.work) == ([own, *mail], {"moves": 5})
        carrier.dismiss("a", [Envelope(0, 0.0, "x", "a", Stop())])
        assert carrier.collect(0.05) == []
    finally:
        carrier.close()


@pytest.mark.slow
@every_transport
@pytest.mark.parametrize("workers", [1, 2, 4])
def test_proves_the_optimum_and_keeps_the_protocol(
    transport, workers, problem, optimum, tmp_path, monkeypatch
):
    monkeypatch.setattr(launch, "_SPREAD_OPERATIONS", 1)
    threads = threading.active_count()
    result = coop.solve(problem, transport=transport, workers=workers, log=tmp_path / "log")
    assert (result.status, result.objective) == ("optimal", optimum)
    assert not result.warnings
    busy = [name for name, account in result.stats["agents"].items() if account["nodes"]]
    assert len(busy) == workers
    assert audit(coop.read_log(tmp_path / "log"), problem.cost) == []
    assert not multiprocessing.active_children()
    for thread in threading.enumerate()[threads:]:
        thread.join(5)
        assert not thread.is_alive()


@pytest.mark.slow
@pytest.mark.parametrize("transport", ["inline", "async"])
def test_many_workers_agree_with_one_on_all_kinds_of_problem(transport):
    solve = partial(coop.solve, config={"dual": {"root_iterations": 3, "node_iterations": 3}})
    for seed in range(60):
        problem = random_problem(seed, sites=14, customers=20)
        one, four = coop.solve(problem), solve(problem, transport=transport, workers=4)
        assert_same_answer(four, one)


FAULTS = {
    "Raises": "raised ZeroDivisionError: division by zero (plugins.py, line",
    "Exits": "raised SystemExit",
    "Cancelled": "raised CancelledError",
    "FailsToStart": "raised RuntimeError: no licence",
    "Rubbish": "step returned 42, which is not a message",
    "Malformed": "Incumbent.solution must be a vector",
    "Floods": "more than 1000 messages",
    "Infeasible": "offered an unusable solution: no site is open",
    "Scribbles": "read-only",
}


@pytest.mark.slow
@every_transport
def test_faulty_plug_ins_are_set_aside_by_name(transport, problem, optimum, monkeypatch):
    # On a busy machine, eight processes take long to start.
    monkeypatch.setattr("coop.runtime.run._START_SECONDS", 120)
    faults = FAULTS
    if transport == "process":
        faults = {name: FAULTS[name] for name in ("Raises", "Infeasible", "Scribbles")}
        faults |= {"Dies": "died (exit code 7)", "Hangs": "answer"}
    agents = [getattr(plugins, name) for name in (*faults, "Liar")]
    result = coop.solve(problem, transport=transport, agents=agents, config={"step_timeout": 120})
    assert (result.status, result.objective) == ("optimal", optimum)
    assert result.stats["set_aside"].keys() == faults.keys()
    for name, reason in faults.items():
        assert reason in result.stats["set_aside"][name]
        assert any(f"agent {name} was set aside" in warning for warning in result.warnings)
    assert not multiprocessing.active_children()


@pytest.mark.slow
def test_a_plug_in_that_hangs_while_starting_times_out(problem, optimum):
    result = coop.solve(
        problem, transport="process", agents=[plugins.HangsAtStart], config={"step_timeout": 1}
    )
    assert result.objective == optimum
    assert result.stats["set_aside"] == {"HangsAtStart": "did not answer in 1 s (step_timeout)"}


@pytest.mark.slow
@pytest.mark.parametrize("name", ["Hangs", "HangsAtStart"])
def test_a_plug_in_that_hangs_does_not_defeat_the_time_limit(name, tmp_path):
    write(tmp_path / "hard.npz", endless_problem(), "")
    options = ["--agent", f"{plugins.__file__}:{name}", "--time-limit", "1", "--json", "--quiet"]
    command = [sys.executable, "-m", "coop", "solve", tmp_path / "hard.npz", *options]
    result = json.loads(subprocess.run(command, capture_output=True, timeout=120).stdout)
    assert result["stop_reason"] == "time_limit"


@pytest.mark.slow
@every_transport
def test_a_local_class_runs_instead_of_tabu_with_its_options(transport, problem):
    class Local(plugins.Knows):
        pass

    best = coop.solve(problem)
    config = {"agents": {"Local": {"sites": best.open}}}
    result = coop.solve(problem, transport=transport, agents=[Local], tabu=False, config=config)
    assert (result.objective, result.stats["found_by"]) == (best.objective, "Local")
    assert (result.stats["agents"]["Local"]["steps"], result.warnings) == (1, [])
    assert "tabu" not in result.stats["agents"]


def test_auto_spreads_only_when_there_is_enough_work():
    def workers_used(problem):
        return len(coop.solve(problem, workers=2, tabu=False).stats["agents"])

    assert workers_used(duality_gap(30, 30, 0)) == 1
    assert workers_used(duality_gap(75, 75, 0, variant="c")) == 2


def test_shared_arrays_are_one_aligned_read_only_copy(problem):
    shared = Shared(LocationModel(problem))
    first, second = shared.load(), shared.load()
    for arrays in (lambda m: m.instance.excess, lambda m: m.problem.service_costs):
        assert np.shares_memory(arrays(first), arrays(second))
        assert not arrays(first).flags.writeable
        assert arrays(first).ctypes.data % 64 == 0
    assert np.array_equal(first.problem.service_costs, problem.service_costs)
