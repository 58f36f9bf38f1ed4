"""All that coop uses of numba beyond its public interface. Look here when a release breaks us."""

import contextlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, codegen, compiler, types
from numba.core.runtime import rtsys

from coop.search.jit import sources

NO_REFERENCE_COUNTS = {"_nrt": False, "no_cfunc_wrapper": True}


class _SelfContainedLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    """A kernel that calls only its own copies of its routines.

    Numba gives each caller a copy, optimises it again, and lets the copy that the process loaded
    first stand for all. Copies order their sums differently, so the search would depend on what
    had been compiled and what came from the cache. Private copies also optimise better.
    """

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage.name == "linkonce_odr":
                function.linkage = "internal"
        super()._optimize_final_module()


class _OutOfLineLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    """A routine that is never inlined, so that its arithmetic cannot mix with its caller's."""

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if not function.is_declaration:
                function.attributes.add("noinline")
        super().add_ir_module(module)


def _compiler_into(library_class: type) -> type:
    class Compiler(compiler.Compiler):  # type: ignore[misc]
        def compile_extra(self, function: Callable[..., Any]) -> Any:
            state = self.state
            state.library = library_class(state.targetctx.codegen(), function.__qualname__)
            state.library.enable_object_caching()
            return super().compile_extra(function)

    return Compiler


SELF_CONTAINED = {"pipeline_class": _compiler_into(_SelfContainedLibrary)}
OUT_OF_LINE = {"pipeline_class": _compiler_into(_OutOfLineLibrary)}


def cache_on_disk(dispatcher: Any, function: Callable[..., Any]) -> None:
    with contextlib.suppress(RuntimeError, OSError):  # No writable folder: each process compiles.
        dispatcher._cache = _Cache(function)


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    """Numba's cache, made stale by an edit to any file compiled into it, and never fatal.

    Numba watches only the kernel's own file, and so misses an edited routine. A kernel that is a
    closure is also compiled from the routines that it holds, which its own module does not import.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        held = [cell.cell_contents for cell in function.__closure__ or ()]
        files = {each.__code__.co_filename for each in (function, *held) if callable(each)}
        stamp = numba.__version__, *(sources.digest(Path(file)) for file in sorted(files))
        self._cache_file = _LabelledFiles(self.cache_path, self._impl.filename_base, stamp)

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

    def _index_key(self, signature: Any, target: object) -> object:
        return super()._index_key(signature, target), tuple(map(_field_names, signature))


class _LabelledFiles(caching.IndexDataCacheFile):  # type: ignore[misc]
    """Cache files that each say what they were compiled from, and for.

    Numba writes the index first and reuses the files' names. After a failed write, or two at
    once, a current index points at other code.
    """

    def save(self, key: object, code: object) -> None:
        super().save(key, (self._source_stamp, key, code))

    def load(self, key: object) -> object:
        entry = super().load(key)
        return entry[2] if entry and entry[:2] == (self._source_stamp, key) else None


def _field_names(argument: Any) -> tuple[object, ...]:
    """The fields of a named tuple, in order. Numba misses two that change places."""
    if not isinstance(argument, types.BaseTuple):
        return ()
    return getattr(argument, "fields", ()), *map(_field_names, argument)
