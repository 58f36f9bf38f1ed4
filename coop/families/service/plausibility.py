"""Looks at a reading as a whole, and says what suggests that it is not what the planner meant.

Nothing here changes the problem. What is sure enough to act on is decided where it is read.
"""

import difflib
import itertools
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from coop.families.service.markers import looks_like_marker
from coop.inputs.reader import Tables
from coop.inputs.sheets.footnotes import reads_like_prose
from coop.inputs.sheets.roles import length_unit, names_length, words_in
from coop.inputs.sheets.sheet import Column, quoted, titles
from coop.inputs.tables.members import Members, is_constant_per
from coop.inputs.tables.pairs import Pairs
from coop.inputs.tables.totals import is_sum_of_others, picks_from
from coop.inputs.tables.view import View
from coop.protocol.arrays import Array, Floats
from coop.protocol.wording import counted, exactly, rounded

_MEASURES = ("cost", "weight", "opening-cost", "usage", "capacity")
_TOTAL = re.compile(
    r"^((sub|grand )?-?totals?|sum|(weighted )?average)\b|\b(sub)?totals?$"
    r"|^(mean|median|min|max|minimum|maximum)\b ?(time|cost|dist\w*|km|minutes)?$"
    r"|^(st(andar)?d\.? ?dev\w*|count|supply|post ?code|mittelwert|durchschnitt|moyenne|media)$"
    r"|^(set.?up|opening|fix\w* ?kosten|co[uû]ts? fixes?|cost\w+ fi[js]+os?)$",
    re.IGNORECASE,
)
# What the name of a column that was left unused may hint at, by role. Shapefiles cut names short.
_HINTS = {
    "opening-cost": re.compile(r"\b(rent|lease|capex|investment|fix(ed|kosten)?|facility c)\b"),
    "open": re.compile(r"\b(open|exist\w*|fixed|must|keep|locked|built|current\w*)\b"),
    "closed": re.compile(r"\b(closed?|available|eligible|allowed|suitable|active)\b"),
}
# Words that a matrix's column has when it says something else of each row than a cost.
_NO_SITE = re.compile(
    r"\b(number|count|per|orders|households|patients|pupils|sales|calls|tonnes|tons|priority"
    r"|current|einwohner|bedarf|nachfrage|habitant(e?s)|demand[ea])\b|^(region|district|w)$"
)
_HOW_TO_USE = {
    "opening-cost": "if it holds the opening costs, give --column opening-cost=NAME",
    "open": "if it marks the sites that must be open, give --column open=NAME",
    "closed": "to rule sites out, mark them yes in a column named closed",
}
_FLAG_CELLS = {"yes", "no", "y", "n", "true", "false", "x", "0", "1"}
# Punctuation tells ids apart only between digits, and leading zeros never do.
_NOISE = re.compile(r"(?<!\d)[\W_]+|[\W_]+(?!\d)|(?<![\d.])0+(?=\d)|\.0+$")
_MOST_NAMES = 100_000  # that are compared
_MOST_RARE = 50


def doubts_about_matrix(
    view: View, rows: Members, columns: Members, costs: Floats
) -> Iterator[str]:
    """`costs` has a row for each of the `rows`."""
    for members, table in ((rows, costs), (columns, costs.T)):
        top = int(table[:, 0].argmax())
        if all(is_sum_of_others(values, top) for values in table.T):
            yield f"{members.one(top)} equals the sum of the others: is it a total?"
    names = columns.names or []
    for name in names:
        if view.words.has_role(name, "fact", "cost") or _is_odd_one(name, names):
            yield f"column {quoted(name)} is taken for a {columns.noun}, whatever its name says"
    if {"X", "Y"} <= {*names} and max(map(len, names)) > 1:
        yield (
            f"columns 'X' and 'Y' are taken for {columns.noun}s; "
            "if they are coordinates, give --column x=X --column y=Y"
        )
    if len(units := sorted({*map(length_unit, names)} - {""})) > 1:
        yield f"some {columns.noun}s end in {' and some in '.join(units)}: are these two tables?"
    if len(costs) >= 6 and len(names) > 2:
        for place in (0, len(names) - 1):
            if picks_from(costs[:, place], np.delete(costs, place, axis=1).T, [np.min]):
                yield f"{columns.one(place)} is always the least of the others: is it a summary?"


