"""MPS files, free and fixed."""

import math
import re
from collections.abc import Callable

from coop.inputs.models.draft import (
    OBJECTIVE,
    SEVERAL_OBJECTIVES,
    Draft,
    coefficient_in,
    decimal_sum,
    limit_in,
)
from coop.inputs.sheets.sheet import quoted
from coop.protocol.deadline import check_deadline
from coop.protocol.errors import InputError

# CBC ignores OBJSENSE and GLPK refuses it, so coop writes a maximisation as this comment says.
NEGATED = "* NEGATED: the objective is minus the one to maximise, so the optimum has the other sign"
_OPENING = re.compile(r"(?:\s*+\*.*+)*+\s*+(NAME|ROWS|OBJSENSE|OBJNAME)(\s|$)", re.IGNORECASE)
_ROWS = re.compile(r"^ROWS\s*$", re.IGNORECASE | re.MULTILINE)
_PULP_SENSE = re.compile(r"\*\s*SENSE\s*:\s*(\w+)", re.IGNORECASE)
_REMARK = re.compile(r"\s(\$\S*)")
# Gurobi's and CPLEX's, with a priority, a weight and two tolerances.
_RANKED_OBJECTIVE = re.compile(r"N \S+( [-+.\de]+){4}", re.IGNORECASE)
_FIXED_FIELDS = (1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61)
_HEADINGS = ("NAME", "OBJSENSE", "OBJSENS", "OBJNAME")  # which may have a value on the same line
_NOT_LINEAR = (
    *("SOS", "SETS", "QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX", "CSECTION", "INDICATORS"),
    *("GENCONS", "PWLOBJ", "LAZYCONS", "USERCUTS", "DELAYEDROWS", "MODELCUTS"),
)
_BOUNDS_WITH_VALUE = ("UP", "LO", "FX", "LI", "UI")
_BOUNDS_WITHOUT = ("BV", "FR", "MI", "PL")
_UNUSED = -2  # an N row other than the objective
_LINES_PER_CHECK = 50_000  # of the deadline


def looks_like_mps(head: str) -> bool:
    return bool(_OPENING.match(head) and _ROWS.search(head))


def read_mps(text: str) -> Draft:
    """Read the free form or, if that fails, the fixed one, in which a name may have blanks."""
    faults = []
    for split in (str.split, _fixed_fields):
        reader = _Reader(split)
        try:
            return reader.read(text)
        except InputError as error:
            faults.append((reader.line, f"line {reader.line}: {error}"))
    raise InputError(max(faults, key=lambda fault: fault[0])[1])


def _fixed_fields(line: str) -> list[str]:
    fields = [line[start:end].strip() for start, end in _FIXED_FIELDS]
    if "".join("".join(fields).split()) != "".join(line.split()):
        raise InputError("the line does not keep to the fixed columns that names with blanks need")
    return list(filter(None, fields))


