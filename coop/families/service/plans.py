"""Plans as tables: coop's own CSV and xlsx answers, edited or not, or a plain list of sites."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from coop.families.service.claims import Plan, Share, largest_shares
from coop.families.service.sizes import SizedSites, distinguished
from coop.inputs.files import naming
from coop.inputs.reading import Reading
from coop.inputs.sheets.sheet import Column, Sheet, some
from coop.inputs.sources.delimited import read_delimited
from coop.inputs.sources.workbook import is_workbook, read_workbook, titles_in
from coop.inputs.tables.answers import column_named, positions_in
from coop.inputs.tables.view import View
from coop.protocol.answers.answer import Columns
from coop.protocol.data.arrays import Floats
from coop.protocol.data.roster import Roster


class _Part(NamedTuple):
    """What one table says of a plan, by position."""

    view: View
    providers: list[int | None]  # of each row
    serving: list[int | None] | None  # of each client, if it lists them
    shares: list[Share] | None = None  # if it has a column of them

    @property
    def open(self) -> set[int]:
        return {each for each in self.providers if each is not None}

    @property
    def plan(self) -> Plan:
        return Plan(sorted(self.open), self.serving, self.shares)


@dataclass(frozen=True)
class PlanReader:
    """Reads a plan from a table.

    Only who is open and who goes where count: after an edit, the other figures are stale.
    """

    providers: Roster
    clients: Roster
    p: float | None  # picks a plan from a sweep
    as_solved: Callable[[Plan], Columns]  # the clients' table that coop would write for a plan

    def read(self, name: str, content: bytes) -> Plan:
        sheets = self._sheets(name, content)
        views = [_first_plan(_for_p(View(sheet, Reading()), self.p)) for sheet in sheets]
        with naming(name):
            reader = replace(self, providers=distinguished(self.providers, self._sizes(views)))
        return reader.plan_in(views)

    def plan_in(self, views: list[View]) -> Plan:
        first, *rest = map(self._part, views)
        return self._reconciled(first, rest[0]) if rest else first.plan

    def _sheets(self, name: str, content: bytes) -> list[Sheet]:
        if not is_workbook(content):
            return [read_delimited(name, content, Reading(), lone=True)]
        titles = {title.casefold(): title for title in titles_in(name, content)}
        ours = [titles.get(f"{each.noun}s") for each in (self.providers, self.clients)]
        wanted = [title for title in ours if title] or ours[:1]
        return [read_workbook(name, content, title, Reading()) for title in wanted]

    def _sizes(self, views: list[View]) -> dict[str, str | None]:
        """The size that the tables give each provider that they name."""
        noun, sizes = self.providers.noun, dict[str, str | None]()
        for view in views if isinstance(self.providers, SizedSites) else ():
            where = column_named(view, noun) or view.sheet.columns[0]
            column = column_named(view, "size") or column_named(view, f"{noun}_size")
            for row in range(len(view.sheet)):
                site = view.ids(where).name_in(row)
                size = (column and view.ids(column).name_in(row)) or None
                if column and size and sizes.get(site) not in (None, size):
                    view.sheet.fail_at(row, column, f"{noun} {site!r} has two sizes")
                sizes[site] = size or sizes.get(site)
        return sizes

    def _reconciled(self, listed: _Part, assigned: _Part) -> Plan:
        """One plan from a workbook's two sheets. A planner edits one, which has the last word."""
        kept, used = listed.open, assigned.open
        if used != kept and self._is_unedited(assigned):
            return listed.plan
        counts = _numbers(listed.view, f"{self.clients.noun}s")
        if counts is not None:  # Those that have lost everyone close.
            kept -= {
                each for each, count in zip(listed.providers, counts, strict=True) if count > 0
            }
        return Plan(sorted(kept | used), assigned.serving, assigned.shares)

    def _is_unedited(self, part: _Part) -> bool:
        """Does each client still go to its nearest site, at the distance that is written there?"""
        if (written := _numbers(part.view, "distance")) is None:
            return False
        solved, label = self.as_solved(part.plan), self.providers.label
        serving = [None if each is None else label(each) for each in part.serving or ()]
        unmoved = part.shares is not None or serving == solved[self.providers.noun]
        return unmoved and _same_values(written, solved.get("distance", []))

    def _part(self, view: View) -> _Part:
        providers, clients, sheet = self.providers, self.clients, view.sheet
        who, (first, *others) = column_named(view, clients.noun), view.sheet.columns
        where = column_named(view, providers.noun) or (None if who or others else first)
        if where is None:
            sheet.fail(f"holds no solution: it needs a column {providers.noun!r}; {view.listing()}")
        if where.name in map(str, providers.labels()) and not column_named(view, providers.noun):
            sheet.fail_in_header(where, f"a list needs a header, such as {providers.noun!r}")
        chosen = positions_in(view, where, providers)
        if who is None:
            return _Part(view, chosen, None)
        shares = self._shares(view, who, chosen)
        serving = largest_shares(shares, clients.count)
        if column_named(view, "share") is None:
            return _Part(view, chosen, serving)
        self._refuse_edited_amounts(part := _Part(view, chosen, serving, shares))
        return part

    def _shares(self, view: View, who: Column, chosen: list[int | None]) -> list[Share]:
        """The share in each row. Without a column of them, each is a whole client."""
        clients, column = self.clients, column_named(view, "share")
        fractions = np.nan_to_num(view.numbers(column), nan=1) if column else np.ones(len(chosen))
        if column:
            view.refuse(column, (fractions < 0) | (fractions > 1), "is not a fraction from 0 to 1")
        found: dict[tuple[int, int | None], float] = {}
        listed: set[int] = set()
        for row, client in enumerate(positions_in(view, who, clients)):
            if client is None:
                continue
            if (client, chosen[row]) in found or (client in listed and not column):
                hint = ", and there is no column 'share'" * bool(
                    column_named(view, "amount") and not column
                )
                view.sheet.fail_at(row, who, f"{clients.one(client)} is listed twice{hint}")
            found[client, chosen[row]] = float(fractions[row])
            listed.add(client)
        if (missing := np.setdiff1d(np.arange(clients.count), list(listed))).size:
            view.sheet.fail(f"there is no row for {clients.listing(missing)}")
        return [(a, b, share) for (a, b), share in found.items() if b is not None and share]

    def _refuse_edited_amounts(self, part: _Part) -> None:
        """Stop if only the amounts are off: they were edited.

        An edited share leaves weights off too.
        """
        amounts, weights = _numbers(part.view, "amount"), _numbers(part.view, "weight")
        if (
            amounts is None
            or weights is None
            or "amount" not in (solved := self.as_solved(part.plan))
        ):
            return
        in_step = weights.any() and _same_values(weights, solved["weight"])
        if in_step and not _same_values(amounts, solved["amount"]):
            part.view.sheet.fail(
                "an amount has been changed, but only the column 'share' counts: change that"
            )


