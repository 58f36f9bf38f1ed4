"""One worksheet of an xlsx file."""

import contextlib
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

import numpy as np

from coop.formats.limits import largest_file, size_text
from coop.formats.tables.grid import Row, sheet_of
from coop.formats.tables.sheet import SAMPLE_ROWS, Sheet, number_text, quoted
from coop.protocol.deadline import OutOfTimeError
from coop.protocol.errors import InputError

_ZERO_PADDED = re.compile(r"(00+)(?:\.(0+))?")


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK") and (b"xl/" in content or b"[Content_Types]" in content)


def read_workbook(name: str, content: bytes, wanted: str | None) -> Sheet:
    import openpyxl

    with _explained(name):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > largest_file():
                raise InputError(f"{name}: unpacks to more than {size_text(largest_file())}")
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        with contextlib.closing(book):
            page = _choose(name, book.worksheets, wanted)
            numbers: list[Any] = []  # for each row, which of its cells are numbers
            title = name if wanted is None else f"{name}#{page.title}"
            sheet = sheet_of(title, _rows(page, numbers))
    if len(book.worksheets) > 1 and wanted is None:
        sheet.remarks.append(f"sheet {quoted(page.title)}")
    known = np.full((len(sheet), sheet.columns[-1].position + 1), np.nan)
    for target, row in zip(known, sheet.rows.tolist(), strict=True):
        values = numbers[row - 1][: len(target)]
        target[: len(values)] = values
    for column in sheet.columns:
        column.known = known[:, column.position]
    return sheet


@contextlib.contextmanager
def _explained(name: str) -> Iterator[None]:
    """openpyxl warns of styles that it skips, and raises anything at all on a damaged file."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, OutOfTimeError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"{name}: the workbook is cut off or damaged: {error}") from None


def _choose(name: str, pages: list[Any], wanted: str | None) -> Any:
    for page in pages:
        page.reset_dimensions()  # Those that a file states are often wrong.
    if wanted is None:
        shown = [page for page in pages if page.sheet_state == "visible"] or pages
        found = [page for page in shown if _has_table(page)] or shown[:1]
    else:
        found = [page for page in pages if page.title.casefold() == wanted.casefold()]
    if len(found) != 1:
        choices = ", ".join(quoted(page.title) for page in found or pages)
        cause = "several sheets hold a table" if found else f"there is no sheet {wanted!r}"
        raise InputError(f"{name}: {cause}; name one of {choices}, as in {name}#SHEET")
    return found[0]


def _has_table(page: Any) -> bool:
    rows = itertools.islice(page.iter_rows(values_only=True), SAMPLE_ROWS)
    return sum(sum(value is not None for value in row) > 1 for row in rows) > 1


def _rows(page: Any, numbers: list[Any]) -> Iterator[Row]:
    for cells in page.iter_rows():
        values = [cell.value if type(cell.value) in (int, float) else np.nan for cell in cells]
        numbers.append(np.array(values, np.float64))
        yield [_text(cell) for cell in cells]


def _text(cell: Any) -> str:
    value = cell.value
    if type(value) not in (int, float):
        return "" if value is None else str(value)
    if padding := _ZERO_PADDED.fullmatch(cell.number_format or ""):  # An id, as it is shown.
        return f"{value:0{len(padding[0])}.{len(padding[2] or '')}f}"
    return number_text(value)