def doubts_about_pairs(view: View, pairs: Pairs) -> Iterator[str]:
    providers, clients, rows = pairs.providers, pairs.clients, len(pairs.client)
    if rows >= 6 and clients.count >= 0.9 * rows:
        yield (
            f"its {rows:,} rows name {counted(clients.count, clients.noun)}, so most have only one "
            f"{providers.noun} to go to: is {titles([view.roles[clients.noun]])} the right column?"
        )
    per_provider, per_client = np.bincount(pairs.provider), np.bincount(pairs.client)
    if all(counts.min() == 1 < np.median(counts) for counts in (per_provider, per_client)):
        alone = (per_provider == 1)[pairs.provider] & (per_client == 1)[pairs.client]
        for row in np.flatnonzero(alone)[:1].tolist():
            who = f"{providers.one(pairs.provider[row])} and {clients.one(pairs.client[row])}"
            yield f"{who} are in no other row than {view.sheet.rows[row]}: is that a remark?"
    yield from _mistyped(providers, per_provider, pairs.provider, pairs.client)
    yield from _mistyped(clients, per_client, pairs.client, pairs.provider)
    if clients.noun == "customer" and not view.is_declined("weight"):
        yield from _unclaimed_weights(view, pairs)
    cost = view.roles.get("cost")
    if cost and "weight" in view.roles and re.search(r"(?i)total.?cost|weighted", cost.name):
        yield (
            f"{titles([cost])} is multiplied by {titles([view.roles['weight']])}; "
            "if it includes that already, give --column weight="
        )
    for column in view.spare:
        if words_in(column.name)[-1:] in (["unit"], ["units"]) and not column.is_numeric:
            units = view.ids(column).names
            if len(units) > 1 and all(map(names_length, units)):
                yield f"column {titles([column])} has several units, and nothing is converted"


def doubts_about_costs(view: View, costs: Floats) -> Iterator[str]:
    usable = costs if costs.max() < np.inf else costs[costs < np.inf]
    if not usable.size:
        return
    least, most = float(usable.min()), float(usable.max())
    for extreme in {least, most} if view.reading.no_data is None else ():
        odd = abs(extreme) >= 999 and looks_like_marker(extreme)
        if odd and 0 < 5 * np.abs(usable[usable != extreme]).max(initial=0) < abs(extreme):
            text = exactly(extreme)
            yield f"{text} is taken for a cost; if it stands for no data, give --no-data={text}"
    if least < 0 and "cost" in view.roles and names_length(view.roles["cost"].name):
        yield f"column {titles([view.roles['cost']])} has negative numbers, such as {least:g}"
    if least == most == 0 and usable.size > 3:
        yield "every cost is 0"


def doubts_about_members(providers: Members, clients: Members, chosen: bool) -> Iterator[str]:
    """`chosen` says that the planner has listed the providers in a table of their own."""
    if providers.count == 1 and clients.count > 2 and not chosen:
        yield f"there is only one {providers.noun}, {providers.one(0)}, and so nothing to choose"
    for members in (providers, clients)[providers.names is clients.names :]:
        names = members.names or []
        for name in [*names[:1], *names[1:][-3:]]:
            if _TOTAL.search(name) or _stands_out_as_prose(name, names):
                yield f"{quoted(name)} is taken for a {members.noun}: is it a total or a remark?"
        if twins := _twins(names):
            yield _slightly(members, twins)


def doubts_about_weights(clients: Members, weights: Floats) -> Iterator[str]:
    top = int(weights.argmax())
    if len(set(weights.tolist())) > 3 and is_sum_of_others(weights, top):
        yield f"the weight of {clients.one(top)} equals the sum of the others: is it a total?"
    odd = weights[top] >= 9999 and looks_like_marker(weights[top])
    if odd and 0 < 5 * weights[weights < weights[top]].max(initial=0) < weights[top]:
        yield f"the weight of {clients.one(top)} is {exactly(weights[top])}: is that for no data?"


def doubts_about_sites(view: View, lack_opening_costs: bool) -> Iterator[str]:
    """Columns that seem to bear on the answer, under names that are too unusual to act on."""
    for column in view.spare:
        cells = {cell.casefold() for cell in column.sample}
        states = cells & {"existing", "candidate"}
        are_marks = bool(cells) and cells - states <= _FLAG_CELLS
        are_sums = bool(cells) and column.is_numeric and lack_opening_costs
        for role in ("open", "closed") if are_marks else ("opening-cost",) * are_sums:
            settled = role in view.roles or view.is_declined(role)
            if not settled and _HINTS[role].search(" ".join([*words_in(column.name), *states])):
                yield f"column {titles([column])} is not used; {_HOW_TO_USE[role]}"
                break


def doubts_about_customers(view: View) -> Iterator[str]:
    """Of a table that was given for their weights."""
    spare = [column for column in view.spare if any(map(str.isdigit, "".join(column.sample)))]
    spare = [column for column in spare if not view.words.has_role(column.name, "counter")]
    if spare and view.roles.keys() <= {"customer"} and not view.is_declined("weight"):
        yield (
            f"nothing is taken from it, so all customers weigh the same; if {titles(spare[:1])} "
            "is the weight, give --column weight=NAME"
        )


def all_warnings(tables: Tables) -> list[str]:
    """Once every column has its role."""
    return list(dict.fromkeys([*tables.warnings, *_doubts_about_columns(tables.views)]))


