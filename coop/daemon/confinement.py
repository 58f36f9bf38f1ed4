"""Opens a job's files, and nothing else: no path leads out of its folder, no link is followed."""

import contextlib
import errno
import os
import stat
import tomllib
from collections.abc import Iterator
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

from coop.inputs.encodings import decode
from coop.inputs.files import naming, read_stream
from coop.inputs.sources.companions import names_beside
from coop.inputs.sources.opening import Source, split_page
from coop.protocol.errors import InputError

_LONGEST_OPTIONS = 1 << 16  # bytes: the daemon's own process parses them, at every scan
# Without O_NONBLOCK, opening a named pipe would wait for ever. Windows, where only `coop status`
# and `coop cancel` run, has none of these.
_FLAGS = os.O_RDONLY | sum(getattr(os, f"O_{f}", 0) for f in ("NOFOLLOW", "NONBLOCK", "NOCTTY"))


@contextlib.contextmanager
def opened_inside(root: Path, relative: str) -> Iterator[IO[bytes]]:
    """Opens a file under `root` step by step, so swapping a folder for a link gains nothing."""
    path = PurePosixPath(relative)
    if path.is_absolute() or ".." in path.parts or "\0" in relative:
        raise InputError("this path leads outside the job")
    with contextlib.ExitStack() as handles:
        handles.callback(os.close, handle := os.open(root, os.O_RDONLY))
        for part in path.parts:
            try:
                handles.callback(os.close, handle := os.open(part, _FLAGS, dir_fd=handle))
            except OSError as error:
                if error.errno == errno.ELOOP:
                    raise InputError(
                        "a symbolic link is not followed; drop the file itself"
                    ) from None
                raise
        if not stat.S_ISREG(os.fstat(handle).st_mode):
            raise InputError("this is not an ordinary file")
        with open(handle, "rb", closefd=False) as stream:
            yield stream


def source_inside(root: Path, relative: str) -> Source:
    name, page = split_page(relative, root)
    with naming(name), opened_inside(root, name) as stream:
        return Source(name, read_stream(stream), page=page, beside=partial(_beside, root, name))


def _beside(root: Path, relative: str, ending: str) -> bytes | None:
    for other in names_beside(PurePosixPath(relative), ending):
        if os.path.lexists(root / other):
            with opened_inside(root, other) as stream:
                return read_stream(stream)
    return None


def options_inside(root: Path, relative: str) -> dict[str, Any]:
    with naming(relative), opened_inside(root, relative) as stream:
        if len(content := stream.read(_LONGEST_OPTIONS + 1)) > _LONGEST_OPTIONS:
            raise InputError(f"options may take {_LONGEST_OPTIONS >> 10} KiB at most")
        try:
            return tomllib.loads(decode(content))
        except InputError:
            raise
        except (ValueError, RecursionError) as error:
            raise InputError(f"not valid TOML: {error}") from None
