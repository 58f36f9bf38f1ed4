"""Turns what users pass to FacilityLocation into clean arrays, or says what is wrong with it."""

import numbers
import reprlib
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from coop.protocol.arrays import Array, Bools, Floats, Ints
from coop.protocol.errors import InputError

# Keeps every product and sum that the solver forms far from overflow.
LARGEST = 1e100


def full_table(service_costs: ArrayLike) -> Floats:
    service = _numbers("service_costs", service_costs)
    _check_shape(service.shape)
    _check_range("service_costs", service, service == np.inf)
    return service


def sparse_entries(matrix: Any) -> tuple[Ints, Ints, Floats]:
    """The customer, site and cost of each entry of a scipy sparse matrix."""
    _check_shape(matrix.shape)
    entries = matrix.tocoo()
    customers, sites = entries.row.astype(np.int64), entries.col.astype(np.int64)
    costs = _numbers("service_costs", entries.data)
    keys = np.sort(customers * matrix.shape[1] + sites)
    if (repeated := keys[1:][keys[1:] == keys[:-1]]).size:
        customer, site = divmod(repeated[0], matrix.shape[1])
        raise InputError(f"service_costs[{customer}, {site}] is given more than once")
    if (wrong := np.flatnonzero(~((np.abs(costs) <= LARGEST) | (costs == np.inf)))).size:
        place, cost = f"[{customers[wrong[0]]}, {sites[wrong[0]]}]", costs[wrong[0]]
        raise InputError(f"service_costs{place} is {cost}: it must be a number, and {_TOO_LARGE}")
    return customers, sites, costs


def points(what: str, given: ArrayLike) -> Floats:
    values = _numbers(what, given)
    if values.ndim != 2 or values.shape[1] != 2 or len(values) == 0:
        hint = "; its transpose would fit" if values.ndim == 2 and len(values) == 2 else ""
        raise InputError(f"{what} must have a row (x, y) per point, not shape {values.shape}{hint}")
    _check_range(what, values, np.zeros(values.shape, np.bool_))
    return values


def opening_costs(given: ArrayLike, shape: tuple[int, int]) -> Floats:
    opening, (customers, sites) = _numbers("opening_costs", given), shape
    if opening.ndim == 0:
        opening = np.full(sites, opening)
    if opening.ndim != 1:
        raise InputError(f"opening_costs must be one number per site, not shape {opening.shape}")
    if len(opening) != sites:
        hint = "; its transpose would fit" if len(opening) == customers else ""
        raise InputError(
            f"service_costs has shape {shape}, but needs a row per customer and "
            f"a column for each of the {len(opening)} opening costs{hint}"
        )
    _refuse("opening_costs", opening, opening == np.inf, "use forced_closed to rule out a site")
    _check_range("opening_costs", opening, opening == np.inf)
    return opening


