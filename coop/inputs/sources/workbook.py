"""One sheet of a workbook, with its cells as a person sees them.

openpyxl reads ordinary xlsx, with each cell's format, which tells the id 007 from the number 7.
calamine reads the rest: xls, xlsb, ods and Strict xlsx. What they leave out is in the Markup.
"""

import contextlib
import io
import itertools
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, Protocol

import numpy as np

from coop.inputs.files import naming
from coop.inputs.limits import check_unpacked
from coop.inputs.reading import Reading
from coop.inputs.sheets.grid import sheet_of
from coop.inputs.sheets.sheet import (
    SAMPLE_ROWS,
    UNCALCULATED,
    Row,
    Sheet,
    choose_page,
    number_text,
    quoted,
    some,
    unescaped,
)
from coop.inputs.sources.binary_markup import XLSB_BOOK, xls_markup, xlsb_markup
from coop.inputs.sources.markup import ZERO_PADDED, Markup, is_strict, ods_markup, xlsx_markup
from coop.protocol.data.arrays import Floats
from coop.protocol.deadline import OutOfTimeError
from coop.protocol.errors import InputError
from coop.protocol.wording import counted

# The header of one of its entries, which is found even in an archive that is cut off.
_ENTRY = re.compile(
    rb"PK\x03\x04.{26}(xl/|\[Content_Types\]|content\.xml|mimetype.{0,99}\.spreadsheet)", re.DOTALL
)
_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"

Values = list[Any]  # a row; a number that is shown with leading zeros is a Padded


class Padded(float):
    """A number that is shown as an id."""

    text: str


class Book(Protocol):
    """A workbook, whichever library has opened it."""

    @property
    def visible(self) -> dict[str, bool]:
        """Whether each sheet is shown, by its title."""

    def rows(self, title: str) -> Iterator[Values]:
        """A sheet's values, from its first row and column."""

    def markup(self, title: str) -> Markup: ...


def is_workbook(content: bytes) -> bool:
    zipped = content.startswith(b"PK") and bool(_ENTRY.search(content))
    return zipped or content.startswith(_OLD_EXCEL)


def read_workbook(name: str, content: bytes, wanted: str | None, reading: Reading) -> Sheet:
    with _opened(name, content) as book:
        with naming(name):
            title = _choose(name, book, wanted)
        markup, numbers = book.markup(title), list[Floats]()
        rows = _texts(_as_seen(book.rows(title), markup), numbers)
        sheet = sheet_of(name if wanted is None else f"{name}#{title}", rows, reading.vocabulary)
    if len(book.visible) > 1 and wanted is None:
        hidden = [quoted(other) for other, shown in book.visible.items() if not shown]
        passed_over = f", not the hidden {some(hidden)}" * bool(hidden and book.visible[title])
        sheet.remarks.append(f"sheet {quoted(title)}{passed_over}")
    known = np.full((len(sheet), sheet.columns[-1].position + 1), np.nan)
    for target, row in zip(known, sheet.rows.tolist(), strict=True):
        values = numbers[row - 1][: len(target)]
        target[: len(values)] = values
    for column in sheet.columns:
        column.known = known[:, column.position]
    if not book.visible[title]:
        sheet.warn(f"sheet {quoted(title)} is hidden, and was read all the same", sure=bool(wanted))
    _report(sheet, markup)
    return sheet


def titles_in(name: str, content: bytes) -> list[str]:
    with _opened(name, content) as book:
        return list(book.visible)


