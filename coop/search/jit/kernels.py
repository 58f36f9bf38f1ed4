"""How kernels are compiled and cached.

Compiled code never allocates: callers own every buffer. That lets us switch off numba's
reference counting, which otherwise costs an atomic operation per array per call.

A kernel knows no clock. It adds to a `work` field a rough count of the operations that it has done,
and steps and leases are measured in those, so that a search repeats exactly.
"""

import contextlib
import functools
import inspect
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import register_jitable

from coop.search.jit.numba_internals import (
    NO_REFERENCE_COUNTS,
    OUT_OF_LINE,
    SELF_CONTAINED,
    cache_on_disk,
)

Function = TypeVar("Function", bound=Callable[..., Any])
Layout = TypeVar("Layout")

# fastmath is spelled out because a function that leaves it unset inherits its caller's.
_OPTIONS = {"error_model": "numpy", "fastmath": False, **NO_REFERENCE_COUNTS}
_CACHE_LINE = 128  # bytes
_PLAIN_SLOWDOWN = 200  # of a kernel that runs as Python
_plain = ContextVar("plain", default=False)


def kernel(function: Function) -> Function:
    """Make an entry point from Python: compiled, cached on disk, and run without the GIL."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS, **SELF_CONTAINED)(function)
    cache_on_disk(dispatcher, function)
    return cast(Function, dispatcher)


@contextlib.contextmanager
def without_compiling() -> Iterator[None]:
    """Make `current` give kernels as plain Python: far slower, but ready at once."""
    token = _plain.set(True)
    try:
        with np.errstate(all="ignore"):
            yield
    finally:
        _plain.reset(token)


def current(compiled: Function) -> Function:
    """The kernel itself or, inside `without_compiling`, its plain Python."""
    return cast(Function, cast(Any, compiled).py_func) if _plain.get() else compiled


def paced(operations: int) -> int:
    """The work that `current` kernels do in the time that compiled ones take for so much."""
    return max(operations // _PLAIN_SLOWDOWN, 1) if _plain.get() else operations


def routine(function: Function) -> Function:
    """Make a part of a kernel: compiled into its callers, plain Python anywhere else."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


def vectorised(function: Function) -> Function:
    """Make a routine whose sums may be reordered, so that they run in vector registers.

    The licence ends with its own body: neither its callers nor the routines that it calls get it.
    A bound may rest on such a sum only with an allowance that holds for any order.
    """
    options = _OPTIONS | OUT_OF_LINE | {"fastmath": {"reassoc", "nsz", "contract"}}
    return cast(Function, register_jitable(**options)(function))


# Indices are stored unsigned, which spares a test for wrap-around at each use. This is for
# arithmetic on them: numba makes a float of an unsigned and a signed integer together.
signed = cast(Callable[[Any], int], np.int64)


def record_type(layout: type) -> np.dtype[np.void]:
    fields = _fields_of(layout)
    assert not any(hasattr(np.record, name) for name in fields), "shadowed field"
    # As an np.record, an element has its fields as attributes in Python too.
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))


def _fields_of(layout: type) -> dict[str, type]:
    """The annotations of a class, after those of its bases."""
    bases = reversed(layout.__mro__)
    return {name: kind for base in bases for name, kind in inspect.get_annotations(base).items()}


def record(layout: type[Layout], **values: float) -> Layout:
    """Named scalars that both Python and kernels can change, laid out as the class declares."""
    # Unused neighbours keep other threads' data off its cache lines.
    margin = -(-_CACHE_LINE // (kind := record_type(layout)).itemsize)
    scalars = np.zeros(2 * margin + 1, kind).view(np.recarray)[margin]
    for name, value in values.items():
        scalars[name] = value
    return cast(Layout, scalars)


def record_from(layout: type[Layout], settings: object, **values: float) -> Layout:
    """A record whose fields are the attributes of `settings`, except for those that are given."""
    taken = {name: getattr(settings, name) for name in _fields_of(layout) if name not in values}
    return record(layout, **taken, **values)


@contextlib.contextmanager
def on_first_compilation(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` once if anything inside the block has to be compiled."""
    with event.install_listener("numba:compile", _FirstCompilation(announce)):
        yield


class _FirstCompilation(event.Listener):  # type: ignore[misc]
    def __init__(self, announce: Callable[[], None]) -> None:
        self._announce = functools.cache(announce)

    def on_start(self, _: object) -> None:
        self._announce()

    def on_end(self, _: object) -> None:
        pass
