"""The daemon's folder. A job moves through it by renames only, so a crash loses nothing.

inbox/NAME             dropped
work/ID/job.json       claimed; beside it input/, output/, and the search's checkpoint
work/ID/output/        finished, once it holds result.json or error.txt
done/NAME, failed/NAME published: that same output/, with the input moved into it

A lock on daemon.lock says that the daemon is running, and one on work/ID/lock that the job is.
"""

import contextlib
import itertools
import json
import os
import re
import secrets
import shutil
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, Self

from coop.daemon.orders import Drop
from coop.inputs.files import naming, write_atomically
from coop.inputs.json_text import check_version, parse_object
from coop.protocol.errors import InputError

RESULT, ERROR, LOG = "result.json", "error.txt", "messages.log"
_FORMAT, _VERSION = "coop-job", 1
_OUR_NAMES = re.compile(r"(input-)*(result\.\w+|error\.txt|messages\.(p\d+\.)?log)", re.IGNORECASE)
_LONGEST_NAME = 240  # bytes, which leaves room for a number

_RETRY_SECONDS = 0.01  # flock cannot wait for a limited time.

try:
    import fcntl
except ImportError:  # `coop status` also runs where the daemon cannot.
    fcntl = None  # type: ignore[assignment]


@dataclass(frozen=True)
class Folders:
    """The paths in a daemon's folder."""

    inbox: Path
    work: Path
    done: Path
    failed: Path
    lock: Path

    @classmethod
    def under(cls, root: Path) -> Self:
        return cls(*(root / name for name in ("inbox", "work", "done", "failed", "daemon.lock")))

    def create(self) -> None:
        folders = self.inbox, self.work, self.done, self.failed
        for folder in (folder for folder in folders if not folder.is_dir()):
            with naming(folder):
                folder.mkdir(parents=True, exist_ok=True)
        if len({folder.stat().st_dev for folder in folders}) > 1:
            raise InputError(f"{self.inbox.parent}: its folders must be on one file system")


