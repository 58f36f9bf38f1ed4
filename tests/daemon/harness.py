"""A real daemon, in a process of its own."""

import json
import subprocess
import sys
import time

from coop.daemon.status import status
from coop.families.location.reading.formats.uflp_text import write_simple
from tests.instances import ROOT


def eventually(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (outcome := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.03)
    return outcome


def as_text(problem):
    return write_simple(problem, "generated")


class Daemon:
    def __init__(self, folder, config=""):
        self.root, self.inbox, self._log = folder / "root", folder / "root/inbox", folder / "log"
        self.inbox.mkdir(parents=True)
        (self.root / "daemon.toml").write_text(config)
        self.process = None

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        log = self._log.read_text()
        assert "Traceback" not in log, log[log.index("Traceback") :]

    def start(self):
        before = len(self.events("ready"))
        with self._log.open("ab") as log:
            command = [sys.executable, "-m", "coop", "daemon", self.root]
            self.process = subprocess.Popen(command, stderr=log, cwd=ROOT)
        eventually(lambda: len(self.events("ready")) > before or self.process.poll() is not None)
        assert self.process.poll() is None, self._log.read_text()
        return self

    def events(self, kind):
        lines = self._log.read_text().split("\n")[:-1] if self._log.exists() else []
        return [line.split(maxsplit=2)[2] for line in lines if line.split()[1:2] == [kind]]

    def drop(self, files):
        for name, content in files.items():
            (self.inbox / name).parent.mkdir(exist_ok=True)
            (self.inbox / name).write_text(content)

    def running(self):
        """The first job that has a solution."""
        return eventually(lambda: [j for j in status(self.root)["running"] if j["objective"]])[0]

    def result(self, name):
        folder = self._ended(name)
        assert folder.parent.name == "done", (folder / "error.txt").read_text()
        return json.loads((folder / "result.json").read_text())

    def error(self, name):
        return (self._ended(name) / "error.txt").read_text()

    def _ended(self, name):
        folders = [self.root / place / name for place in ("done", "failed")]
        return eventually(lambda: next((each for each in folders if each.exists()), None))
