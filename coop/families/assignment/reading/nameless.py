"""Tables that lack a header or a column of ids, whose numbers then match by position."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple, NoReturn

import numpy as np

from coop.inputs.sheets.cells import packed
from coop.inputs.sheets.sheet import Column, Sheet, is_blank, looks_numeric, quoted
from coop.inputs.tables.ids import Ids, folded
from coop.inputs.tables.view import View
from coop.protocol.data.arrays import Ints
from coop.protocol.wording import counted

_SERIAL = re.compile(r"\d+|\b[a-z]\b")
# Fewer costs than these may well count up by chance.
_SHORTEST_COUNT = 3


class Axis(NamedTuple):
    """The members along one side of a table."""

    sheet: Sheet
    size: int
    ids: Ids | None  # None if they go by position

    def fit(self, other: "Axis") -> float:
        """How well two axes match, from 0 to 1: by their ids, or else by their sizes."""
        return self.ids.overlap(other.ids) if self.ids and other.ids else self.size == other.size

    def places_in(self, other: "Axis", noun: str) -> Ints:
        """Where the other table has each of these members. It must have no others."""
        if self.ids and other.ids:
            other.ids.among(self.ids, noun)
            return self.ids.among(other.ids, noun)
        if self.size != other.size:
            other.sheet.fail(
                f"it has {counted(other.size, noun)}, but {self.sheet.name} has {self.size:,}; "
                "without names in both, they match by position"
            )
        if named := self.ids or other.ids:
            _refuse_shuffled(named, noun, (other if self.ids else self).sheet)
        other.sheet.remarks.append(f"{noun}s matched by position")
        return np.arange(self.size)


def stem(name: str) -> str:
    """A name without its serial number or letter, alike for "Machine 1" and "Machine B"."""
    return _SERIAL.sub("#", folded(name))


def is_member(corner: str, peers: Sequence[str], known: Collection[str]) -> bool:
    """Is a corner cell a member's name, as other tables or the names next to it show?"""
    alike = bool(peers) and not looks_numeric(corner) and {stem(corner)} == set(map(stem, peers))
    return folded(corner) in known or alike


def counts_up(cells: Sequence[str], least: int = _SHORTEST_COUNT) -> bool:
    numbers = [int(cell) for cell in cells if cell.isdecimal()]
    return len(numbers) == len(cells) >= least and bool((np.diff(numbers) == 1).all())


def is_bare(view: View) -> bool:
    """Does it hold nothing but numbers, also where its header would be?"""
    columns = view.sheet.columns
    return looks_numeric(columns[0].name) and all(
        column.is_numeric and (looks_numeric(column.name) or is_blank(column.name))
        for column in columns
    )


def without_names(view: View) -> View:
    """The view of a bare block of numbers. It is refused if its first row or column may be ids."""
    sheet, names = view.sheet, [column.name for column in view.sheet.columns]
    if sheet.header_row is None:  # A data frame numbers its columns if they have no names.
        if names != list(map(str, range(len(names)))):
            _ask_for_names(sheet, "the names of its columns are numbers")
        columns = [replace(column, name="") for column in sheet.columns]
        return View(replace(sheet, columns=columns), view.reading)
    first, across = sheet.columns[0].sample, names[1:]
    if len(names) > 1:
        if counts_up(across) or counts_up(names) or (counts_up(across, 2) and counts_up(first, 2)):
            _ask_for_names(sheet, f"row {sheet.header_row} counts up, so it may hold ids")
        if counts_up(first) or counts_up([names[0], *first]):
            _ask_for_names(sheet, "its first column counts up, so it may hold ids")
    return without_header(view)


def without_header(view: View) -> View:
    """The view with the row that was taken for the header as its first row of data."""
    sheet, row = view.sheet, view.sheet.header_row or 0
    remarks = [remark for remark in sheet.remarks if not remark.startswith("header in row")]
    if remarks != sheet.remarks:
        # A first row with many blanks passes for a title.
        if view.reading.forbid_blanks:
            _ask_for_names(sheet, f"what is above row {row} may be a title or costs")
        remarks.append(f"title above row {row} left out")
    columns, rows = list(map(_with_name_as_cell, sheet.columns)), np.insert(sheet.rows, 0, row)
    whole = replace(sheet, columns=columns, rows=rows, header_row=None, remarks=remarks)
    return View(whole, view.reading)


def as_list(view: View, role: str) -> View:
    """A side table with a row per member, even if it was one column or one row of numbers."""
    # Two rows of numbers are ids above their amounts only if the first row counts up.
    names = [column.name for column in view.sheet.columns]
    if is_bare(view) and not (len(view.sheet) == 1 and counts_up(names, 2) and names[0] == "1"):
        view = without_names(view)
    sheet = view.sheet
    if _is_one_row(view, role):
        numeric = [column for column in sheet.columns if column.is_numeric]
        known = [column.known for column in numeric if column.known is not None]
        cells = [packed([column.cell(0) for column in numeric])]
        columns = [Column(role, 1, cells, np.concatenate(known) if known else None)]
        if any(column.name for column in numeric):
            columns.insert(0, Column("id", 0, [packed([column.name for column in numeric])]))
        sheet = replace(sheet, columns=columns, rows=sheet.rows.repeat(len(numeric)))
        view = View(sheet, view.reading)
    first, *others = sheet.columns
    may_be_ids = first.name and (view.words.is_id_name(first.name) or counts_up(first.sample))
    if not others and first.is_numeric and (view.candidates(role) or not may_be_ids):
        view.roles[role] = first
    return view


def is_nameless_list(view: View, role: str) -> bool:
    """Is a view from `as_list` nothing but the role's numbers, without ids?"""
    return view.sheet.columns == [view.roles.get(role)]


def _is_one_row(view: View, role: str) -> bool:
    """Is it one row of numbers under the members' names, perhaps after the role's name?"""
    first, *others = columns = view.sheet.columns
    if len(view.sheet) > 1 or not others or not all(column.is_numeric for column in others):
        return False
    if not first.is_numeric:
        return view.words.has_role(first.cell(0), role)
    named = {bool(column.name) for column in columns}
    roles = (role, "id", *view.words.members)
    return len(named) == 1 and not any(view.words.has_role(c.name, *roles) for c in columns)


def _with_name_as_cell(column: Column) -> Column:
    known = column.known
    if known is not None:
        stored = looks_numeric(column.name) and not np.isnan(known).any()
        plain = stored and re.fullmatch(r"-?\d+\.\d+", column.name)  # whatever --decimal says
        known = np.insert(known, 0, float(column.name) if plain else np.nan)
    return Column("", column.position, [packed([column.name]), *column.blocks], known)


def _ask_for_names(sheet: Sheet, cause: str) -> NoReturn:
    sheet.fail(
        f"{cause}: this matrix needs a header row and a first column, with the jobs' and "
        "resources' names, and 'job' or 'resource' in the corner for what its rows are"
    )


def _refuse_shuffled(ids: Ids, noun: str, nameless: Sheet) -> None:
    """Refuse to match by position members numbered 3, 1, 2: either order could be meant."""
    numbers = [[int(part) for part in re.findall(r"\d{1,18}", name)] for name in ids.names]
    if len(set(map(stem, ids.names))) == 1 and numbers != sorted(numbers):
        nameless.fail(
            f"it does not name its {noun}s, and those of {ids.sheet.name} ({quoted(ids.names[0])} "
            "first) are not in order: add their names"
        )
