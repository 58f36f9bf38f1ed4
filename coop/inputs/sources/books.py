"""The two libraries that open workbooks, behind one face.

openpyxl reads ordinary xlsx, with each cell's format, which tells the id 007 from the number 7.
calamine reads the rest: xls, xlsb, ods and Strict xlsx. What it leaves out is in the Markup.
"""

import contextlib
import io
import zipfile
from collections.abc import Iterator
from typing import Any, Protocol

from coop.inputs.limits import check_unpacked
from coop.inputs.sources.binary_markup import XLSB_BOOK, xls_markup, xlsb_markup
from coop.inputs.sources.markup import ZERO_PADDED, Markup, is_strict, ods_markup, xlsx_markup

OLD_EXCEL = b"\xd0\xcf\x11\xe0"

Values = list[Any]  # a row; a number that is shown with leading zeros is a Padded


class Padded(float):
    """A number that is shown as an id."""

    text: str


class Book(Protocol):
    @property
    def visible(self) -> dict[str, bool]:
        """By each sheet's title."""

    def rows(self, title: str) -> Iterator[Values]:
        """From the sheet's first row and column."""

    def markup(self, title: str) -> Markup: ...


@contextlib.contextmanager
def opened_book(content: bytes) -> Iterator[Book]:
    if content.startswith(OLD_EXCEL):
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
    return as_shown(value, cell.number_format or "") if type(value) in (int, float) else value


def as_shown(value: Any, number_format: str) -> Any:
    if type(value) in (int, float) and (zeros := ZERO_PADDED.fullmatch(number_format)):
        padded = Padded(value)
        padded.text = f"{value:0{len(zeros[0])}.{len(zeros[2] or '')}f}"
        return padded
    return value