@dataclass
class Ticket:
    """A job that has been claimed."""

    folder: Path
    drop: Drop
    inodes: dict[str, int]  # of its entries, to tell them from later ones with the same names
    crashes: int = 0

    def __post_init__(self) -> None:
        self.input, self.output = self.folder / "input", self.folder / "output"
        self.checkpoint, self.progress = self.folder / "checkpoint", self.folder / "progress.json"
        self.lock, self.cancel = self.folder / "lock", self.folder / "cancel"
        self.last_words = self.folder / "crash.txt"
        self.has_input = False  # Is it known that nothing of it is left in the inbox?

    @classmethod
    def claim(cls, folders: Folders, drop: Drop) -> Self:
        """Moves a drop into work/.

        The ticket comes first, so that whatever has moved can be found.
        """
        inodes = {name: (folders.inbox / name).lstat().st_ino for name in drop.entries}
        ticket = cls(folders.work / f"{time.time_ns():020}-{secrets.token_hex(4)}", drop, inodes)
        try:
            ticket.input.mkdir(parents=True)
            ticket.output.mkdir()
            ticket.lock.touch()
            ticket.save()
            _sync(ticket.folder, folders.work)
            ticket.take_input(folders)
        except (OSError, InputError):
            if not _has_entries(ticket.input):
                shutil.rmtree(ticket.folder, ignore_errors=True)
                raise
        return ticket

    @classmethod
    def read(cls, folder: Path) -> Self:
        with naming(path := folder / "job.json"):
            content: dict[str, Any] = parse_object(path.read_text("utf-8", "replace"))
            check_version(content, _FORMAT, _VERSION)
            try:
                return cls(folder, Drop(**content["drop"]), content["inodes"], content["crashes"])
            except (KeyError, TypeError):
                raise InputError("this is not a job's ticket") from None

    def save(self) -> None:
        content = {"drop": self.drop._asdict(), "inodes": self.inodes, "crashes": self.crashes}
        text = json.dumps({"format": _FORMAT, "version": _VERSION} | content)
        write_atomically(self.folder / "job.json", [text.encode()])

    def take_input(self, folders: Folders) -> None:
        """Moves in the job's entries from the inbox.

        It also finishes a claim that was cut short.
        """
        for name, inode in self.inodes.items():
            with contextlib.suppress(FileNotFoundError):
                if (folders.inbox / name).lstat().st_ino == inode:
                    (folders.inbox / name).rename(self.input / name)
                    _sync(self.input, folders.inbox)
        self.has_input = True

    @property
    def is_void(self) -> bool:
        """Were its files taken back while it was being claimed?"""
        return self.has_input and not (_has_entries(self.input) or _has_entries(self.output))

    @property
    def is_finished(self) -> bool:
        return (self.output / RESULT).exists() or (self.output / ERROR).exists()

    def fail(self, cause: str) -> None:
        write_atomically(self.output / ERROR, [cause.encode(errors="backslashreplace"), b"\n"])

    def publish(self, folders: Folders) -> Path:
        """Moves the output to done/ or failed/ in one rename, to a name that is free."""
        for draft in self.output.glob(".coop-*.tmp"):
            draft.unlink()
        for entry in list(self.input.iterdir()):
            entry.rename(
                self.output / ("input-" * bool(_OUR_NAMES.fullmatch(entry.name)) + entry.name)
            )
        _sync(self.output)
        parent = folders.done if (self.output / RESULT).exists() else folders.failed
        stem = os.fsdecode(os.fsencode(self.drop.name)[:_LONGEST_NAME])
        names = itertools.chain([self.drop.name], (f"{stem}.{k}" for k in itertools.count(2)))
        target = next(parent / name for name in names if not os.path.lexists(parent / name))
        self.output.rename(target)
        _sync(parent)
        shutil.rmtree(self.folder, ignore_errors=True)
        return target


def is_leftover(folder: Path) -> bool:
    """Is this folder left from a job that is published, or that was never claimed whole?"""
    ticketless = not (folder / "job.json").exists() and not _has_entries(folder / "input")
    return ticketless or not ((folder / "output").exists() or _has_entries(folder / "input"))


def _has_entries(folder: Path) -> bool:
    return folder.is_dir() and any(folder.iterdir())


def _sync(*folders: Path) -> None:
    """Flushes folders to the disk, so that a power cut does not undo a rename.

    Some network file systems cannot.
    """
    for folder in folders:
        with contextlib.suppress(OSError), contextlib.ExitStack() as cleanup:
            cleanup.callback(os.close, handle := os.open(folder, os.O_RDONLY))
            os.fsync(handle)


@contextlib.contextmanager
def locked(path: Path, wait: float) -> Iterator[bool]:
    """Holds a lock, and yields whether it was got in time. It is dropped if its holder dies."""
    with path.open("ab") as file, contextlib.ExitStack() as release:
        deadline = time.monotonic() + wait
        while not (got := _try_lock(file, fcntl.LOCK_EX)) and time.monotonic() < deadline:
            time.sleep(_RETRY_SECONDS)
        if got:
            _mark(file, held=True)
            release.callback(_mark, file, held=False)
        yield got


def is_locked(path: Path) -> bool:
    try:
        if fcntl is None:
            return path.stat().st_size > 0
        with path.open("rb") as file:
            return not _try_lock(file, fcntl.LOCK_SH)
    except FileNotFoundError:
        return False


def _mark(file: IO[bytes], held: bool) -> None:
    """Shows a lock by its file's size, for a system that cannot see locks.

    A holder that is killed leaves its mark.
    """
    with contextlib.suppress(OSError):
        file.truncate(int(held))


def _try_lock(file: IO[bytes], kind: int) -> bool:
    try:
        fcntl.flock(file, kind | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
