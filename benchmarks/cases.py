"""The instances to measure on: a folder of files, or generated ones."""

import csv
import io
import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import coop
from benchmarks import capacities
from coop.families.assignment.generate import classic
from coop.families.binary.generate import projects
from coop.families.location.generate import cornuejols, duality_gap, euclidean, koerkel_ghosh
from coop.families.location.studies import RULE_SETS, study

Problem = (
    coop.FacilityLocation
    | coop.Question
    | coop.Assignment
    | coop.BinaryProgram
    | coop.ProcessMoves
    | coop.ModuleAllocation
)


@dataclass(frozen=True)
class Case:
    name: str
    kind: str  # as for --problem
    load: Callable[[], Problem]  # called in the measuring process
    value: float | None = None  # the published optimum
    best_known: float | None = None  # where there is none
    rounding: float = 0.0  # by which the published value may be off


def read_study(seed: int, rules: str, customers: int = 0, sites: int = 0) -> coop.Question:
    tables, flags = study(seed, rules, customers, sites)
    for name, columns in tables.items():
        rows = [columns, *zip(*columns.values(), strict=True)]
        flags[name] = io.StringIO("".join(",".join(map(str, row)) + "\n" for row in rows))
    question: coop.Question = coop.read(**flags)
    return question


STUDIES = [
    Case(f"{rules} #{seed}", rules, partial(read_study, seed, rules))
    for rules in RULE_SETS
    for seed in range(5 * (rules != "national"))
]
NATIONAL_STUDIES = [
    Case(f"national study, {count:,} x 500", "uflp", partial(read_study, 0, "national", count))
    for count in (2000, 20_000, 200_000)
]


def matching(cases: list[Case], pattern: str) -> list[Case]:
    return [case for case in cases if re.search(pattern, case.name)]


def listed(folder: Path) -> list[tuple[dict[str, str], dict[str, str]]]:
    """Each row of the folder's values.tsv, with its parameters by name."""
    with (folder / "values.tsv").open() as table:
        return [
            (row, dict(pair.partition("=")[::2] for pair in row["parameters"].split()))
            for row in csv.DictReader(table, delimiter="\t")
        ]


def stored(folder: Path) -> list[Case]:
    """The rows of the folder's values.tsv or, without one, all its files."""
    if not (folder / "values.tsv").exists():
        files = sorted(path for path in folder.rglob("*") if path.is_file())
        return [Case(str(f.relative_to(folder)), "uflp", partial(coop.read, f)) for f in files]
    cases = []
    for row, given in listed(folder):
        if row["problem"] in capacities.KINDS:
            cases.append(_capacitated(folder, row, given))
            continue
        if row["value"] == "infeasible":
            continue
        value = {"value" if row["kind"] == "optimal" else "best_known": float(row["value"])}
        if row["problem"] == "gap" and given.get("sense") != "max":
            number = int(given["instance"]) if "instance" in given else None
            load = partial(coop.read, folder / row["file"], problem="gap", instance=number)
            cases.append(
                Case(row["file"] + (f" #{number}" if number else ""), "gap", load, **value)
            )
        if row["problem"] in ("cheapest-cover", "two-stage") or (
            row["problem"] == "binary" and not given
        ):
            load = partial(coop.read, folder / row["file"])
            cases.append(Case(row["file"], row["problem"], load, **value))
        if row["problem"] == "module-allocation":  # Those that are not published are proved too.
            load = partial(coop.read, folder / row["file"])
            cases.append(Case(row["file"], row["problem"], load, float(row["value"])))
        wanted = row["problem"] == "p-center" or (
            row["problem"] in ("uflp", "p-median") and row["kind"] == "optimal"
        )
        if wanted and given.keys() <= {"p", "distance"}:
            p = int(given["p"]) if "p" in given else None
            question = {"problem": row["problem"], "p": p, "distance": given.get("distance")}
            load = partial(coop.read, folder / row["file"], **question)
            name = "p-center " * (row["problem"] == "p-center") + row["file"] + f" p={p}" * bool(p)
            value["rounding"] = 0.01 * (given.get("distance") == "euclidean")
            cases.append(Case(name, row["problem"], load, **value))
    for pattern, kind in (("cflp/KloseGoertz/*", "cflp"), ("sscflp/Coursera/*", "sscflp")):
        cases += [
            Case(f"{kind} {file.relative_to(folder)}", kind, partial(capacities.read, file, kind))
            for file in sorted(folder.glob(pattern))
        ]
    return cases


def _capacitated(folder: Path, row: dict[str, str], given: dict[str, str]) -> Case:
    kind, capacity = capacities.KINDS[row["problem"]], given.get("capacity")
    load = partial(
        capacities.read, folder / row["file"], kind, float(capacity) if capacity else None
    )
    # Avella and Boccia's published values are up to 1e-4 above the optima.
    value = {"best_known" if "Avella" in row["file"] else "value": float(row["value"])}
    return Case(f"{kind} {row['file']}" + f" {capacity}" * bool(capacity), kind, load, **value)


def unit_square(points: int, divisor: int, seed: int = 0) -> coop.FacilityLocation:
    """The k-median family: opening cost sqrt(points) / divisor, with four digits to the unit."""
    return euclidean(points, points, seed, opening_cost=round(1e4 * math.sqrt(points) / divisor))


def scattered(customers: int, sites: int, opening_cost: float) -> coop.FacilityLocation:
    rng = np.random.default_rng(0)
    distances = coop.Distances(rng.random((customers, 2)), rng.random((sites, 2)))
    return coop.FacilityLocation(opening_cost, distances)


