"""The members of some tables, such as sites or jobs, and what those say of each one."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from coop.inputs.sheets.sheet import Column, quoted
from coop.inputs.sources.shapes import holds_wkt
from coop.inputs.tables.ids import Ids, first_repeat, folded, pair_keys
from coop.inputs.tables.view import View
from coop.protocol.data.arrays import Array, Floats, sums_by
from coop.protocol.data.checks import LARGEST
from coop.protocol.data.roster import Roster


class Listing(NamedTuple):
    """A sheet that speaks of members."""

    view: View
    members: Array  # the one in each row; -1 for none


@dataclass
class Members:
    """All the members of one kind, with the sheets that speak of them."""

    noun: str
    count: int
    names: list[str] | None  # None if they go by position
    listings: list[Listing] = field(default_factory=list)  # the first has the last word

    def one(self, member: int) -> str:
        """A member as messages name it: "site 3", or "site 'north'"."""
        return f"{self.noun} {quoted(self.names[member]) if self.names else member}"

    def listing_in(self, view: View) -> Listing:
        [listing] = (listing for listing in self.listings if listing.view is view)
        return listing

    def gather(
        self, listing: Listing, column: Column, values: Floats, blank: float = np.nan
    ) -> Floats:
        """One value per member, from the values of a column. Its rows must agree on it."""
        view, members = listing
        given = ~np.isnan(values) & (members >= 0)
        gathered = np.full(self.count, blank)
        rows = slice(None) if given.all() else given
        gathered[members[rows][::-1]] = values[rows][::-1]
        if (unknown := np.isnan(gathered)).any():
            view.sheet.fail_at(
                int((members == unknown.argmax()).argmax()), column, "the cell is blank"
            )
        if (differing := given & (gathered[members] != values)).any():
            member = members[row := int(differing.argmax())]
            first = view.sheet.rows[(given & (members == member)).argmax()]
            cause = f"{self.one(member)} has another value here than in row {first}"
            view.sheet.fail_at(row, column, cause)
        return gathered

    def columns(self, role: str) -> Iterator[tuple[Listing, Column]]:
        """The columns with the role, one per sheet, the surest first."""
        flagged = [listing for listing in self.listings if listing.view.flagged(role)]

        def doubt(listing: Listing) -> int:
            found = listing.view.candidates(role)
            return (listing.view.words.rank(found[0].name, role) or 0) if found else 0

        for listing in flagged or sorted(self.listings, key=doubt):
            if column := listing.view.claim(role):
                yield listing, column

    def numbers(self, role: str, least: float = -np.inf, summed: bool = False) -> Floats | None:
        """Each member's number, from the surest column with the role; None if there is none.

        If they are `summed`, those in the rows for a member's parts add up.
        """
        for listing, column in self.columns(role):
            view, values = listing.view, listing.view.numbers(column)
            view.refuse(column, values < least, f"is below {least:g}")
            if summed and view.parted_by in view.roles:
                view.refuse(column, np.isnan(values), "is blank, but must be a number")
                view.sheet.warn(*_doubts_about_sum(listing, column, values))
                return sums_by(listing.members, values, self.count)
            return self.gather(listing, column, values)
        return None


def _doubts_about_sum(listing: Listing, column: Column, values: Floats) -> Iterator[str]:
    view, members = listing
    if (
        len(set(values.tolist())) > 1
        and members.max() + 2 < len(members)
        and is_constant_per(members, values)
    ):
        yield f"{quoted(column.name)} is the same for each {view.parted_by}, and yet is added up"
    for other in view.spare:
        if (
            folded(other.name) in ("unit", "units", "uom")
            and not other.is_numeric
            and len(view.ids(other).keys) > 1
        ):
            yield f"{quoted(column.name)} is added up, across the units in {quoted(other.name)}"


def is_constant_per(members: Array, values: Floats) -> bool:
    """Do all the rows of each member agree, but for blanks?"""
    given, per_member = ~np.isnan(values), np.zeros(int(members.max()) + 1)
    per_member[members[given]] = values[given]
    return np.array_equal(per_member[members[given]], values[given])


def listed(view: View, noun: str) -> Members:
    """The members of a sheet that has a row for each, or for each of its parts."""
    if not (column := id_column(view, noun)):
        return Members(noun, len(view.sheet), None, [Listing(view, np.arange(len(view.sheet)))])
    ids = _own_ids(view, column, noun)
    return Members(noun, len(ids.names), ids.names, [Listing(view, ids.codes)])


def _own_ids(view: View, column: Column, noun: str) -> Ids:
    """The ids in the members' own sheet. One may come again only for another of its parts."""
    ids, role = view.ids(column), view.parted_by
    if not (role and (view.repeats(column) or view.flagged(role)) and (by := view.claim(role))):
        hint = f"; for a row for each {role}, give --column {role}=NAME"
        ids.refuse_repeats(noun, hint * bool(role))
        return ids
    ids.refuse_blank(noun)
    parts = view.ids(by)
    unnamed = np.array([not name for name in parts.names])[parts.codes]
    repeated = np.bincount(ids.codes)[ids.codes] > 1
    view.refuse(by, unnamed & repeated, f"is blank, but must tell this {noun}'s rows apart")
    if repeat := first_repeat(pair_keys(ids.codes, parts.merged(folded).codes)):
        first, second = repeat
        both = f"{noun} {quoted(ids.name_in(first))} with the {role} {quoted(parts.name_in(first))}"
        view.sheet.fail(f"{ids.place(second)}: {both} is also in {ids.place(first)}")
    return ids


