"""What the released commits offered and wrote still works. record_v*.py say how it was written."""

import json
import shutil
import sys
from pathlib import Path

import pytest

import coop
from coop.daemon.status import status
from tests.daemon.harness import Daemon
from tests.release.surface import surface

RELEASES = [Path(__file__).parent / name for name in ("v1", "v2")]
V1, V2 = RELEASES


def stored(release, name):
    return json.loads((release / name).read_text())


RUNS = [(release, name) for release in RELEASES for name in stored(release, "runs.json")]
ANSWERS = [
    (release, path.name)
    for release, name in RUNS
    for path in sorted(release.glob(f"{name}.*"))
    if path.suffix in (".json", ".opt", ".sol", ".xlsx")
]


def cases(names, values):
    return pytest.mark.parametrize(names, values, ids=lambda value: getattr(value, "name", value))


every_release = cases("release", RELEASES)


@pytest.fixture(autouse=True)
def _among_copies(release, tmp_path, monkeypatch):
    shutil.copytree(release, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def run_of(release, name):
    return stored(release, "runs.json")[name]


def arguments(release, name):
    reading = run_of(release, name)["reading"]
    source = reading.pop("source")
    flags = (("-p" if key == "p" else f"--{key}", value) for key, value in reading.items())
    return [source, *(word for flag in flags for word in flag)]


def as_result(fields, kind=coop.Result):
    return kind(**{key: fields[key] for key in fields.keys() - {"format", "version"}})


@every_release
def test_every_public_name_takes_what_it_took(release):
    today = surface()["python"]
    for name, released in stored(release, "surface.json")["python"].items():
        if name.partition(".")[0] == "Result":
            continue  # Its attributes are tested on results.
        required = {each[0] for each in released if each[2] is None}  # They may gain a default.
        today[name] = [[*each[:2], None] if each[0] in required else each for each in today[name]]
        by_position = [each for each in released if each[1].startswith("POSITIONAL")]
        assert today[name][: len(by_position)] == by_position, name
        assert [each for each in released if each not in today[name]] == [], name
        added = [each for each in today[name] if each not in released]
        assert all(default is not None or "VAR" in kind for _, kind, default in added), name


@every_release
def test_every_flag_is_still_there(release):
    today = surface()["command"]
    for command, flags in stored(release, "surface.json")["command"].items():
        assert flags.items() <= today[command].items(), command


@cases(("release", "name"), RUNS)
def test_a_result_has_the_attributes_that_it_had(release, name):
    problem, before = coop.read(**run_of(release, name)["reading"]), stored(release, f"{name}.json")
    kind = coop.Result if release == V1 else type(coop.solve(problem, time_limit=0))
    old = as_result(before, kind)
    assert before.items() <= old.to_dict().items()
    result = coop.solve(problem, start=old)
    assert isinstance(result, coop.Result)
    assert [key for key in before.keys() - {"format", "version"} if not hasattr(result, key)] == []
    # The moves of a start are grouped into waves anew.
    timeless = before.keys() - {"seconds", "history", "stats", "order", "waves"}
    after = json.loads(json.dumps(result.to_dict()))
    assert {key: after[key] for key in timeless} == {key: before[key] for key in timeless}
    coop.write("again.html", problem, old)


@cases(("release", "name"), RUNS)
def test_a_checkpoint_resumes_and_continues_its_log(release, name, coop_command):
    run, before = run_of(release, name), len(coop.read_log(f"{name}.log"))
    files = {"resume": f"{name}.checkpoint", "log": f"{name}.log"}
    result = coop.solve(coop.read(**run["reading"]), config=run["config"], **files)
    assert (result.status, result.objective) == ("optimal", pytest.approx(run["objective"], 1e-12))
    assert [len(run) for run in coop.read_log(f"{name}.log").earlier] == [before]
    checked = coop_command("log", "check", f"{name}.log", *arguments(release, name))
    assert checked.out.startswith("ok")


@cases(("release", "file"), ANSWERS)
def test_an_answer_passes_the_check(release, file, coop_command):
    name = Path(file).stem
    run = coop_command("check", *arguments(release, name), file, "--json")
    objective = pytest.approx(run_of(release, name)["objective"], 1e-12)
    assert (run.code, json.loads(run.out)["objective"]) == (0, objective)


@every_release
@pytest.mark.parametrize("name", ["uflp", "gap"])
def test_the_same_plan_is_written_as_the_same_table(release, name):
    problem = coop.read(**run_of(release, name)["reading"])
    for suffix in ("csv", "opt"):
        coop.write(f"again.{suffix}", problem, as_result(stored(release, f"{name}.json")))
        assert Path(f"again.{suffix}").read_bytes() == Path(f"{name}.{suffix}").read_bytes()


@every_release
@pytest.mark.parametrize("p", [2, 4])
def test_a_sweep_still_checks(release, p, coop_command):
    assert coop_command("check", "towns.csv", "sweep.json", "-p", p).code == 0


@cases("release", [V2])
def test_alternatives_still_check_and_keep_their_keys(release, coop_command):
    assert coop_command("check", "small.json", "alternatives.json").code == 0
    before = stored(release, "alternatives.json")
    after = json.loads(coop_command("solve", "small.json", "--alternatives", 3, "--json").out)
    assert before.keys() <= after.keys()
    old, new = ([plan["objective"] for plan in each["plans"]] for each in (before, after))
    assert old == new


@cases("release", [V2])
@pytest.mark.parametrize(("name", "question"), stored(V2, "proofs.json").items())
def test_a_certificate_still_verifies(release, name, question, coop_command):
    run = coop_command("verify", *question.split(), f"proofs/{name}.cert")
    assert (run.code, "optimal" in run.out) == (0, True), run.err


@every_release
@pytest.mark.parametrize(
    ("name", "kind"), [("small.json", "duality-gap"), ("small.npz", "euclidean")]
)
def test_an_instance_is_what_its_generator_still_makes(release, name, kind, coop_command):
    coop_command("generate", kind, "--sites", 12, "-o", "again.txt")
    assert coop.read(name).service_costs.tolist() == coop.read("again.txt").service_costs.tolist()


@cases(
    ("release", "config", "name"),
    [
        (V1, "config.toml", "uflp"),
        (V2, "configs/thesis.toml", "uflp"),
        (V2, "configs/resolution.toml", "gap"),
        (V2, "configs/cannon-hoffman.toml", "binary"),
        (V2, "configs/ordering.toml", "moves"),
    ],
)
def test_a_config_still_loads(release, config, name):
    problem = coop.read(**run_of(release, name)["reading"])
    assert coop.solve(problem, config=config, gap=1).objective is not None


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the daemon is tested on Linux")
@every_release
def test_a_killed_daemons_folder_is_taken_over(release, tmp_path):
    daemon = Daemon(tmp_path)
    shutil.copytree("daemon", daemon.root, dirs_exist_ok=True)
    before = status(daemon.root)
    assert [[job["name"] for job in before[state]] for state in ("queued", "done", "failed")] == [
        ["sites.txt.gz"],
        ["small.json"],
        ["empty.txt"],
    ]
    assert (before["done"][0]["objective"], before["done"][0]["gap"]) == (3024, 0)
    with daemon:
        result = daemon.result("sites.txt.gz")
    assert (result["objective"], "resumed_after" in result["stats"]) == (
        run_of(release, "uflp")["objective"],
        True,
    )
