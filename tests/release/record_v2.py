"""Writes the folder `v2`. It only runs with the released commit, 2f740f9, first on the path:

PYTHONPATH=RELEASED_CLONE python tests/release/record_v2.py
"""

import json
import os
import shutil
import threading
from pathlib import Path

from record_v1 import command, record_daemon, record_instances
from surface import surface

import coop
from coop.api import job, reporting

FOLDER = Path(__file__).parent / "v2"
GENERATED = {
    "split.json": "cflp --sites 20 --customers 50",
    "single.json": "cflp --sites 15 --customers 45 --single-source",
    "program.mps": "binary --variables 30",
    "machines.json": "process-moves --processors 60 --processor-capacity 60",
    "services.json": "module-allocation --modules 16 --processors 4",
}
# How each is read, and the suffixes of its answers.
RUNS = {
    "uflp": ({"source": "sites.txt.gz"}, "csv xlsx opt"),
    "gap": ({"source": "jobs.txt"}, "csv xlsx opt"),
    "cflp": ({"source": "split.json"}, "csv xlsx"),
    "single-source": ({"source": "single.json"}, "csv xlsx"),
    "binary": ({"source": "program.mps"}, "csv xlsx sol"),
    "moves": ({"source": "machines.json"}, "csv xlsx"),
    "modules": ({"source": "services.json"}, "csv xlsx"),
}
CERTIFIED = {
    "uflp": "small.json",
    "p-center": "towns.csv --problem p-center -p 3",
    "max-cover": "towns.csv --problem max-cover -p 4 --radius 25",
    "set-cover": "towns.csv --problem set-cover --radius 25",
    "gap": "jobs.txt",
}


def record_run(name, reading, suffixes):
    problem, stop = coop.read(**reading), threading.Event()
    reporting._PROGRESS_SECONDS = 0

    def watch(progress):
        if progress.objective is not None and progress.bound is not None:
            stop.set()

    files = {"log": f"{name}.log", "checkpoint": f"{name}.checkpoint"}
    stopped = job.Job(problem, progress=watch, transport="inline", **files).run(stop)
    assert stopped.stop_reason == "interrupted", name
    result = coop.solve(problem, transport="inline")
    for suffix in ("json", *suffixes.split()):
        coop.write(f"{name}.{suffix}", problem, result)
    return {"reading": reading, "config": {}, "objective": result.objective}


if __name__ == "__main__":
    shutil.rmtree(FOLDER, ignore_errors=True)
    FOLDER.mkdir()
    os.chdir(FOLDER)
    record_instances()
    for name, arguments in GENERATED.items():
        command(f"generate {arguments} -o {name}").wait()
    runs = {name: record_run(name, *run) for name, run in RUNS.items()}
    Path("proofs").mkdir()
    for name, question in CERTIFIED.items():
        command(f"solve {question} -q --workers 1 --certificate proofs/{name}.cert").wait()
    command("solve towns.csv -p 2..4 -q -o sweep.json").wait()
    command("solve small.json --alternatives 3 -q -o alternatives.json").wait()
    shutil.copytree(Path(coop.__file__).parents[1] / "configs", "configs")
    record_daemon("checkpoint_interval = 0.01")
    shutil.rmtree("__pycache__", ignore_errors=True)
    Path("runs.json").write_text(json.dumps(runs, indent=1) + "\n")
    Path("proofs.json").write_text(json.dumps(CERTIFIED, indent=1) + "\n")
    Path("surface.json").write_text(json.dumps(surface()) + "\n")
