"""What a daemon's folder says of its jobs, whether or not the daemon runs; and cancelling one."""

import contextlib
import json
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from coop.daemon.drops import drops_in
from coop.daemon.ledger import ERROR, RESULT, Folders, Ticket, is_locked
from coop.daemon.orders import is_temporary
from coop.inputs.files import naming
from coop.protocol.errors import InputError

_FORMAT, _VERSION = "coop-status", 1
_FIGURES = ("objective", "bound", "gap", "seconds")
_OUTCOME = ("status", "stop_reason", "objective", "bound", "gap")
_HEAD_BYTES = 4096  # read first, which is mostly enough for a result's figures
_FIGURES_END = re.compile(rb', "(?:open|reason|sweep)"')


def status(root: Path) -> dict[str, Any]:
    """Lists the jobs by state. It looks in the order in which they move, so that none is missed."""
    folders = _existing(root)
    with naming(root):
        drops = [drop for drop, _ in drops_in(folders.inbox)]
        grouped = {name for drop in drops for name in drop.entries}
        loose = [e.name for e in os.scandir(folders.inbox) if e.name not in grouped]
        arriving = [drop.name for drop in drops] + [n for n in loose if not is_temporary(n)]
        jobs: dict[str, list[dict[str, Any]]] = {"queued": [], "running": []}
        for ticket in _tickets(folders):
            figures = dict.fromkeys(_FIGURES) | read_progress(ticket)
            state = "running" if is_locked(ticket.lock) else "queued"
            jobs[state].append({"name": ticket.drop.name, **figures})
        jobs["queued"] += [{"name": name, "in_inbox": True} for name in arriving]
        for folder in (folders.done, folders.failed):
            ended = sorted(os.scandir(folder), key=lambda entry: entry.stat().st_ctime_ns)
            jobs[folder.name] = [
                {"name": e.name} | outcome_of(Path(e)) for e in ended if e.is_dir()
            ]
        return {"format": _FORMAT, "version": _VERSION, "daemon": is_locked(folders.lock)} | jobs


def cancel(root: Path, name: str) -> int:
    """Marks the claimed jobs of this name, and returns how many they are."""
    folders, marked = _existing(root), 0
    for ticket in _tickets(folders):
        if ticket.drop.name == name:
            with naming(root), contextlib.suppress(FileNotFoundError):
                ticket.cancel.touch()
                marked += 1
    if not marked:
        waiting = "/" not in name and name.strip(".") and os.path.lexists(folders.inbox / name)
        cause = "is still in the inbox: take it out" if waiting else "is not queued or running"
        raise InputError(f"{root}: {name!r} {cause}")
    return marked


def outcome_of(folder: Path) -> dict[str, Any]:
    if (folder / ERROR).exists():
        return {"error": (folder / ERROR).read_text("utf-8", "replace").strip()}
    result = {}
    with contextlib.suppress(OSError, ValueError):
        result = _head_of(folder / RESULT)
    figures = {key: result.get(key) for key in _OUTCOME}
    return figures | {"doubts": result.get("doubts", [])}


def _head_of(result: Path) -> dict[str, Any]:
    """A result's figures and doubts. They come before its lists, which may be very long."""
    with result.open("rb") as file:
        head = file.read(_HEAD_BYTES)
        while not _FIGURES_END.search(head) and (more := file.read(len(head))):
            head += more
    return dict(json.loads(_FIGURES_END.split(head)[0] + b"}"))


def read_progress(ticket: Ticket) -> dict[str, Any]:
    try:
        return dict(json.loads(ticket.progress.read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def _existing(root: Path) -> Folders:
    folders = Folders.under(root)
    if not (folders.inbox.is_dir() and folders.work.is_dir()):
        raise InputError(f"{root}: no daemon has run on this folder")
    return folders


def _tickets(folders: Folders) -> Iterator[Ticket]:
    for folder in sorted(folders.work.iterdir()):
        with contextlib.suppress(InputError):  # It is being claimed or published.
            if (ticket := Ticket.read(folder)).output.exists():
                yield ticket
