"""What a sheet's XML says that the spreadsheet libraries do not pass on."""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from coop.protocol.deadline import check_deadline

Cell = tuple[int, int]  # its row and column, from 0

ZERO_PADDED = re.compile(r"(00+)(?:\.(0+))?")  # a number format
_LEADING_ZERO = re.compile(r"0\d+(\.\d+)?")
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:(\d+)(\.\d+)?S)?)?")
_REFERENCE = re.compile(r"([A-Z]{1,3})(\d+)")
# Unless the XML has one of these, it need not be parsed a second time.
_OF_INTEREST = re.compile(rb"""[<:](f[ >/]|mergeCell )|hidden=["'][1t]|t=["']e["']""")
_MOST_ROWS, _MOST_COLUMNS = 1 << 20, 1 << 14  # of any spreadsheet program
ITEMS_PER_CHECK = 50_000  # elements or records, between checks of the deadline


@dataclass
class Markup:
    merged: list[tuple[Cell, Cell]] = field(default_factory=list)  # first and last cells
    hidden_rows: list[int] = field(default_factory=list)
    hidden_columns: list[int] = field(default_factory=list)
    uncalculated: set[Cell] = field(default_factory=set)
    texts: dict[Cell, str] = field(default_factory=dict)  # of errors such as #REF!, and of times
    formats: dict[Cell, str] = field(default_factory=dict)  # those that show leading zeros
    doubtful_zeros: int = 0  # formulas whose saved 0 may be a placeholder

    def hide_columns(self, start: int, end: int) -> None:
        self.hidden_columns += range(start, min(end, _MOST_COLUMNS))


def is_strict(archive: zipfile.ZipFile) -> bool:
    return b"purl.oclc.org/ooxml" in archive.read("_rels/.rels")


def xlsx_markup(archive: zipfile.ZipFile, title: str) -> Markup:
    book = targets(archive, "", "officeDocument").popitem()[1]
    stated = [(tag, _attributes(element)) for tag, element in _elements(archive.read(book))]
    [key] = (own["id"] for tag, own in stated if tag == "sheet" and own["name"] == title)
    content, markup = archive.read(targets(archive, book, "worksheet")[key]), Markup()
    padded = _padded_styles(archive, book) if is_strict(archive) else {}  # Else openpyxl knows.
    if padded or _OF_INTEREST.search(content):
        formulas = _scan_xlsx(content, padded, markup)
        # A spreadsheet program does not ask for this, having just calculated.
        unsure = any(own.get("fullCalcOnLoad") in ("1", "true") for _, own in stated)
        judge_formulas(markup, formulas, unsure)
    return markup


def ods_markup(archive: zipfile.ZipFile, title: str) -> Markup:
    markup, row, described, inside = Markup(), 0, 0, False
    for tag, element in _elements(archive.read("content.xml"), starts_of="table"):
        own = _attributes(element)
        hidden = own.get("visibility", "visible") != "visible"
        if tag == "table":
            if inside:
                break
            inside = own.get("name") == title
        elif tag == "table-column" and inside:
            width = int(own.get("number-columns-repeated", 1))
            markup.hide_columns(described, described + width * hidden)
            described += width
        elif tag == "table-row":
            if inside:
                height = int(own.get("number-rows-repeated", 1))
                rows = range(row, min(row + height, _MOST_ROWS))
                markup.hidden_rows += rows if hidden else ()
                _scan_ods_row(element, rows, markup)
                row += height
            element.clear()
    return markup


def _scan_ods_row(cells: Any, rows: range, markup: Markup) -> None:
    """Add a row's markup. Equal neighbours are stored once, whether cells or rows."""
    end = 0
    for cell in cells:
        own, shown = _attributes(cell), _shown(cell)
        column, end = end, end + int(own.get("number-columns-repeated", 1))
        down, across = (int(own.get(f"number-{x}-spanned", 1)) or 1 for x in ("rows", "columns"))
        if down * across > 1:
            markup.merged.append(
                ((rows.start, column), (rows.start + down - 1, column + across - 1))
            )
        places = ((row, each) for row in rows for each in range(column, min(end, _MOST_COLUMNS)))
        match own:
            case {"value-type": "error"}:
                markup.texts |= dict.fromkeys(places, shown)
            case {"time-value": duration} if parts := _DURATION.fullmatch(duration):
                markup.texts |= dict.fromkeys(places, _clock_text(parts))
            case {"value": value} if _LEADING_ZERO.fullmatch(shown) and float(shown) == float(
                value
            ):
                markup.formats |= dict.fromkeys(places, re.sub(r"\d", "0", shown))
            case {"formula": _} if "value-type" not in own and not len(cell):
                markup.uncalculated.update(places)


