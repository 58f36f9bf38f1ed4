"""Groups the inbox's entries into jobs, and tells when each has arrived whole."""

import contextlib
import fcntl
import os
import signal
import stat
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import Any

from coop.daemon.confinement import options_inside
from coop.daemon.orders import Drop, is_temporary, is_toml
from coop.daemon.settings import FILE_KEYS, DaemonSettings
from coop.formats.sources import split_page
from coop.protocol.errors import InputError

# A small file that nobody has open, and that reads well, waits only briefly.
_SMALL_BYTES = 8 << 20
# A TOML waits so many times the settling time for the files that it names.
_PATIENCE = 20
_MOST_FILES = 1000  # looked at in a folder

Stamp = tuple[Path, int, int, int, int]  # a file, and its mode, inode, size and time of change


@dataclass
class Arrival:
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
                arrival.closed = _closed_by_all(stamps)
                self.arrivals[drop.name] = arrival


def drops_in(folder: Path) -> Iterator[tuple[Drop, bool]]:
    """Each with whether all its files are there. Options for a file yet to come are left out."""
    names = {entry.name: entry for entry in os.scandir(folder) if not is_temporary(entry.name)}
    tomls = {n: _options(folder, n) for n, e in names.items() if is_toml(n) and not e.is_dir()}
    tables = {name: _named_files(folder, options or {}) for name, options in tomls.items()}
    spoken_for = {table for named in tables.values() for table in named}
    stems = Counter(Path(name).stem for name in names.keys() - tomls.keys() - spoken_for)

    def drop(name: str, toml: str | None) -> tuple[Drop, bool]:
        named = [table for table in tables.get(toml or "", []) if table != name]
        present = [table for table in named if table in names and table not in tomls]
        lone_and_broken = toml == name and tomls[name] is None  # Its file may be yet to come.
        return Drop(name, None if toml == name else toml, present), len(present) == len(
            named
        ) and not lone_and_broken

    sidecars = set()
    for name in sorted(names.keys() - tomls.keys()):
        short = f"{Path(name).stem}.toml" if stems[Path(name).stem] == 1 else ""
        beside = (each for each in (f"{name}.toml", short) if each in tomls)
        sidecar = next((each for each in beside if "file" not in (tomls[each] or {})), None)
        if name not in spoken_for or (sidecar and sidecar == f"{name}.toml"):
            sidecars.add(sidecar)
            yield drop(name, sidecar)
    for name, options in sorted(tomls.items(), key=lambda item: item[0]):
        is_for_a_file = "." in Path(name).stem  # as in sites.txt.toml
        names_a_job = options is None or "customers" in options
        if name not in sidecars and (
            "file" in (options or {}) or (names_a_job and not is_for_a_file)
        ):
            yield drop(name, name)


def _options(folder: Path, name: str) -> dict[str, Any] | None:
    try:
        return options_inside(folder, name)
    except InputError:
        return None


def _named_files(folder: Path, options: dict[str, Any]) -> list[str]:
    """Only those beside the TOML: a path that leads elsewhere fails the job later."""
    given = (options.get(role) for role in FILE_KEYS)
    paths = (PurePosixPath(split_page(name, folder)[0]) for name in given if isinstance(name, str))
    return [str(path) for path in paths if len(path.parts) == 1 and str(path) not in ("/", "..")]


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


def _is_closed(path: Path) -> bool | None:
    """Linux grants a read lease only on a file that nobody has open for writing.

    It takes the file's owner or CAP_LEASE to ask, and network file systems do not know.
    """
    if not hasattr(fcntl, "F_SETLEASE"):
        return None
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
