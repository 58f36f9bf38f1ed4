"""Plans as tables: coop's own CSV and xlsx answers, edited or not, or a plain list of sites."""

import contextlib
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from coop.formats.answers import inert
from coop.formats.reading import Reading
from coop.formats.tables.delimited import read_delimited
from coop.formats.tables.ids import folded
from coop.formats.tables.roles import is_id_name
from coop.formats.tables.sheet import Column, Sheet, quoted, some, tidied
from coop.formats.tables.view import View
from coop.formats.tables.workbook import is_workbook, read_workbook, titles_in
from coop.protocol.roster import Roster
from coop.protocol.statement import Claim, Statement


class _Part(NamedTuple):
    """What one table says of a plan, by position."""

    view: View
    providers: list[int | None]  # of each row
    serving: list[int | None] | None  # of each client, if it lists them


def read_plan(name: str, content: bytes, statement: Statement) -> Claim:
    """Only who is open and who goes where count: after an edit, the other figures are stale."""
    if not is_workbook(content):
        return _claim(_part(read_delimited(name, content, None, lone=True), statement))
    titles = {title.casefold(): title for title in titles_in(name, content)}
    ours = [titles.get(f"{each.noun}s") for each in (statement.providers, statement.clients)]
    wanted = [title for title in ours if title] or ours[:1]
    sheets = [read_workbook(name, content, title) for title in wanted]
    first, *rest = (_part(sheet, statement) for sheet in sheets)
    return _reconciled(first, rest[0], statement) if rest else _claim(first)


def _claim(part: _Part) -> Claim:
    return Claim(sorted({each for each in part.providers if each is not None}), part.serving)


def _reconciled(listed: _Part, assigned: _Part, statement: Statement) -> Claim:
    """A planner edits one sheet and leaves the other, so the edited one has the last word."""
    kept, used = (set(_claim(part).open or ()) for part in (listed, assigned))
    if used - kept and _is_as_solved(assigned, statement):
        return Claim(sorted(kept))
    if used - kept:  # New sites take the place of those that have lost all their clients.
        kept -= _once_in_use(listed, statement)
    return Claim(sorted(kept | used), assigned.serving)


def _once_in_use(listed: _Part, statement: Statement) -> set[int | None]:
    column = _named(listed.view, f"{statement.clients.noun}s")
    counts = listed.view.readable_numbers(column) if column else None
    if counts is None:
        return set()
    return {each for each, count in zip(listed.providers, counts, strict=True) if count > 0}


def _is_as_solved(part: _Part, statement: Statement) -> bool:
    """Does each client still go to its nearest site, at the distance that is written beside it?"""
    column = _named(part.view, "distance")
    written = part.view.readable_numbers(column) if column else None
    if written is None:
        return False
    clients = statement.answer(statement.encode(_claim(part))).clients
    serving = [
        None if each is None else statement.providers.label(each) for each in part.serving or ()
    ]
    distances = np.sort(np.array(clients.get("distance", []), np.float64))
    unmoved = serving == clients[statement.providers.noun] and len(distances) == len(written)
    return unmoved and np.allclose(distances, np.sort(written), rtol=1e-9, equal_nan=True)


def _part(sheet: Sheet, statement: Statement) -> _Part:
    view = _for_p(View(sheet, Reading()), statement.terms.get("p"))
    providers, clients = statement.providers, statement.clients
    who = _named(view, clients.noun)
    lone = (
        view.sheet.columns[0]
        if len(sheet.columns) == 1 and is_id_name(sheet.columns[0].name)
        else None
    )
    where = _named(view, providers.noun) or (None if who else lone)
    if where is None or _named(view, "stop_reason"):
        sheet.fail(f"holds no solution: it needs a column {providers.noun!r}; {view.listing()}")
    chosen = _positions(view, where, providers)
    if who is None:
        return _Part(view, chosen, None)
    serving: dict[int, int | None] = {}
    for row, client in enumerate(_positions(view, who, clients)):
        if client in serving:
            view.sheet.fail_at(row, who, f"{clients.one(client)} is listed twice")
        if client is not None:
            serving[client] = chosen[row]
    if (missing := np.setdiff1d(np.arange(clients.count), list(serving))).size:
        sheet.fail(f"there is no row for {clients.listing(missing)}")
    return _Part(view, chosen, [serving[client] for client in range(clients.count)])


def _for_p(view: View, p: float | None) -> View:
    """Of a sweep, the rows of one p."""
    if (column := _named(view, "p")) is None:
        return view
    counts = view.numbers(column)
    if p not in counts:
        known = some([f"{count:g}" for count in np.unique(counts)])
        view.sheet.fail(f"this is a sweep: give -p with one of [{known}]")
    view.refuse(column, np.isnan(counts), "is blank, but must say which p this row is for")
    return View(view.sheet.without(np.flatnonzero(counts != p)), view.reading)


def _named(view: View, name: str) -> Column | None:
    return next((column for column in view.sheet.columns if folded(column.name) == name), None)


def _positions(view: View, column: Column, members: Roster) -> list[int | None]:
    """A spreadsheet may have changed an id's case, or taken 007 for a number."""
    exact: dict[str, int | None] = {"": None}
    alike = defaultdict(list)
    for position, label in enumerate(map(str, members.labels())):
        exact[tidied(label)] = position
        exact.setdefault(tidied(inert(label)), position)
        alike[_loosely(label)].append(position)
    ids, places = view.ids(column), []
    for code, name in enumerate(ids.names):
        if name not in exact and len(alike[_loosely(name)]) != 1:
            ids.fail_at(code, f"no {members.noun} is named {quoted(name)}")
        places.append(exact[name] if name in exact else alike[_loosely(name)][0])
    return [places[code] for code in ids.codes.tolist()]


def _loosely(name: str) -> str:
    with contextlib.suppress(ValueError):
        return repr(float(name))
    return folded(name)
