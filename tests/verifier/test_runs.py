"""Certificates of runs that are shared, stopped, resumed or short of room; and the command."""

import errno
import json
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import coop
from coop.api.certificates import CertificateFile
from coop.api.reporting import ProgressReporter
from coop.families.assignment.generate import classic
from coop.families.binary.generate import projects
from coop.families.location.generate import cornuejols, koerkel_ghosh
from coop.families.modules.generate import random_modules
from coop.families.moves.generate import tight
from coop.runtime import frontier
from coop.verifier import reading
from tests.families.location.test_coverings import give_up_at_once
from tests.families.location.test_questions import scattered
from tests.instances import ROOT, branching_problem, endless_problem, write
from tests.runtime.plugins import Infeasible

LONGER = {
    "uflp": lambda: koerkel_ghosh(130, 130, 0, variant="b"),
    "gap": lambda: classic(5, 80, 1, variant="d"),
    "p-center": lambda: coop.Question(scattered(500, 200), "p-center", p=12),
    "set-cover": lambda: coop.Question(scattered(600, 500), "set-cover", radius=0.11),
}


@pytest.fixture(params=LONGER)
def longer(request, monkeypatch):
    give_up_at_once(monkeypatch)
    monkeypatch.setattr(frontier, "_LEASE_OPERATIONS", 3_000_000)
    return LONGER[request.param]()


def assert_proves(problem, proof, result):
    proved = coop.verify(problem, proof)
    assert proved.objective == pytest.approx(result.objective)
    assert result.bound is None or proved.bound >= result.bound - 1e-7 * abs(result.bound)
    assert proved.status in (result.status, "optimal")
    return proved


@pytest.mark.slow
@pytest.mark.parametrize("transport", ["inline", "async", "process", "dask"])
def test_several_workers_write_one_proof(longer, transport, proof):
    if transport == "dask":
        pytest.importorskip("distributed", reason="the extra [cluster] is not installed")
    result = coop.solve(longer, certificate=proof, transport=transport, workers=2)
    assert assert_proves(longer, proof, result).status == "optimal"


@pytest.mark.slow
@pytest.mark.parametrize("workers", [1, 2])
def test_each_stop_proves_its_bound_and_the_proof_is_continued(longer, workers, proof, tmp_path):
    saved, optimum = tmp_path / "saved", coop.solve(longer).objective
    options = {"certificate": proof, "checkpoint": saved, "workers": workers}
    result, limit = coop.solve(longer, gap=0.3, **options), 0.0
    while assert_proves(longer, proof, result).bound <= optimum and result.status != "optimal":
        result = coop.solve(longer, time_limit=limit, resume=saved, **options)
        limit += 0.01
    assert coop.verify(longer, proof).bound == optimum


@pytest.mark.parametrize("limit", [0, 0.2])
def test_a_stopped_run_proves_its_bound(limit, proof):
    problem = endless_problem()
    result = coop.solve(problem, certificate=proof, time_limit=limit)
    assert assert_proves(problem, proof, result).status in ("feasible", "unknown")


def test_a_killed_run_is_resumed_into_another_file(proof, tmp_path):
    problem, saved, other = branching_problem(), tmp_path / "saved", tmp_path / "other"
    coop.solve(problem, certificate=proof, checkpoint=saved, gap=0.5)
    proof.write_bytes(cut_off := proof.read_bytes()[:-5])
    result = coop.solve(problem, certificate=other, resume=saved)
    assert assert_proves(problem, other, result).status == "optimal"
    assert proof.read_bytes() == cut_off


def test_resuming_needs_the_earlier_proof(proof, tmp_path):
    problem, saved = branching_problem(), tmp_path / "saved"
    coop.solve(problem, checkpoint=saved, gap=0.5)
    with pytest.raises(coop.InputError, match="saved without a certificate"):
        coop.solve(problem, certificate=proof, resume=saved)
    coop.solve(problem, certificate=proof, checkpoint=saved, gap=0.5)
    coop.solve(branching_problem(seed=1), certificate=proof)
    with pytest.raises(coop.InputError, match="needs the certificate that was written to"):
        coop.solve(problem, certificate=proof, resume=saved)
    assert coop.verify(branching_problem(seed=1), proof).status == "optimal"
    assert coop.solve(problem, resume=saved).status == "optimal"


def test_a_checkpoint_that_is_set_aside_keeps_its_proof(proof, tmp_path):
    problem, saved = branching_problem(), tmp_path / "saved"
    for each in (problem, branching_problem(seed=1)):
        coop.solve(each, certificate=proof, checkpoint=saved, gap=0.5)
    result = coop.solve(problem, certificate=tmp_path / "new", resume=f"{saved}.previous")
    assert assert_proves(problem, tmp_path / "new", result).status == "optimal"


