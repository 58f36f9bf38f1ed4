"""A wide table: a row for each customer and a column for each site, or the other way round."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from coop.families.location.reading.tables.orientation import has_sites_as_rows, question_direction
from coop.families.location.reading.tables.outline import outline_of
from coop.families.location.reading.tables.roles import THROUGHPUT_ROLES
from coop.families.service.markers import matrix_costs
from coop.families.service.plausibility import refuse_other_measures
from coop.inputs.sheets.roles import names_length
from coop.inputs.sheets.sheet import Column, quoted, titles
from coop.inputs.tables.ids import Ids, folded
from coop.inputs.tables.members import Listing, Members, affinity, joined
from coop.inputs.tables.totals import BEYOND_CHANCE, is_row_of_least, picks_from, row_of_sums
from coop.inputs.tables.view import View
from coop.protocol.data.arrays import Bools, Floats
from coop.protocol.wording import counted

_NAMES_SHOWN = 6  # Of more, a note shows only the first and the last few.


class Matrix(NamedTuple):
    sites: Members
    customers: Members
    costs: Floats  # [customer, site]
    margins: dict[str, Floats]  # what its last rows say of each column, by role
    note: str
    turned: bool  # Its rows are the sites.

    @property
    def as_written(self) -> tuple[Members, Members, Floats]:
        """Who is in the rows, who in the columns, and the cells."""
        if self.turned:
            return self.sites, self.customers, self.costs.T
        return self.customers, self.sites, self.costs


def read_matrix(view: View, sites: View | None, customers: View | None) -> Matrix:
    """Read a wide table, and join it to the tables of sites and customers that are given."""
    sheet, outline = view.sheet, outline_of(view, sites, customers)
    labels, body, margins = outline
    kept = np.isin(np.arange(len(sheet)), list(margins), invert=True)
    if not kept.any():
        sheet.fail("no row holds costs or distances")
    if len(units := {column.unit.casefold() for column in body} - {""}) > 1:
        sheet.fail(f"its columns are in different units, {' and '.join(sorted(units))}")
    down = view.ids(labels).only(np.flatnonzero(kept)) if labels else None
    view.check_fits(len(body), len(sheet))
    if down:
        _refuse_half_filled(view, down, body, kept)
    body, cells = _costs(view, body, kept, [sites, customers])
    across = Ids.of_header(sheet, body)
    turned: bool | None = view.reading["rows"] == "sites"
    if down is not None:
        turned = has_sites_as_rows(view, outline, down, across, sites, customers)
    sides = [("customer", customers), ("site", sites)]
    (row_noun, row_view), (noun, own) = reversed(sides) if turned else sides
    in_columns = _members(view, noun, across, own)
    if labels and down:
        view.roles[row_noun] = labels
        in_rows = _members(view, row_noun, down, row_view)
    elif row_view:
        sheet.fail(f"its rows have no ids, so {row_view.sheet.name} cannot be joined to them")
    else:
        in_rows = Members(row_noun, len(sheet), None)
    in_rows.listings.append(Listing(view, np.where(kept, kept.cumsum() - 1, -1)))

    wanted, said = ("weight",) if turned else ("opening-cost", "capacity", *THROUGHPUT_ROLES), {}
    for row, role in margins.items():
        if role in wanted and role not in said and not view.is_declined(role):
            said[role] = _margin(view, body, cells[:, row], row, role)
            sheet.remarks.append(f"{role}: row {sheet.rows[row]}")
        else:
            shown = role == "total" and picks_from(cells[:, row], cells[:, kept].T)
            sure = shown or view.is_declined(role)
            sheet.warn(
                f"row {sheet.rows[row]} is no {row_noun}'s costs, and is left out", sure=sure
            )
    cells, rows = cells[:, kept], np.flatnonzero(kept)
    if own is None:
        refuse_other_measures(view, body, cells, noun)

    are_lengths = names_length(" ".join([labels.name if labels else "", *units]))
    cells = matrix_costs(view, cells, body, rows, are_lengths)
    if turned is None and labels and down:
        question_direction(view, labels.name, down, across, cells.T, sites)
    note = f"a matrix of {_span(in_rows)} in rows by {_span(in_columns)}"
    if turned:
        return Matrix(in_rows, in_columns, cells, said, note, turned=True)
    return Matrix(in_columns, in_rows, np.ascontiguousarray(cells.T), said, note, turned=False)


def _costs(
    view: View, body: list[Column], kept: Bools, lists: list[View | None]
) -> tuple[list[Column], Floats]:
    """The members' columns, and their cells as [column, row]."""
    cells = np.empty((len(body), len(view.sheet)))
    for target, column in zip(cells, body, strict=True):
        target[:] = view.costs(column, kept)
    if found := _unlabelled_summary(cells if kept.all() else cells[:, kept]):
        place, how = found
        name = Ids.of_header(view.sheet, [body[place]])
        if not any(affinity(name, each, "site") for each in lists):
            view.sheet.warn(f"column {titles([body[place]])} {how}, and is left out")
            view.body.remove(body[place])
            return body[:place] + body[place + 1 :], np.delete(cells, place, axis=0)
    return body, cells


