"""Refuses input that cannot fit in memory, before any is allocated."""

import contextlib
import functools
import os
from pathlib import Path

from coop.protocol.errors import InputError

# At the peak of reading and preparing a full cost table.
_BYTES_PER_PAIR = 80
_BYTES_PER_MODEL_PAIR, _MOST_MODEL_PAIRS = 2000, 10_000_000  # with their names, as text
_BYTES_PER_FILE_BYTE = 12  # Text is held several times over while it is parsed.
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_MEMORY_IF_UNKNOWN = 64 << 30


_allowances: list[int] = []


def restrict(size: int) -> None:
    """Tell the readers that this process may have no more."""
    _allowances.append(size)


def memory() -> int:
    """The bytes that this process may use."""
    return min([_installed_memory(), *_allowances])


@functools.cache
def _installed_memory() -> int:
    """The bytes of memory of the machine, or of the container if that is less."""
    limits = []
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for path in _CONTAINER_LIMITS:
        with contextlib.suppress(ValueError, OSError):
            limits.append(int(Path(path).read_text()))
    return min(limits, default=_MEMORY_IF_UNKNOWN)


def largest_file() -> int:
    """The most bytes that a file may hold."""
    return memory() // _BYTES_PER_FILE_BYTE


def check_unpacked(size: int) -> None:
    if size > largest_file():
        raise InputError(f"unpacks to more than {size_text(largest_file())}")


def check_table_fits(sites: int, customers: int) -> None:
    needed = sites * customers * _BYTES_PER_PAIR
    if needed > memory():
        raise InputError(
            f"{sites} sites by {customers} customers would need {size_text(needed)} of memory, "
            f"but there is {size_text(memory())}"
        )


def check_model_fits(pairs: int) -> None:
    if pairs > (most := min(memory() // _BYTES_PER_MODEL_PAIR, _MOST_MODEL_PAIRS)):
        raise InputError(f"a model may have {most:,} pairs at most, and this one has more")


def size_text(size: int) -> str:
    return f"{size / 2**30:,.1f} GiB" if size >= 2**30 else f"{size / 2**20:.0f} MiB"
