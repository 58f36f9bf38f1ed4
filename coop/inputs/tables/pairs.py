"""A long table: a row for each pair of a provider and a client."""

from typing import NamedTuple

from coop.inputs.sheets.sheet import Column, quoted
from coop.inputs.tables.ids import Ids, first_repeat, folded, pair_keys
from coop.inputs.tables.members import Listing, Members, joined
from coop.inputs.tables.pair_ids import Side, Sides, id_columns, is_measure
from coop.inputs.tables.remarks import leave_out_stray_pairs
from coop.inputs.tables.view import View
from coop.protocol.data.arrays import Array
from coop.protocol.wording import counted

__all__ = ["Pairs", "Side", "claim_measure", "read_pairs"]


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
    view.roles |= {s.noun: c for s, c in zip(sides, id_columns(view, sides), strict=True)}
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
    """By name, or else the one column of numbers that is left."""
    if column := view.claim(role):
        return column
    left = [c for c in view.spare if c.is_numeric and not is_measure(view, c)]
    left = [column for column in left if not view.is_counter(column)]
    if len(left) != 1:
        view.ask(role, left or view.spare)
    view.roles[role] = left[0]
    return left[0]


def _respelt(view: View, spelt: list[Ids], sides: Sides) -> list[Ids]:
    """Ids that differ in case only are one, unless a pair would then come twice."""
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