def _doubts_about_columns(views: Sequence[View]) -> Iterator[str]:
    """A column of numbers that was left unused beside a like one that was used."""
    used = [
        (role, view, view.roles[role]) for view in views for role in _MEASURES if role in view.roles
    ]
    for (role, owner, column), view in itertools.product(used, views):
        if not owner.flagged(role) and (view is owner or role != "cost"):
            like = [
                other for other in view.spare if _is_like(view, other, column, role, view is owner)
            ]
            if view is not owner:  # The same figures may well be in two tables.
                like = [other for other in like if other.name != column.name]
            if like:
                yield (
                    f"{view.sheet.name}: the {role} is {titles([column])}, and {titles(like)} "
                    f"is not used; --column {role}=NAME settles it"
                )


def doubts_about_map(sites: Floats, customers: Floats, in_degrees: bool) -> Iterator[str]:
    points = np.concatenate([sites, customers])
    elsewhere = points[points.any(axis=1)]
    at_origin = 0 < len(elsewhere) < len(points)
    if at_origin and np.abs(elsewhere).max(axis=1).min() > (10 if in_degrees else 1e5):
        yield "a place lies at (0, 0), far from all others: could it not be geocoded?"
    if in_degrees:
        points[:, 0] = min(points[:, 0], points[:, 0] % 360, key=np.ptp)
    sites, customers = points[: len(sites)], points[len(sites) :]
    apart = np.maximum(sites.min(0) - customers.max(0), customers.min(0) - sites.max(0)).max()
    extent = max(np.ptp(sites, axis=0).max(), np.ptp(customers, axis=0).max())
    if len(customers) > 2 and apart > 3 * extent > 0:
        yield (
            f"the sites lie {rounded(apart / extent)} times as far from the customers as either "
            "are spread: are both in one system, with x and y the same way round?"
        )


def _is_odd_one(name: str, names: list[str]) -> bool:
    def is_odd(each: str) -> bool:
        return bool(_NO_SITE.search(" ".join(words_in(each)))) and each != "W"

    return is_odd(name) and not all(map(is_odd, names[:50]))


def _is_like(view: View, other: Column, used: Column, role: str, same_table: bool) -> bool:
    shared = {word for word in words_in(used.name) if len(word) > 3} & set(words_in(other.name))
    claimed = view.words.has_role(other.name, *_MEASURES, "id")
    alike = view.words.has_role(other.name, role) or (same_table and shared and not claimed)
    return bool(alike and other.is_numeric and other.sample)


def _unclaimed_weights(view: View, pairs: Pairs) -> Iterator[str]:
    if any("weight" in listing.view.roles for listing in pairs.clients.listings):
        return
    for column in view.spare:
        known = view.words.has_role(column.name, "x", "y", "id", "counter", "fact")
        if column.is_numeric and not known and len(pairs.client) > pairs.clients.count > 1:
            values = view.readable_numbers(column)
            if values is not None and np.ptp(values) > 0 and is_constant_per(pairs.client, values):
                yield (
                    f"column {titles([column])} has one number for each {pairs.clients.noun}, and "
                    "is not used; if it is their weight, give --column weight=NAME"
                )


def _stands_out_as_prose(name: str, names: list[str]) -> bool:
    return reads_like_prose(name) and 4 * sum(map(reads_like_prose, names[:50])) <= len(names[:50])


def _plain(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name).casefold()
    if not letters.isascii():
        letters = "".join(char for char in letters if not "\u0300" <= char <= "\u036f")
    return "-" * name.startswith("-") + _NOISE.sub("", letters)


def _twins(names: list[str]) -> str:
    """Two ids that are the same but for case, accents, width, punctuation or leading zeros."""
    groups = defaultdict(list)
    for name in names[:_MOST_NAMES]:
        groups[_plain(name)].append(name)
    found = [group for key, group in groups.items() if len(group) > 1 and _tells(key)]
    more = f" (and {counted(len(found) - 1, 'more such pair')})" * (len(found) > 1)
    return f"{quoted(found[0][0])} and {quoted(found[0][1])}{more}" if found else ""


def _tells(key: str) -> bool:
    """Single letters, such as a and A, are symbols rather than spellings."""
    return len(key) > 1 or key.isdigit()


def _mistyped(members: Members, counts: Array, own: Array, partners: Array) -> Iterator[str]:
    """Two like ids, each with just the pairs that the other lacks."""
    names = members.names or []
    lacking = np.flatnonzero(counts < counts.max())
    if len(lacking) > min(_MOST_RARE, len(counts) / 2 + 1):
        return
    for one, other in itertools.combinations(lacking.tolist(), 2):
        spellings = _plain(names[one]), _plain(names[other])
        short, long = sorted(spellings, key=len)
        close = difflib.SequenceMatcher(None, short, long).ratio() >= 0.7
        alike = short != long and (close or (len(short) > 3 and short in long))
        fit = alike and counts[one] + counts[other] == counts.max()
        if fit and not np.isin(partners[own == one], partners[own == other]).any():
            yield _slightly(members, f"{quoted(names[one])} and {quoted(names[other])}")


def _slightly(members: Members, both: str) -> str:
    return f"{members.noun}s {both} differ only slightly, but are taken to be two"
