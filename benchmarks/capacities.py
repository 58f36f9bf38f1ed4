"""Readers for the published sets with capacities whose formats only their folder tells apart."""

from pathlib import Path
from typing import Any

import numpy as np

import coop

# From the problems of values.tsv.
KINDS = {"cflp": "cflp", "sscflp": "sscflp", "capacitated-p-median": "sscflp"}

Fields = dict[str, Any]


def read(file: Path, kind: str, capacity: float | None = None) -> coop.FacilityLocation:
    single = kind == "sscflp"
    if file.parent.name not in _READERS:
        return coop.read(file, problem="cflp", capacity=capacity, single_source=single)  # type: ignore[no-any-return]
    text = file.read_bytes().partition(b"\0")[0].partition(b"\x1a")[0].decode()
    return coop.FacilityLocation(**_READERS[file.parent.name](text), single_source=single)


def _cut(text: str, *lengths: int) -> list[np.ndarray]:
    """The numbers after the header's two, in pieces of these lengths."""
    return np.split(np.array(text.split()[2:], float), np.cumsum(lengths))[:-1]


def _sizes(text: str) -> list[int]:
    return [int(word) for word in text.split(maxsplit=2)[:2]]


def _fields(opening: object, costs: object, capacities: object, demands: object) -> Fields:
    return {
        "opening_costs": opening,
        "service_costs": costs,
        "capacities": capacities,
        "demands": demands,
    }


def _avella_boccia(text: str) -> Fields:
    n, m = _sizes(text)
    demands, capacities, opening, costs = _cut(text, m, n, n, n * m)
    return _fields(opening, costs.reshape(n, m).T, capacities, demands) | {"weights": demands}


def _holmberg(text: str) -> Fields:
    n, m = _sizes(text)
    sites, demands, costs = _cut(text, 2 * n, m, n * m)
    return _fields(sites[1::2], costs.reshape(n, m).T, sites[::2], demands)


def _diaz_fernandez(text: str) -> Fields:
    m, n = _sizes(text)
    costs, demands, opening, capacities = _cut(text, n * m, m, n, n)
    return _fields(opening, costs.reshape(m, n), capacities, demands)


def _lorena(text: str) -> Fields:
    n, p = _sizes(text)
    rows = _cut(text, 4 * n)[0].reshape(n, 4)
    return _fields(0, coop.Distances(rows[:, :2]), rows[:, 2], rows[:, 3]) | {
        "min_open": p,
        "max_open": p,
    }


def _klose_goertz(text: str) -> Fields:
    def section(name: str, width: int | None = None) -> np.ndarray:
        lines = text.partition(f"[{name}]")[2].partition("[")[0].strip().splitlines()[1:]
        return np.array([line.split()[:width] for line in lines], float)

    sites = section("DEPOTS", 2)
    return _fields(sites[:, 1], section("MATRIX").T, sites[:, 0], section("CUSTOMERS", 1)[:, 0])


_READERS = {
    "AvellaBoccia": _avella_boccia,
    "Holmberg": _holmberg,
    "Yang": _holmberg,
    "DiazFernandez": _diaz_fernandez,
    "Lorena": _lorena,
    "KloseGoertz": _klose_goertz,
}
