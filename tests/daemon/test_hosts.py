"""The daemon on hosts with network shares, cleaners of temporary files, or no file locks."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from tests.daemon.harness import Daemon, as_text
from tests.instances import ROOT, branching_problem, endless_problem

if sys.platform != "linux":
    pytest.skip("the daemon is tested on Linux", allow_module_level=True)

import fcntl

from coop.daemon.inbox import Inbox, can_see_writers
from coop.daemon.ledger import Folders, Ticket, locked
from coop.daemon.orders import Drop
from coop.daemon.settings import DaemonSettings


def test_a_drop_is_taken_where_every_lease_is_refused(tmp_path, monkeypatch):
    def refuse_leases(handle, request, argument):
        if request == fcntl.F_SETLEASE:
            raise BlockingIOError

    monkeypatch.setattr(fcntl, "fcntl", refuse_leases)
    (tmp_path / "job").write_text("1")
    (inbox := Inbox(tmp_path)).scan()
    assert inbox.arrivals["job"].is_whole(DaemonSettings(settle=0))
    assert not inbox.arrivals["job"].is_whole(DaemonSettings(settle=1000))
    assert os.listdir(tmp_path) == ["job"]


@pytest.mark.parametrize(("kind", "trusted"), [("nfs4", False), ("cifs", False), ("ext4", True)])
def test_a_share_is_not_trusted_for_granting_one_lease(tmp_path, monkeypatch, kind, trusted):
    device = tmp_path.stat().st_dev
    mount = f"36 35 {os.major(device)}:{os.minor(device)} / /mnt rw shared:1 - {kind} a:/b rw"
    (tmp_path / "mounts").write_text(mount)
    monkeypatch.setattr(fcntl, "fcntl", lambda *_: 0)
    assert can_see_writers(tmp_path, tmp_path / "mounts") == trusted


@pytest.mark.slow
def test_jobs_go_on_after_the_temporary_folder_is_cleaned(tmp_path, monkeypatch):
    with tempfile.TemporaryDirectory() as temporary:  # A socket's path must be short.
        monkeypatch.setenv("TMPDIR", temporary)
        with Daemon(tmp_path, "[daemon]\njobs = 2\nsettle = 0.1") as daemon:
            daemon.drop({"long": as_text(endless_problem())})
            daemon.running()
            [sockets] = Path(temporary).iterdir()
            shutil.rmtree(sockets)
            daemon.drop({"short": as_text(branching_problem())})
            assert daemon.result("short")["status"] == "optimal"
            assert daemon.running()["name"] == "long"
            assert (daemon.process.poll(), daemon.events("crashed")) == (None, [])

            [sockets] = Path(temporary).iterdir()
            shutil.rmtree(sockets)
            daemon.process.terminate()
            assert daemon.process.wait() == 0


WITHOUT_POSIX = """
import os, sys
sys.modules["fcntl"] = sys.modules["resource"] = None
del os.O_NOFOLLOW, os.O_NONBLOCK, os.O_NOCTTY
from coop.cli.main import main
main()
"""


@pytest.mark.slow
def test_status_needs_no_fcntl(tmp_path):
    def status():
        command = [sys.executable, "-c", WITHOUT_POSIX, "status", tmp_path, "--json"]
        state = json.loads(subprocess.check_output(command))
        return state["daemon"], len(state["running"]), len(state["queued"])

    (folders := Folders.under(tmp_path)).create()
    (folders.inbox / "job").touch()
    ticket = Ticket.claim(folders, Drop("job"))
    with locked(folders.lock, 0), locked(ticket.lock, 0):
        assert status() == (True, 1, 0)
    assert status() == (False, 0, 1)


def test_the_systemd_recipe_makes_the_inbox_before_the_daemon_starts(tmp_path):
    recipe = (ROOT / "docs/unattended.md").read_text("utf-8").partition("## With systemd")[2]
    for line in recipe.partition("systemctl enable")[0].splitlines():
        if line.startswith("install -d"):
            ours = line.replace("-o coop -g coop", "").replace("/var/lib/coop", "root")
            subprocess.run(ours, shell=True, check=True, cwd=tmp_path)
    (folders := Folders.under(tmp_path / "root")).create()
    assert folders.inbox.stat().st_mode & 0o7777 == 0o2770
