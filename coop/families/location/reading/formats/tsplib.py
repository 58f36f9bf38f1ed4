"""TSPLIB files: every point is a customer and a site, at the distances that TSPLIB defines."""

import re
from collections.abc import Callable

import numpy as np

from coop.families.location.distances.tables import Distances, FullTable, blocks
from coop.families.location.model.problem import FacilityLocation
from coop.inputs.words import Words, as_rows, check_header_fits
from coop.protocol.data.arrays import Bools, Floats
from coop.protocol.data.checks import LARGEST
from coop.protocol.deadline import check_deadline
from coop.protocol.errors import InputError

_FLAGS = re.IGNORECASE | re.MULTILINE
_FIRST_KEY = re.compile(r"\s*(NAME|COMMENT|TYPE|DIMENSION|EDGE_WEIGHT_TYPE)\s*:", _FLAGS)
_AFTER_SECTION = re.compile(r"^\s*(EOF|\w+_SECTION)\b", _FLAGS)
# The library's own, which its published values rest on.
_PI, _EARTH_RADIUS_KM = 3.141592, 6378.388
# Each layout's cells, read row by row. One triangle by columns is the other by rows.
_LAYOUTS: dict[str, Callable[[int], Bools]] = {
    "FULL_MATRIX": lambda n: np.ones((n, n), np.bool_),
    **dict.fromkeys(["LOWER_ROW", "UPPER_COL"], lambda n: np.tri(n, k=-1, dtype=np.bool_)),
    **dict.fromkeys(["LOWER_DIAG_ROW", "UPPER_DIAG_COL"], lambda n: np.tri(n, dtype=np.bool_)),
    **dict.fromkeys(["UPPER_ROW", "LOWER_COL"], lambda n: ~np.tri(n, dtype=np.bool_)),
    **dict.fromkeys(
        ["UPPER_DIAG_ROW", "LOWER_DIAG_COL"], lambda n: ~np.tri(n, k=-1, dtype=np.bool_)
    ),
}


def looks_like_tsplib(text: str) -> bool:
    return bool(_FIRST_KEY.match(text))


def read_tsplib(text: str, distance: str | None) -> FacilityLocation:
    """Read a TSPLIB file. `distance` replaces the file's own."""
    size = _value(text, "DIMENSION")
    count = size.count("DIMENSION")
    stated = _key(text, "EDGE_WEIGHT_TYPE") if distance else _value(text, "EDGE_WEIGHT_TYPE")
    kind = stated.word("EDGE_WEIGHT_TYPE").upper() if stated else ""
    if distance or kind == "EUC_2D":
        points = _points(text, count)
        if kind == "GEO" and distance == "haversine":
            points = _in_degrees(points)[:, ::-1]
        return FacilityLocation(0, Distances(points, distance=distance or "round"))
    if stated and kind not in (*_METRICS, "EXPLICIT"):
        stated.fail(f"{kind} is not supported; --distance takes the points as planar")
    check_header_fits(size, count, count)
    costs = _listed(text, count) if kind == "EXPLICIT" else _measured(_points(text, count), kind)
    np.fill_diagonal(costs, 0)  # Tours never use it, so files hold anything there.
    return FacilityLocation(0, FullTable(costs))


def _points(text: str, count: int) -> Floats:
    words = _section(text, "NODE_COORD_SECTION")
    rows = as_rows(words, words.remaining_numbers(), count, 3, "point")
    wrong = np.abs(rows) > LARGEST
    wrong[:, 0] = rows[:, 0] != np.arange(1, count + 1)
    if wrong.any():
        index = int(wrong.argmax())
        wanted = "a coordinate" if index % 3 else f"point number {index // 3 + 1}"
        words.fail(f"expected {wanted}, found {rows.flat[index]:g}", index)
    return rows[:, 1:]


def _listed(text: str, count: int) -> Floats:
    stated = _value(text, "EDGE_WEIGHT_FORMAT")
    if (layout := stated.word("EDGE_WEIGHT_FORMAT").upper()) not in _LAYOUTS:
        stated.fail(f"{layout} is not one of {', '.join(_LAYOUTS)}")
    words, cells = _section(text, "EDGE_WEIGHT_SECTION"), _LAYOUTS[layout](count)
    numbers = as_rows(words, words.remaining_numbers(), int(cells.sum()), 1, "distance")[:, 0]
    words.refuse((np.abs(numbers) > LARGEST) & (numbers != np.inf), "this distance is too large")
    costs = np.zeros((count, count))
    costs.T[cells] = numbers
    costs[cells] = numbers
    return costs


def _measured(points: Floats, kind: str) -> Floats:
    costs = np.empty((len(points), len(points)))
    for rows in blocks(np.arange(len(points)), len(points)):
        if rows[0]:
            check_deadline()
        costs[rows] = _METRICS[kind](points[rows, None], points)
    return costs


def _in_degrees(points: Floats) -> Floats:
    """Decimal degrees, from degrees and minutes that are written DDD.MM."""
    whole = np.trunc(points)
    return whole + 5 * (points - whole) / 3


def _geographical(here: Floats, there: Floats) -> Floats:
    here, there = (_PI * _in_degrees(each) / 180 for each in (here, there))
    along, apart = np.cos(here - there)[..., 1], np.cos(here - there)[..., 0]
    cosine = ((1 + along) * apart - (1 - along) * np.cos(here + there)[..., 0]) / 2
    return np.asarray(np.floor(_EARTH_RADIUS_KM * np.arccos(np.clip(cosine, -1, 1)) + 1))


_METRICS: dict[str, Callable[[Floats, Floats], Floats]] = {
    "GEO": _geographical,
    "ATT": lambda a, b: np.ceil(np.sqrt(np.square(a - b).sum(axis=-1) / 10)),
    "CEIL_2D": lambda a, b: np.ceil(np.sqrt(np.square(a - b).sum(axis=-1))),
    "MAN_2D": lambda a, b: np.floor(np.abs(a - b).sum(axis=-1) + 0.5),
    "MAX_2D": lambda a, b: np.floor(np.abs(a - b).max(axis=-1) + 0.5),
}


def _section(text: str, name: str) -> Words:
    if not (start := re.search(rf"^\s*{name}\s*:?", text, _FLAGS)):
        raise InputError(f"there is no {name}")
    end = _AFTER_SECTION.search(text, start.end())
    return Words(text[: end.start()] if end else text, start.end())


def _key(text: str, key: str) -> Words | None:
    line = re.search(rf"^\s*{key}\s*:", text, _FLAGS)
    return Words(text, line.end()) if line else None


def _value(text: str, key: str) -> Words:
    if not (words := _key(text, key)):
        raise InputError(f"the header has no {key}")
    return words
