"""The dask transport, against a real scheduler and worker processes on loopback."""

import gc
import logging
import os
import re
import signal
import socket
import subprocess
import sys
import weakref

import numpy as np
import psutil
import pytest

import coop
from coop.families.assignment.generate import classic
from coop.families.binary.generate import projects
from coop.families.location.engines.uncapacitated.presolve.model import LocationModel
from coop.families.location.generate import koerkel_ghosh
from coop.protocol.wire.messages import Envelope, Incumbent, Lease, LeaseReturn
from coop.runtime.hosting import AgentSpec, Reply
from coop.runtime.log.audit import audit
from tests.daemon.harness import eventually
from tests.instances import ROOT, branching_problem, endless_problem, write
from tests.oracles import highs_optimum

distributed = pytest.importorskip("distributed", reason="the extra [cluster] is not installed")

from coop.families.location.solvers.uncapacitated import SOLVER  # noqa: E402
from coop.runtime.transports import cluster as transport  # noqa: E402
from coop.runtime.transports import connection  # noqa: E402
from coop.runtime.transports.connection import local_cluster  # noqa: E402


@pytest.fixture(scope="module")
def client():
    security = distributed.Security.temporary()
    with (
        local_cluster(1, security=security) as cluster,
        distributed.Client(cluster, set_as_default=False) as connected,
    ):
        yield connected


@pytest.mark.slow
def test_a_worker_joins_and_another_is_killed_in_mid_run(client, tmp_path):
    problem = koerkel_ghosh(220, 220, 0, variant="b")
    optimum = coop.solve(problem).objective
    [(first, pid)] = client.run(os.getpid).items()
    happened = []

    def meddle(progress):
        if progress.nodes > 100 and not happened:
            client.cluster.scale(2)
            client.wait_for_workers(2)
            happened.append("joined")
        elif len(happened) == 1 and client.processing().get(first):
            os.kill(pid, signal.SIGKILL)
            happened.append("killed")

    result = coop.solve(problem, scheduler=client, progress=meddle, log=tmp_path / "log")
    assert (result.status, result.objective, happened) == ("optimal", optimum, ["joined", "killed"])
    assert result.stats["agents"]["dual-2"]["nodes"] > 0
    assert audit(coop.read_log(tmp_path / "log"), problem.cost) == []
    assert first.startswith("tls://127.0.0.1:")


@pytest.mark.slow
def test_a_worker_that_is_killed_in_branch_and_cut_loses_no_node(client, tmp_path):
    problem, killed = projects(0, 60, 6), []
    client.cluster.scale(2)
    client.wait_for_workers(2)
    pids = client.run(os.getpid)

    def meddle(progress):
        busy = [worker for worker, tasks in client.processing().items() if tasks]
        if progress.nodes > 20 and busy and not killed:
            os.kill(pids[busy[0]], signal.SIGKILL)
            killed.append(busy[0])

    plain = {"polish": False, "diving": False}  # The optimum must come from the tree.
    options = {"tabu": False, "config": {"dual": plain}, "log": tmp_path / "log"}
    result = coop.solve(problem, scheduler=client, progress=meddle, **options)
    assert killed
    assert (result.status, result.objective) == ("optimal", coop.solve(problem).objective)
    log = coop.read_log(tmp_path / "log")
    assert audit(log, lambda ones: -problem.cost(ones)) == []
    senders = {message.sender for message in log if message.type == "cuts"}
    assert {"coordinator", "dual-1"} <= senders


@pytest.mark.slow
def test_the_other_families_search_their_rounds_on_it(client):
    points = coop.Distances(np.random.default_rng(0).random((150, 2)))
    centres = coop.Question(coop.FacilityLocation(0, points), "p-center", p=7)
    for problem in (classic(5, 50, 0, variant="d"), centres, projects(0, 30, 3)):
        result = coop.solve(problem, scheduler=client, workers=2, tabu=False)
        assert (result.status, result.objective) == ("optimal", coop.solve(problem).objective)


@pytest.mark.slow
def test_a_stop_saves_a_checkpoint_and_leaves_the_cluster_free(client, tmp_path):
    problem, saved = endless_problem(), tmp_path / "saved"
    stopped = coop.solve(problem, scheduler=client, start=[0], time_limit=1.5, checkpoint=saved)
    resumed = coop.solve(problem, resume=saved, time_limit=0.01)
    assert stopped.stop_reason == "time_limit"
    assert stopped.bound <= resumed.bound < resumed.objective <= stopped.objective
    assert plug_ins(client) == []
    assert client.gather(client.map(abs, [-1, -2, -3])) == [1, 2, 3]


@pytest.mark.slow
def test_a_second_return_is_ignored_and_a_lost_incumbent_comes_again(client):
    model = LocationModel(branching_problem())
    spec = AgentSpec("dual", SOLVER.dual, dual=True, built_in=True, prepare=SOLVER.load_kernels)
    carrier = transport.ClusterTransport(model, client, 0)
    try:
        carrier.start(spec)
        lease = Lease(0, (model.root(),), 10**12, "plunge")
        carrier.submit("dual", [Envelope(0, 0, "coordinator", "dual", lease)])
        messages = []
        while not any(isinstance(message, LeaseReturn) for message in messages):
            messages += [m for reply in carrier.collect(0.1) for m in reply.messages]
        assert any(isinstance(message, Incumbent) for message in messages)
        assert carrier._reply_to("dual", 0, Reply("dual", [LeaseReturn(0, ())])) is None
    finally:
        carrier.close()

    outpost = transport.Outpost(model)
    outpost.setup(None)
    mail = Envelope(0, 0, "coordinator", "dual", lease)
    lost, again = (outpost.work(spec, [mail], lambda report: None) for _ in range(2))
    assert isinstance(lost.messages[0], Incumbent)
    assert again.messages[0] == lost.messages[0]


