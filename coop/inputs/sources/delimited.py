"""CSV and TSV, with the delimiter that the content shows."""

import codecs
import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterator

from coop.inputs.encodings import LEGACY, LEGACY_REMARK, encoding_of, head_of
from coop.inputs.files import naming
from coop.inputs.reading import Reading
from coop.inputs.sheets.cells import SEPARATOR, Cells
from coop.inputs.sheets.grid import Block, sheet_of
from coop.inputs.sheets.sheet import SAMPLE_ROWS, Row, Sheet, filled, looks_numeric
from coop.protocol.errors import InputError

# Of two that fit equally, the earlier is the less likely to be part of a cell.
DELIMITERS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma"}
_CHUNK = 1 << 16  # bytes that are split at once
# A file of more than such a piece repays the time that pyarrow takes to load.
_ARROW_CHUNK = 1 << 23
_LONGEST_SHAPE = 1 << 27  # characters of WKT in one cell
_END = "\ud800"  # No decoded text holds it.
_DECLARED = re.compile(r'"?sep=(.)"?\W*?\n', re.IGNORECASE)
_QUOTED_WORDS = re.compile(r'\s*"[^"\n]*"( "[^"\n]*")+ *\n')

# Finds the columns of whole lines faster than the csv module; or gives up and finds none.
Splitter = Callable[[bytes, str], list[Cells]]


def read_delimited(name: str, content: bytes, reading: Reading, lone: bool = False) -> Sheet:
    """The table in delimited text. With `lone`, a single column is a table too."""
    with naming(name):
        encoding = encoding_of(content, reading.encoding)
        head = head_of(content)
        declared = _DECLARED.match(head)
        delimiter = declared[1] if declared else _sniff(head, lone)
    if "POLYGON" in head:  # An outline is longer than any cell that the csv module expects.
        csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_SHAPE))
    if not encoding.startswith("utf-8"):
        content = content.decode(encoding, "coop-legacy").encode()
    rows = _rows(name, content.rstrip(b"\x1a"), delimiter)
    if declared:
        rows = itertools.chain([Row()], itertools.islice(rows, 1, None))
    elif _lacks_corner(head, delimiter):
        header = ["", *_first_rows(head, delimiter)[0]]
        rows = itertools.chain([header], itertools.islice(rows, 1, None))
    sheet = sheet_of(name, rows, reading.vocabulary)
    sheet.delimiter = delimiter
    if delimiter != ",":
        known = DELIMITERS | {" ": "space"}
        sheet.remarks.append(f"{known.get(delimiter, repr(delimiter))}-separated")
    if encoding == LEGACY and not reading.encoding:
        sheet.remarks.append(LEGACY_REMARK)
    return sheet


def is_space_separated(head: str) -> bool:
    """Is it words above rows of one length that have numbers, as R and `column -t` write?"""
    if _QUOTED_WORDS.match(head):
        return True
    header, *body = list(map(filled, _first_rows(head, " "))) or [[]]
    widths = set(map(len, body))
    regular = len(header) > 1 and widths in ({len(header)}, {len(header) + 1})
    return regular and not looks_numeric(header[0]) and any(map(looks_numeric, body[0]))


def is_block(head: str) -> bool:
    """Is it nothing but numbers between spaces, as many in each line, as numpy's savetxt writes?"""
    lines = itertools.islice(filter(str.strip, io.StringIO(head)), SAMPLE_ROWS)
    rows = [line.split() for line in lines]
    if len(rows) > 2 and not head.endswith("\n"):
        rows.pop()  # It may be cut short.
    regular = len(set(map(len, rows))) == 1 and len(rows[0]) > 1
    return regular and all(looks_numeric(cell) for row in rows for cell in row)


