"""The dask transport, against a real scheduler and worker processes on loopback."""

import os
import signal

import numpy as np
import psutil
import pytest

import coop
from coop.assignment.generate import classic
from coop.location.generate import koerkel_ghosh
from coop.location.model import LocationModel
from coop.protocol.messages import Envelope, Incumbent, Lease, LeaseReturn
from coop.runtime.hosting import AgentSpec, Reply
from coop.runtime.log.audit import audit
from tests.instances import branching_problem, endless_problem
from tests.oracles import highs_optimum

distributed = pytest.importorskip("distributed", reason="the extra [cluster] is not installed")

from coop.location.family import FAMILY  # noqa: E402
from coop.runtime.transports import cluster as transport  # noqa: E402
from coop.runtime.transports.connection import local_cluster  # noqa: E402


@pytest.fixture(scope="module")
def client():
    security = distributed.Security.temporary()
    with (
        local_cluster(1, security=security) as cluster,
        distributed.Client(cluster, set_as_default=False) as connection,
    ):
        yield connection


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


def test_the_other_families_search_their_rounds_on_it(client):
    points = coop.Distances(np.random.default_rng(0).random((150, 2)))
    centres = coop.Question(coop.FacilityLocation(0, points), "p-center", p=7)
    for problem in (classic(5, 50, 0, variant="d"), centres):
        result = coop.solve(problem, scheduler=client, workers=2, tabu=False)
        assert (result.status, result.objective) == ("optimal", coop.solve(problem).objective)


def test_a_stop_saves_a_checkpoint_and_leaves_the_cluster_free(client, tmp_path):
    problem, saved = endless_problem(), tmp_path / "saved"
    stopped = coop.solve(problem, scheduler=client, time_limit=1.5, checkpoint=saved)
    resumed = coop.solve(problem, resume=saved, time_limit=0.01)
    assert stopped.stop_reason == "time_limit"
    assert stopped.bound <= resumed.bound < resumed.objective <= stopped.objective
    plugins = client.run(lambda dask_worker: list(dask_worker.plugins))
    assert not any(name.startswith("coop") for names in plugins.values() for name in names)
    assert client.gather(client.map(abs, [-1, -2, -3])) == [1, 2, 3]


def test_a_second_return_is_ignored_and_a_lost_incumbent_comes_again(client):
    model = LocationModel(branching_problem())
    carrier = transport.ClusterTransport(model, client, 0)
    try:
        carrier.start(AgentSpec("dual", FAMILY.dual, dual=True, prepare=FAMILY.load_kernels))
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
    spec, mail = AgentSpec("dual", FAMILY.dual), Envelope(0, 0, "coordinator", "dual", lease)
    lost, again = (outpost.work(spec, [mail], lambda report: None) for _ in range(2))
    assert isinstance(lost.messages[0], Incumbent)
    assert again.messages[0] == lost.messages[0]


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


def test_a_lost_scheduler_ends_the_solve_with_its_best_solution():
    def pull_the_plug(progress):
        if progress.objective and progress.nodes:
            cluster.close()

    with local_cluster(1) as cluster:
        address = cluster.scheduler_address
        result = coop.solve(endless_problem(), scheduler=address, progress=pull_the_plug)
    assert (result.status, result.stop_reason) == ("feasible", "no_workers")


def test_a_wrong_scheduler_is_explained():
    with pytest.raises(coop.InputError, match=r"scheduler tls:.*: cannot connect"):
        coop.solve(branching_problem(), scheduler="tls://127.0.0.1:1")
    with pytest.raises(coop.InputError, match="for the dask transport only"):
        coop.solve(branching_problem(), scheduler="tcp://127.0.0.1:1", transport="inline")
