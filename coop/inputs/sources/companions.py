"""Finds the files that go with a source, such as a shapefile's table or a database's log."""

import os
from collections.abc import Callable
from pathlib import Path, PurePath

from coop.inputs.files import read_bytes

# Gives the file beside a source that has its name and this ending, if there is one.
Beside = Callable[[str], bytes | None]


def names_beside(path: PurePath, ending: str) -> list[str]:
    """The names that a companion may have. ".dbf" replaces the suffix, and "-wal" follows it."""
    if ending.startswith("."):
        return [str(path.with_suffix(each)) for each in (ending, ending.upper())]
    return [f"{path}{ending}"]


def read_beside(path: Path, ending: str) -> bytes | None:
    # SQLite keeps its logs beside the file that a link leads to.
    names = names_beside(path if ending.startswith(".") else Path(os.path.realpath(path)), ending)
    return next(map(read_bytes, filter(os.path.isfile, names)), None)
