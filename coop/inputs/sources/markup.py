"""What a sheet's XML says that the spreadsheet libraries do not pass on."""

import io
import itertools
import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from coop.protocol.deadline import check_deadline

Cell = tuple[int, int]  # its row and column, from 0

_REFERENCE = re.compile(r"([A-Z]{1,3})(\d+)")
# Unless the XML has one of these, it need not be parsed a second time.
_OF_INTEREST = re.compile(rb"""[<:](f[ >/]|mergeCell )|hidden=["'][1t]|t=["']e["']""")
_MOST_HIDDEN = 1 << 20


@dataclass
class Markup:
    merged: list[tuple[Cell, Cell]] = field(default_factory=list)  # first and last cells
    hidden_rows: list[int] = field(default_factory=list)
    hidden_columns: list[int] = field(default_factory=list)
    uncalculated: set[Cell] = field(default_factory=set)
    errors: dict[Cell, str] = field(default_factory=dict)  # such as #REF!
    doubtful_zeros: int = 0  # formulas whose saved 0 may be a placeholder


def is_strict(archive: zipfile.ZipFile) -> bool:
    return b"purl.oclc.org/ooxml" in archive.read("_rels/.rels")


def xlsx_markup(archive: zipfile.ZipFile, title: str) -> Markup:
    book = _targets(archive, "", "officeDocument").popitem()[1]
    stated = [(tag, _attributes(element)) for tag, element in _elements(archive.read(book))]
    [key] = (own["id"] for tag, own in stated if tag == "sheet" and own["name"] == title)
    content, markup = archive.read(_targets(archive, book, "worksheet")[key]), Markup()
    if _OF_INTEREST.search(content):
        formulas = _scan_xlsx(content, markup)
        # A spreadsheet program does not ask for this, having just calculated.
        unsure = any(own.get("fullCalcOnLoad") in ("1", "true") for _, own in stated)
        _judge_formulas(markup, formulas, unsure)
    return markup


def ods_markup(archive: zipfile.ZipFile, title: str) -> Markup:
    markup, row, column, described = Markup(), 0, 0, 0
    for tag, element in _elements(archive.read("content.xml")):
        own = _attributes(element)
        hidden = own.get("visibility", "visible") != "visible"
        width, height = (int(own.get(f"number-{x}-repeated", 1)) for x in ("columns", "rows"))
        if tag == "table" and own.get("name") == title:
            break
        if tag == "table":
            markup, row, column, described = Markup(), 0, 0, 0
        elif tag == "table-column":
            markup.hidden_columns += range(described, described + min(width, _MOST_HIDDEN) * hidden)
            described += width
        elif tag == "table-row":
            markup.hidden_rows += range(row, row + min(height, _MOST_HIDDEN) * hidden)
            row, column = row + height, 0
            element.clear()
        elif tag.endswith("table-cell"):
            down, across = (
                int(own.get(f"number-{x}-spanned", 1)) or 1 for x in ("rows", "columns")
            )
            if down * across > 1:
                markup.merged.append(((row, column), (row + down - 1, column + across - 1)))
            if own.get("value-type") == "error":
                markup.errors[row, column] = "".join(element.itertext())
            elif "formula" in own and "value-type" not in own and not len(element):
                markup.uncalculated.add((row, column))
            column += width
    return markup


def _scan_xlsx(content: bytes, markup: Markup) -> dict[Cell, str | None]:
    """Returns each formula's saved result."""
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
            if own.get("t") == "e":
                markup.errors[row, column] = parts.get("v") or "#VALUE!"
        elif tag == "row":
            row = int(own.get("r", row + 1)) - 1
            markup.hidden_rows += [row] * hidden
            row, column = row + 1, -1
            element.clear()
        elif tag == "col" and hidden:
            markup.hidden_columns += range(int(own["min"]) - 1, min(int(own["max"]), _MOST_HIDDEN))
        elif tag == "mergeCell":
            first, _, last = own["ref"].partition(":")
            markup.merged.append((_cell(first), _cell(last or first)))
    return formulas


def _judge_formulas(markup: Markup, results: dict[Cell, str | None], unsure: bool) -> None:
    """Libraries that write formulas cannot calculate them: they store nothing, or 0."""
    zeros = {cell for cell, result in results.items() if result == "0"}
    markup.uncalculated = {cell for cell, result in results.items() if result is None}
    all_zero = len(zeros) + len(markup.uncalculated) == len(results)
    if unsure and all_zero:
        markup.uncalculated |= zeros
    elif unsure or (all_zero and len(zeros) > 2):
        markup.doubtful_zeros = len(zeros)


def _targets(archive: zipfile.ZipFile, part: str, kind: str) -> dict[str, str]:
    """The parts of this kind that a part refers to, by their keys."""
    folder, name = posixpath.split(part)
    links = _elements(archive.read(posixpath.join(folder, "_rels", f"{name}.rels")))
    return {
        link.get("Id"): posixpath.normpath(posixpath.join(folder, link.get("Target"))).lstrip("/")
        for _, link in links
        if link.get("Type", "").endswith(f"/{kind}")
    }


def _elements(content: bytes) -> Iterator[tuple[str, Any]]:
    """Each once it has ended, with its tag."""
    from defusedxml.ElementTree import iterparse

    for count, (_, element) in zip(itertools.count(1), iterparse(io.BytesIO(content))):
        if count % 50_000 == 0:
            check_deadline()
        yield _local(element.tag), element


def _attributes(element: Any) -> dict[str, str]:
    return {_local(name): value for name, value in element.attrib.items()}


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _cell(reference: str) -> Cell:
    [(letters, digits)] = _REFERENCE.findall(reference)
    column = sum(26**k * (ord(letter) - ord("@")) for k, letter in enumerate(reversed(letters)))
    return int(digits) - 1, column - 1
