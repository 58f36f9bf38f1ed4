"""Writes the folder `v1`. It only runs with the released commit, 1d5ebe0, first on the path:

PYTHONPATH=RELEASED_CLONE python tests/release/record_v1.py
"""

import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
from surface import surface

import coop

FOLDER = Path(__file__).parent / "v1"
GENERATED = {
    "sites.txt.gz": "koerkel-ghosh --sites 70 --variant b",
    "small.json": "duality-gap --sites 12",
    "small.npz": "euclidean --sites 12",
    "jobs.txt": "gap --resources 5 --jobs 30 --type d",
}
# How each is read and solved, and the nodes after which it is stopped.
RUNS = {
    "uflp": ({"source": "sites.txt.gz"}, {}, 12),
    "resolution": ({"source": "sites.txt.gz"}, {"dual": {"method": "resolution"}}, 12),
    "p-center": ({"source": "sites.txt.gz", "problem": "p-center", "p": 5}, {}, 8),
    "max-cover": ({"source": "towns.csv", "problem": "max-cover", "p": 4, "radius": 25}, {}, 0),
    "set-cover": ({"source": "sites.txt.gz", "problem": "set-cover", "radius": 1150}, {}, 1),
    "gap": ({"source": "jobs.txt"}, {}, 40),
}
DAWDLER = """
import time
class Dawdler:
    def __init__(self, problem, rng): pass
    def step(self, inbox): time.sleep(0.1)
"""


def command(line, **options):
    return subprocess.Popen([sys.executable, "-m", "coop", *line.split()], **options)


def record_instances():
    for name, arguments in GENERATED.items():
        command(f"generate {arguments} -o {name}").wait()
    rng = np.random.default_rng(0)
    towns = zip(
        rng.uniform(50, 51, 40), rng.uniform(7, 9, 40), rng.integers(1, 99, 40), strict=True
    )
    rows = [f"T{k:02},{lat:.4f},{lon:.4f},{demand}\n" for k, (lat, lon, demand) in enumerate(towns)]
    Path("towns.csv").write_text("town,lat,lon,demand\n" + "".join(rows))


def record_run(name, reading, config, nodes):
    from coop.location import explorer
    from coop.planning.center import bracket

    from coop.api import job, reporting
    from coop.search import resolution_agent

    # Short steps and no patience, so that a small search can be stopped half way.
    reporting._PROGRESS_SECONDS, resolution_agent._STEP_OPERATIONS = 0, 1
    explorer._STEP_OPERATIONS = sys.modules["coop.assignment.explorer"]._STEP_OPERATIONS = (
        9**5,
        9**5,
    )
    bracket._PROBE_OPERATIONS = bracket._PROBE_OPERATIONS_PER_PAIR = 0
    bracket._LAST_OPERATIONS_PER_PAIR = 0
    problem, stop = coop.read(**reading), threading.Event()
    options = {"config": config, "transport": "inline", "log": f"{name}.log"}

    def watch(progress):
        if progress.nodes >= nodes:
            stop.set()

    stopped = job.Job(problem, checkpoint=f"{name}.checkpoint", progress=watch, **options).run(stop)
    assert stopped.stop_reason == "interrupted", name
    coop.write(f"{name}.json", problem, result := coop.solve(problem, transport="inline"))
    if name in ("uflp", "gap"):
        for suffix in ("opt", "csv", "xlsx"):
            coop.write(f"{name}.{suffix}", problem, result)
    return {"reading": reading, "config": config, "objective": result.objective}


def record_daemon(settings=""):
    Path("daemon/inbox").mkdir(parents=True)
    Path("dawdler.py").write_text(DAWDLER)
    Path("slow.toml").write_text("[daemon]\njobs = 1\nallow_agents = ['dawdler.py:Dawdler']\n")
    shutil.copy("small.json", "daemon/inbox")
    Path("daemon/inbox/empty.txt").touch()
    daemon = command("daemon daemon --config slow.toml")
    while len([*Path("daemon").glob("done/*"), *Path("daemon").glob("failed/*")]) < 2:
        time.sleep(0.1)
    daemon.terminate()
    daemon.wait()
    Path("slow.toml").write_text(f"agent = ['dawdler.py:Dawdler']\n{settings}")
    shutil.copy("sites.txt.gz", "daemon/inbox")
    daemon = command("daemon daemon --config slow.toml")
    while not any(Path("daemon/work").glob("*/checkpoint")):
        time.sleep(0.01)
    daemon.send_signal(signal.SIGKILL)
    daemon.wait()
    for name in ("dawdler.py", "slow.toml"):
        Path(name).unlink()


if __name__ == "__main__":
    import coop.assignment.explorer

    shutil.rmtree(FOLDER, ignore_errors=True)
    FOLDER.mkdir()
    os.chdir(FOLDER)
    record_instances()
    runs = {name: record_run(name, *run) for name, run in RUNS.items()}
    command("solve towns.csv -p 2..4 -q -o sweep.json").wait()
    shutil.copy(Path(coop.__file__).parents[1] / "configs/thesis.toml", "config.toml")
    record_daemon()
    shutil.rmtree("__pycache__", ignore_errors=True)
    Path("runs.json").write_text(json.dumps(runs, indent=1) + "\n")
    Path("surface.json").write_text(json.dumps(surface()) + "\n")
