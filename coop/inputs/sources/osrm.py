"""A saved reply of OSRM's table service: a row per source, and a column per destination."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from coop.inputs.sheets.sheet import Column, Routes, Sheet, quoted, tidied
from coop.inputs.sources.frames import column_of
from coop.protocol.data.arrays import Floats
from coop.protocol.errors import InputError

_MEASURES = {"durations": "seconds", "distances": "metres"}
_KEY = re.compile(
    r'"(durations|distances|sources|destinations)"\s*:\s*\[|^\s*\{\s*"(code|message)"'
)


def looks_like_osrm(head: str) -> bool:
    return bool(_KEY.search(head))


def is_osrm(reply: Mapping[str, Any]) -> bool:
    return "features" not in reply and not reply.keys().isdisjoint([*_MEASURES, "code"])


def read_osrm(name: str, reply: Mapping[str, Any], wanted: str | None) -> Sheet:
    """The matrix in a reply. `wanted` is the name of the costs, as for --column."""
    try:
        measure = _measure(reply, wanted)
        costs = _matrix(measure, reply[measure])
        (rows, sources), (columns, destinations) = (
            _waypoints(key, reply.get(key), count)
            for key, count in zip(("sources", "destinations"), costs.shape, strict=True)
        )
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    body = [Column(title, k + 1, known=costs[:, k]) for k, title in enumerate(columns)]
    return Sheet(
        name,
        [column_of("sources", 0, rows), *body],
        np.arange(len(rows)),
        remarks=[f"OSRM's {measure}, in {_MEASURES[measure]}"],
        row_noun="source",
        routes=Routes(sources, destinations),
    )


def _measure(reply: Mapping[str, Any], wanted: str | None) -> str:
    held = [key for key in _MEASURES if key in reply]
    if reply.get("code", "Ok") != "Ok" or not held:
        said = quoted(str(reply.get("message", reply.get("code"))))
        raise InputError(f"this reply holds no durations or distances; it says {said}")
    chosen = [key for key in held if key.startswith((wanted or "").lower())]
    if len(chosen) != 1:
        flags = " or ".join(f"--column cost={key}" for key in held)
        raise InputError(f"which are the costs? Give {flags}")
    return chosen[0]


def _matrix(key: str, rows: Any) -> Floats:
    """A reply's rows as an array, with inf for the null that means no route."""
    if not (isinstance(rows, list) and rows and isinstance(rows[0], list) and rows[0]):
        raise InputError(f"{key} must be a list of rows")
    for number, row in enumerate(rows):
        if not (isinstance(row, list) and len(row) == len(rows[0])):
            raise InputError(f"{key}[{number}] must be a row of {len(rows[0])} numbers")
        if not set(map(type, row)) <= {int, float, type(None)}:
            raise InputError(f"{key}[{number}] holds something that is not a number or null")
    try:
        costs = np.array(rows, np.float64)
    except OverflowError:
        raise InputError(f"{key} holds a number that is too large") from None
    return np.where(np.isnan(costs), np.inf, costs)


def _waypoints(key: str, given: Any, count: int) -> tuple[list[str], Floats | None]:
    """The ids and places of waypoints. Their names are streets', and serve only if all differ."""
    positions = list(map(str, range(count)))
    if given is None:
        return positions, None
    if not (isinstance(given, list) and len(given) == count):
        raise InputError(f"{key} must be a list of {count} waypoints, to fit the table")
    names, points = [], np.full((count, 2), np.nan)
    for row, waypoint in enumerate(given):
        names.append(tidied(str(waypoint.get("name") or "")) if isinstance(waypoint, dict) else "")
        match waypoint:
            case {"location": [int(x) | float(x), int(y) | float(y)]} if abs(x) + abs(y) < 360:
                points[row] = x, y
    return names if len(set(names) - {""}) == count else positions, points
