"""From an MPS or LP file to a 0-1 program."""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from coop.families.binary.problem import BinaryProgram, with_constants
from coop.families.binary.slacks import slack_entries, slacks_in, slacks_of, widened, with_slacks
from coop.inputs.models.draft import as_written
from coop.inputs.models.lp import looks_like_lp, read_lp
from coop.inputs.models.mps import looks_like_mps, read_mps
from coop.inputs.reader import Document, Loaded, Reader, Sureness
from coop.inputs.reading import MAXIMISE
from coop.inputs.sheets.sheet import quoted
from coop.protocol.data.arrays import Array, Bools, Floats
from coop.protocol.data.checks import LARGEST, TOO_LARGE
from coop.protocol.data.linear_model import LinearModel
from coop.protocol.data.rows import Rows
from coop.protocol.errors import InputError
from coop.protocol.wording import exactly

_FORMATS = {"mps": "MPS", "lp": "LP"}
_HEAD = 1 << 20  # characters that tell the format
_NEARLY_WHOLE = 1e-9  # An integer column's bound that is this near a whole number is that number.
# A side that cancels to so long a fraction, and so small a share of what was taken off, is 0.
_LONG_DENOMINATOR, _NOISE = 10**9, 1e-12


def as_program(model: LinearModel) -> BinaryProgram:
    """The 0-1 program that a linear model states.

    A column that is not 0-1 must be a slack, or held at one value by its bounds or own row.
    """
    unreachable = (model.rows.lower == np.inf) | (model.rows.upper == -np.inf)
    for row in np.flatnonzero(unreachable)[:1].tolist():
        raise InputError(
            f"the row {quoted(model.row_names[row])} must reach a side that is infinite"
        )
    lower, upper, exact = _narrowed_bounds(model)
    is_binary = model.integer & (lower >= 0) & (upper <= 1)
    of_slacks = slack_entries(model) & (lower < upper)[model.rows.columns]
    is_slack = np.isin(np.arange(len(lower)), model.rows.columns[of_slacks])
    _refuse_others(model, ~is_binary & ~is_slack & (lower != upper), lower, upper)
    if not is_binary.any():
        raise InputError("the model has no 0-1 variable")
    names = np.array(model.column_names, object)
    others = np.flatnonzero(~is_binary & ~is_slack).tolist()
    constants = {each: exact.get(lower[each]) or as_written(lower[each]) for each in others}
    terms = (as_written(model.costs[each]) * value for each, value in constants.items())
    constant = _as_float(sum(terms, as_written(model.constant)))
    bounds, bound_names = _as_rows(lower[is_binary], upper[is_binary], names[is_binary])
    shifted = _without_constants(model.rows.with_entries(~of_slacks), constants, is_binary)
    slacks = slacks_in(model, of_slacks, shifted)
    rows = widened(shifted, slacks).joined(bounds)
    program = BinaryProgram(
        model.costs[is_binary],
        rows,
        rows.lower,
        rows.upper,
        constant,
        model.maximise,
        names[is_binary],
        _distinct([*model.row_names, *bound_names]),
    )
    fixed = {names[each]: float(value) for each, value in constants.items()}
    return with_slacks(with_constants(program, fixed), slacks)


def _as_rows(lower: Floats, upper: Floats, names: Array) -> tuple[Rows, list[str]]:
    """Rows, and their names, for the bounds of the 0-1 variables that have narrower ones."""
    held = np.flatnonzero((lower > 0) | (upper < 1))
    rows = Rows(np.arange(len(held) + 1), held, np.ones(len(held)), lower[held], upper[held])
    return rows, [f"bounds of {name}" for name in names[held]]


def _narrowed_bounds(model: LinearModel) -> tuple[Floats, Floats, dict[float, Fraction]]:
    """The columns' bounds, narrowed by rows of one entry, and the quotients that they stand for.

    Those of 0-1 variables stay as they are.
    """
    lower, upper, exact = model.lower.copy(), model.upper.copy(), {}
    is_binary = model.integer & (lower >= 0) & (upper <= 1)
    singles = model.rows.taken(model.rows.lengths == 1)
    singles = singles.taken(~is_binary[singles.columns] & (lower != upper)[singles.columns])
    for column, value, *sides in zip(*(part.tolist() for part in singles[1:]), strict=True):
        ends = [side * value for side in sides]
        for place in np.flatnonzero(np.isfinite(sides)).tolist():
            ends[place] = _as_float(quotient := as_written(sides[place]) / as_written(value))
            exact[ends[place]] = quotient
        least, most = ends if value > 0 else ends[::-1]
        lower[column], upper[column] = max(lower[column], least), min(upper[column], most)
    whole = np.ceil(lower - _NEARLY_WHOLE) + 0.0, np.floor(upper + _NEARLY_WHOLE)
    return np.where(model.integer, whole[0], lower), np.where(model.integer, whole[1], upper), exact


