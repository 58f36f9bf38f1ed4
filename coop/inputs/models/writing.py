"""A linear model as a free MPS file or an LP file.

Both keep to the part of the format that CBC, GLPK and HiGHS all read alike.
"""

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from coop.inputs.models.mps import NEGATED
from coop.protocol.data.arrays import Array, Floats
from coop.protocol.data.linear_model import LinearModel
from coop.protocol.data.rows import Rows
from coop.protocol.wording import exactly

_TERMS_PER_LINE = 4  # so that the longest names stay within CPLEX's 560 characters a line
_RELATIONS = {"E": "=", "G": ">=", "L": "<="}

OBJECTIVE_NAME = "objective"
_LONGEST_NAME = 100  # bytes: CBC's limit in LP. In MPS it crashes at about 160.
_TAIL = 30  # bytes at the end of a shortened name, where serve(CUSTOMER,SITE) has its site


def write_mps(model: LinearModel, title: str) -> bytes:
    """A model as MPS, which always minimises. A comment says if the costs were negated for that."""
    return _joined(_mps_lines(portable(model, MPS_SPELLING), safe_names([title])[0]))


def write_lp(model: LinearModel, title: str) -> bytes:
    return _joined(_lp_lines(portable(model, LP_SPELLING), safe_names([title], LP_SPELLING)[0]))


def _joined(lines: Iterable[str]) -> bytes:
    return "".join(f"{line}\n" for line in lines).encode()


def _comparisons(rows: Rows) -> tuple[list[str], list[float]]:
    """Each row's type in MPS, and its side."""
    kinds = np.select([rows.lower == rows.upper, rows.lower > -np.inf], ["E", "G"], "L")
    return kinds.tolist(), np.where(kinds == "L", rows.upper, rows.lower).tolist()


def _mps_lines(model: LinearModel, title: str) -> Iterator[str]:
    rows, (kinds, sides) = model.row_names, _comparisons(model.rows)
    yield from [NEGATED] * model.maximise
    yield f"NAME {title} FREE"  # Otherwise CBC reads short names by their columns.
    yield from ("ROWS", f" N  {OBJECTIVE_NAME}")
    yield from (f" {kind}  {name}" for kind, name in zip(kinds, rows, strict=True))
    yield "COLUMNS"
    yield from _entries(model._replace(costs=0.0 - model.costs) if model.maximise else model)
    yield "RHS"
    yield from (f"    RHS  {row}  {exactly(b)}" for row, b in zip(rows, sides, strict=True) if b)
    yield "BOUNDS"
    for bounds in zip(model.column_names, model.lower.tolist(), model.upper.tolist(), strict=True):
        yield from _bounds(*bounds)
    yield "ENDATA"


def _entries(model: LinearModel) -> Iterator[str]:
    columns, rows = model.column_names, model.row_names
    order = np.argsort(model.rows.columns, kind="stable")
    starts = np.searchsorted(model.rows.columns[order], np.arange(len(columns) + 1)).tolist()
    owners = model.rows.spread(np.arange(len(rows)))[order].tolist()
    values, marked = model.rows.values[order].tolist(), False
    for column, name in enumerate(columns):
        if model.integer[column] != marked:
            marked = not marked
            yield f"    MARKER  'MARKER'  '{'INTORG' if marked else 'INTEND'}'"
        entries = range(starts[column], starts[column + 1])
        if model.costs[column] or not entries:
            yield f"    {name}  {OBJECTIVE_NAME}  {exactly(model.costs[column])}"
        yield from (f"    {name}  {rows[owners[k]]}  {exactly(values[k])}" for k in entries)
    yield from ["    MARKER  'MARKER'  'INTEND'"] * marked


def _bounds(name: str, least: float, most: float) -> Iterator[str]:
    if least == most:
        yield f" FX BOUND  {name}  {exactly(least)}"
        return
    if least:
        yield f" MI BOUND  {name}" if math.isinf(least) else f" LO BOUND  {name}  {exactly(least)}"
    if most < math.inf:
        yield f" UP BOUND  {name}  {exactly(most)}"


def _lp_lines(model: LinearModel, title: str) -> Iterator[str]:
    names, rows = np.array(model.column_names, object), model.rows
    nothing = f"0 {names[0]}"  # GLPK wants a term in each row, and a row in each file.
    yield from (f"\\ {title}", "Maximize" if model.maximise else "Minimize")
    yield f" {OBJECTIVE_NAME}: {_sum(model.costs, names)}"
    yield "Subject To"
    for row, (name, kind, side) in enumerate(
        zip(model.row_names, *_comparisons(rows), strict=True)
    ):
        entries = slice(rows.starts[row], rows.starts[row + 1])
        terms = _sum(rows.values[entries], names[rows.columns[entries]]) or nothing
        yield f" {name}: {terms} {_RELATIONS[kind]} {exactly(side)}"
    yield from [f" always: {nothing} >= 0"] * (not rows.size)
    is_binary = model.integer & (model.lower == 0) & (model.upper == 1)
    yield "Bounds"
    for column in np.flatnonzero(~is_binary).tolist():
        least, most = exactly(model.lower[column]), exactly(model.upper[column])
        yield f" {least} <= {names[column]}" + f" <= {most}" * (most != "inf")
    for heading, listed in (("Generals", model.integer & ~is_binary), ("Binaries", is_binary)):
        if listed.any():
            yield from (heading, *(" " + names[listed]))
    yield "End"


