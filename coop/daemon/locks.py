"""The locks that say that a daemon, or a job, is running."""

import contextlib
import time
from collections.abc import Iterator
from pathlib import Path
from typing import IO

try:
    import fcntl
except ImportError:  # `coop status` also runs where the daemon cannot.
    fcntl = None  # type: ignore[assignment]


@contextlib.contextmanager
def locked(path: Path, wait: float) -> Iterator[bool]:
    """Was the lock got in time? The system drops it when its holder dies."""
    with path.open("ab") as file, contextlib.ExitStack() as release:
        deadline = time.monotonic() + wait
        while not (got := _try_lock(file, fcntl.LOCK_EX)) and time.monotonic() < deadline:
            time.sleep(0.01)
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
    """By its size, for a system that cannot see locks. A holder that is killed leaves its mark."""
    with contextlib.suppress(OSError):
        file.truncate(int(held))


def _try_lock(file: IO[bytes], kind: int) -> bool:
    try:
        fcntl.flock(file, kind | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
