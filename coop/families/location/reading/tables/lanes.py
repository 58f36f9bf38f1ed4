"""Which column of a long table has the costs, and which the distances beside them."""

import re
from collections.abc import Iterator

from coop.families.location.model.question import PRICED
from coop.families.location.reading.tables.roles import GOODS
from coop.families.location.reading.tables.throughput import MONEY_SIGN
from coop.inputs.reading import Reading
from coop.inputs.sheets.roles import MONEY, names_length, phrase_of
from coop.inputs.sheets.sheet import Column, titles
from coop.inputs.tables.view import View, column_flag

_CARRIAGE = "(transport(ation)?|shipping|freight|delivery|haulage|distribution|lane|(in|out)bound)"
_COST = re.compile(
    rf"((total|unit|travel|service|{_CARRIAGE}) )*"
    rf"(costs?|freight|{_CARRIAGE} (rate|price)|rate(?= per))"
    rf"( (per )?{GOODS})?{MONEY}"
)
_MAY_BE_MONEY = re.compile(rf"\b(costs?|price|rate|tariff|fee|charge|{_CARRIAGE})\b|{MONEY_SIGN}")
_MAY_BE_LENGTH = re.compile(r"\b(dist(ance)?|time|days|hours|minutes|km|miles)\b")
_PROFIT = re.compile(r"\b(profits?|margins?|revenues?|contributions?|earnings)\b")
_PER_LENGTH = re.compile(r"(/|\bper\b).*\b(km|mi|miles?|min|minutes?|h|hours?)\b")


def goes_by_distance(reading: Reading) -> bool:
    """Does anything in the question but its costs depend on the distances?"""
    ruled = any(reading.each(name) for name in ("radius", "serve", "backup", "spacing"))
    return ruled or _only_measures(reading)


def claim_cost_and_distance(view: View) -> Column | None:
    """Give out the two roles as far as names show them. Returns the distances, if apart."""
    distance = view.claim("distance")
    money = [c for c in view.spare if c.has_numbers and _is_money(view, c)]
    if flagged := view.flagged("cost"):
        money = [flagged] * (not _is_length(view, flagged))
    lengths = [c for c in view.spare if c.has_numbers and _is_length(view, c)]
    if money and (lengths or distance or view.reading["maximise"]):
        if len(money) > 1:
            view.ask("cost", money)
        view.roles["cost"] = money[0]
        if not (distance or view.is_declined("distance") or view.reading["distance"]):
            if len(lengths) > 1 and goes_by_distance(view.reading):
                view.ask("distance", lengths, optional=True)
            if len(lengths) == 1:
                distance = view.roles["distance"] = lengths[0]
    if not view.claim("cost") and distance and not any(c.has_fractions for c in view.spare):
        spare = [c for c in view.spare if c.is_numeric and not view.words.knows(c.name)]
        if not spare:  # The distances are all that it has.
            view.roles["cost"] = view.roles.pop("distance")
            return None
    return distance


def doubts_about_measure(view: View, has_distances: bool, has_points: bool) -> Iterator[str]:
    """Doubts about profits that are minimised, and about money that is taken for distances."""
    reading, column = view.reading, view.roles.get("cost")
    if column is None:
        return
    if _PROFIT.search(phrase_of(column.name)) and not reading["maximise"]:
        yield f"{titles([column])} is made as small as it can be; for the most, give --maximise"
    spare = [each for each in view.spare if each.has_numbers]
    prices = [each for each in spare if _MAY_BE_MONEY.search(_words(each))]
    is_settled = view.flagged("cost") or _only_measures(reading)
    if prices and _is_length(view, column) and not is_settled:
        yield (
            f"the cost is {titles([column])}, and {titles(prices)} is not used; if that is the "
            f"cost of a unit, give {column_flag('cost', prices[0])}"
        )
    if has_distances or view.is_declined("distance") or not goes_by_distance(reading):
        return
    has_others = has_points or any(_MAY_BE_LENGTH.search(_words(each)) for each in spare)
    is_surely_money = re.search(rf"{MONEY_SIGN}|freight", _words(column))
    if is_surely_money or (has_others and _is_money(view, column)):
        how = "--distance, to go by the coordinates" if has_points else "--column distance=NAME"
        yield (
            f"{titles([column])} is taken for the distances too: give {how}, "
            "or --column distance= to confirm it"
        )


def _words(column: Column) -> str:
    return f"{phrase_of(column.name)} {column.name} {column.unit}".casefold()


def _only_measures(reading: Reading) -> bool:
    return reading.problem not in (None, "cflp", *PRICED)


def _is_money(view: View, column: Column) -> bool:
    if view.reading["maximise"]:
        return bool(_PROFIT.search(phrase_of(column.name)))
    by_length = _PER_LENGTH.search(_words(column)) or _is_length(view, column)
    return bool(_COST.fullmatch(phrase_of(column.name))) and not by_length


def _is_length(view: View, column: Column) -> bool:
    words = _words(column)
    is_named = view.words.has_role(column.name, "cost") or re.search(r"\bdist(ance)?\b", words)
    return bool(is_named) and names_length(words) and not _PER_LENGTH.search(words)
