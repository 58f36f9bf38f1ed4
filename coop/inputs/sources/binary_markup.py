"""What the records of an xls or xlsb sheet say that calamine does not pass on.

The records and their fields are those of Microsoft's specifications [MS-XLS] and [MS-XLSB].
"""

import io
import itertools
import struct
import zipfile
from collections.abc import Iterator
from enum import IntEnum

from coop.inputs.sources.markup import (
    ITEMS_PER_CHECK,
    ZERO_PADDED,
    Cell,
    Markup,
    judge_formulas,
    targets,
)
from coop.protocol.deadline import check_deadline

Records = Iterator[tuple[int, bytes]]  # each with its type

XLSB_BOOK = "xl/workbook.bin"
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
_OTHER_ERROR = "#VALUE!"
_UNPRINTABLE = bytes(range(32))


class _Xls(IntEnum):
    FORMULA = 0x6
    END = 0xA
    COLUMNS = 0x7D
    SHEET = 0x85
    NUMBERS = 0xBD
    STYLE = 0xE0
    CALCULATED_BY = 0x1C1
    NUMBER = 0x203
    TRUTH_OR_ERROR = 0x205
    ROW = 0x208
    SHORT_NUMBER = 0x27E
    FORMAT = 0x41E
    BEGIN = 0x809


class _Xlsb(IntEnum):
    ROW = 0
    SHORT_NUMBER = 2
    ERROR = 3
    NUMBER = 5
    TEXT_FORMULA = 8
    NUMBER_FORMULA = 9
    TRUTH_FORMULA = 10
    ERROR_FORMULA = 11
    FORMAT = 44
    STYLE = 47
    COLUMNS = 60
    SHEET = 156
    CALCULATION = 157
    MERGED = 176
    CELL_STYLES = 617


def xls_markup(content: bytes, position: int) -> Markup:
    """The markup of the xls sheet that has this position among all, without its merged cells."""
    import olefile

    with olefile.OleFileIO(io.BytesIO(content)) as file:
        stream = file.openstream("Workbook" if file.exists("Workbook") else "Book").read()
    book = list(_xls_records(stream, 0))
    starts = [struct.unpack_from("<I", data)[0] for kind, data in book if kind == _Xls.SHEET]
    markup, padded = Markup(), _padded_styles(book, _Xls.FORMAT, _Xls.STYLE)
    results = _scan_xls(_xls_records(stream, starts[position]), padded, markup)
    # Spreadsheet programs leave this record. Libraries do not, and store 0 or an empty text.
    unsure = all(kind != _Xls.CALCULATED_BY for kind, _ in book)
    never_calculated = unsure and not any(results.values())
    judge_formulas(markup, dict.fromkeys(results) if never_calculated else results, unsure)
    return markup


def xlsb_markup(archive: zipfile.ZipFile, position: int) -> Markup:
    """The markup of the xlsb sheet that has this position among all."""
    book = list(_xlsb_records(archive.read(XLSB_BOOK)))
    sheet = [data for kind, data in book if kind == _Xlsb.SHEET][position]
    key = sheet[12 : 12 + 2 * struct.unpack_from("<I", sheet, 8)[0]].decode("utf-16-le")
    styles = [
        record
        for part in targets(archive, XLSB_BOOK, "styles").values()
        for record in _xlsb_records(archive.read(part))
    ]
    # The styles before these are only their templates.
    of_cells = itertools.dropwhile(lambda record: record[0] != _Xlsb.CELL_STYLES, styles)
    formats = [record for record in styles if record[0] == _Xlsb.FORMAT]
    markup, padded = Markup(), _padded_styles([*formats, *of_cells], _Xlsb.FORMAT, _Xlsb.STYLE)
    records = _xlsb_records(archive.read(targets(archive, XLSB_BOOK, "worksheet")[key]))
    # The first of its flags asks for a full calculation on loading.
    unsure = any(kind == _Xlsb.CALCULATION and any(f & 1 for f in d[24:25]) for kind, d in book)
    judge_formulas(markup, _scan_xlsb(records, padded, markup), unsure)
    return markup


