"""CSV and TSV, with the delimiter that the content shows."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator

from coop.formats.encodings import LEGACY, encoding_of, head_of
from coop.formats.files import naming
from coop.formats.tables.grid import Block, Row, sheet_of
from coop.formats.tables.sheet import SAMPLE_ROWS, SEPARATOR, Sheet
from coop.protocol.errors import InputError

# Of two that fit equally, the earlier is the less likely to be part of a cell.
DELIMITERS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma"}
_CHUNK = 1 << 16
_END = "\ud800"  # No decoded text holds it.
_DECLARED = re.compile(r'"?sep=(.)"?\W*?\n', re.IGNORECASE)


def read_delimited(name: str, content: bytes, legacy: str | None) -> Sheet:
    with naming(name):
        encoding = encoding_of(content, legacy)
        head = head_of(content)
        declared = _DECLARED.match(head)
        delimiter = declared[1] if declared else _sniff(head)
    sheet = sheet_of(name, _rows(name, content, encoding, delimiter, skip_first=bool(declared)))
    sheet.delimiter = delimiter
    if delimiter != ",":
        sheet.remarks.append(f"{DELIMITERS.get(delimiter, repr(delimiter))}-separated")
    if encoding == LEGACY and not legacy:
        sheet.remarks.append("taken for Windows-1252, as it is not Unicode (see --encoding)")
    return sheet


def _sniff(head: str) -> str:
    def rows_alike(delimiter: str) -> int:
        try:
            rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
            return max(Counter(len(row) for row in rows if len(row) > 1).values(), default=0)
        except csv.Error:
            return 0

    lines = [line + "\n" for line in head.split("\n") if line.strip()][:SAMPLE_ROWS]
    best = max(DELIMITERS, key=rows_alike)
    if not rows_alike(best):
        cause = "no comma, semicolon or tab separates its columns" if lines else "it is empty"
        raise InputError(f"there is no table: {cause}")
    return best


def _rows(
    name: str, content: bytes, encoding: str, delimiter: str, skip_first: bool
) -> Iterator[Row | Block]:
    """The first rows and the last come one by one, since titles and footnotes are among them."""
    with io.TextIOWrapper(io.BytesIO(content.rstrip(b"\x1a")), encoding, "coop-legacy") as text:
        if skip_first:
            text.readline()
            yield []
        done, lines = int(skip_first), text.readlines(_CHUNK)
        while lines:
            chunk, following = "".join(lines), text.readlines(_CHUNK)
            if chunk.count('"') % 2:  # A quoted cell may run on into the following lines.
                yield from _parsed(name, itertools.chain(lines, following, text), delimiter, done)
                return
            inside = done > SAMPLE_ROWS and 2 * len(following) > len(lines)
            if inside and (block := _regular(chunk, len(lines), delimiter)):
                yield block
            else:
                yield from _parsed(name, lines, delimiter, done)
            done, lines = done + len(lines), following


def _regular(chunk: str, rows: int, delimiter: str) -> Block | None:
    """Full rows, with quotes around all cells of a column or none, split five times as fast."""
    cells = chunk.replace("\n", f"{delimiter}\n{delimiter}").split(delimiter)[:-1]
    stride = len(cells) // rows
    if len(cells) % rows or cells[stride - 1 :: stride].count("\n") != rows or SEPARATOR in chunk:
        return None
    columns = [SEPARATOR.join(cells[place::stride]) for place in range(stride - 1)]
    for place, column in enumerate(columns):
        if '"' in column:
            columns[place] = bare = column.replace('"', "")
            if column != '"' + bare.replace(SEPARATOR, f'"{SEPARATOR}"') + '"':
                return None
    return Block(rows, columns)


def _parsed(name: str, lines: Iterable[str], delimiter: str, before: int) -> Iterator[Row]:
    # An open quote would swallow the rest of the file, and this last line with it.
    reader = csv.reader(itertools.chain(lines, [_END]), delimiter=delimiter, skipinitialspace=True)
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