def _median(points: int, p: int) -> coop.FacilityLocation:
    return coop.FacilityLocation(
        0, euclidean(points, points, 0).service_costs, min_open=p, max_open=p
    )


def _region(layout: str, customers: int, sites: int, kind: str, **terms: Any) -> coop.Question:
    """In the unit square, or in twelve towns. For set-cover, each site is a customer's home."""
    rng = np.random.default_rng(0)
    points = rng.random((customers + sites, 2))
    if layout == "towns":
        points = points[rng.integers(12, size=len(points))] + rng.normal(0, 0.06, points.shape)
    homes = points[:customers]
    distances = coop.Distances(homes, homes if kind == "set-cover" else points[customers:])
    places = coop.FacilityLocation(0, distances, weights=rng.integers(1, 1000, customers))
    return coop.Question(places, kind, **terms)


def _country(
    customers: int, sites: int, distance: str, kind: str, opening_cost: float = 0, **terms: Any
) -> coop.Question:
    """Weighted places around 40 cities of very different sizes, and a fifth of them in between.

    The country is 1,000 km across. The first places are the sites.
    """
    rng = np.random.default_rng(0)
    sizes = 1 / np.arange(1, 41)
    city = rng.choice(len(sizes), customers, p=sizes / sizes.sum())
    spread = 15 + 45 * np.sqrt(sizes[city, None])
    points = rng.uniform(0, 1000, (len(sizes), 2))[city] + rng.normal(0, spread, (customers, 2))
    rural = rng.random(customers) < 0.2
    points[rural] = rng.uniform(0, 1000, (rural.sum(), 2))
    if distance == "haversine":
        points = points / (72, 111) + (2, 45)
    distances = coop.Distances(points, points[:sites], distance=distance)
    weights = np.ceil(rng.lognormal(3, 1, customers))
    places = coop.FacilityLocation(opening_cost, distances, weights=weights)
    return coop.Question(places, kind, **terms)


def _countries(kind: str, customers: int, sites: int, distance: str, **terms: Any) -> Case:
    asked = (f"{term.replace('_', ' ')} {value:,}" for term, value in terms.items())
    name = ", ".join([kind, f"{customers:,} x {sites:,}", distance, *asked])
    return Case(name, kind, partial(_country, customers, sites, distance, kind, **terms))


def _regions(kind: str, customers: int, sites: int, **terms: Any) -> list[Case]:
    name = ", ".join([f"{customers:,} x {sites:,}", *(f"{k} {v}" for k, v in terms.items())])
    return [
        Case(f"{kind}, {how}, {name}", kind, partial(_region, how, customers, sites, kind, **terms))
        for how in ("even", "towns")
    ]


QUICK = [
    *(
        Case(f"koerkel-ghosh {v}", "uflp", partial(koerkel_ghosh, 100, 100, 0, variant=v))
        for v in "abc"
    ),
    *(Case(f"duality-gap {v}", "uflp", partial(duality_gap, 60, 60, 0, variant=v)) for v in "abc"),
    *(Case(f"euclidean /{d}", "uflp", partial(unit_square, 300, d)) for d in (10, 100, 1000)),
    *(Case(f"euclidean p={p}", "p-median", partial(_median, 300, p)) for p in (5, 30, 100)),
    *(Case(f"gap {v}", "gap", partial(classic, 5, 60, 0, variant=v)) for v in "cde"),
]
PROJECTS = [
    Case(f"projects {variables} x {budgets}", "binary", partial(projects, 0, variables, budgets))
    for variables, budgets in ((60, 5), (90, 5), (60, 10))
]
CAPACITATED_MAPS = [
    Case(
        f"20,000 x 500, capacity {ratio} times the demand",
        "cflp",
        partial(cornuejols, 500, 20_000, 0, ratio=ratio),
    )
    for ratio in (1.3, 3, 10)
]
MAPS = [
    *(Case(f"3,000 x 3,000, /{d}", "uflp", partial(unit_square, 3000, d)) for d in (10, 100, 1000)),
    *(
        Case(
            f"100,000 x 5,000, opening cost {cost}", "uflp", partial(scattered, 100_000, 5000, cost)
        )
        for cost in (0.5, 20)
    ),
]
COUNTRIES = [
    *(
        _countries("p-median", 30_000, 30_000, distance, p=p)
        for distance in ("euclidean", "haversine")
        for p in (3, 10, 100)
    ),
    *(_countries("p-median", 1_000_000, 1000, "euclidean", p=p) for p in (10, 100)),
    _countries("uflp", 1_000_000, 1000, "haversine", opening_cost=20_000_000),
    _countries("max-cover", 10_000_000, 100, "euclidean", radius=100, p=10),
]
LARGE_TABLES = [
    Case(f"koerkel-ghosh 750 {v} #{s}", "uflp", partial(koerkel_ghosh, 750, 750, s, variant=v))
    for v in "abc"
    for s in (0, 1)
]
CENTRES = [
    *_regions("p-center", 2000, 200, p=15),
    *_regions("p-center", 20_000, 1000, p=8),
    *_regions("p-center", 100_000, 5000, p=5),
    *_regions("p-center", 1000, 1000, p=30),
]
COVERINGS = [
    *_regions("set-cover", 1000, 1000, radius=0.04),
    *_regions("set-cover", 1000, 1000, radius=0.08),
    *_regions("set-cover", 1000, 1000, radius=0.2),
    *_regions("max-cover", 1000, 200, radius=0.1, p=25),
    *_regions("max-cover", 5000, 500, radius=0.1, p=10),
    *_regions("max-cover", 5000, 500, radius=0.2, p=8),
]
