"""A sheet as it is being understood: which column has which role, and what is left over."""

import contextlib
import itertools
import shlex
from collections.abc import Sequence
from dataclasses import replace
from typing import NoReturn

import numpy as np

from coop.inputs.files import naming
from coop.inputs.limits import check_table_fits
from coop.inputs.reading import Reading
from coop.inputs.sheets.numerals import Numerals
from coop.inputs.sheets.sheet import Column, Sheet, filled, quoted, titles
from coop.inputs.tables.ids import Ids, folded
from coop.protocol.data.arrays import Bools, Floats
from coop.protocol.data.checks import LARGEST
from coop.protocol.errors import InputError

_MOST_OFFERED = 4  # columns in a message
_SINGLE_PRECISION = 1e-7  # A marker for no data may have been stored as a float32.


def column_flag(role: str, column: Column) -> str:
    """The flag that gives a column this role, as it can be pasted into a shell."""
    return f"--column {shlex.quote(f'{role}={column.name}')}"


class View:
    """A sheet, with the roles that its columns have been given so far."""

    def __init__(self, sheet: Sheet, reading: Reading) -> None:
        self.reading = reading
        self.words = reading.vocabulary
        self.roles: dict[str, Column] = {}
        self.body: set[Column] = set()  # of a matrix
        self.row_roles: dict[str, str] = {}  # the names of its rows that have a role
        self.parted_by = ""  # the role of a column that lets a member have several rows
        self._look_at(sheet)

    def _look_at(self, sheet: Sheet) -> None:
        self.sheet, reading = sheet, self.reading
        self._numerals = Numerals(sheet, self.words, reading.decimal)
        self._prices = Numerals(sheet, self.words, reading.decimal, reading.no_data_text)
        self._ids: dict[Column, Ids] = {}

    def leave_out(self, rows: Sequence[int]) -> None:
        """Drop rows. The columns are then new ones, with the roles of the old."""
        if rows:
            sheet = self.sheet.without(np.array(rows))
            renewed = dict(zip(self.sheet.columns, sheet.columns, strict=True))
            self.roles = {role: renewed[column] for role, column in self.roles.items()}
            self._look_at(sheet)

    @property
    def spare(self) -> list[Column]:
        """The columns that have no role yet, and are not in a matrix's body."""
        taken = {*self.roles.values(), *self.body}
        return [column for column in self.sheet.columns if column not in taken]

    def is_declined(self, role: str) -> bool:
        """Has the user said that no column has this role?"""
        return not self.reading.columns.get(role, True)

    def flagged(self, role: str) -> Column | None:
        """The column that the user has named for this role, if this sheet has it."""
        if not (name := self.reading.columns.get(role)):
            return None
        columns = self.sheet.columns
        found = [column for column in columns if column.name == name]
        found = found or [column for column in columns if folded(column.name) == folded(name)]
        if len(found) > 1:
            self._refuse_namesake(found[1])
        return found[0] if found else None

    def candidates(self, role: str, usual: str | None = None) -> list[Column]:
        """The flagged column, or else the spare ones that have the surest name for the role."""
        if flagged := self.flagged(role):
            return [flagged]
        if self.is_declined(role):
            return []
        taken = [self.flagged(other) for other in self.reading.columns if other != usual]
        ranks = {c: self.words.rank(c.name, usual or role) for c in self.spare if c not in taken}
        best = min((each for each in ranks.values() if each is not None), default=-1)
        return [column for column in ranks if ranks[column] == best]

    def claim(self, role: str, usual: str | None = None) -> Column | None:
        """Give the role to its column, if there is one. `usual` looks for another role's names."""
        if role not in self.roles and (found := self.candidates(role, usual)):
            if len(found) > 1:
                self.ask(role, found)
            self.roles[role] = found[0]
        return self.roles.get(role)

    def ask(self, role: str, choices: Sequence[Column], optional: bool = False) -> NoReturn:
        """Fail with the flags that would say which of these columns has the role."""
        named = [column for column in choices if column.name]
        if not named:
            self.sheet.fail(f"no column is left for the {role}; {self.listing()}")
        for one, other in itertools.combinations(named[:_MOST_OFFERED], 2):
            if one.name == other.name:
                self._refuse_namesake(other)
        flags = [column_flag(role, column) for column in named[:_MOST_OFFERED]]
        flags += [f"--column {role}= for none"] * optional
        self.sheet.fail(f"which column is the {role}? Give {' or '.join(flags)}")

    def _refuse_namesake(self, column: Column) -> NoReturn:
        self.sheet.fail_in_header(
            column,
            f"two columns are named {quoted(column.name)}: rename one; or, if these are two tables "
            "side by side, give each a sheet or a file of its own",
        )

    def listing(self) -> str:
        return f"its columns are {titles(self.sheet.columns)}"

    def ids(self, column: Column) -> Ids:
        if column not in self._ids:
            self._ids[column] = Ids.of(self.sheet, column)
        return self._ids[column]

    def numbers(self, column: Column) -> Floats:
        """A column's numbers, with NaN for a blank cell."""
        values = self._numerals.read(column)
        self.refuse(column, np.abs(values) > LARGEST, "is too large")
        return values

    def limits(self, column: Column, row: int | None = None) -> Floats:
        """A column's numbers from 0, or inf; NaN for a blank.

        With `row`, only that one is checked.
        """
        values = self._numerals.read(column)
        counts = True if row is None else np.arange(len(values)) == row
        self.refuse(column, (values < 0) & counts, "is below 0")
        return values

    def costs(self, column: Column, rows: Bools | None = None) -> Floats:
        """A column's costs, with inf for a forbidden pair. Only in `rows` is a blank an error."""
        values = self._prices.read(column)
        if (marker := self.reading.no_data_value) is not None:
            values = np.where(
                np.isclose(values, marker, rtol=_SINGLE_PRECISION, atol=0), np.inf, values
            )
        huge = (np.abs(values) > LARGEST) & (values != np.inf)
        self.refuse(column, huge, "is too large; if it stands for no data, give it as --no-data")
        blank = np.isnan(values) if rows is None else np.isnan(values) & rows
        if blank.any() and not self.reading.forbid_blanks:
            row = int(blank.argmax())
            cause = "the cell is blank; fill it in, or give --forbid-blanks to forbid the pair"
            cells = filled([each.cell(row) for each in self.sheet.columns])
            if len(cells) == 1:
                cause += f"; but if {quoted(cells[0])} is a remark or a heading, delete its row"
            self.sheet.fail_at(row, column, cause)
        return np.where(blank, np.inf, values) if blank.any() else values

    def readable_numbers(self, column: Column) -> Floats | None:
        """A column's numbers, or None in place of an error: for one that is only evidence."""
        with contextlib.suppress(InputError):
            return Numerals(replace(self.sheet, remarks=[]), self.words, self.reading.decimal).read(
                column
            )
        return None

    def repeats(self, column: Column) -> bool:
        return len(self.ids(column).names) < len(self.sheet)

    def is_counter(self, column: Column) -> bool:
        """Is it named as a count of the rows is, which frames and layers are saved with?"""
        return self.words.has_role(column.name, "counter")

    def check_fits(self, columns: int, rows: int) -> None:
        """Refuse the sheet if a full table of costs of this size would not fit in memory."""
        with naming(self.sheet.name):
            check_table_fits(columns, rows)

    def refuse(self, column: Column, wrong: Bools, cause: str) -> None:
        """Fail at the first cell of the column that is `wrong`, and quote it."""
        if wrong.any():
            row = int(wrong.argmax())
            self.sheet.fail_at(row, column, f"{quoted(column.cell(row).strip())} {cause}")

    def note(self, shape: str) -> str:
        """How the sheet was read, in a line."""
        roles = [f"{role}: {titles([column])}" for role, column in self.roles.items()]
        unused = [c for c in self.spare if not self.is_counter(c)]
        parts = [shape, ", ".join(roles), f"not used: {titles(unused)}" * bool(unused)]
        return f"{self.sheet.name}: " + "; ".join(filter(None, [*parts, *self.sheet.remarks]))
