"""Looks at a reading as a whole, and says what suggests that it is not what the planner meant.

Nothing here changes the problem. A reading that cannot be what was meant is stopped, unless there
is another that is sure enough to act on: that is decided where the table is read.
"""

import itertools
import re
from collections.abc import Iterator, Sequence

import numpy as np

from coop.families.service import spellings
from coop.families.service.markers import stands_out_as_marker
from coop.inputs.reader import Tables
from coop.inputs.sheets.footnotes import reads_like_prose
from coop.inputs.sheets.roles import length_unit, names_length, phrase_of, unit_named, words_in
from coop.inputs.sheets.sheet import SAMPLE_ROWS, Column, quoted, titles
from coop.inputs.tables.members import Members, is_constant_per
from coop.inputs.tables.pairs import NEARLY_ALL, Pairs
from coop.inputs.tables.totals import (
    BEYOND_CHANCE,
    is_row_of_least,
    is_sum_of_others,
    row_of_sums,
)
from coop.inputs.tables.view import View, column_flag
from coop.protocol.data.arrays import Floats
from coop.protocol.wording import counted, exactly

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
# What a matrix's further column most often holds, by what its other columns are.
_BESIDE_COSTS = {
    "site": "weight",
    "customer": "opening-cost",
    "resource": "usage",
    "job": "capacity",
}
_FLAG_CELLS = {"yes", "no", "y", "n", "true", "false", "x", "0", "1"}
# Smaller runs of nines are ordinary costs and weights.
_LEAST_MARKER_COST, _LEAST_MARKER_WEIGHT = 999, 9999
_FEWEST_PAIRS = 6  # In fewer rows, each client may come only once by chance.


def doubts_about_matrix(
    view: View, rows: Members, columns: Members, costs: Floats
) -> Iterator[str]:
    """Doubts about rows and columns that may be no members. `costs` is [row, column]."""
    for members, table in ((rows, costs), (columns, costs.T)):
        if (top := row_of_sums(table)) is not None:
            yield f"{members.one(top)} equals the sum of the others: is it a total?"
    names = columns.names or []
    for name in names:
        if _is_odd_one(view, name, names):
            yield f"column {quoted(name)} is taken for a {columns.noun}, whatever its name says"
    if {"X", "Y"} <= {*names} and max(map(len, names)) > 1:
        yield (
            f"columns 'X' and 'Y' are taken for {columns.noun}s; "
            "if they are coordinates, give --column x=X --column y=Y"
        )
    if len(units := sorted({*map(length_unit, names)} - {""})) > 1:
        cause = f"some {columns.noun}s end in {' and some in '.join(units)}"
        if len({name.casefold().removesuffix(length_unit(name)) for name in names}) < len(names):
            view.sheet.fail(f"{cause}, so these are two tables side by side: keep one of them")
        yield f"{cause}: are these two tables?"
    if len(names) > 2:
        for place in (0, len(names) - 1):
            if is_row_of_least(costs.T, place):
                yield f"{columns.one(place)} is always the least of the others: is it a summary?"


def refuse_other_measures(view: View, body: list[Column], costs: Floats, noun: str) -> None:
    """Stop at a matrix's column whose name and numbers both show that it holds no costs."""
    names = [column.name for column in body]
    odd = [k for k, name in enumerate(names) if _is_odd_one(view, name, names)]
    for place in odd:
        if len(body) == 1 or (
            len(odd) < len(body) and _are_unlike(costs[place], np.delete(costs, odd, axis=0))
        ):
            role = _BESIDE_COSTS[noun]
            view.sheet.fail_in_header(
                body[place],
                f"{quoted(names[place])} is no {noun}, by its name and its numbers: give "
                f"{column_flag(role, body[place])} if it is that, or else delete it; if it is a "
                f"{noun} after all, rename it",
            )


def doubts_about_pairs(view: View, pairs: Pairs) -> Iterator[str]:
    """Doubts about a long table's ids, weights and units."""
    providers, clients, rows = pairs.providers, pairs.clients, len(pairs.client)
    if rows >= _FEWEST_PAIRS and clients.count >= NEARLY_ALL * rows:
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
    for members, own, partners in (
        (providers, pairs.provider, pairs.client),
        (clients, pairs.client, pairs.provider),
    ):
        if len(members.listings) == 1:  # Their own table would have shown a slip.
            yield from spellings.mistyped(view, members, own, partners)
    if clients.noun == "customer" and not view.is_declined("weight"):
        yield from _unclaimed_weights(view, pairs)
    cost = view.roles.get("cost")
    if cost and "weight" in view.roles and re.search(r"(?i)total.?cost|weighted", cost.name):
        weight = view.roles["weight"]
        limited = view.reading["capacity"] is not None or any(
            "capacity" in listing.view.roles for listing in providers.listings
        )
        # Capacities would otherwise count customers.
        still = f" {column_flag('demand', weight)}" * (limited and not view.flagged("demand"))
        yield (
            f"{titles([cost])} is multiplied by {titles([weight])}; "
            f"if it includes that already, give --column weight={still}"
        )
    if cost:
        yield from _mixed_units(view, cost)


