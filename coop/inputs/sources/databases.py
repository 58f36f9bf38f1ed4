"""A GeoPackage as the SQLite database that it is. SQLite and GDAL only ever open a copy."""

import contextlib
import re
import sqlite3
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from coop.inputs.sources.companions import Beside
from coop.protocol.errors import InputError

SQLITE = b"SQLite format 3\0"
_JOURNAL = bytes.fromhex("d9d505f920a163d7")  # Once a journal is spent, this is wiped.
_COMPANION = re.compile(r"(.*\.gpkg)-(wal|shm|journal)", re.IGNORECASE | re.DOTALL)
# What GDAL adds to SQL that computes with shapes, and touches no file.
_SPATIAL_FUNCTION = re.compile(r"\b(?:ST_\w{1,60}|AsGPB|GeomFromGPB|MakePoint)\b", re.IGNORECASE)
_LAYERS = "SELECT table_name FROM gpkg_contents"
_BOOKKEEPING = ("gpkg_", "rtree_", "sqlite_")


class Database(NamedTuple):
    path: Path
    tables: list[str]  # the user's own, with views and barred layers
    barred: list[str]  # layers that are not in the copy, since they need more than this file
    is_geopackage: bool


def database_name(name: str) -> str | None:
    """The GeoPackage that a file of this name goes with, if it is one of SQLite's logs."""
    return match[1] if (match := _COMPANION.fullmatch(name)) else None


def pending_edits(beside: Beside) -> bytes:
    """The write-ahead log, which holds what was saved while a program has the database open."""
    # Rolling a journal back is left to its owner: SQLite would delete any file that it names.
    if (beside("-journal") or b"").startswith(_JOURNAL):
        raise InputError(
            "a save is under way or was cut short, as its -journal file shows: "
            "let the save finish, or open and close it in your GIS"
        )
    return beside("-wal") or b""


@contextlib.contextmanager
def private_copy(content: bytes, beside: Beside) -> Iterator[Database]:
    """The database with all its saved edits, and with nothing that leads to another file."""
    log = pending_edits(beside)
    if beside("") not in (None, content):  # Then the log may be that of a later state.
        raise InputError("it changed while it was being read: try again")
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "copy.gpkg")).write_bytes(content)
        Path(f"{path}-wal").write_bytes(log)
        try:
            with contextlib.closing(sqlite3.connect(path, isolation_level=None)) as connection:
                connection.execute("PRAGMA journal_mode = DELETE")  # This takes the log in.
                tables, removed = _confine(connection)
                is_geopackage = "gpkg_contents" in map(str.lower, tables)
                listed = connection.execute(_LAYERS).fetchall() if is_geopackage else []
        except (sqlite3.Error, ValueError) as error:
            raise InputError(f"the GeoPackage is cut off or damaged: {error}") from None
        own = [name for name in tables if not name.lower().startswith(_BOOKKEEPING)]
        yield Database(path, own, [name for [name] in listed if name in removed], is_geopackage)


def _confine(connection: sqlite3.Connection) -> tuple[list[str], list[str]]:
    """Removes what plain SQLite cannot read. Returns the names of all tables, and of those.

    GDAL's SQLite has further functions and virtual tables, some of which open files or addresses.
    """
    entries = connection.execute(
        "SELECT rowid, CAST(name AS TEXT), CAST(sql AS TEXT) FROM sqlite_master "
        "WHERE name NOT NULL AND sql NOT NULL AND lower(type) NOT IN ('index', 'trigger')"
    ).fetchall()
    for function in {name for *_, sql in entries for name in _SPATIAL_FUNCTION.findall(sql)}:
        connection.create_function(function, -1, lambda *arguments: None, deterministic=True)
    removed = {row: name for row, name, _ in entries if not _is_readable(connection, name)}
    connection.execute("PRAGMA writable_schema = ON")  # DROP needs a virtual table's module.
    for row, name in removed.items():
        connection.execute("DELETE FROM sqlite_master WHERE rowid = ? OR tbl_name = ?", (row, name))
    return [name for _, name, _ in entries], list(removed.values())


def _is_readable(connection: sqlite3.Connection, table: str) -> bool:
    """Can plain SQLite read this table or view?"""
    try:
        connection.execute('EXPLAIN SELECT * FROM "{}"'.format(table.replace('"', '""'))).close()
    except sqlite3.OperationalError:
        return False
    return True