def _sum(values: Floats, names: Array) -> str:
    terms = [
        f"{'-' if value < 0 else '+'} {exactly(abs(value))} {name}"
        for value, name in zip(values.tolist(), names, strict=True)
    ]
    starts = range(0, len(terms), _TERMS_PER_LINE)
    return "\n  ".join(" ".join(terms[start : start + _TERMS_PER_LINE]) for start in starts)


class Spelling(NamedTuple):
    """What a format allows in a name."""

    unsafe: re.Pattern[str]  # places that get an underscore
    keywords: re.Pattern[str]
    is_ascii: bool


MPS_SPELLING = Spelling(
    re.compile(r"[^\w.,()#+\-/@&%]|^[-+]$"),  # CBC joins a lone sign to the next field.
    re.compile(r"name|objsense|qsection|qcmatrix|csection|rhs|bounds?|marker", re.IGNORECASE),
    is_ascii=False,
)
LP_SPELLING = Spelling(
    # HiGHS takes the start of `inflow` or `nancy` for a number.
    re.compile(r"[^\w.,()#@&%]|^(?=[\d.]|inf|nan)", re.IGNORECASE | re.ASCII),
    re.compile(
        r"(max|min)(imi[sz]e|imum)?|subject|such|s\.?t\.?|bounds?|free|end|sos[12]?"
        r"|binar(y|ies)|(bin|gen|general|int|integer|semi)s?",
        re.IGNORECASE,
    ),
    is_ascii=True,
)


def portable(model: LinearModel, spelling: Spelling) -> LinearModel:
    """The same question with safe names, no constant, and rows that are plain comparisons."""
    model = _with_plain_rows(_without_constant(model))
    return model._replace(
        column_names=safe_names(model.column_names, spelling),
        row_names=safe_names(model.row_names, spelling, [OBJECTIVE_NAME]),
    )


def safe_names(
    names: Iterable[str], spelling: Spelling = MPS_SPELLING, taken: Iterable[str] = ()
) -> list[str]:
    """The names made distinct and short, without anything that the format gives a meaning."""
    used, safe = set(taken), []
    for place, name in enumerate(names):
        name = _without_accents(name) if spelling.is_ascii else name
        stem, suffix = spelling.unsafe.sub("_", name) or "_", ""
        while (name := _shortened(stem + suffix)) in used or spelling.keywords.fullmatch(name):
            suffix = f"#{place}" if not suffix else f"#{int(suffix[1:]) + 1}"
        used.add(name)
        safe.append(name)
    return safe


def _without_accents(name: str) -> str:
    if name.isascii():
        return name
    letters = unicodedata.normalize("NFKD", name)
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def _shortened(name: str) -> str:
    if len(encoded := name.encode()) <= _LONGEST_NAME:
        return name
    return (encoded[: _LONGEST_NAME - _TAIL - 2] + b".." + encoded[-_TAIL:]).decode(errors="ignore")


def _without_constant(model: LinearModel) -> LinearModel:
    """The model with its constant as the cost of a column fixed at 1.

    GLPK reverses a constant in MPS, and refuses it in LP.
    """
    if not model.constant:
        return model
    return model._replace(
        costs=np.append(model.costs, model.constant),
        lower=np.append(model.lower, 1),
        upper=np.append(model.upper, 1),
        integer=np.append(model.integer, False),
        column_names=[*model.column_names, "constant"],
        constant=0.0,
    )


def _with_plain_rows(model: LinearModel) -> LinearModel:
    """The model without rows that have no side, and with two rows for each range.

    A range is a difference, which would round.
    """
    rows, names = model.rows, np.array(model.row_names, object)
    has_lower, has_upper = np.isfinite(rows.lower), np.isfinite(rows.upper)
    kept, ranged = has_lower | has_upper, has_lower & has_upper & (rows.lower != rows.upper)
    again = rows.taken(ranged)._replace(lower=np.full(ranged.sum(), -np.inf))
    rows = rows._replace(upper=np.where(ranged, np.inf, rows.upper)).taken(kept).joined(again)
    return model._replace(rows=rows, row_names=[*names[kept], *(names[ranged] + ".most")])
