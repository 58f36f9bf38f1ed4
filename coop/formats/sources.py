"""Whatever a table or an instance is given as: a path, an open file or a data frame."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from coop.formats.encodings import decode, head_of
from coop.formats.files import naming, read_bytes, read_stream
from coop.formats.json_text import looks_like_json, parse_object
from coop.formats.tables.delimited import read_delimited
from coop.formats.tables.frames import is_frame, read_frame
from coop.formats.tables.geojson import read_geojson
from coop.formats.tables.sheet import Sheet
from coop.formats.tables.workbook import is_workbook, read_workbook
from coop.protocol.errors import InputError

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


@dataclass
class Source:
    name: str
    content: bytes = b""
    frame: Any = None
    page: str | None = None  # of a workbook

    def take(self) -> bytes:
        """The content, which is then no longer held here."""
        content, self.content = self.content, b""
        return content


def open_source(given: Any, role: str) -> Source:
    if isinstance(given, Source):
        return given
    if is_frame(given) or hasattr(given, "__geo_interface__"):
        return Source(f"the {role} frame", frame=given)
    if isinstance(given, str | os.PathLike):
        path, page = split_page(os.fspath(given))
        with naming(path):
            source = Source(path, read_bytes(path), page=page)
    elif hasattr(given, "read"):
        name = str(getattr(given, "name", f"the {role} file"))
        with naming(name):
            source = Source(name, read_stream(given))
    else:
        raise InputError(
            f"{role} must be a path, an open file or a data frame, not {type(given).__name__}"
        )
    if source.content.startswith(_OLD_EXCEL):
        raise InputError(
            f"{source.name}: an .xls or locked workbook: save it as plain .xlsx or CSV"
        )
    return source


def split_page(path: str, folder: Path = Path()) -> tuple[str, str | None]:
    """ "book.xlsx#Sites" names a sheet, unless it names a file."""
    book, mark, page = path.rpartition("#")
    names_page = (
        mark and book.lower().endswith((".xlsx", ".xlsm")) and not os.path.lexists(folder / path)
    )
    return (book, page) if names_page else (path, None)


def sheet_in(source: Source, encoding: str | None) -> Sheet:
    name, frame = source.name, source.frame
    if hasattr(frame, "__geo_interface__"):
        projected = bool(getattr(getattr(frame, "crs", None), "is_projected", False))
        return read_geojson(name, frame.__geo_interface__, projected)
    if frame is not None:
        return read_frame(name, frame)
    if is_workbook(source.content):
        return read_workbook(name, source.take(), source.page)
    with naming(name):
        as_json = looks_like_json(head_of(source.content))
        collection = parse_object(decode(source.take())) if as_json else None
    if collection is not None:
        return read_geojson(name, collection)
    return read_delimited(name, source.take(), encoding)