@pytest.mark.slow
def test_a_killed_worker_leaves_no_hole(proof, monkeypatch):
    def kill_one(_, run):
        holders = list(run.coordinator.frontier.loans)
        if run.work["nodes"] > 1000 and holders and not killed:
            killed.append(holders[0])
            run.transport.children[holders[0]].process.kill()

    killed, problem = [], koerkel_ghosh(210, 210, 0, variant="b")
    monkeypatch.setattr(ProgressReporter, "__call__", kill_one)
    result = coop.solve(problem, certificate=proof, transport="process", workers=2)
    assert list(result.stats["set_aside"]) == killed != []
    assert assert_proves(problem, proof, result).status == "optimal"


def test_a_plug_in_that_claims_a_proof_is_not_believed(proof):
    problem, config = branching_problem(), {"agents": {"Infeasible": {"prover": True}}}
    result = coop.solve(problem, certificate=proof, agents=[Infeasible], config=config)
    assert assert_proves(problem, proof, result).objective == coop.solve(problem).objective


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_proof_streams_through_a_pipe(proof):
    os.mkfifo(proof)
    with ThreadPoolExecutor() as pool:
        verdict = pool.submit(coop.verify, branching_problem(), proof)
        result = coop.solve(branching_problem(), certificate=proof)
    assert (verdict.result().status, verdict.result().objective) == ("optimal", result.objective)


def test_a_disk_that_fills_costs_the_certificate_and_not_the_result(proof, tmp_path, monkeypatch):
    class Filling:
        def __init__(self, stream):
            self.stream = stream

        def write(self, data):
            if self.stream.tell() + len(data) > 200:
                raise OSError(errno.ENOSPC, "No space left on device")
            self.stream.write(data)

        def __getattr__(self, name):
            return getattr(self.stream, name)

    problem, opened = branching_problem(), CertificateFile._open
    monkeypatch.setattr(CertificateFile, "_open", lambda file: Filling(opened(file)))
    result = coop.solve(problem, certificate=proof, checkpoint=tmp_path / "saved")
    assert (result.status, result.objective) == ("optimal", coop.solve(problem).objective)
    [warning] = result.warnings
    assert warning == f"the certificate was not written: {proof}: No space left on device"
    assert (result.stats["certificate_bytes"], proof.exists()) == (None, False)
    assert coop.solve(problem, resume=tmp_path / "saved").status == "optimal"


@pytest.mark.parametrize(
    "problem",
    [
        cornuejols(4, 9, 0, single_source=True),
        projects(0, 8, 2),
        tight(0, 4),
        random_modules(0, 4, 2),
    ],
)
def test_other_families_refuse_before_solving(problem, proof):
    with pytest.raises(coop.InputError, match=r"certificates (do not )?cover"):
        coop.solve(problem, certificate=proof, progress=pytest.fail)
    assert not proof.exists()


def test_what_cannot_be_certified_is_refused(proof, monkeypatch):
    problem = branching_problem()
    with pytest.raises(coop.InputError, match="needs the method branch-and-bound"):
        coop.solve(problem, certificate=proof, config={"dual": {"method": "resolution"}})
    with pytest.raises(coop.InputError, match="certificate"):
        coop.alternatives(problem, 2, certificate=proof)
    proof.write_text("precious")
    with pytest.raises(coop.InputError, match="certificate"):
        coop.solve(problem, certificate=proof)
    monkeypatch.setattr(reading, "MOST_PAIRS", 1000)
    with pytest.raises(coop.InputError, match="this problem has 55 and 3,025"):
        coop.solve(problem, certificate=proof)
    assert proof.read_text() == "precious"


def test_the_command_verifies_each_p_of_a_sweep_and_names_the_wrong_question(coop_command):
    write("sites", branching_problem(), "")
    assert coop_command("solve", "sites", "-p", "9,10", "--certificate", "a.cert").code == 0
    run = coop_command("verify", "sites", "a.p9.cert", "-p", 9, "--json")
    assert run.code == 0
    assert json.loads(run.out).items() >= {"verified": True, "status": "optimal"}.items()

    assert "give the instance first" in coop_command("verify", "a.p9.cert", "sites").err
    run = coop_command("verify", "sites", "a.p9.cert", "-p", 10, "--json")
    assert (run.code, json.loads(run.out)["verified"]) == (1, False)
    assert run.err.startswith("refused: a.p9.cert: record ")
    assert "or too few; it was written for 'uflp, p 9; 55 sites" in run.err


@pytest.mark.parametrize(
    ("certificate", "code", "cause"),
    [("absent", 2, "No such file"), ("text", 1, "not a coop certificate"), (".", 2, "directory")],
)
def test_the_command_says_why_a_file_is_no_certificate(certificate, code, cause, coop_command):
    Path("text").write_text("hello")
    run = coop_command("verify", ROOT / "examples" / "warehouses.txt", certificate)
    assert run.code == code
    assert cause in run.err.splitlines()[-1]
