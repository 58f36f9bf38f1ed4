"""Tells when each job in the inbox has arrived whole: it is unchanged, and nobody is writing it."""

import contextlib
import fcntl
import os
import secrets
import signal
import stat
import time
from dataclasses import dataclass, field
from pathlib import Path

from coop.daemon.drops import drops_in
from coop.daemon.orders import Drop
from coop.daemon.settings import DaemonSettings

# A small file that nobody has open, and that reads well, waits only briefly.
_SMALL_BYTES = 8 << 20
# A TOML waits so many times the settling time for the files that it names.
_PATIENCE = 20
_MOST_FILES = 1000  # looked at in a folder

Stamp = tuple[Path, int, int, int, int]  # a file, and its mode, inode, size and time of change

_MOUNTS = Path("/proc/self/mountinfo")
_SHARES = {"nfs", "nfs4", "cifs", "smb3"}


@dataclass
class Arrival:
    """A job in the inbox, and what has been seen of its files."""

    drop: Drop
    stamps: list[Stamp]
    complete: bool  # are all the files here that it names?
    since: float = field(default_factory=time.monotonic)
    closed: bool | None = None  # by all writers; None if the system cannot tell
    halting: bool = False  # It grew after it had been closed.
    reads_well: bool | None = None  # None until it has been tried

    @property
    def may_go_early(self) -> bool:
        plain = all(stat.S_ISREG(stamp[1]) for stamp in self.stamps)
        small = sum(stamp[3] for stamp in self.stamps) <= _SMALL_BYTES
        return bool(self.closed) and self.complete and plain and small and not self.halting

    def is_whole(self, limits: DaemonSettings) -> bool:
        settle, quiet = limits.settle, time.monotonic() - self.since
        if self.closed:  # Then it is on a local disk, whose clock is ours.
            quiet = max(quiet, time.time() - max(stamp[4] for stamp in self.stamps) / 1e9)
        if self.may_go_early and self.reads_well:
            settle = min(settle, limits.brief_settle)
        return self.closed is not False and quiet >= settle * (1 if self.complete else _PATIENCE)


class Inbox:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._sees_writers = can_see_writers(folder)
        self.arrivals: dict[str, Arrival] = {}

    def scan(self) -> None:
        earlier, self.arrivals = self.arrivals, {}
        for drop, complete in drops_in(self._folder):
            with contextlib.suppress(FileNotFoundError):  # It has been taken back.
                stamps = [stamp for name in drop.entries for stamp in _stamps(self._folder / name)]
                arrival = before = earlier.get(drop.name)
                if arrival is None or arrival.stamps != stamps:
                    # An empty folder is yet to be filled.
                    unfilled = len(stamps) == 1 and stat.S_ISDIR(stamps[0][1])
                    arrival = Arrival(drop, stamps, complete and not unfilled)
                    arrival.halting = before is not None and _has_resumed(before, arrival)
                arrival.closed = _closed_by_all(stamps) if self._sees_writers else None
                self.arrivals[drop.name] = arrival


def _stamps(path: Path) -> list[Stamp]:
    stamps, waiting = list[Stamp](), [path]
    while waiting and len(stamps) < _MOST_FILES:
        status = (path := waiting.pop()).lstat()
        stamps.append((path, status.st_mode, status.st_ino, status.st_size, status.st_ctime_ns))
        if stat.S_ISDIR(status.st_mode):
            with contextlib.suppress(OSError):
                waiting += sorted(path.iterdir())
    return stamps


def _has_resumed(before: Arrival, now: Arrival) -> bool:
    sizes = {stamp[2]: stamp[3] for stamp in before.stamps}
    grown = any(0 < sizes.get(stamp[2], 0) < stamp[3] for stamp in now.stamps)
    return before.halting or (bool(before.closed) and grown)


def _closed_by_all(stamps: list[Stamp]) -> bool | None:
    answers = {_is_closed(stamp[0]) for stamp in stamps if stat.S_ISREG(stamp[1])}
    return False if False in answers else None if None in answers else True


def can_see_writers(folder: Path, mounts: Path = _MOUNTS) -> bool:
    """Can the system tell whether a file in this folder is open for writing?

    NFSv4 and SMB refuse a lease whenever the server has not lent them the file.
    """
    if not hasattr(fcntl, "F_SETLEASE") or _file_system(folder, mounts) in _SHARES:
        return False
    # Others may do the same, so ask about a file that surely has no writer.
    trial = folder / f".coop-{secrets.token_hex(6)}.tmp"
    with contextlib.suppress(OSError), contextlib.ExitStack() as cleanup:
        trial.touch(exist_ok=False)
        cleanup.callback(trial.unlink)
        return _is_closed(trial) is not False
    return True


def _is_closed(path: Path) -> bool | None:
    """Have all writers closed this file? None if the system does not say.

    Linux grants a read lease only on a file that nobody has open for writing. It takes the file's
    owner or CAP_LEASE to ask.
    """
    try:
        handle = os.open(path, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK)
    except OSError:
        return None
    try:
        fcntl.fcntl(handle, fcntl.F_SETSIG, signal.SIGURG)  # Unlike SIGIO, it ends no process.
        fcntl.fcntl(handle, fcntl.F_SETLEASE, fcntl.F_RDLCK)
    except OSError as error:
        return False if isinstance(error, BlockingIOError) else None
    finally:
        os.close(handle)
    return True


def _file_system(folder: Path, mounts: Path) -> str | None:
    with contextlib.suppress(OSError, ValueError):
        device = folder.stat().st_dev
        for mount in map(str.split, mounts.read_text(errors="replace").splitlines()):
            if mount[2:3] == [f"{os.major(device)}:{os.minor(device)}"]:
                return mount[mount.index("-") + 1]
    return None