@contextlib.contextmanager
def _opened(name: str, content: bytes) -> Iterator[Book]:
    """Open a workbook, and turn whatever the libraries raise on a damaged one into an InputError.

    They also warn of styles that they skip, which is silenced.
    """
    if content.startswith(_OLD_EXCEL) and _ENCRYPTED in content:
        raise InputError(f"{name}: the workbook is locked: save it without a password")
    try:
        with warnings.catch_warnings(action="ignore"), contextlib.ExitStack() as cleanup:
            with naming(name):
                book = cleanup.enter_context(_opened_book(content))
            yield book
    except (InputError, OutOfTimeError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in Rust is no Exception.
        raise InputError(f"{name}: the workbook is cut off or damaged: {error}") from None


def _choose(name: str, book: Book, wanted: str | None) -> str:
    def has_table(title: str) -> bool:
        rows = itertools.islice(book.rows(title), SAMPLE_ROWS)
        return sum(sum(value not in (None, "") for value in row) > 1 for row in rows) > 1

    titles = likely = list(book.visible)
    if wanted is None and len(titles) > 1:
        shown = [title for title in titles if book.visible[title]] or titles
        likely = list(filter(has_table, shown)) or list(filter(has_table, titles)) or shown[:1]
    return choose_page(name, "sheet", titles, likely, wanted)


def _as_seen(rows: Iterator[Values], markup: Markup) -> Iterator[Values]:
    """The rows with their errors, leading zeros and merged cells as a person sees them.

    A merged cell holds for each row that it spans and, if it is a number, each column.
    """
    special: defaultdict[int, dict[int, Any]] = defaultdict(dict)
    for (row, column), text in markup.texts.items():
        special[row][column] = text
    for row, column in markup.uncalculated:
        special[row][column] = UNCALCULATED
    waiting, spans = sorted(markup.merged, reverse=True), list[tuple[int, dict[int, Any]]]()
    for row, values in enumerate(rows):
        if markup.formats:
            formats = (markup.formats.get((row, column), "") for column in range(len(values)))
            values = list(map(_as_shown, values, formats))
        _put(values, special.pop(row, {}))
        # pandas overstates its spans, so one ends where a cell has a value of its own.
        spans = [
            (end, cells) for end, cells in spans if end >= row and _is_empty(values, min(cells))
        ]
        while waiting and waiting[-1][0][0] <= row:
            (_, left), (bottom, right) = waiting.pop()
            value = values[left] if left < len(values) else None
            columns = range(left, (right if _is_number(value) else left) + 1)
            spans.append((bottom, dict.fromkeys(columns, value)))
        for _, cells in spans:
            _put(values, cells)
        yield values


def _is_empty(values: Values, column: int) -> bool:
    return column >= len(values) or values[column] in (None, "")


def _put(values: Values, cells: dict[int, Any]) -> None:
    for column, value in cells.items():
        values += [None] * (column + 1 - len(values))
        values[column] = value


def _texts(rows: Iterator[Values], numbers: list[Floats]) -> Iterator[Row]:
    """The rows as text. Adds to `numbers`, for each row, the cells that are stored as such."""
    for values in rows:
        numbers.append(np.array([v if _is_number(v) else np.nan for v in values], np.float64))
        yield list(map(_text, values))


def _is_number(value: object) -> bool:
    return type(value) in (int, float, Padded)


def _text(value: Any) -> str:
    if _is_number(value):
        return value.text if isinstance(value, Padded) else number_text(value)
    return "" if value is None else unescaped(str(value))


def _report(sheet: Sheet, markup: Markup) -> None:
    """Warn of what was read that the person who saved the file may not have seen."""
    rows = np.intersect1d(np.array(markup.hidden_rows, np.int64) + 1, sheet.rows).tolist()
    hidden = set(markup.hidden_columns)
    columns = [quoted(column.name) for column in sheet.columns if column.position in hidden]
    for noun, found in (("row", rows), ("column", columns)):
        if found:
            which = f"{counted(len(found), f'hidden {noun}')} ({some(found)})"
            sheet.warn(f"{which} read like the others; to leave one out, delete it")
    if markup.doubtful_zeros:
        sheet.warn(
            f"the saved result of {counted(markup.doubtful_zeros, 'formula')} is 0, which may be "
            "a placeholder: recalculate the workbook and save it again"
        )


@contextlib.contextmanager
def _opened_book(content: bytes) -> Iterator[Book]:
    if content.startswith(_OLD_EXCEL):
        yield _CalamineBook(content, None)
        return
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_unpacked(sum(entry.file_size for entry in archive.infolist()))
        if {"content.xml", XLSB_BOOK} & set(archive.namelist()) or is_strict(archive):
            yield _CalamineBook(content, archive)
        else:
            with contextlib.closing(book := _OpenpyxlBook(content, archive)):
                yield book


class _OpenpyxlBook:
    def __init__(self, content: bytes, archive: zipfile.ZipFile) -> None:
        import openpyxl

        self._archive = archive
        self._book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        self.visible = {page.title: page.sheet_state == "visible" for page in self._book.worksheets}

    def rows(self, title: str) -> Iterator[Values]:
        page = self._book[title]
        page.reset_dimensions()  # Those that a file states are often wrong.
        return (list(map(_value_of, cells)) for cells in page.iter_rows())

    def markup(self, title: str) -> Markup:
        return xlsx_markup(self._archive, title)

    def close(self) -> None:
        self._book.close()


class _CalamineBook:
    def __init__(self, content: bytes, archive: zipfile.ZipFile | None) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        self._content, self._archive = content, archive
        self._book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        self.visible = {
            page.name: page.visible == SheetVisibleEnum.Visible
            for page in self._book.sheets_metadata
            if page.typ == SheetTypeEnum.WorkSheet
        }

    def rows(self, title: str) -> Iterator[Values]:
        return iter(self._book.get_sheet_by_name(title).to_python(skip_empty_area=False))

    def markup(self, title: str) -> Markup:
        position = self._book.sheet_names.index(title)
        if self._archive is None:
            markup = xls_markup(self._content, position)
            markup.merged = self._book.get_sheet_by_name(title).merged_cell_ranges or []
            return markup
        if XLSB_BOOK in (parts := self._archive.namelist()):
            return xlsb_markup(self._archive, position)
        return (ods_markup if "content.xml" in parts else xlsx_markup)(self._archive, title)


def _value_of(cell: Any) -> Any:
    value = cell.value
    return _as_shown(value, cell.number_format or "") if type(value) in (int, float) else value


def _as_shown(value: Any, number_format: str) -> Any:
    if type(value) in (int, float) and (zeros := ZERO_PADDED.fullmatch(number_format)):
        padded = Padded(value)
        padded.text = f"{value:0{len(zeros[0])}.{len(zeros[2] or '')}f}"
        return padded
    return value
