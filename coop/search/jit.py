"""How kernels are compiled and cached.

Compiled code never allocates: callers own every buffer. That lets us switch off numba's
reference counting, which otherwise costs an atomic operation per array per call.
"""

import contextlib
import functools
import hashlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import caching, event
from numba.core.runtime import rtsys
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])
Layout = TypeVar("Layout")

# fastmath is spelled out because a function that leaves it unset inherits its caller's.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True, "fastmath": False}


def kernel(function: Function) -> Function:
    """An entry point from Python: compiled, cached on disk, and run without the GIL."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    with contextlib.suppress(RuntimeError):  # No writable cache folder: compile in each process.
        dispatcher._cache = _PackageCache(function)
    return cast(Function, dispatcher)


def routine(function: Function) -> Function:
    """A part of a kernel: compiled into its callers, plain Python anywhere else."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


def vectorised(function: Function) -> Function:
    """A routine whose sums may be reordered, so that they run in vector registers."""
    options = _OPTIONS | {"fastmath": {"reassoc", "nsz", "contract"}}
    return cast(Function, register_jitable(**options)(function))


# Indices are stored unsigned, which spares a test for wrap-around at each use. This is for
# arithmetic on them: numba makes a float of an unsigned and a signed integer together.
signed = cast(Callable[[Any], int], np.int64)


def record_type(layout: type) -> np.dtype[np.void]:
    assert not any(hasattr(np.record, name) for name in layout.__annotations__), "shadowed field"
    return np.dtype(list(layout.__annotations__.items()), align=True)


def record(layout: type[Layout], **values: float) -> Layout:
    """Named scalars that both Python and kernels can change, laid out as the class declares."""
    scalars = np.zeros(1, record_type(layout)).view(np.recarray)[0]
    for name, value in values.items():
        scalars[name] = value
    return cast(Layout, scalars)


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


class _PackageCache(caching.FunctionCache):  # type: ignore[misc]
    """Numba's cache, made stale by an edit to any file compiled into it, and never fatal.

    Numba watches only the kernel's own file, and so misses an edited routine.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file._source_stamp = _sources_digest(Path(function.__code__.co_filename).parent)

    def load_overload(self, signature: object, context: object) -> object:
        try:
            # The public method first imports all of numba's compiler, which takes half a second.
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        except Exception:  # A damaged entry, or one naming a class that is gone.
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: object, compiled: object) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(signature, compiled)


@functools.cache
def _sources_digest(family: Path) -> str:
    """A kernel calls only routines of its own folder and of this one."""
    shared = Path(__file__).parent
    digest = hashlib.sha256((shared.parent / "protocol" / "arrays.py").read_bytes())
    for path in sorted({*shared.glob("*.py"), *family.glob("*.py")}):
        source = path.read_bytes()
        if b"from coop.search.jit import" in source:
            digest.update(source)
    return digest.hexdigest()