def _as_float(number: Fraction) -> float:
    if abs(number) > LARGEST:
        raise InputError(f"a fixed column makes a number too large: {TOO_LARGE}")
    return float(number)


def _refuse_others(model: LinearModel, others: Bools, lower: Floats, upper: Floats) -> None:
    for column in np.flatnonzero(others | (lower == np.inf) | (upper == -np.inf))[:1].tolist():
        who = f"the variable {quoted(model.column_names[column])}"
        span = f"from {exactly(lower[column])} to {exactly(upper[column])}"
        if not lower[column] < upper[column]:
            raise InputError(f"{who} has no possible value: it runs {span}")
        kind = "a general integer" if model.integer[column] else "continuous"
        more = f", and {others.sum() - 1:,} more are not 0-1 either" * bool(others.sum() > 1)
        advice = "coop solves pure 0-1 programs only: use a MIP solver, such as HiGHS or SCIP"
        raise InputError(f"{who} is {kind}, {span}{more}. {advice}")


def _without_constants(rows: Rows, constants: dict[int, Fraction], is_binary: Bools) -> Rows:
    """The rows with their fixed columns moved to the sides, as the decimals that are written."""
    lower, upper, shifts = rows.lower.copy(), rows.upper.copy(), dict[int, Fraction]()
    owners = rows.spread(np.arange(rows.size))
    for entry in np.flatnonzero(~is_binary[rows.columns]).tolist():
        term = as_written(rows.values[entry]) * constants[rows.columns[entry]]
        shifts[owners[entry]] = shifts.get(owners[entry], 0) + term
    for row, shift in shifts.items():
        for sides in (lower, upper):
            if np.isfinite(sides[row]):
                difference = as_written(sides[row]) - shift
                is_long = difference.denominator > _LONG_DENOMINATOR
                is_noise = is_long and abs(difference) < _NOISE * abs(shift)
                sides[row] = 0 if is_noise else _as_float(difference)
    starts, columns, values, _, _ = rows.with_entries(is_binary[rows.columns])
    return Rows(starts, (is_binary.cumsum() - 1)[columns], values, lower, upper)


def _distinct(names: Sequence[str]) -> list[str]:
    """The rows' names, numbered where they repeat, as they may in an LP file."""
    counts = Counter(names)
    return [name if counts[name] == 1 else f"{name} ({row + 1})" for row, name in enumerate(names)]


def _format_of(head: str) -> str | None:
    return "mps" if looks_like_mps(head) else "lp" if looks_like_lp(head) else None


def _recognise(document: Document) -> Sureness:
    is_model = not document.is_zip and _format_of(document.text[:_HEAD])
    return Sureness.SURE if is_model else Sureness.NO


def _read(document: Document) -> Loaded:
    format = document.reading.format or _format_of(document.text[:_HEAD])
    if format not in _FORMATS:
        raise InputError("a 0-1 program is read from MPS or LP, and this starts like neither")
    draft = (read_mps if format == "mps" else read_lp)(document.text)
    if document.reading["maximise"]:
        if draft.maximise is False:
            raise InputError("the file says to minimise: change that, or leave out --maximise")
        draft.maximise = True
    described = f"{_FORMATS[format]}, {'maximised' if draft.maximise else 'minimised'}"
    warnings = [f"{document.name}: {warning}" for warning in draft.warnings]
    program = as_program(draft.model())
    notes = [
        f"slack variables, such as {quoted(name)}, are read as the sides of their rows"
        for name in list(slacks_of(program))[:1]
    ]
    return Loaded(program, document.name, described, notes, warnings)


READER = Reader(
    options=(MAXIMISE,),
    formats=_FORMATS,
    passes_for_table=lambda head: _format_of(head) is not None,
    recognise=_recognise,
    read=_read,
)