def doubts_about_costs(view: View, costs: Floats) -> Iterator[str]:
    """Doubts about costs that may stand for no data, are negative lengths, or are all 0."""
    usable = costs if costs.max() < np.inf else costs[costs < np.inf]
    if not usable.size:
        return
    least, most = float(usable.min()), float(usable.max())
    for extreme in {least, most} if view.reading.no_data is None else ():
        if stands_out_as_marker(extreme, usable, _LEAST_MARKER_COST):
            text = exactly(extreme)
            yield f"{text} is taken for a cost; if it stands for no data, give --no-data={text}"
    column = view.roles.get("cost")
    if least < 0 and column and names_length(column.name) and view.reading.no_data != "none":
        cause = f"column {titles([column])} has negative numbers, such as {least:g}"
        if view.words.has_role(column.name, "cost") and "cost" not in column.name.casefold():
            view.sheet.fail(
                f"{cause}, which no distance or time can be: correct them, or make them inf if "
                "there is no route; --no-data none takes them as they are"
            )
        yield cause
    if least == most == 0 and usable.size > BEYOND_CHANCE:
        yield "every cost is 0"


def doubts_about_members(providers: Members, clients: Members, chosen: bool) -> Iterator[str]:
    """Doubts about a lone provider, and about names that may be totals, remarks or twins.

    `chosen` says that the planner has listed the providers in a table of their own.
    """
    if providers.count == 1 and clients.count > 2 and not chosen:
        yield f"there is only one {providers.noun}, {providers.one(0)}, and so nothing to choose"
    for members in (providers, clients)[providers.names is clients.names :]:
        names = members.names or []
        for name in [*names[:1], *names[1:][-3:]]:
            if _TOTAL.search(name) or _stands_out_as_prose(name, names):
                yield f"{quoted(name)} is taken for a {members.noun}: is it a total or a remark?"
        yield from spellings.twins(members)


def doubts_about_weights(clients: Members, weights: Floats) -> Iterator[str]:
    """Doubts about a largest weight that may be a total, or stand for no data."""
    top = int(weights.argmax())
    if len(set(weights.tolist())) > BEYOND_CHANCE and is_sum_of_others(weights, top):
        yield f"the weight of {clients.one(top)} equals the sum of the others: is it a total?"
    if stands_out_as_marker(weights[top], weights, _LEAST_MARKER_WEIGHT):
        yield f"the weight of {clients.one(top)} is {exactly(weights[top])}: is that for no data?"


def doubts_about_sites(view: View, lack_opening_costs: bool) -> Iterator[str]:
    """Doubts about columns that seem to bear on the answer, under names too unusual to act on."""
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
    """A doubt about a table of customers that was given for their weights, and gave none."""
    spare = [column for column in view.spare if any(map(str.isdigit, "".join(column.sample)))]
    spare = [column for column in spare if not view.is_counter(column)]
    if spare and view.roles.keys() <= {"customer"} and not view.is_declined("weight"):
        yield (
            f"nothing is taken from it, so all customers weigh the same; if {titles(spare[:1])} "
            "is the weight, give --column weight=NAME"
        )


def all_warnings(tables: Tables) -> list[str]:
    """The tables' warnings, and doubts about unused columns. Every column must have its role."""
    return list(dict.fromkeys([*tables.warnings, *_doubts_about_columns(tables.views)]))


def _doubts_about_columns(views: Sequence[View]) -> Iterator[str]:
    """Doubts about columns of numbers that were left unused beside like ones that were used."""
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
                    f"is not used; {column_flag(role, column)} confirms that"
                )


def _is_odd_one(view: View, name: str, names: list[str]) -> bool:
    """Does a matrix's column have the name of a measure, unlike Area 2 beside Area 1?"""

    def is_odd(each: str) -> bool:
        worded = bool(_NO_SITE.search(phrase_of(each))) and each != "W"
        return worded or view.words.has_role(each, "fact")

    is_odd_one = is_odd(name) and (len(names) == 1 or not all(map(is_odd, names[:SAMPLE_ROWS])))
    return is_odd_one or view.words.has_role(name, "cost")


def _are_unlike(numbers: Floats, costs: Floats) -> bool:
    """Are the numbers of quite another size than the costs, or whole where those are not?"""
    numbers, costs = numbers[np.isfinite(numbers)], costs[np.isfinite(costs)]
    if len(numbers) <= BEYOND_CHANCE or not costs.size:
        return False
    counted_out = not (numbers % 1).any() and (costs % 1 > 0).mean() > 0.5
    return bool(counted_out or not costs.min() / 2 <= np.median(numbers) <= 2 * costs.max())


def _mixed_units(view: View, cost: Column) -> Iterator[str]:
    """Doubt a column of several units. Stop if it is the cost's, being named for nothing else."""
    for column in view.spare:
        *about, last = words_in(column.name) or [""]
        if last in ("unit", "units") and not column.is_numeric:
            names = view.ids(column).names
            if len(set(map(unit_named, names))) > 1 and all(map(names_length, names)):
                cause = f"column {titles([column])} has several units, and nothing is converted"
                if set(about) <= set(words_in(cost.name)):
                    view.sheet.fail(f"{cause}: give all of {titles([cost])} in one unit")
                yield cause


def _is_like(view: View, other: Column, used: Column, role: str, same_table: bool) -> bool:
    shared = {word for word in words_in(used.name) if len(word) > 3} & set(words_in(other.name))
    claimed = view.words.has_role(other.name, *_MEASURES, "id")
    alike = view.words.has_role(other.name, role) or (same_table and shared and not claimed)
    return bool(alike and other.has_numbers)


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
    return reads_like_prose(name) and 4 * sum(map(reads_like_prose, names[:SAMPLE_ROWS])) <= len(
        names[:SAMPLE_ROWS]
    )
