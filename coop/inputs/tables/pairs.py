"""A long table: a row for each pair of a provider and a client, and which columns hold the ids."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

from coop.inputs.sheets.sheet import Column, quoted
from coop.inputs.tables.ids import Ids, first_repeat, folded, pair_keys
from coop.inputs.tables.members import Listing, Members, affinity, is_constant_per, joined
from coop.inputs.tables.remarks import leave_out_stray_pairs
from coop.inputs.tables.view import View
from coop.protocol.data.arrays import Array
from coop.protocol.wording import counted

# With this share of its cells all different, a column describes rows rather than naming members.
NEARLY_ALL = 0.9
_LEAST_ROWS = 8  # In fewer, ids may all differ by chance.
# Two columns that hold this share of all their combinations, each once, do not do so by chance.
DENSE = 0.7


class Side(NamedTuple):
    """The providers or the clients of a long table."""

    noun: str
    view: View | None  # its own table, if it has one
    constant: str  # the role of a column that has one value per member


Sides = tuple[Side, Side]
Order = tuple[Column, Column]  # the providers' column, and the clients'
Evidence = Callable[[View, Column, Side], float]


class Pairs(NamedTuple):
    """The members of a long table, and which two are in each row."""

    providers: Members
    clients: Members
    provider: Array  # of each row
    client: Array

    @property
    def note(self) -> str:
        missing = self.providers.count * self.clients.count - len(self.client)
        forbidden = f", and {missing:,} missing ones are forbidden" * bool(missing)
        return f"a long table of {counted(len(self.client), 'pair')}{forbidden}"


def read_pairs(view: View, providers: Side, clients: Side) -> Pairs:
    sides = providers, clients
    view.roles |= {s.noun: c for s, c in zip(sides, _id_columns(view, sides), strict=True)}
    lists = [side.view for side in sides if side.view]
    leave_out_stray_pairs(view, [view.roles[side.noun] for side in sides], lists)
    columns = [view.roles[side.noun] for side in sides]
    spelt = [view.ids(column) for column in columns]
    (offering, provider), (asking, client) = (
        joined(side.noun, ids, side.view)
        for side, ids in zip(sides, _respelt(view, spelt, sides), strict=True)
    )
    if repeat := first_repeat(pair_keys(provider, client)):
        first, second = repeat
        pair = " and ".join(quoted(column.cell(second).strip()) for column in columns)
        cause = f"the pair of {pair} is also in {view.sheet.row_noun} {view.sheet.rows[first]}"
        view.sheet.fail_at(second, columns[0], cause)
    offering.listings.append(Listing(view, provider))
    asking.listings.append(Listing(view, client))
    return Pairs(offering, asking, provider, client)


def claim_measure(view: View, role: str) -> Column:
    """Give a role to the column with its name, or else the one column of numbers that is left."""
    if column := view.claim(role):
        return column
    left = [c for c in view.spare if c.is_numeric and not _is_measure(view, c)]
    left = [column for column in left if not view.is_counter(column)]
    if len(left) != 1:
        view.ask(role, left or view.spare)
    view.roles[role] = left[0]
    return left[0]


def _respelt(view: View, spelt: list[Ids], sides: Sides) -> list[Ids]:
    """The ids with those that differ in case only made one, unless a pair would then come twice."""
    for place, side in enumerate(sides):
        if side.view is None and len(spelt[place].keys) < len(spelt[place].names):
            merged = spelt[place].merged(folded)
            if not first_repeat(pair_keys(merged.codes, spelt[1 - place].codes)):
                other = next(iter(sorted(set(spelt[place].names) - set(merged.names))))
                view.sheet.warn(
                    f"{side.noun}s that differ in case only, as {quoted(other)} does, are one",
                    sure=True,
                )
                spelt[place] = merged
    return spelt


def _id_columns(view: View, sides: Sides) -> Order:
    """Find the providers' column and the clients'.

    They show by flag, by joining, by name, and last by which one has a weight or a capacity.
    """
    free = [column for column in view.spare if not _is_measure(view, column)]
    free = [column for column in free if not view.is_counter(column)]
    likely = [c for c in free if not c.is_numeric or view.words.is_id_name(c.name)]
    possible = [column for column in free if not column.has_fractions or column in likely]
    if not (orders := _orders(view, sides, likely if len(likely) >= 2 else possible)):
        nouns = " and ".join(side.noun for side in sides)
        view.sheet.fail(f"a long table needs a column each for the {nouns}; {view.listing()}")
    if len(possible) > 2:
        orders = _tenable(view, sides, orders) or _among_numbers(view, sides, possible) or orders
    orders = _best(view, sides, orders, _has_constant, _varies, _is_filled, _is_code)
    for place, side in enumerate(sides):
        if len(choices := list(dict.fromkeys(order[place] for order in orders))) > 1:
            view.ask(side.noun, choices)
    return orders[0]


def _is_measure(view: View, column: Column) -> bool:
    return any(
        column is view.flagged(role)
        or (view.words.has_role(column.name, role) and column.is_numeric)
        for role in view.words.attributes
    )


def share_of_pairs(view: View, order: Order) -> float:
    """Of all the combinations of two columns' ids, the share that has a row; 0 if one has two."""
    one, other = map(view.ids, order)
    if first_repeat(pair_keys(one.codes, other.codes)):
        return 0
    return len(view.sheet) / (len(one.names) * len(other.names))


