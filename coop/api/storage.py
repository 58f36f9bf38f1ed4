"""A solve's files: its checkpoint and its log."""

import os
import platform
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import IO, Any

from coop.inputs.files import PathLike, naming, write_atomically
from coop.protocol.errors import InputError
from coop.runtime import checkpoint as checkpoints
from coop.runtime.checkpoint import Checkpoint
from coop.runtime.log import records
from coop.runtime.log.reader import assemble, read_records
from coop.runtime.log.records import Log
from coop.runtime.run import Run
from coop.version import __version__

# Checkpoints are spaced so that writing them takes at most this share of the time.
_CHECKPOINT_SHARE = 0.02
# The first save comes early, so that a run that is killed soon still leaves a checkpoint.
_FIRST_SAVE_SECONDS = 1.0


def read_log(path: PathLike) -> Log:
    """Read a message log, up to its last whole record."""
    with naming(path), Path(path).open("rb") as stream:
        return assemble(read_records(stream))


def open_log(path: PathLike, resuming: str | None) -> IO[bytes]:
    """Open a message log for writing, or for appending if the run is resumed.

    `resuming` is then the problem's fingerprint, which the log must have too.
    """
    with naming(path):
        refuse_to_overwrite(path, records.MAGIC, "log")
        if not (resuming and has_content(path)):
            return Path(path).open("wb", buffering=0)
        with Path(path).open("rb") as stream:
            for record in read_records(stream):
                if isinstance(record, records.Header) and record.fingerprint != resuming:
                    raise InputError("the log is of another instance, so it cannot be continued")
            os.truncate(path, stream.tell())  # A killed run may have left half a frame.
        return Path(path).open("ab", buffering=0)


def log_header(config: Mapping[str, Any], **fields: object) -> dict[str, Any]:
    libraries = {name: sys.modules[name].__version__ for name in ("numpy", "numba")}
    versions = {"coop": __version__, "python": platform.python_version(), **libraries}
    return {"config": _plain(config), "versions": versions, **fields}


def read_checkpoint(path: PathLike, fingerprint: str) -> Checkpoint:
    with naming(path):
        return checkpoints.decode(Path(path).read_bytes(), fingerprint)


class Checkpointer:
    """An observer that saves the run at intervals. A failed save is a warning, and is retried."""

    def __init__(
        self,
        path: PathLike,
        fingerprint: str,
        interval: float,
        earlier: Mapping[str, float],
        keep_previous: bool,
        certificate_mark: Callable[[], Mapping[str, Any] | None],
    ) -> None:
        with naming(path):
            refuse_to_overwrite(path, checkpoints.MAGIC, "checkpoint")
        self._path = path
        self._fingerprint = fingerprint
        self._interval = interval
        self._earlier = earlier
        self._next_save = min(interval, _FIRST_SAVE_SECONDS)
        self._keep_previous = keep_previous
        self._certificate_mark = certificate_mark

    def __call__(self, run: Run) -> None:
        if run.clock() >= self._next_save:
            self.save(run)

    def save(self, run: Run) -> None:
        began, coordinator = time.perf_counter(), run.coordinator
        own = {"seconds": run.clock(), **run.work}
        totals = {
            key: own.get(key, 0) + self._earlier.get(key, 0) for key in {*own, *self._earlier}
        }
        subtrees = list(coordinator.frontier.subtrees())
        cuts, mark = coordinator.cuts.everything(), self._certificate_mark()
        state = Checkpoint(self._fingerprint, coordinator.incumbent, subtrees, totals, cuts, mark)
        try:
            self._set_previous_aside(run)
            write_atomically(self._path, checkpoints.encode(state))
        except InputError as error:
            run.warn(f"the checkpoint was not saved: {error}")
        now, spent = run.clock(), time.perf_counter() - began
        self._next_save = now + max(min(self._interval, now), spent / _CHECKPOINT_SHARE)

    def _set_previous_aside(self, run: Run) -> None:
        """Rename an earlier checkpoint, so that a forgotten --resume does not cost its hours."""
        if self._keep_previous and has_content(self._path):
            with naming(self._path):
                kept = Path(self._path).replace(previous_of(self._path))
            run.warn(f"the checkpoint that was there is now {kept}")
        self._keep_previous = False


def has_content(path: PathLike) -> bool:
    return Path(path).is_file() and Path(path).stat().st_size > 0


def previous_of(path: PathLike) -> Path:
    """Where a file is kept when another run takes its place."""
    return Path(f"{os.fspath(path)}.previous")


def refuse_to_overwrite(path: PathLike, magic: bytes, kind: str) -> None:
    if Path(path).is_file():
        with Path(path).open("rb") as stream:
            if not magic.startswith(stream.read(len(magic))):
                raise InputError(f"exists and is not a coop {kind}, so it is left alone")


def _plain(value: object) -> object:
    """A value as plain data for the log's header, with the repr of any other object.

    A plug-in's options may be any objects.
    """
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    small_integer = isinstance(value, int) and abs(value) < 2**63
    return value if small_integer or isinstance(value, float | str | None) else repr(value)
