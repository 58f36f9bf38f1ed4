"""Writes small tables, and says what was read from them."""

import io
import warnings
from pathlib import Path
from types import SimpleNamespace

import openpyxl

import coop


def text(rows, delimiter=",", number=str, word=str, newline="\n"):
    cells = ([word(c) if isinstance(c, str) else number(c) for c in row] for row in rows)
    return "".join(delimiter.join(row) + newline for row in cells)


def workbook(*pages, then=lambda book: None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in pages:
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
        for cell in (cell for row in page for cell in row if isinstance(cell.value, str)):
            cell.data_type = "s"
    then(book)
    book.save(content := io.BytesIO())
    return content.getvalue()


def saved(name, content):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return name


def read(source=None, **options):
    """A source with a line break in it is a file's content."""
    given = {"source": source, "p": 1} | options
    for role in ("source", "customers", "sites"):
        content = given.get(role)
        if isinstance(content, bytes) or (isinstance(content, str) and "\n" in content):
            given[role] = saved(role, content)
    with warnings.catch_warnings(record=True, action="always") as caught:
        question = coop.read(**given)
    places = question.places
    return SimpleNamespace(
        question=question,
        sites=list(places.site_names or ()),
        customers=list(places.customer_names or ()),
        costs=places.service_rows().tolist(),
        weights=places.weights.tolist(),
        warned="\n".join(str(each.message) for each in caught if each.category is UserWarning),
        notes="\n".join(question.notes),
    )