def _orders(view: View, sides: Sides, columns: list[Column]) -> list[Order]:
    """The choices of two columns that flags, the members' own tables and the names speak for."""
    first, second = ([flagged] if (flagged := view.flagged(s.noun)) else columns for s in sides)
    orders = [order for order in itertools.product(first, second) if order[0] is not order[1]]
    return _best(view, sides, orders, _joins, _named)


def _best(view: View, sides: Sides, orders: list[Order], *tests: Evidence) -> list[Order]:
    """The orders that score highest, by one kind of evidence after the other."""
    for evidence in tests:
        if len(orders) > 1:
            scores = [evidence(view, a, sides[0]) + evidence(view, b, sides[1]) for a, b in orders]
            orders = list(itertools.compress(orders, (own == max(scores) for own in scores)))
    return orders


def _tenable(view: View, sides: Sides, orders: list[Order]) -> list[Order]:
    """The orders whose guessed columns look like ids, and make no pair come twice."""

    def is_tenable(order: Order) -> bool:
        guessed = [c for c, side in zip(order, sides, strict=True) if not _is_shown(view, c, side)]
        like_ids = all(_names_members(view, column) for column in guessed)
        return not guessed or (like_ids and share_of_pairs(view, order) > 0)

    return list(filter(is_tenable, orders))


def _names_members(view: View, column: Column) -> bool:
    """Do the cells repeat as ids do, unlike remarks, mostly blank, and sentences, all different?"""
    names, rows = view.ids(column).names, len(view.sheet)
    repeats = rows < _LEAST_ROWS or len(names) < NEARLY_ALL * rows
    return repeats and len(names) > 1 and "" not in names


def _among_numbers(view: View, sides: Sides, possible: list[Column]) -> list[Order]:
    """The orders with whole numbers for ids, where the columns of text cannot be those.

    The numbers may also be counts, so the planner is asked unless the evidence is strong.
    """
    orders = _tenable(view, sides, _orders(view, sides, possible))
    shown = [o for o in orders if all(map(_is_shown, [view] * 2, o, sides))]
    if sure := shown or [order for order in orders if share_of_pairs(view, order) >= DENSE]:
        return sure
    for place, side in enumerate(sides):
        if choices := [order[place] for order in orders if not _is_shown(view, order[place], side)]:
            texts = [c for c in possible if not c.is_numeric and c is not orders[0][1 - place]]
            view.ask(side.noun, list(dict.fromkeys([*choices, *texts])))
    return []


def _is_shown(view: View, column: Column, side: Side) -> bool:
    return bool(view.flagged(side.noun) or _named(view, column, side) or _joins(view, column, side))


def _joins(view: View, column: Column, side: Side) -> float:
    return affinity(view.ids(column), side.view, side.noun) if side.view else 0


def _named(view: View, column: Column, side: Side) -> float:
    return {None: 0, 0: 2}.get(view.words.rank(column.name, side.noun), 1)


def _has_constant(view: View, column: Column, side: Side) -> float:
    """Is the side's weight or capacity the same in all rows with one id in this column?"""
    found, ids = view.candidates(side.constant), view.ids(column)
    if len(found) != 1 or len(ids.names) == len(view.sheet):
        return 0
    return float(is_constant_per(ids.codes, view.numbers(found[0])))


def _varies(view: View, column: Column, side: Side) -> float:
    """Has the column several ids, unlike the mode of travel or the year that every row repeats?"""
    return len(view.ids(column).names) > 1


def _is_filled(view: View, column: Column, side: Side) -> float:
    """A score for having no blanks and an id's name, unlike a column of remarks."""
    return ("" not in view.ids(column).names) + view.words.is_id_name(column.name)


def _is_code(view: View, column: Column, side: Side) -> float:
    """Is the column named as "site id" is, rather than "site name"?"""
    return float(view.words.has_role(column.name, side.noun) and folded(column.name).endswith("id"))
