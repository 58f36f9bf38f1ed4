"""Tells whether anyone has a file open for writing, where the system knows."""

import contextlib
import fcntl
import os
import secrets
import signal
from pathlib import Path

_MOUNTS = Path("/proc/self/mountinfo")
_SHARES = {"nfs", "nfs4", "cifs", "smb3"}


def can_tell(folder: Path) -> bool:
    """NFSv4 and SMB refuse a lease whenever the server has not lent them the file."""
    if not hasattr(fcntl, "F_SETLEASE") or _file_system(folder) in _SHARES:
        return False
    # Others may do the same, so ask about a file that surely has no writer.
    trial = folder / f".coop-{secrets.token_hex(6)}.tmp"
    with contextlib.suppress(OSError), contextlib.ExitStack() as cleanup:
        trial.touch(exist_ok=False)
        cleanup.callback(trial.unlink)
        return is_closed(trial) is not False
    return True


def is_closed(path: Path) -> bool | None:
    """Linux grants a read lease only on a file that nobody has open for writing.

    It takes the file's owner or CAP_LEASE to ask.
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


def _file_system(folder: Path) -> str | None:
    with contextlib.suppress(OSError, ValueError):
        device = folder.stat().st_dev
        for mount in map(str.split, _MOUNTS.read_text(errors="replace").splitlines()):
            if mount[2:3] == [f"{os.major(device)}:{os.minor(device)}"]:
                return mount[mount.index("-") + 1]
    return None
