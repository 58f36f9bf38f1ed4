"""A long table: a row for each pair of a provider and a client."""

import itertools
from typing import NamedTuple

import numpy as np

from coop.inputs.sheets.sheet import Column, quoted
from coop.inputs.tables.ids import Ids, first_repeat, folded
from coop.inputs.tables.members import Listing, Members, affinity, is_constant_per, joined
from coop.inputs.tables.view import View
from coop.protocol.arrays import Array
from coop.protocol.wording import counted


class Side(NamedTuple):
    noun: str
    view: View | None  # its own table, if it has one
    constant: str  # the role of a column that has one value per member


class Pairs(NamedTuple):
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
    columns = _id_columns(view, providers, clients)
    view.roles |= {side.noun: column for side, column in zip(sides, columns, strict=True)}
    spelt = [view.ids(column) for column in columns]
    (offering, provider), (asking, client) = (
        joined(side.noun, ids, side.view)
        for side, ids in zip(sides, _respelt(view, spelt, sides), strict=True)
    )
    if repeat := first_repeat(_keys(provider, client)):
        first, second = repeat
        pair = " and ".join(quoted(column.cell(second).strip()) for column in columns)
        cause = f"the pair of {pair} is also in {view.sheet.row_noun} {view.sheet.rows[first]}"
        view.sheet.fail_at(second, columns[0], cause)
    offering.listings.append(Listing(view, provider))
    asking.listings.append(Listing(view, client))
    return Pairs(offering, asking, provider, client)


def claim_measure(view: View, role: str) -> Column:
    """By name, or else the one column of numbers that is left."""
    if column := view.claim(role):
        return column
    left = [c for c in view.spare if c.is_numeric and not _is_measure(view, c)]
    left = [column for column in left if not view.words.has_role(column.name, "counter")]
    if len(left) != 1:
        view.ask(role, left or view.spare)
    view.roles[role] = left[0]
    return left[0]


def _keys(provider: Array, client: Array) -> Array:
    return provider.astype(np.int64) * (int(client.max()) + 1) + client


def _respelt(view: View, spelt: list[Ids], sides: tuple[Side, Side]) -> list[Ids]:
    """Ids that differ in case only are one, unless a pair would then come twice."""
    for place, side in enumerate(sides):
        if side.view is None and len(spelt[place].keys) < len(spelt[place].names):
            merged = spelt[place].merged(folded)
            if not first_repeat(_keys(merged.codes, spelt[1 - place].codes)):
                other = next(iter(sorted(set(spelt[place].names) - set(merged.names))))
                view.sheet.warn(
                    f"{side.noun}s that differ in case only, as {quoted(other)} does, are one",
                    sure=True,
                )
                spelt[place] = merged
    return spelt


def _is_measure(view: View, column: Column) -> bool:
    return any(
        column is view.flagged(role)
        or (view.words.has_role(column.name, role) and column.is_numeric)
        for role in view.words.attributes
    )


def _id_columns(view: View, providers: Side, clients: Side) -> tuple[Column, Column]:
    """By flag, by joining, by name, and last by which one has a weight or a capacity."""
    free = [column for column in view.spare if not _is_measure(view, column)]
    free = [column for column in free if not view.words.has_role(column.name, "counter")]
    likely = [c for c in free if not c.is_numeric or view.words.is_id_name(c.name)]
    free = likely if len(likely) >= 2 else [c for c in free if not c.has_fractions or c in likely]
    options = [
        [flagged] if (flagged := view.flagged(s.noun)) else free for s in (providers, clients)
    ]
    orders = [order for order in itertools.product(*options) if order[0] is not order[1]]
    if not orders:
        nouns = f"{providers.noun} and {clients.noun}"
        view.sheet.fail(f"a long table needs a column each for the {nouns}; {view.listing()}")
    for evidence in (_joins, _named, _has_constant, _varies, _is_filled, _is_code):
        if len(orders) > 1:
            scores = [evidence(view, a, providers) + evidence(view, b, clients) for a, b in orders]
            orders = [
                order for order, own in zip(orders, scores, strict=True) if own == max(scores)
            ]
    for place, side in enumerate((providers, clients)):
        if len(choices := list(dict.fromkeys(order[place] for order in orders))) > 1:
            view.ask(side.noun, choices)
    return orders[0][0], orders[0][1]


def _joins(view: View, column: Column, side: Side) -> float:
    return affinity(view.ids(column), side.view, side.noun) if side.view else 0


def _named(view: View, column: Column, side: Side) -> float:
    return {None: 0, 0: 2}.get(view.words.rank(column.name, side.noun), 1)


def _has_constant(view: View, column: Column, side: Side) -> float:
    found, ids = view.candidates(side.constant), view.ids(column)
    if len(found) != 1 or len(ids.names) == len(view.sheet):
        return 0
    return float(is_constant_per(ids.codes, view.numbers(found[0])))


def _varies(view: View, column: Column, side: Side) -> float:
    """Unlike the mode of travel or the year, which every row repeats."""
    return len(view.ids(column).names) > 1


def _is_filled(view: View, column: Column, side: Side) -> float:
    """Unlike a column of remarks."""
    return ("" not in view.ids(column).names) + view.words.is_id_name(column.name)


def _is_code(view: View, column: Column, side: Side) -> float:
    """Between "site id" and "site name"."""
    return float(view.words.has_role(column.name, side.noun) and folded(column.name).endswith("id"))
