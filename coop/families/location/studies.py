"""Seeded random studies, as a planner would have them: tables of places in towns, and flags."""

import io
import math
from typing import Any, NamedTuple

import numpy as np

from coop.families.location.distances.tables import Distances
from coop.families.service.options import SIZES
from coop.protocol.contracts.family import Generator, Option
from coop.protocol.data import checks
from coop.protocol.data.arrays import Array, Floats
from coop.protocol.errors import InputError

# Each set of rules, with its usual numbers of customers and sites.
RULE_SETS = {
    "budget": (600, 150),
    "service": (600, 150),
    "spacing": (600, 150),
    "sizes": (400, 60),
    "min-loads": (400, 100),
    "plants": (400, 100),
    "whole": (400, 60),
    "national": (20_000, 500),
}
_SIDE, _TOWNS, _TOWN_SPREAD, _REGION_SIDE, _PLANTS = 1000, 25, 60, 170, 6
# With p sites in mind, 85% are to be served within so much over the root of p, if they can be.
_REACHES = {"service": 290, "whole": 350, "national": 400}
_MOST_ROWS = 500_000


class Study(NamedTuple):
    tables: dict[str, dict[str, Array]]  # by their flags
    flags: dict[str, Any]  # the others, as keywords of `read`


def study(seed: int, rules: str = "whole", customers: int = 0, sites: int = 0) -> Study:
    """Opening costs and capacities suit about 1.25 times the root of the number of sites."""
    checks.one_of("--rules", rules, RULE_SETS)
    customers, sites = customers or RULE_SETS[rules][0], sites or RULE_SETS[rules][1]
    if max(customers, sites) > _MOST_ROWS:
        raise InputError(f"a study may have {_MOST_ROWS:,} customers, and as many sites")
    rng, p = np.random.default_rng(seed), round(1.25 * math.sqrt(sites))
    towns = rng.uniform(0.1 * _SIDE, 0.9 * _SIDE, (_TOWNS, 2))

    def in_towns(count: int) -> Floats:
        centres = towns[rng.integers(_TOWNS, size=count)]
        return (centres + rng.normal(0, _TOWN_SPREAD, (count, 2))).round(1)

    homes = in_towns(customers)
    spots = in_towns(sites)
    demands = np.ceil(rng.lognormal(3, 0.8, customers))
    load, own = demands.sum() / p, _places("site", spots)
    own["opening cost"] = np.rint(rng.uniform(0.6, 1.4, sites) * 45 * load)
    made = Study({"customers": _places("customer", homes) | {"demand": demands}, "sites": own}, {})
    if rules in ("budget", "national"):
        own["region"] = (spots // _REGION_SIDE @ (10, 1)).astype(np.int64)
        budget = round(own["opening cost"].mean() * p * (0.8 if rules == "budget" else 1))
        made.flags.update(budget=budget, at_most=f"region={1 if rules == 'budget' else 2}")
        made.flags.update({"problem": "p-median", "p": p} if rules == "budget" else {})
    if rules in _REACHES:
        nearest = Distances(homes, spots).nearest(np.ones(sites, np.bool_))[1]
        reach = max(_REACHES[rules] / math.sqrt(p), 1.25 * np.quantile(nearest, 0.9))
        made.flags["serve"] = f"85%@{round(reach)}"
    if rules == "spacing":
        second = np.sort(Distances(homes, spots).rows(np.arange(customers)))[:, :2].max()
        reach = math.ceil(max(1.25 * second, 890 / math.sqrt(p)))
        made.flags.update(spacing=round(425 / math.sqrt(p)), backup=f"2@{reach}")
    if rules in ("min-loads", "plants"):
        own["capacity"] = np.rint(rng.uniform(0.8, 1.8, sites) * load)
    if rules == "min-loads":
        own["min load"] = np.rint(0.8 * own["capacity"])
    if rules in ("plants", "whole"):
        made.tables["plants"] = _places("plant", rng.uniform(0, _SIDE, (_PLANTS, 2)).round(1)) | {
            "capacity": np.rint(rng.uniform(0.25, 0.5, _PLANTS) * demands.sum()),
            "opening cost": np.rint(rng.uniform(10, 20, _PLANTS) * demands.sum()),
        }
        made.flags["inbound_unit_cost"] = 0.4
    if rules == "whole":
        own["handling cost"] = rng.integers(5, 30, sites)
    if rules in ("sizes", "whole"):
        own.update({name: column.repeat(2) for name, column in own.items()})
        own["size"] = np.tile(["small", "large"], sites)
        own["capacity"] = np.rint(np.tile([0.6, 1.3], sites) * load)
        own["opening cost"] = np.rint(own["opening cost"] * np.tile([0.7, 1.1], sites))
    return made


def _places(noun: str, points: Floats) -> dict[str, Array]:
    names = np.array([f"{noun.title()} {number + 1}" for number in range(len(points))])
    return {noun: names, "x": points[:, 0], "y": points[:, 1]}


def _write(made: Study, suffix: str, title: str) -> bytes:
    """A workbook with a sheet for each table, and one with the command that solves it."""
    import openpyxl

    if suffix != ".xlsx":
        raise InputError("a study is written as a workbook: give --output study.xlsx")
    book = openpyxl.Workbook(write_only=True)
    flags = {name: f"study.xlsx#{name}" for name in made.tables} | made.flags
    words = (
        f"{'-' if name == 'p' else '--'}{name.replace('_', '-')} {value}"
        for name, value in flags.items()
    )
    book.create_sheet("command").append([" ".join(["coop solve", *words])])
    for name, columns in made.tables.items():
        page = book.create_sheet(name)
        for row in (
            list(columns),
            *zip(*(each.tolist() for each in columns.values()), strict=True),
        ):
            page.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


_RULES = Option("rules", str, "NAME", f"For study: {', '.join(RULE_SETS)}.")
STUDY = Generator(study, (*SIZES, _RULES), _write)
