"""Answers for spreadsheets, as CSV and xlsx. Users' text stays text in each."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from coop.protocol.errors import InputError
from coop.protocol.statement import Answer, Columns, Statement

Record = dict[str, Any]

_SUMMARY = ("sense", "status", "stop_reason", "objective", "bound", "gap", "served", "seconds")
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_SHEET_ROWS = 2**20 - 1


class Outcome(NamedTuple):
    """One solve: alone, or of one p in a sweep."""

    result: Mapping[str, Any]
    answer: Answer | None


def records(columns: Columns) -> list[Record]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def inert(value: Any) -> Any:
    """A CSV cell that no spreadsheet takes for a formula."""
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def answer_csv(statement: Statement, outcomes: Sequence[Outcome]) -> bytes:
    """A row per client, with its provider's figures; and one per provider that serves nobody."""
    noun, rows = statement.providers.noun, []
    for result, answer in outcomes:
        if answer is None:
            continue
        providers = {
            record[noun]: {noun: record.pop(noun)} | {f"{noun}_{k}": v for k, v in record.items()}
            for record in records(answer.providers)
        }
        clients = [client | providers.get(client[noun], {}) for client in records(answer.clients)]
        used = set(answer.clients[noun])
        idle = [figures for label, figures in providers.items() if label not in used]
        rows += with_p(result, [*clients, *idle])
    if not rows:
        rows = [row for outcome in outcomes for row in summary(outcome.result)]
    writer = csv.DictWriter(text := io.StringIO(), keys_of(rows))
    writer.writeheader()
    writer.writerows({key: inert(value) for key, value in row.items()} for row in rows)
    # Without the mark Excel misreads all that is not ASCII; with it, simpler readers stumble.
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig", "replace")


def answer_xlsx(statement: Statement, outcomes: Sequence[Outcome]) -> bytes:
    import openpyxl

    providers, clients = (f"{r.noun.title()}s" for r in (statement.providers, statement.clients))
    pages: dict[str, list[Record]] = {"Summary": [], providers: [], clients: [], "Out of reach": []}
    for result, answer in outcomes:
        pages["Summary"] += summary(result)
        far = [{"customer": k, "radius_needed": v} for k, v in result["out_of_reach"].items()]
        pages["Out of reach"] += with_p(result, far)
        if answer:
            pages[providers] += with_p(result, records(answer.providers))
            pages[clients] += with_p(result, records(answer.clients))
    if max(map(len, pages.values())) > _SHEET_ROWS:
        raise InputError(f"a sheet holds {_SHEET_ROWS:,} rows at most; write .csv instead")
    book = openpyxl.Workbook(write_only=True)
    for title, rows in pages.items():
        if rows:
            _fill_page(book.create_sheet(title), rows)
    book.save(content := io.BytesIO())
    return content.getvalue()


def summary(result: Mapping[str, Any]) -> list[Record]:
    row = {"problem": result["problem"], **result["terms"]} | {key: result[key] for key in _SUMMARY}
    row["open"] = len(result["open"])
    remarks = "; ".join(filter(None, [result["reason"], *result["warnings"]]))
    return with_p(result, [row | {"remarks": remarks or None}])


def with_p(result: Mapping[str, Any], rows: list[Record]) -> list[Record]:
    return rows if result["p"] is None else [{"p": result["p"]} | row for row in rows]


def keys_of(rows: Iterable[Record]) -> list[str]:
    return list(dict.fromkeys(key for row in rows for key in row))


def _fill_page(page: Any, rows: list[Record]) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    def cells(values: Iterable[Any], font: Font | None = None) -> Iterator[Any]:
        for value in values:
            if isinstance(value, str):
                value = WriteOnlyCell(page, _NOT_XML.sub("\ufffd", value))
                value.data_type, value.quotePrefix = "s", True
                if font:
                    value.font = font
            yield value

    keys = keys_of(rows)
    for number, key in enumerate(keys, 1):
        longest = max(len(key), *(len(str(row.get(key) or "")) for row in rows[:200]))
        page.column_dimensions[get_column_letter(number)].width = min(longest, 40) + 2
    page.freeze_panes = "A2"
    page.append(list(cells(keys, Font(bold=True))))
    for row in rows:
        page.append(list(cells(map(row.get, keys))))
