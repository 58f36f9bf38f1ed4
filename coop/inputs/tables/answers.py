"""Tables that hold a solution: coop's own CSV and xlsx answers, edited or not."""

import contextlib
from collections import defaultdict

import numpy as np

from coop.inputs.files import content_suffix
from coop.inputs.reading import Reading
from coop.inputs.sheets.sheet import Column, is_blank, quoted, tidied
from coop.inputs.sources.delimited import read_delimited
from coop.inputs.sources.workbook import is_workbook, read_workbook, titles_in
from coop.inputs.tables.ids import folded
from coop.inputs.tables.view import View
from coop.protocol.data.arrays import Floats
from coop.protocol.data.roster import Roster
from coop.protocol.wording import inert


def is_answer_table(name: str, content: bytes) -> bool:
    return is_workbook(content) or content_suffix(name) in (".csv", ".tsv")


class AnswerTable:
    """A solution's table, with columns known by name. A workbook's sheet `title` is preferred."""

    def __init__(self, name: str, content: bytes, title: str) -> None:
        if is_workbook(content):
            titles = {each.casefold(): each for each in titles_in(name, content)}
            sheet = read_workbook(name, content, titles.get(title.casefold()), Reading())
        else:
            sheet = read_delimited(name, content, Reading(), lone=True)
        self.view = View(sheet, Reading())

    def has(self, name: str) -> bool:
        return column_named(self.view, name) is not None

    def column(self, name: str) -> Column:
        cause = f"holds no solution: it needs a column {name!r}; {self.view.listing()}"
        return column_named(self.view, name) or self.view.sheet.fail(cause)

    def numbers(self, name: str) -> Floats:
        values = self.view.numbers(column := self.column(name))
        self.view.refuse(column, values != values, "is blank, but must be a number")
        return values

    def members(self, name: str, members: Roster, once: bool = False) -> list[int]:
        column = self.column(name)
        if once:
            self.view.ids(column).refuse_repeats(members.noun)
        return named_in(self.view, column, members)


def column_named(view: View, name: str) -> Column | None:
    return next((column for column in view.sheet.columns if folded(column.name) == name), None)


def positions_in(
    view: View, column: Column, members: Roster, blanks: bool = False
) -> list[int | None]:
    """The position of the member that each cell of a column names.

    A spreadsheet may have changed an id's case, or taken 007 for a number.
    An empty cell is None. With `blanks`, so is one such as NA, unless that is a member's name.
    """
    exact: dict[str, int | None] = {"": None}
    alike = defaultdict(list)
    for position, label in enumerate(map(str, members.labels())):
        exact[tidied(label)] = position
        exact.setdefault(tidied(inert(label)), position)
        alike[_loosely(label)].append(position)
    ids, places = view.ids(column), []
    for code, name in enumerate(ids.names):
        if blanks and name not in exact and is_blank(name) and not alike[_loosely(name)]:
            exact[name] = None
        if name not in exact and len(alike[_loosely(name)]) != 1:
            ids.fail_at(code, f"no {members.noun} is named {quoted(name)}")
        places.append(exact[name] if name in exact else alike[_loosely(name)][0])
    return [places[code] for code in ids.codes.tolist()]


def named_in(view: View, column: Column, members: Roster) -> list[int]:
    """The position of the member in each cell of a column, which must name one."""
    positions = positions_in(view, column, members)
    view.refuse(column, np.array([each is None for each in positions]), f"names no {members.noun}")
    return [each for each in positions if each is not None]


def _loosely(name: str) -> str:
    with contextlib.suppress(ValueError):
        return repr(float(name))
    return folded(name)