def _shown(cell: Any) -> str:
    """The text of a cell's paragraphs, without that of a comment on it."""
    return "".join(text for part in cell if _local(part.tag) == "p" for text in part.itertext())


def _clock_text(duration: re.Match[str]) -> str:
    """An ISO duration as a clock shows it: "25:30:00" for P1DT1H30M."""
    days, hours, minutes, seconds = (int(duration[k] or 0) for k in range(2, 6))
    minutes, seconds = divmod(60 * (60 * (24 * days + hours) + minutes) + seconds, 60)
    fraction = (duration[6] or "").rstrip("0").rstrip(".")
    return f"{duration[1]}{minutes // 60:02}:{minutes % 60:02}:{seconds:02}{fraction}"


def _scan_xlsx(content: bytes, padded: dict[str, str], markup: Markup) -> dict[Cell, str | None]:
    """Fill in a sheet's markup, and return each formula's saved result."""
    formulas, row, column = dict[Cell, str | None](), 0, -1
    for tag, element in _elements(content):
        own = element.attrib
        hidden = own.get("hidden") in ("1", "true")
        if tag == "c":
            row, column = _cell(own["r"]) if "r" in own else (row, column + 1)
            parts = {_local(part.tag): part.text for part in element}
            if "f" in parts:
                is_text = own.get("t") in ("str", "inlineStr")
                formulas[row, column] = parts.get("v") or ("" if is_text else None)
            if own.get("s") in padded:
                markup.formats[row, column] = padded[own["s"]]
            if own.get("t") == "e":
                markup.texts[row, column] = parts.get("v") or "#VALUE!"
        elif tag == "row":
            row = int(own.get("r", row + 1)) - 1
            markup.hidden_rows += [row] * hidden
            row, column = row + 1, -1
            element.clear()
        elif tag == "col" and hidden:
            markup.hide_columns(int(own["min"]) - 1, int(own["max"]))
        elif tag == "mergeCell":
            first, _, last = own["ref"].partition(":")
            markup.merged.append((_cell(first), _cell(last or first)))
    return formulas


def _padded_styles(archive: zipfile.ZipFile, book: str) -> dict[str, str]:
    """The number formats that show leading zeros, by the positions of the styles that have them."""
    formats, used = {}, []
    for part in targets(archive, book, "styles").values():
        for tag, element in _elements(archive.read(part)):
            if tag == "numFmt":
                formats[element.get("numFmtId")] = element.get("formatCode", "")
            elif tag == "cellXfs":
                used = [formats.get(style.get("numFmtId"), "") for style in element]
    return {str(place): text for place, text in enumerate(used) if ZERO_PADDED.fullmatch(text)}


def judge_formulas(markup: Markup, results: dict[Cell, str | None], unsure: bool) -> None:
    """Mark the formulas whose saved results are missing or doubtful.

    Libraries that write formulas cannot calculate them: they store nothing, or 0.
    """
    zeros = {cell for cell, result in results.items() if result == "0"}
    markup.uncalculated = {cell for cell, result in results.items() if result is None}
    all_zero = len(zeros) + len(markup.uncalculated) == len(results)
    if unsure and all_zero:
        markup.uncalculated |= zeros
    elif unsure or (all_zero and len(zeros) > 2):
        markup.doubtful_zeros = len(zeros)


def targets(archive: zipfile.ZipFile, part: str, kind: str) -> dict[str, str]:
    """The parts of this kind that a part refers to, by their keys."""
    folder, name = posixpath.split(part)
    links = _elements(archive.read(posixpath.join(folder, "_rels", f"{name}.rels")))
    return {
        link.get("Id"): posixpath.normpath(posixpath.join(folder, link.get("Target"))).lstrip("/")
        for _, link in links
        if link.get("Type", "").endswith(f"/{kind}")
    }


def _elements(content: bytes, starts_of: str | None = None) -> Iterator[tuple[str, Any]]:
    """The XML's tags and elements, each as it ends; but those of `starts_of` as they start."""
    from defusedxml.ElementTree import iterparse

    events = iterparse(io.BytesIO(content), ("start", "end") if starts_of else ("end",))
    for count, (event, element) in enumerate(events, 1):
        if count % ITEMS_PER_CHECK == 0:
            check_deadline()
        if ((tag := _local(element.tag)) == starts_of) == (event == "start"):
            yield tag, element


def _attributes(element: Any) -> dict[str, str]:
    return {_local(name): value for name, value in element.attrib.items()}


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _cell(reference: str) -> Cell:
    [(letters, digits)] = _REFERENCE.findall(reference)
    column = sum(26**k * (ord(letter) - ord("@")) for k, letter in enumerate(reversed(letters)))
    return int(digits) - 1, column - 1