class _Reader:
    def __init__(self, split: Callable[[str], list[str]]) -> None:
        self.line = 0
        self._split, self._draft = split, Draft()
        self._section = ""
        self._objective: str | None = None  # as OBJNAME gives it, or else the first N row
        self._rows: dict[str, int] = {}
        self._kinds: list[str] = []
        self._given: dict[str, dict[str, float]] = {"RHS": {}, "RANGES": {}}  # by row
        self._sets: dict[str, str] = {}  # the one name of the sides, the ranges and the bounds
        self._is_negated = False
        self._marked = False  # Are these columns integer?
        self._column: tuple[str, int, set[str]] = "", 0, set()  # the latest, and its rows
        self._readers: dict[str, Callable[[list[str]], None]] = {
            "OBJSENSE": self._sense,
            "OBJSENS": self._sense,
            "OBJNAME": self._objective_name,
            "ROWS": self._row,
            "COLUMNS": self._entries,
            "RHS": self._sides,
            "RANGES": self._sides,
            "BOUNDS": self._bound,
        }

    def read(self, text: str) -> Draft:
        for self.line, line in enumerate(text.rstrip().split("\n"), 1):
            if self.line % _LINES_PER_CHECK == 0:
                check_deadline()
            if not (words := line.split()):
                continue
            if line[0] == "*":
                if sense := _PULP_SENSE.match(line):
                    self._sense([sense[1]])
                self._is_negated |= line.rstrip() == NEGATED
            elif self._section == "ENDATA":
                if words[0] != "IMPORTANCES":  # Some of MIPLIB's files end in advice on branching.
                    raise InputError("there is more after ENDATA: move it up, or remove it")
                break
            elif words[0].upper() == "ENDATA" and len(words) == 1:
                self._section = "ENDATA"
            elif not self._takes_as_heading(words, indented=line[0].isspace()):
                if self._section not in self._readers:
                    raise InputError(f"{quoted(words[0])} is in no section")
                plain = self._split is str.split or self._section in _HEADINGS
                line = self._without_remark(line) if "$" in line else line
                self._readers[self._section](line.split() if plain else self._split(line))
        if self._section != "ENDATA":
            raise InputError("the file is cut off: there is no ENDATA")
        return self._finished()

    def _without_remark(self, line: str) -> str:
        """A line without its remark, which starts at a dollar sign that names no row."""
        for remark in (
            _REMARK.finditer(line) if self._section in ("COLUMNS", "RHS", "RANGES") else ()
        ):
            if remark[1] not in self._rows and len(line[: remark.start()].split()) > 1:
                return line[: remark.start()]
        return line

    def _takes_as_heading(self, words: list[str], indented: bool) -> bool:
        """Start a section if the line is a heading.

        Some writers indent those, and some not data.
        """
        among_data = self._section not in ("", *_HEADINGS)
        if len(words) > 1 and indented and among_data:
            return False
        if (word := words[0].upper()) in _NOT_LINEAR and (len(words) == 1 or not indented):
            raise InputError(
                f"coop reads no {word} section: use a MIP solver, such as HiGHS or SCIP"
            )
        if word in _HEADINGS and (not among_data or (len(words) <= 2 and word != "NAME")):
            self._section = word
            if word != "NAME" and words[1:]:
                self._readers[word](words[1:])
        elif len(words) == 1 and word in self._readers:
            self._section = word
        elif len(words) == 1 and among_data and not indented:
            raise InputError(f"{quoted(words[0])} is no section of an MPS file")
        else:
            return False
        return True

    def _sense(self, fields: list[str]) -> None:
        if not re.fullmatch(r"(MAX|MIN)(IMI[SZ]E|IMUM)?", word := " ".join(fields).upper()):
            raise InputError(f"the sense must be MAX or MIN, not {quoted(' '.join(fields))}")
        if self._draft.maximise not in (None, maximise := word.startswith("MAX")):
            raise InputError("the file says both to maximise and to minimise")
        self._draft.maximise = maximise

    def _objective_name(self, fields: list[str]) -> None:
        if self._rows:
            raise InputError("OBJNAME must come before ROWS")
        self._objective = " ".join(fields)

    def _row(self, fields: list[str]) -> None:
        if _RANKED_OBJECTIVE.fullmatch(" ".join(fields)):
            raise InputError(SEVERAL_OBJECTIVES)
        if len(fields) != 2 or (kind := fields[0].upper()) not in ("N", "L", "G", "E"):
            raise InputError("a row needs its type (N, L, G or E) and a name, and no more")
        if (name := fields[1]) in self._rows:
            raise InputError(f"there is a row {quoted(name)} already")
        if kind == "N":
            self._objective = self._objective or name
            self._rows[name] = OBJECTIVE if name == self._objective else _UNUSED
        else:
            self._rows[name] = len(self._kinds)
            self._kinds.append(kind)
            self._draft.row_names.append(name)

    def _entries(self, fields: list[str]) -> None:
        if len(fields) not in (3, 5):
            raise InputError(
                "a column's line needs its name, and one or two rows with a value each"
            )
        if fields[1].upper() == "'MARKER'":
            if (marker := fields[2].upper()) not in ("'INTORG'", "'INTEND'"):
                raise InputError(f"the marker {fields[2][:20]} is neither 'INTORG' nor 'INTEND'")
            self._marked = marker == "'INTORG'"
            return
        if fields[0] != self._column[0]:
            self._begin_column(fields[0])
        name, column, seen = self._column
        for place in range(1, len(fields), 2):
            if (row := fields[place]) in seen:
                raise InputError(f"the column {quoted(name)} has two values in row {quoted(row)}")
            seen.add(row)
            position, value = self._position(row), coefficient_in(fields[place + 1])
            if position != _UNUSED:
                self._draft.add(position, column, value)

    def _begin_column(self, name: str) -> None:
        if name in self._draft.columns:
            raise InputError(f"the column {quoted(name)} comes again: its lines must be together")
        self._column = name, (column := self._draft.column(name)), set()
        if self._marked:
            self._draft.integer.add(column)

    def _sides(self, fields: list[str]) -> None:
        if not 2 <= len(fields) <= 5:
            raise InputError(f"a line of {self._section} needs one or two rows with a value each")
        pairs, given = self._without_set(fields, len(fields) % 2 == 1), self._given[self._section]
        for row, word in zip(pairs[::2], pairs[1::2], strict=True):
            is_constant = self._position(row) == OBJECTIVE
            if row in given:
                raise InputError(f"{self._section} has two values for row {quoted(row)}")
            given[row] = coefficient_in(word) if is_constant else limit_in(word)

    def _bound(self, fields: list[str]) -> None:
        kind, rest, draft = fields[0].upper(), fields[1:], self._draft
        if kind not in _BOUNDS_WITH_VALUE + _BOUNDS_WITHOUT:
            known = ", ".join(_BOUNDS_WITH_VALUE + _BOUNDS_WITHOUT)
            raise InputError(f"a bound's type must be one of {known}, not {quoted(fields[0])}")
        needed = 1 + (kind in _BOUNDS_WITH_VALUE)
        if not needed <= len(rest) <= 3:
            raise InputError("a bound needs its type, its set's name, a column and mostly a value")
        name, *value = self._without_set(rest, len(rest) > needed)
        if (column := draft.columns.get(name)) is None:
            raise InputError(f"there is no column {quoted(name)}")
        limit = limit_in(value[0]) if value else math.nan
        if kind == "BV":
            draft.make_binary(column)
        draft.integer.update([column] * (kind in ("LI", "UI")))
        lower = {"LO": limit, "LI": limit, "FX": limit, "FR": -math.inf, "MI": -math.inf}
        upper = {"UP": limit, "UI": limit, "FX": limit, "FR": math.inf, "PL": math.inf}
        draft.bound(name, lower.get(kind), upper.get(kind))

    def _without_set(self, fields: list[str], is_named: bool) -> list[str]:
        if is_named and (first := self._sets.setdefault(self._section, fields[0])) != fields[0]:
            both = f"{quoted(first)} and {quoted(fields[0])}"
            raise InputError(
                f"{self._section} has two sets, {both}: keep one, or give both one name"
            )
        return fields[is_named:]

    def _position(self, row: str) -> int:
        if row not in self._rows:
            raise InputError(f"there is no row {quoted(row)}")
        return self._rows[row]

    def _finished(self) -> Draft:
        draft, (sides, ranges) = self._draft, self._given.values()
        if self._objective and self._rows.get(self._objective) != OBJECTIVE:
            raise InputError(f"OBJNAME names {quoted(self._objective)}, which is no N row")
        draft.constant = 0.0 - sides.get(self._objective or "", 0.0)
        if self._is_negated and draft.maximise is None:
            draft.reverse_objective()
        for name, kind in zip(draft.row_names, self._kinds, strict=True):
            draft.sides.append(_both_sides(kind, sides.get(name, 0.0), ranges.get(name)))
        if unbounded := draft.integer - draft.lower.keys() - draft.upper.keys():
            draft.upper |= dict.fromkeys(unbounded, 1.0)
            first = quoted(list(draft.columns)[min(unbounded)])
            draft.warnings.append(
                f"integer columns without bounds, such as {first}, are taken as 0-1"
            )
        return draft


def _both_sides(kind: str, side: float, span: float | None) -> tuple[float, float]:
    if span is None:
        return -math.inf if kind == "L" else side, math.inf if kind == "G" else side
    if kind == "L" or (kind == "E" and span < 0):
        return decimal_sum(-abs(span), side), side
    return side, decimal_sum(abs(span), side)
