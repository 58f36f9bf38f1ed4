import copy
import dataclasses
from collections import Counter

import pytest

import coop
from coop.families.location.model.problem import fingerprint
from coop.report.log_export import json_lines
from coop.runtime.log.audit import audit
from coop.runtime.log.records import Improvement, LoggedMessage, Sample
from tests.instances import ROOT, branching_problem

PROBLEM = branching_problem()


def logged(path, **options):
    result = coop.solve(PROBLEM, transport="inline", workers=3, log=path, **options)
    return result, coop.read_log(path)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("log") / "run.log"


@pytest.fixture(scope="module")
def run(path):
    return logged(path)


def test_holds_every_message_and_says_what_was_run(run):
    result, log = run
    assert Counter(message.type for message in log) == result.stats["messages"]
    assert log.header.fingerprint == fingerprint(PROBLEM)
    assert (log.header.config["workers"], log.header.versions["coop"]) == (3, coop.__version__)
    assert (log.end.status, log.end.objective) == ("optimal", result.objective)
    assert log.improvements[-1].finder == result.stats["found_by"]
    assert log.samples[-1].agents["dual-2"]["nodes"] == result.stats["agents"]["dual-2"]["nodes"]


def test_marks_exactly_the_messages_that_were_superseded(run):
    _, log = run
    marked = {message.sequence for message in log if message.superseded}
    assert marked == {message.supersedes for message in log} - {None}
    assert marked


@pytest.mark.slow
def test_one_seed_gives_the_same_messages_and_another_does_not(tmp_path):
    def talk(seed):
        agents = [f"{ROOT}/agents/annealing.py:Annealing"]
        _, log = logged(tmp_path / "log", seed=seed, agents=agents)
        for message in log:
            message.time = 0
        return list(json_lines(log))

    assert talk(5) == talk(5) != talk(6)


def test_reads_up_to_the_last_whole_frame(run, path, tmp_path):
    content, counts = path.read_bytes(), []
    for cut in range(1000, len(content), 211):
        (tmp_path / "cut").write_bytes(content[:cut])
        log = coop.read_log(tmp_path / "cut")
        assert log.end is None
        assert [message.time for message in log] == [m.time for m in run[1].messages[: len(log)]]
        counts.append(len(log))
    assert counts == sorted(counts)
    assert counts[-1] > 0.9 * len(run[1])
    (tmp_path / "cut").write_bytes(content + bytes(100))
    assert coop.read_log(tmp_path / "cut").end.status == "optimal"


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda content: b"FILE: x", "not a coop log"),
        (lambda content: content[:20], "before the end of its header"),
        (lambda content: content + b"\xff" * 8, r"byte \d+: a frame of .* over the limit"),
        (lambda content: content + b"\0\0\0\1\xc1", r"byte \d+: damaged frame"),
        (lambda content: content.replace(b"version\x01", b"version\x03", 1), "log version 3"),
    ],
)
def test_a_damaged_log_is_explained(run, path, tmp_path, damage, message):
    (tmp_path / "bad").write_bytes(damage(path.read_bytes()))
    with pytest.raises(coop.InputError, match=f"bad: .*{message}"):
        coop.read_log(tmp_path / "bad")


def test_an_evidently_infeasible_problem_is_logged_too(tmp_path):
    coop.solve(coop.FacilityLocation(1, [[1]], max_open=0), log=tmp_path / "log")
    assert coop.read_log(tmp_path / "log").end.status == "infeasible"


def place_of(records, kind, type=None):
    """The last such record."""
    return max(
        place
        for place, record in enumerate(records)
        if isinstance(record, kind) and getattr(record, "type", None) == type
    )


def alter(kind, type=None, **changes):
    def tamper(records):
        place = place_of(records, kind, type)
        records[place] = dataclasses.replace(records[place], **changes)

    return tamper


def drop_last_return(records):
    del records[place_of(records, LoggedMessage, "lease_return")]


@pytest.mark.parametrize(
    ("tamper", "fault"),
    [
        (alter(Improvement, objective=1.0), "not 1.0"),
        (alter(Improvement, solution=[False] * 55), "is infeasible"),
        (
            alter(Improvement, solution=[True] * 55),
            "announces a solution that is not the incumbent",
        ),
        (alter(Sample, bound=1.0), "the bound falls"),
        (alter(Sample, bound=1e9), "is above the objective"),
        (alter(Sample, time=0.0), "time runs backwards"),
        (alter(LoggedMessage, "lease", supersedes=0), "may not supersede message 0"),
        (alter(LoggedMessage, "lease", fields={"number": 0}), "lease 0 is not new"),
        (drop_last_return, "out of sequence"),
        (drop_last_return, "is still open"),
    ],
)
def test_the_audit_finds_tampering(run, tamper, fault):
    log = copy.deepcopy(run[1])
    assert audit(log, PROBLEM.cost) == []
    tamper(log.records)
    assert any(fault in line for line in audit(log, PROBLEM.cost))