def _same_values(written: Floats, solved: list[Any]) -> bool:
    """Are these the same numbers, in any order?"""
    expected = np.sort(np.array(solved, np.float64))
    same_length = len(written) == len(expected)
    return same_length and np.allclose(expected, np.sort(written), rtol=1e-7, equal_nan=True)


def _numbers(view: View, name: str) -> Floats | None:
    return view.readable_numbers(column) if (column := column_named(view, name)) else None


def _first_plan(view: View) -> View:
    """The rows of the first plan, if the table holds alternatives."""
    column = column_named(view, "plan")
    if column is not view.sheet.columns[0] or not column_named(view, "site"):
        return view
    is_ours = any(column_named(view, name) for name in ("customer", "customers"))
    if not is_ours or (ranks := _numbers(view, "plan")) is None:
        return view
    return View(view.sheet.without(np.flatnonzero(ranks != ranks[0])), view.reading)


def _for_p(view: View, p: float | None) -> View:
    """The rows for one p, if the table holds a sweep."""
    if (column := column_named(view, "p")) is None:
        return view
    counts = view.numbers(column)
    if p not in counts:
        known = some([f"{count:g}" for count in np.unique(counts)])
        view.sheet.fail(f"this is a sweep: give -p with one of [{known}]")
    view.refuse(column, np.isnan(counts), "is blank, but must say which p this row is for")
    return View(view.sheet.without(np.flatnonzero(counts != p)), view.reading)
