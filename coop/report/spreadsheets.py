"""Answers for spreadsheets, as CSV and xlsx. Users' text stays text in each."""

import csv
import io
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from coop.protocol.answers.answer import Record
from coop.protocol.answers.result import Alternatives
from coop.protocol.errors import InputError
from coop.protocol.wording import inert
from coop.report.outcome import Outcome, keys_of, summaries
from coop.report.side_by_side import Change, caveat, plan_rows, site_rows

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_SHEET_ROWS = 2**20 - 1  # Excel's limit, less the heading
_SIGNED_PERCENT = "+0.00%;-0.00%"
# A column is as wide as its first rows need, up to a limit, so that no text fills the screen.
_ROWS_MEASURED, _WIDEST_COLUMN = 200, 40


def answer_csv(outcomes: Sequence[Outcome]) -> bytes:
    rows: list[Record] = []
    for outcome in outcomes:
        flat, tables = outcome.answer.flat, outcome.answer.tables
        rows += outcome.keyed(next(iter(tables.values()), []) if flat is None else flat)
    rows = rows or summaries(outcomes)
    writer = csv.DictWriter(text := io.StringIO(), keys_of(rows))
    writer.writeheader()
    writer.writerows({key: inert(value) for key, value in row.items()} for row in rows)
    # Without the mark Excel misreads all that is not ASCII; with it, simpler readers stumble.
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig", "replace")


def answer_xlsx(outcomes: Sequence[Outcome], plans: Alternatives | None = None) -> bytes:
    import openpyxl

    pages = defaultdict(list, Summary=summaries(outcomes))
    if plans:
        pages |= {"Plans": plan_rows(plans), "Comparison": site_rows(plans)}
        if remark := caveat(plans):
            pages["Remarks"] = [{"remark": remark}]
    for outcome in sorted(outcomes, key=lambda each: each.result.objective is None):
        for title, rows in outcome.answer.tables.items():
            pages[title] += outcome.keyed(rows)
    if max(map(len, pages.values())) > _SHEET_ROWS:
        raise InputError(f"a sheet holds {_SHEET_ROWS:,} rows at most; write .csv instead")
    book = openpyxl.Workbook(write_only=True)
    for title, rows in pages.items():
        if rows:
            _fill_page(book.create_sheet(title), rows)
    book.save(content := io.BytesIO())
    return content.getvalue()


def _fill_page(page: Any, rows: list[Record]) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    def cells(values: Iterable[Any], font: Font | None = None) -> Iterator[Any]:
        for value in values:
            if isinstance(value, Change):
                value = WriteOnlyCell(page, value.share)
                value.number_format = _SIGNED_PERCENT
            elif isinstance(value, str):
                value = WriteOnlyCell(page, _NOT_XML.sub("\ufffd", value))
                value.data_type, value.quotePrefix = "s", True
                if font:
                    value.font = font
            yield value

    keys = keys_of(rows)
    for number, key in enumerate(keys, 1):
        longest = max(len(key), *(len(str(row.get(key) or "")) for row in rows[:_ROWS_MEASURED]))
        page.column_dimensions[get_column_letter(number)].width = min(longest, _WIDEST_COLUMN) + 2
    page.freeze_panes = "A2"
    page.append(list(cells(keys, Font(bold=True))))
    for row in rows:
        page.append(list(cells(map(row.get, keys))))