def _unlabelled_summary(costs: Floats) -> tuple[int, str] | None:
    """A column that is worked out from the others, and how. `costs` is [column, row]."""
    if len(costs) < 3:
        return None
    found = []
    if (total := row_of_sums(costs)) is not None:
        found.append((total, "equals the sum of the others"))
    for place in (0, len(costs) - 1):
        # A look at the first row spares a large table the rest.
        could_be = costs[place, 0] in (np.inf, np.delete(costs[:, 0], place).min())
        if could_be and is_row_of_least(costs, place):
            found.append((place, "is always the least of the others"))
    return next((each for each in found if len(set(costs[each[0]])) > BEYOND_CHANCE), None)


def _refuse_half_filled(view: View, down: Ids, body: list[Column], kept: Bools) -> None:
    """Stop at a matrix between the same places whose diagonal or one triangle is blank.

    Such a blank may stand for 0, or for the cost the other way.
    """
    if len(body) < 3 or [*map(str.casefold, down.names)] != [folded(c.name) for c in body]:
        return
    ends = [view.readable_numbers(column) for column in (body[0], body[-1])]
    if ends[0] is None or ends[1] is None:
        return
    first, last = np.isnan(ends[0][kept]), np.isnan(ends[1][kept])
    if first[1:].all() != last[:-1].all():
        advice = "only one triangle is filled in: copy it to the other, if the costs are the same"
    elif first[0] and last[-1]:
        advice = "the diagonal is blank: fill in 0, or inf where a place may not serve itself"
    else:
        return
    cause = f"its rows and columns name the same places, and {advice}"
    if not view.reading.forbid_blanks:
        view.sheet.fail(cause)
    view.sheet.warn(cause)


def _members(main: View, noun: str, ids: Ids, view: View | None) -> Members:
    if main.sheet.routes and view and not affinity(ids, view, noun):  # A router never saw the ids.
        ids = replace(ids, names=list(map(str, range(len(ids.names)))))
    ids.refuse_repeats(noun)
    members, codes = joined(noun, ids, view)
    if members.count < len(codes):  # Two spellings have joined the same id.
        ids.merged(str.casefold).refuse_repeats(noun)
    return members


def _margin(view: View, body: list[Column], values: Floats, row: int, role: str) -> Floats:
    """The numbers in a row of the margin, which must all be there. A blank limit is none."""
    if is_limit := role in ("capacity", "min-load"):
        values = np.where(np.isnan(values), np.inf if role == "capacity" else 0, values)
    for column, value in zip(body, values.tolist(), strict=True):
        if not (value >= 0 if is_limit else np.isfinite(value)):
            view.sheet.fail_at(row, column, "the cell needs a number" + " from 0" * is_limit)
    return values


def _span(members: Members) -> str:
    """The members' number and first and last names, so that one that is no member shows."""
    names = list(map(quoted, members.names or ()))
    shown = names if len(names) <= _NAMES_SHOWN else [*names[:3], "...", *names[-2:]]
    return counted(members.count, members.noun) + f" ({', '.join(shown)})" * bool(names)
