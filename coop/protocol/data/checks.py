"""Turns what users pass to a problem into clean values, or says what is wrong with it."""

import numbers
import reprlib
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from coop.protocol.data.arrays import Array, Bools, Floats
from coop.protocol.errors import InputError

# Keeps every product and sum that the solver forms far from overflow.
LARGEST = 1e100
TOO_LARGE = f"the limit is {LARGEST:g} in size"
MOST_UNITS = 4e15  # in all the sizes that share a capacity, so that float64 adds them up exactly


def real_array(what: str, given: ArrayLike) -> Floats:
    if np.ma.is_masked(given):  # type: ignore[no-untyped-call, unused-ignore]
        raise InputError(f"{what} has masked entries: fill them in (inf forbids a pair)")
    try:
        array = np.asarray(given)
    except ValueError:
        raise InputError(f"{what} has rows of different lengths{_odd_row(given)}") from None
    if array.dtype.kind not in "biuf":
        array = np.asarray(given, dtype=object)
        is_number = np.vectorize(_is_real, otypes=[bool])(array)
        refuse(what, array, ~is_number, "that is not a number")
        refuse(what, array, np.vectorize(_is_huge_integer, otypes=[bool])(array), TOO_LARGE)
    return np.array(array, dtype=np.float64, order="C")


def amount(what: str, given: object) -> float:
    """Checks that a value is one finite number from 0, and returns it."""
    real = isinstance(given, numbers.Real) and not isinstance(given, bool)
    if not (real and 0 <= given <= LARGEST):  # type: ignore[operator]
        raise InputError(f"{what} must be a number from 0, not {reprlib.repr(given)}")
    return float(given)  # type: ignore[arg-type]


def flag(what: str, given: object) -> bool:
    if not isinstance(given, bool | np.bool_):
        raise InputError(f"{what} must be True or False, not {reprlib.repr(given)}")
    return bool(given)


def one_of(what: str, given: object, known: Iterable[str]) -> None:
    if not isinstance(given, str) or given not in known:
        raise InputError(f"{what} must be one of {', '.join(known)}, not {reprlib.repr(given)}")


def count(what: str, given: object, default: int) -> int:
    if given is None:
        return default
    if not is_whole(given) or int(given) < 0:  # type: ignore[call-overload]
        raise InputError(f"{what} must be a whole number from 0, not {reprlib.repr(given)}")
    return int(given)  # type: ignore[call-overload, no-any-return]


def names(what: str, given: Iterable[object] | None, length: int) -> tuple[str, ...] | None:
    if given is None:
        return None
    items = as_list(what, given)
    for place in (place for place, item in enumerate(items) if item is None):
        raise InputError(f"{what}[{place}] is missing")
    texts = tuple(map(str, items))
    if len(texts) != length:
        raise InputError(f"{what} has {len(texts)} names, but {length} are needed")
    [(commonest, times)] = Counter(texts).most_common(1)
    if times > 1:
        raise InputError(f"{what} has {commonest!r} {times} times")
    return texts


def check_range(what: str, values: Floats, exempt: Bools) -> None:
    refuse(what, values, np.isnan(values), "that is not a number")
    refuse(what, values, (np.abs(values) > LARGEST) & ~exempt, TOO_LARGE)


def check_amounts(what: str, values: Floats, largest: float = LARGEST) -> None:
    refuse(what, values, ~((values >= 0) & (values <= largest)), "it must be a number from 0")


def refuse(what: str, values: Array, wrong: Bools, reason: str) -> None:
    """Raises an InputError that names the first wrong entry, if there is one."""
    if wrong.any():
        place = np.unravel_index(wrong.argmax(), wrong.shape)
        index = f"[{', '.join(map(str, place))}]" if place else ""
        raise InputError(f"{what}{index} is {reprlib.repr(values.item(*place))}: {reason}")


def is_whole(value: object) -> bool:
    if isinstance(value, float):
        return value.is_integer()
    return isinstance(value, numbers.Integral) and not isinstance(value, bool)


def as_list(what: str, given: Any) -> list[Any]:
    if not isinstance(given, str | bytes | Mapping):
        try:
            return list(given)
        except TypeError:
            pass
    raise InputError(f"{what} must be a list, not {reprlib.repr(given)}")


def _is_real(value: object) -> bool:
    return isinstance(value, numbers.Number) and not isinstance(value, complex)


def _is_huge_integer(value: object) -> bool:
    return isinstance(value, int) and abs(value) > LARGEST


def _odd_row(rows: Any) -> str:
    lengths = [len(row) if hasattr(row, "__len__") else 1 for row in rows]
    for row, length in enumerate(lengths):
        if length != lengths[0]:
            return f": row {row} has {length} entries, row 0 has {lengths[0]}"
    return ""
