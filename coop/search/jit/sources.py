"""Which source files a kernel is compiled from, wherever in the package they lie."""

import functools
import hashlib
import re
from pathlib import Path

_PACKAGE = Path(__file__).parents[2]
# Parsing the files in full would add a tenth of a second to every start.
_FROM_IMPORT = re.compile(rb"\n *from (\.+|(?=coop\b))([\w.]*) import (\([^)]*|.*)")
_PLAIN_IMPORT = re.compile(rb"\n *import (coop\b[\w.]*)")


def digest(module: Path) -> str:
    contents = sorted(_content(path) for path in sources_of(module))
    return hashlib.sha256(b"\0".join(contents)).hexdigest()


def sources_of(module: Path) -> set[Path]:
    """A module and all that it imports of coop, at any remove: routines, constants and layouts."""
    found, waiting = {module}, [module]
    while waiting:
        new = _imported_by(waiting.pop()) - found
        found |= new
        waiting += new
    return found


@functools.cache
def _imported_by(module: Path) -> set[Path]:
    source = b"\n" + _content(module)
    files = {_file_of(_PACKAGE.parent, name) for name in _PLAIN_IMPORT.findall(source)}
    for dots, name, members in _FROM_IMPORT.findall(source):
        base = module.parents[len(dots) - 1] if dots else _PACKAGE.parent
        files.add(file := _file_of(base, name))
        if file is None or file.name == "__init__.py":  # A package's members may be modules.
            files |= {_file_of(base, name + b"." + each) for each in re.findall(rb"\w+", members)}
    return set(filter(None, files))


@functools.cache
def _file_of(base: Path, dotted_name: bytes) -> Path | None:
    stem = base.joinpath(*dotted_name.decode().split("."))
    return next(filter(Path.is_file, (stem / "__init__.py", stem.with_suffix(".py"))), None)


@functools.cache
def _content(path: Path) -> bytes:
    return path.read_bytes()