def _check_shape(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or 0 in shape:
        raise InputError(
            "service_costs must be a table of at least one customer (row) by one site (column), "
            f"but its shape is {shape}"
        )


def weights(given: ArrayLike | None, customers: int) -> Floats:
    if given is None:
        return np.ones(customers)
    values = _numbers("weights", given)
    if values.shape != (customers,):
        raise InputError(f"weights has shape {values.shape}, but there are {customers} customers")
    _check_range("weights", values, np.zeros(customers, np.bool_))
    _refuse("weights", values, values < 0, "weights cannot be negative")
    return values


def count(what: str, given: object, default: int) -> int:
    if given is None:
        return default
    if not _is_whole(given) or int(given) < 0:  # type: ignore[call-overload]
        raise InputError(f"{what} must be a whole number from 0, not {reprlib.repr(given)}")
    return int(given)  # type: ignore[call-overload, no-any-return]


def names(what: str, given: Iterable[object] | None, length: int) -> tuple[str, ...] | None:
    if given is None:
        return None
    items = _items(what, given)
    for place in (place for place, item in enumerate(items) if item is None):
        raise InputError(f"{what}[{place}] is missing")
    texts = tuple(map(str, items))
    if len(texts) != length:
        raise InputError(f"{what} has {len(texts)} names, but {length} are needed")
    [(commonest, times)] = Counter(texts).most_common(1)
    if times > 1:
        raise InputError(f"{what} has {commonest!r} {times} times")
    return texts


def site_mask(what: str, given: object, sites: int, site_names: Sequence[str] | None) -> Bools:
    """Read sites given by position, by name, or as a boolean mask."""
    if isinstance(given, np.ndarray) and given.dtype == np.bool_ and given.shape == (sites,):
        return given.copy()
    items = [] if given is None else _items(what, given)
    if items and all(isinstance(item, bool | np.bool_) for item in items):
        if len(items) != sites:
            raise InputError(f"{what} is a mask of {len(items)} entries, for {sites} sites")
        return np.array(items)
    if len(items) == sites > 2 and all(_is_whole(item) and item in (0, 1) for item in items):
        raise InputError(f"{what} looks like a mask of 0s and 1s: give booleans, or the sites")
    mask = np.zeros(sites, np.bool_)
    mask[site_positions(what, items, sites, site_names)] = True
    return mask


def site_positions(
    what: str, given: object, sites: int, site_names: Sequence[str] | None
) -> list[int]:
    by_name = {name: position for position, name in enumerate(site_names or ())}
    return [_position(what, item, sites, by_name) for item in _items(what, given)]


def _position(what: str, site: Any, sites: int, by_name: Mapping[str, int]) -> int:
    if isinstance(site, str):
        if site not in by_name:
            raise InputError(f"{what}: no site is named {reprlib.repr(str(site))}")
        return by_name[site]
    if not _is_whole(site):
        raise InputError(f"{what}: {reprlib.repr(site)} is neither a site's position nor its name")
    position = int(site)
    if by_name.get(str(position), position) != position:
        raise InputError(
            f"{what}: {position} could be a position or a name; give the name as '{position}'"
        )
    if not 0 <= position < sites:
        raise InputError(f"{what}: there is no site {position}; positions run 0 to {sites - 1}")
    return position


def _is_whole(value: object) -> bool:
    if isinstance(value, float):
        return value.is_integer()
    return isinstance(value, numbers.Integral) and not isinstance(value, bool)


def _items(what: str, given: Any) -> list[Any]:
    if not isinstance(given, str | bytes | Mapping):
        try:
            return list(given)
        except TypeError:
            pass
    raise InputError(f"{what} must be a list, not {reprlib.repr(given)}")


def _numbers(what: str, given: ArrayLike) -> Floats:
    if np.ma.is_masked(given):  # type: ignore[no-untyped-call, unused-ignore]
        raise InputError(f"{what} has masked entries: fill them in (inf forbids a pair)")
    try:
        array = np.asarray(given)
    except ValueError:
        raise InputError(f"{what} has rows of different lengths{_odd_row(given)}") from None
    if array.dtype.kind not in "biuf":
        array = np.asarray(given, dtype=object)
        is_number = np.vectorize(_is_real, otypes=[bool])(array)
        _refuse(what, array, ~is_number, "that is not a number")
        _refuse(what, array, np.vectorize(_is_huge_integer, otypes=[bool])(array), _TOO_LARGE)
    return np.array(array, dtype=np.float64, order="C")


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


_TOO_LARGE = f"the limit is {LARGEST:g} in size"


def _check_range(what: str, values: Floats, exempt: Bools) -> None:
    _refuse(what, values, np.isnan(values), "that is not a number")
    _refuse(what, values, (np.abs(values) > LARGEST) & ~exempt, _TOO_LARGE)


def _refuse(what: str, values: Array, wrong: Bools, reason: str) -> None:
    if wrong.any():
        place = np.unravel_index(wrong.argmax(), wrong.shape)
        index = f"[{', '.join(map(str, place))}]" if place else ""
        raise InputError(f"{what}{index} is {reprlib.repr(values.item(*place))}: {reason}")