def _scan_xls(records: Records, padded: dict[int, str], markup: Markup) -> dict[Cell, str | None]:
    """Fill in a sheet's markup. Returns each formula's saved result: "0", "", or else "?"."""
    results = dict[Cell, str | None]()
    for kind, data in records:
        row, column, style = struct.unpack("<3H", data[:6].ljust(6))
        match kind:
            case _Xls.TRUTH_OR_ERROR if data[7]:
                markup.texts[row, column] = _ERRORS.get(data[6], _OTHER_ERROR)
            case _Xls.FORMULA if data[12:14] == b"\xff\xff":  # Its result is no number.
                is_error, is_empty = data[6] == 2, data[6] == 3
                results[row, column] = "" if is_empty else "?"
                if is_error:
                    markup.texts[row, column] = _ERRORS.get(data[8], _OTHER_ERROR)
            case _Xls.FORMULA:
                results[row, column] = "?" if any(data[6:14]) else "0"
            case _Xls.NUMBERS if padded:
                for place, (own, _) in enumerate(struct.iter_unpack("<HI", data[4:-2]), column):
                    if own in padded:
                        markup.formats[row, place] = padded[own]
            case _Xls.ROW if data[12] & 0x20:
                markup.hidden_rows.append(row)
            case _Xls.COLUMNS if data[8] & 1:
                first, last = struct.unpack_from("<2H", data)
                markup.hide_columns(first, last + 1)
        if style in padded and kind in (_Xls.NUMBER, _Xls.SHORT_NUMBER, _Xls.FORMULA):
            markup.formats[row, column] = padded[style]
    return results


def _scan_xlsb(records: Records, padded: dict[int, str], markup: Markup) -> dict[Cell, str | None]:
    """Fill in a sheet's markup. Returns each formula's saved result: "0", or else "?"."""
    results, row = dict[Cell, str | None](), 0
    for kind, data in records:
        column, style = struct.unpack("<IH", data[:6].ljust(6))
        match kind:
            case _Xlsb.ROW:
                [row] = struct.unpack_from("<I", data)
                markup.hidden_rows += [row] * bool(data[11] & 0x10)
            case _Xlsb.ERROR | _Xlsb.ERROR_FORMULA:
                markup.texts[row, column] = _ERRORS.get(data[8], _OTHER_ERROR)
            case _Xlsb.COLUMNS if data[16] & 1:
                first, last = struct.unpack_from("<2I", data)
                markup.hide_columns(first, last + 1)
            case _Xlsb.MERGED:
                top, bottom, left, right = struct.unpack("<4I", data)
                markup.merged.append(((top, left), (bottom, right)))
        if _Xlsb.TEXT_FORMULA <= kind <= _Xlsb.ERROR_FORMULA:
            is_zero = kind == _Xlsb.NUMBER_FORMULA and not any(data[8:16])
            results[row, column] = "0" if is_zero else "?"
        if style in padded and kind in (_Xlsb.NUMBER, _Xlsb.SHORT_NUMBER, _Xlsb.NUMBER_FORMULA):
            markup.formats[row, column] = padded[style]
    return results


def _padded_styles(records: list[tuple[int, bytes]], format: int, style: int) -> dict[int, str]:
    """The number formats that show leading zeros, by the positions of the styles that have them."""
    # Each version stores the text differently, but the rest of a short one's bytes are unprintable.
    formats = {
        data[:2]: data[2:].translate(None, _UNPRINTABLE).decode("latin-1")
        for kind, data in records
        if kind == format
    }
    used = (formats.get(data[2:4], "") for kind, data in records if kind == style)
    return {position: text for position, text in enumerate(used) if ZERO_PADDED.fullmatch(text)}


def _xls_records(stream: bytes, at: int) -> Records:
    """The records of the book or the sheet that starts here, without those of its charts."""
    depth = 0
    for count in itertools.count(1):
        if at + 4 > len(stream):
            return
        kind, size = struct.unpack_from("<2H", stream, at)
        at += 4 + size
        depth += (kind == _Xls.BEGIN) - (kind == _Xls.END)
        if depth < 1:
            return
        if depth == 1:
            yield kind, stream[at - size : at]
        if count % ITEMS_PER_CHECK == 0:
            check_deadline()


def _xlsb_records(part: bytes) -> Records:
    stream = io.BytesIO(part)

    def number() -> int:
        """Read a number that has seven bits to a byte, the lowest first."""
        [byte] = stream.read(1)
        return byte if byte < 0x80 else byte - 0x80 + (number() << 7)

    for count in itertools.count(1):
        if stream.tell() == len(part):
            return
        yield number(), stream.read(number())
        if count % ITEMS_PER_CHECK == 0:
            check_deadline()