def _first_rows(head: str, delimiter: str) -> list[Row]:
    lines = (line for line in io.StringIO(head) if line.strip())
    try:
        sample = itertools.islice(lines, SAMPLE_ROWS)
        return list(csv.reader(sample, delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return []


def _sniff(head: str, lone: bool) -> str:
    """The delimiter that gives the most rows one width."""

    def rows_alike(delimiter: str) -> int:
        widths = Counter(len(row) for row in _first_rows(head, delimiter) if len(row) > 1)
        return max(widths.values(), default=0)

    best = max(DELIMITERS, key=rows_alike)
    spaced = not rows_alike(best) and (is_space_separated(head) or is_block(head))
    if _QUOTED_WORDS.match(head) or spaced:
        return " "
    if not (rows_alike(best) or lone):
        cause = "no comma, semicolon or tab separates its columns"
        raise InputError(f"there is no table: {cause if head.strip() else 'it is empty'}")
    return best if rows_alike(best) else ","


def _lacks_corner(head: str, delimiter: str) -> bool:
    """Is the corner cell missing? R quotes all names of columns and rows, and writes no corner."""
    name = r'"[^"\n]*"'
    if not re.match(rf'{name}({re.escape(delimiter)}{name})*\n"', head):
        return False
    header, *body = _first_rows(head, delimiter) or [[]]
    return {len(row) for row in body} == {len(header) + 1} and any(row[-1] for row in body)


def _rows(name: str, content: bytes, delimiter: str) -> Iterator[Row | Block]:
    """A file's rows, in blocks but for the first and last, where titles and footnotes are."""
    split, size = _splitter(len(content))
    start, lines = len(codecs.BOM_UTF8) * content.startswith(codecs.BOM_UTF8), 0
    while start < len(content):
        room = len(content) - 2 * _CHUNK - start
        inside = lines > SAMPLE_ROWS and room > 0 and delimiter != " "
        piece = content[start : _end_of_row(content, start, min(size, room) if inside else _CHUNK)]
        start += len(piece)
        if inside and start < len(content) and (columns := split(piece, delimiter)):
            yield (block := Block(len(columns[0]), columns))
            lines += block.size
        else:
            yield from _parsed(name, text := _decoded(piece), delimiter, lines)
            lines += text.count("\n")


def _splitter(length: int) -> tuple[Splitter, int]:
    """The fastest splitter for a file of this length, and the size of the pieces that it likes."""
    if length > _ARROW_CHUNK:
        try:
            from coop.inputs.sheets.arrow_cells import split_by_arrow
        except ImportError:
            pass
        else:
            return split_by_arrow, _ARROW_CHUNK
    return _split_plainly, _CHUNK


def _end_of_row(content: bytes, start: int, least: int) -> int:
    """The first end of a line, at least so far on, that is not inside quotes."""
    end = content.find(b"\n", start + least) + 1 or len(content)
    quotes = content.count(b'"', start, end) if content.find(b'"', start, end) >= 0 else 0
    while quotes % 2 and end < len(content):
        start, quote = end, content.find(b'"', end)
        end = (content.find(b"\n", quote) + 1 if quote >= 0 else 0) or len(content)
        quotes += content.count(b'"', start, end)
    return end


def _decoded(piece: bytes) -> str:
    text = piece.decode("utf-8", "coop-legacy")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _split_plainly(piece: bytes, delimiter: str) -> list[Cells]:
    """The columns of full rows, with quotes around all cells of a column or none; else nothing."""
    text = _decoded(piece)
    cells, rows = text.replace("\n", f"{delimiter}\n{delimiter}").split(delimiter), text.count("\n")
    stride, rest = divmod(len(cells) - 1, rows)
    if rest or cells[stride - 1 :: stride].count("\n") != rows or SEPARATOR in text:
        return []
    columns = [SEPARATOR.join(cells[place:-1:stride]) for place in range(stride - 1)]
    for place, column in enumerate(columns):
        if '"' in column:
            columns[place] = bare = column.replace('"', "")
            if column != '"' + bare.replace(SEPARATOR, f'"{SEPARATOR}"') + '"':
                return []
    return list(map(Cells, columns))


def _parsed(name: str, text: str, delimiter: str, before: int) -> Iterator[Row]:
    # An open quote would swallow the rest of the file, and this last line with it.
    lines = itertools.chain(io.StringIO(text), [_END])
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        start = 1
        for row in reader:
            if row == [_END]:
                return
            if row and row[-1].endswith(_END):
                place = f"line {before + start}, column {len(row)}"
                raise InputError(f"{name}: {place}: this quote is never closed")
            start = reader.line_num + 1
            yield row
    except csv.Error as error:
        raise InputError(f"{name}: line {before + start}: {error}; is a quote open?") from None
