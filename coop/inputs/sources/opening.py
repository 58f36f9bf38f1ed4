"""Opens a path, an open file or a data frame, and tells by its content what it holds."""

import contextlib
import os
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from coop.inputs.encodings import decode, head_of
from coop.inputs.extras import from_gis
from coop.inputs.files import ZIP_MAGIC, naming, read_bytes, read_stream
from coop.inputs.json_text import looks_like_json, parse_object
from coop.inputs.reading import Reading
from coop.inputs.sheets.sheet import Sheet
from coop.inputs.sources.companions import Beside, read_beside
from coop.inputs.sources.delimited import DELIMITERS, is_block, is_space_separated, read_delimited
from coop.inputs.sources.foreign import refuse_foreign
from coop.inputs.sources.frames import is_frame, read_frame
from coop.inputs.sources.geojson import looks_like_geojson, read_geojson
from coop.inputs.sources.layers import is_layer, read_layer
from coop.inputs.sources.osrm import is_osrm, looks_like_osrm, read_osrm
from coop.inputs.sources.workbook import is_workbook, read_workbook
from coop.inputs.words import fault_in
from coop.protocol.errors import InputError

_PARQUET = b"PAR1\x15"
_WITH_PAGES = re.compile(r"(.*\.(?:xls[xmb]?|ods|gpkg|zip))#(.*)", re.IGNORECASE | re.DOTALL)

_LINES = 12  # in which a delimiter is looked for, since a title may come first


@dataclass
class Source:
    """An opened file's content, or a frame."""

    name: str
    content: bytes = b""
    frame: Any = None
    page: str | None = None  # a workbook's sheet, or a layer
    beside: Beside = lambda ending: None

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
            return Source(
                path, read_bytes(path), page=page, beside=partial(read_beside, Path(path))
            )
    if hasattr(given, "read"):
        name = str(getattr(given, "name", f"the {role} file"))
        with naming(name):
            source = Source(name, read_stream(given))
        if _is_open_at(given, name):
            source.beside = partial(read_beside, Path(name))
        return source
    raise InputError(
        f"{role} must be a path, an open file or a data frame, not {type(given).__name__}"
    )


def split_page(path: str, folder: Path = Path()) -> tuple[str, str | None]:
    """A path and the sheet or layer that it names, as in "book.xlsx#Sites", if that is no file."""
    match = _WITH_PAGES.fullmatch(path)
    return (match[1], match[2]) if match and not os.path.lexists(folder / path) else (path, None)


def _is_binary_table(source: Source) -> bool:
    content = source.content
    packed = content.startswith(_PARQUET) or is_layer(content) or is_workbook(content)
    return packed or source.frame is not None


def is_table(source: Source, is_document: Callable[[str], bool], beside_tables: bool) -> bool:
    """Does the source hold a table, rather than a document?

    `is_document` is given the text's start, and knows the families' own formats.
    With other tables beside it, a list of names or a block of numbers is a table too. A file of a
    kind that is neither a table nor a document is refused.
    """
    if _is_binary_table(source):
        return True
    if source.content.startswith(ZIP_MAGIC):
        return False
    refuse_foreign(source.content)
    head = head_of(source.content)
    if looks_like_json(head):
        return looks_like_geojson(head) or (looks_like_osrm(head) and not is_document(head))
    if beside_tables and (is_block(head) or not (opens_with_numbers(head) or is_document(head))):
        return True
    delimited = any(mark in line for line in _first_lines(head) for mark in DELIMITERS)
    tabular = delimited or is_space_separated(head)
    return tabular and not (opens_with_numbers(head) or is_document(head))


def opens_with_numbers(head: str, or_words: Collection[str] = ()) -> bool:
    """Does the text open with numbers, as the benchmark formats do and a table does not?"""
    lines = _first_lines(head)
    if len(lines) > 1 and lines[0].startswith("\t") and not lines[1][0].isspace():
        return False  # An empty corner cell.
    words = [*lines[0].split()[:3], *lines[1].split()[:1]] if len(lines) > 1 else head.split()[:1]
    return not any(fault_in(word) and word.lower() not in or_words for word in words)


def sheet_in(source: Source, reading: Reading, lone: bool = False) -> Sheet:
    """The table in a source of any kind. With `lone`, a single column of text is one too."""
    name, frame, content = source.name, source.frame, source.take()
    if frame is not None:
        if is_frame(frame):
            return read_frame(name, frame)
        return read_geojson(name, frame.__geo_interface__)
    if is_layer(content):
        return read_layer(name, content, source.page, source.beside, reading.encoding)
    if is_workbook(content):
        return read_workbook(name, content, source.page, reading)
    if content.startswith(_PARQUET):
        with naming(name):
            from_gis("pyarrow.parquet", "Parquet")
        from coop.inputs.sources.parquet import read_parquet

        return read_parquet(name, content)
    with naming(name):
        refuse_foreign(content)
        document = parse_object(decode(content)) if looks_like_json(head_of(content)) else None
    if document is None:
        return read_delimited(name, content, reading, lone)
    if is_osrm(document):
        return read_osrm(name, document, reading.columns.get("cost"))
    return read_geojson(name, document)


def _is_open_at(stream: Any, path: str) -> bool:
    """Is the stream this file? An upload has a name too, which says nothing about this disk."""
    with contextlib.suppress(AttributeError, OSError, ValueError):
        return os.path.samestat(os.fstat(stream.fileno()), Path(path).stat())
    return False


def _first_lines(head: str) -> list[str]:
    return [line for line in head.split("\n") if line.strip()][:_LINES]