def joined(noun: str, ids: Ids, view: View | None) -> tuple[Members, Array]:
    """The members that `ids` name, joined to their own sheet if there is one; and each cell's."""
    ids.refuse_blank(noun)
    if view is None:
        return Members(noun, len(ids.names), ids.names), ids.codes
    if not (column := id_column(view, noun, ids)):
        view.sheet.fail(f"no column has the ids of the {noun}s; {view.listing()}")
    own = _own_ids(view, column, noun)
    rows = ids.among(own, noun)
    in_order = np.array(list(dict.fromkeys(rows.tolist())))
    members = np.full(len(own.names), -1, np.int32)
    members[in_order] = np.arange(len(in_order))
    for row in np.flatnonzero(members < 0).tolist():
        own.fail_to_match(row, ids, noun)
    names = [own.names[row] for row in in_order.tolist()]
    listing = Listing(view, members[own.codes])
    return Members(noun, len(names), names, [listing]), members[rows][ids.codes]


def affinity(ids: Ids, view: View | None, noun: str) -> float:
    """How well the ids match those of a sheet of members, from 0 to 1."""
    return max((ids.overlap(view.ids(c)) for c in _id_like(view, noun)), default=0) if view else 0


def id_column(view: View, noun: str, others: Ids | None = None) -> Column | None:
    """The column of a sheet's ids: by flag, by joining, by name, or else the first of text."""
    if view.is_declined(noun):
        return None

    is_parted = bool(view.parted_by and view.candidates(view.parted_by))

    def overlap(column: Column) -> float:
        return others.overlap(view.ids(column)) if others else 0

    def merit(column: Column) -> tuple[float, ...]:
        ranks = [view.words.rank(column.name, role) for role in (noun, "id", *view.words.members)]
        sureness = [-np.inf if each is None else -each for each in ranks]
        return (
            overlap(column),
            not (is_parted and view.words.has_role(column.name, view.parted_by)),
            not view.repeats(column) or (is_parted and ranks[0] == 0),
            not view.is_counter(column),
            not column.has_fractions,
            *sureness,
            not column.is_numeric,
        )

    def could_be(column: Column) -> bool:
        words = not column.is_numeric and (
            column is view.sheet.columns[0] or not view.repeats(column)
        )
        named = view.words.is_id_name(column.name) and not column.has_fractions
        return (
            words or named or view.words.is_sure_id_name(column.name, noun) or overlap(column) > 0
        )

    choices = list(filter(could_be, _id_like(view, noun)))
    if not (column := view.flagged(noun) or max(choices, key=merit, default=None)):
        return None
    view.roles[noun] = column
    return column


def names_in(view: View, noun: str) -> Roster:
    """The members that a list names: in the role's column, or one of ids, or a first of text."""
    first = [column for column in view.spare[:1] if not column.is_numeric]
    column = (
        view.claim(noun)
        or view.claim(noun, "id")
        or (first[0] if first else view.ask(noun, view.spare))
    )
    view.roles[noun] = column
    (ids := view.ids(column)).refuse_repeats(noun)
    return Roster(noun, len(ids.names), tuple(ids.names))


def keys_of(members: Roster) -> set[str]:
    """The members' labels in the form in which ids are compared."""
    return {folded(str(label)) for label in members.labels()}


def amounts_in(view: View, column: Column, unlimited: bool = False) -> Floats:
    """A column's numbers, from 0, with inf among them if they may be `unlimited`."""
    amounts = view.limits(column)
    view.refuse(column, np.isnan(amounts), "is blank, but must be a number" + " or inf" * unlimited)
    view.refuse(column, (amounts > LARGEST) & ~(np.isinf(amounts) & unlimited), "is too large")
    return amounts


def _id_like(view: View, noun: str) -> list[Column]:
    if flagged := view.flagged(noun):
        return [flagged]
    plain = [column for column in view.sheet.columns if not holds_wkt(column)]
    return [c for c in plain if not view.words.has_role(c.name, *view.words.attributes)]
