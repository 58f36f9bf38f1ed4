"""Finds the header among the first rows of a file: below any title, in one row or in several."""

import itertools
import re
import statistics
from typing import NamedTuple

from coop.inputs.sheets.roles import Vocabulary, is_unit
from coop.inputs.sheets.sheet import Row, column_name, filled, is_blank, looks_numeric, width_of

_MOST_NAMES = 20  # looked at in a row that may be the header
_RENAMED_BY_R = re.compile(r"X(\.\d+)?")
_ROWS_SAMPLED = 5  # that show which columns hold numbers


class Header(NamedTuple):
    start: int  # the index of its row
    end: int  # the index of the first row below it
    names: Row
    units: Row
    across: str  # what its names are names of, where a pivot table says so


def find_header(head: list[Row], words: Vocabulary) -> Header:
    index = _first_full_row(head, words)
    names, end, across = head[index], index + 1, ""
    if found := _index_names(head, index, words):
        end, levels = found[0] + 1, found[1]
        index = end - 2
        names = [levels.get(place, name) for place, name in enumerate(head[index])]
        across = head[index][min(levels)]
    elif index and (across := _spanning_name(head[index - 1], words)):
        above = head[index - 1][0]
        names = [names[0].strip() or above * words.is_id_name(above), *names[1:]]
    body = [row for row in head[end:] if width_of(row)]
    names = _without_row_counts(_with_corner(list(map(column_name, names)), body, words), body)
    if len(body) > 1 and _holds_units(body[0], body[1:]):
        return Header(index, head.index(body[0], end) + 1, names, body[0], across)
    return Header(index, end, names, [], across)


def _first_full_row(head: list[Row], words: Vocabulary) -> int:
    """The first row that is about as full as the data, unless the next is more like a header."""
    used = [index for index, row in enumerate(head) if width_of(row)]
    fields = list(itertools.takewhile(lambda index: _is_field(head[index]), used))
    if 0 < len(fields) < len(used) and used[len(fields)] > fields[-1] + 1:
        used = used[len(fields) :]
    usual = statistics.median_high(len(filled(head[index])) for index in used)
    wide = [index for index in used if width_of(head[index]) > 1]
    full = [index for index in wide if len(filled(head[index])) >= usual - 1] or used
    for index, following in itertools.pairwise(full):
        if not _is_title(head[index], head[following], words):
            return index
    return full[0]


def _is_field(row: Row) -> bool:
    """Is the row a title, or a field such as "Year:" and 2024?

    Over a narrow table, it is as full as the data.
    """
    return width_of(row) == 1 or (width_of(row) == 2 and row[0].rstrip().endswith(":"))


def _is_title(row: Row, following: Row, words: Vocabulary) -> bool:
    wordy = not any(looks_numeric(cell) or is_blank(cell) for cell in filled(following))
    if wordy and width_of(row) > 1 and all(map(is_unit, filled(following[1:]))):
        return width_of(row) < width_of(following)
    if wordy and not following[0].strip() and _spanning_name(row, words):
        return True
    if width_of(row) < width_of(following):
        return wordy or not following[0].strip() or words.is_id_name(following[0])
    if not (wordy and _usual_names(following, words) > _usual_names(row, words)):
        return False
    # In a table without numbers, members may be called Store or Clinic.
    return sum(map(words.knows, following[:_MOST_NAMES])) > sum(map(words.knows, row[:_MOST_NAMES]))


def _spanning_name(row: Row, words: Vocabulary) -> str:
    """A word such as Customers that stands over all the names of a header."""
    name, *others = set(filled(row[1:])) or [""]
    return name if not others and words.has_role(name, *words.members) else ""


def _usual_names(row: Row, words: Vocabulary) -> int:
    roles = ("id", *words.members, *words.measures)
    return sum(words.has_role(cell, *roles) for cell in row[:_MOST_NAMES])


def _index_names(
    head: list[Row], first: int, words: Vocabulary
) -> tuple[int, dict[int, str]] | None:
    """The row under a pivot table's header where pandas names its index, and the names by place."""
    for index in range(first + 1, min(first + 3, len(head) - 1)):
        above, row, body = head[index - 1], head[index], list(filter(width_of, head[index + 1 :]))
        levels = {place: cell for place, cell in enumerate(row[: len(above)]) if cell.strip()}
        start = min(levels, default=0)
        levels = {k: name for k, name in levels.items() if k == start or not above[k].strip()}
        if body and levels and not any(map(looks_numeric, row)) and len(filled(row)) < len(above):
            costs = (cell for place, cell in enumerate(row) if place not in levels)
            beside = [cell for place, cell in enumerate(body[0]) if place not in levels]
            bare = not any(
                a.strip() and looks_numeric(b) for a, b in zip(costs, beside, strict=False)
            )
            if bare and _names_an_index(levels, body, words):
                return index, levels
        if len(set(filled(above[1:]))) != 1:  # Only the name of the values can be further up.
            break
    return None


def _names_an_index(levels: dict[int, str], body: list[Row], words: Vocabulary) -> bool:
    """Does the row name an index, rather than a first member whose costs are all missing?"""

    def form(text: str) -> tuple[bool, bool]:
        return text[:1].islower(), any(map(str.isdigit, text))

    place, name = max(levels.items())
    complete = len({len(filled(row)) for row in body}) == 1 and len(body) > 2
    unlike = form(name) not in {form("".join(row[place : place + 1])) for row in body}
    worded = place == 0 and not (is_unit(name) or is_blank(name))
    return (
        words.is_id_name(name) or words.has_role(name, "zone") or (complete and unlike and worded)
    )


def _with_corner(names: Row, body: list[Row], words: Vocabulary) -> Row:
    """The names, with the corner cell that R leaves out above the row names."""
    one_short = {len(row) for row in body} == {len(names) + 1} and all(names)
    if not (one_short and any(width_of(row) > len(names) for row in body)):
        return names
    if words.is_id_name(names[0]):
        shifted = _counts(body, 0) and not any(looks_numeric(row[1]) for row in body)
    else:
        shifted = _counts(body, 0) or not any(looks_numeric(row[0]) for row in body)
    return ["", *names] if shifted else names


def _without_row_counts(names: Row, body: list[Row]) -> Row:
    """The names, without the X that R gives to row numbers that were saved without a name."""
    names = list(names)
    for place, name in enumerate(names if "Y" not in names and "y" not in names else []):
        if name and not (_RENAMED_BY_R.fullmatch(name) and _counts(body, place)):
            break
        names[place] = ""
    return names


def _counts(body: list[Row], place: int) -> bool:
    """Does the column at this place count the rows from 1?"""
    cells = [row[place : place + 1] for row in body]
    return len(body) > 2 and cells == [[str(number + 1)] for number in range(len(body))]


def _holds_units(row: Row, body: list[Row]) -> bool:
    """Is the row blank, or has it nothing but units above the columns of numbers?"""
    numeric = {
        place
        for each in body[:_ROWS_SAMPLED]
        for place, cell in enumerate(each)
        if looks_numeric(cell)
    }
    above = [cell for place, cell in enumerate(row) if place in numeric and not is_blank(cell)]
    labels = row[0].strip().casefold() in ("unit", "units") and not any(map(looks_numeric, above))
    return all(map(is_blank, row)) or (bool(above) and (labels or all(map(is_unit, above))))