@pytest.mark.slow
def test_a_local_cluster_listens_on_loopback_only_and_goes_with_the_solve():
    problem, listening = koerkel_ghosh(25, 25, 0, variant="b"), set()
    before = set(psutil.Process().children(recursive=True))

    def look(progress):
        for process in [psutil.Process(), *psutil.Process().children(recursive=True)]:
            listening.update(c.laddr.ip for c in process.net_connections() if c.status == "LISTEN")

    result = coop.solve(problem, transport="dask", workers=1, tabu=False, progress=look)
    assert (result.status, result.objective) == ("optimal", round(highs_optimum(problem)))
    assert listening == {"127.0.0.1"}
    left = set(psutil.Process().children(recursive=True)) - before
    assert [each for each in left if "resource_tracker" not in " ".join(each.cmdline())] == []


@pytest.mark.slow
def test_a_lost_scheduler_ends_the_solve_with_its_best_solution():
    def pull_the_plug(progress):
        if progress.objective and progress.nodes:
            cluster.close()

    with local_cluster(1) as cluster:
        address = cluster.scheduler_address
        result = coop.solve(endless_problem(), scheduler=address, progress=pull_the_plug)
    assert (result.status, result.stop_reason) == ("feasible", "no_workers")


@pytest.mark.slow
def test_a_wrong_scheduler_is_explained():
    with socket.socket() as deaf:  # Ours, and not listening.
        deaf.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(coop.InputError, match=r"scheduler tls:.*: cannot connect"):
            coop.solve(branching_problem(), scheduler=f"tls://{address}")
        with pytest.raises(coop.InputError, match="for the dask transport only"):
            coop.solve(branching_problem(), scheduler=f"tcp://{address}", transport="inline")


def plug_ins(client):
    """Ours, on the workers, and on the scheduler for itself and for workers to come."""
    places = client.run(lambda dask_worker: list(dask_worker.plugins)).values()
    central = client.run_on_scheduler(
        lambda dask_scheduler: [*dask_scheduler.plugins, *dask_scheduler.worker_plugins]
    )
    return [name for names in (*places, central) for name in names if name.startswith("coop")]


@pytest.mark.slow
def test_a_late_worker_of_another_version_is_turned_away():
    problem, pids = branching_problem(), {}
    outdated = "import coop.version; coop.version.__version__ = '0.0.1'"

    def replace_the_worker(progress):
        if not pids:  # The first is suspended, so that it leaves its lease unfinished.
            pids.update(client.run(os.getpid))
            os.kill(*pids.values(), signal.SIGSTOP)
            cluster.new_spec["options"] = cluster.new_spec["options"] | {"preload": [outdated]}
            cluster.scale(2)
        elif progress.warnings and "replaced" not in pids:
            os.kill(*pids.values(), signal.SIGKILL)  # Its nanny starts another like it.
            pids["replaced"] = True

    with local_cluster(1) as cluster, distributed.Client(cluster, set_as_default=False) as client:
        options = {"tabu": False, "progress": replace_the_worker, "time_limit": 120}
        result = coop.solve(problem, scheduler=client, **options)
    assert (result.status, result.objective) == ("optimal", coop.solve(problem).objective)
    assert sum("was turned away: it needs coop" in warning for warning in result.warnings) == 1
    assert result.stats["set_aside"] == {}


@pytest.mark.slow
def test_a_scheduler_without_coop_is_refused(coop_command):
    options = {"n_workers": 0, "silence_logs": logging.CRITICAL, **connection._LOOPBACK}
    script = (
        "import sys; sys.modules['coop'] = None; import distributed\n"
        f"cluster = distributed.LocalCluster(**{options})\n"
        "print(cluster.scheduler_address, flush=True); sys.stdin.read()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as scheduler:
        address = scheduler.stdout.readline().strip()
        run = coop_command("solve", ROOT / "examples/warehouses.txt", "--scheduler", address, "-q")
    assert run.code == 2
    assert re.fullmatch(r"error: the Dask scheduler needs coop .* too: ModuleNotF.*\n", run.err)


@pytest.mark.slow
def test_a_solve_leaves_its_problem_neither_on_the_workers_nor_with_the_client(client):
    def problems_held():
        """Listing all objects would keep alive those that the worker is just collecting."""
        kind = coop.FacilityLocation
        return sum(type(each) is kind for each in gc.get_referrers(kind))

    def is_forgotten():
        gc.collect()
        return held() is None

    problem = endless_problem()
    held = weakref.ref(problem)
    client.run(gc.disable)  # An idle worker may not collect for days.
    assert coop.solve(problem, scheduler=client, gap=0.05, tabu=False).stop_reason == "gap_limit"
    del problem
    eventually(lambda: not any(client.run(problems_held).values()), 30)
    eventually(is_forgotten, 30)
    client.run(gc.enable)


@pytest.mark.slow
def test_the_plug_ins_go_with_a_killed_command(tmp_path):
    write(tmp_path / "hard.npz", endless_problem(), "")
    with local_cluster(1) as cluster, distributed.Client(cluster, set_as_default=False) as client:
        solve = ["solve", tmp_path / "hard.npz", "-q", "--scheduler", cluster.scheduler_address]
        with subprocess.Popen([sys.executable, "-m", "coop", *solve]) as command:
            try:
                eventually(lambda: any(client.processing().values()))
                assert plug_ins(client)
            finally:
                command.kill()
        eventually(lambda: not plug_ins(client), 30)
        assert client.submit(abs, -1).result(30) == 1
