"""The flags that say how to read a problem, which several commands share."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from typer import Argument, Option

from coop.api.sweep import parse_counts
from coop.cli.text import note
from coop.formats.instances import Loaded, load
from coop.formats.reading import FORMATS, PROBLEMS, Reading
from coop.formats.tables.roles import ROLES
from coop.location.tables import DISTANCES
from coop.protocol.errors import InputError

ProblemFile = Annotated[
    Path | None,
    Argument(metavar="FILE", help="The instance, or a table of costs or points.", readable=False),
]
AsJson = Annotated[bool, Option("--json", help="Print one JSON object instead of the summary.")]


def _flag(kind: Any, metavar: str, text: str, *names: str) -> Any:
    return Annotated[kind | None, Option(*names, metavar=metavar, help=text)]


def _switch(text: str, *names: str) -> Any:
    return Annotated[bool | None, Option(*names, help=text)]


_READING_FLAGS = {
    "problem": _flag(str, "NAME", f"{', '.join(PROBLEMS)}. By default, as the file suggests."),
    "p": _flag(str, "N", "Open exactly N sites. For solve, 2..8 or 2,4,6 is a sweep.", "-p"),
    "radius": _flag(float, "R", "Nobody is served from farther.", "--radius", "--max-distance"),
    "penalty": _flag(float, "COST", "Lets a customer go unserved, at this per unit of weight."),
    "opening_cost": _flag(float, "COST", "Of every site."),
    "unit_cost": _flag(float, "COST", "Per unit of weight and of distance."),
    "customers": _flag(Path, "TABLE", "Their ids, weights and coordinates."),
    "sites": _flag(Path, "TABLE", "Their ids, opening costs, status and coordinates."),
    "resources": _flag(Path, "TABLE", "For gap: their ids and capacities."),
    "instance": _flag(int, "N", "For gap: which one in a file of several, from 1."),
    "maximise": _switch("For gap: the costs are profits.", "--maximise", "--maximize"),
    "distance": _flag(str, "NAME", f"Between points: {', '.join(DISTANCES)}."),
    "format": _flag(str, "NAME", f"{', '.join(FORMATS)}. By default, recognised."),
    "columns": _flag(list[str], "ROLE=NAME", f"Name a column: {', '.join(ROLES)}.", "--column"),
    "forbid_blanks": _switch("A blank cost forbids its pair.", "--forbid-blanks"),
    "decimal": _flag(str, "point|comma", "Where the numbers do not show it."),
    "encoding": _flag(str, "NAME", "Of tables that are not Unicode, such as cp1250."),
    "no_data": _flag(str, "VALUE", "A cost that forbids its pair, such as -1; or none."),
    "rows": _flag(str, "customers|sites", "What the rows of a matrix are."),
    "crs": _flag(str, "SYSTEM", "Of coordinates that state none, such as EPSG:27700."),
}


class Asked(NamedTuple):
    reading: Reading
    sweep: list[int] | None

    def load(self, file: Path | None) -> Loaded:
        """Says how the tables were read."""
        loaded = load(file, self.reading)
        for line in [*loaded.notes, *(f"warning: {warning}" for warning in loaded.warnings)]:
            note(line)
        return loaded

    def single(self) -> "Asked":
        if self.sweep:
            raise InputError("only `coop solve` takes several values of -p")
        return self


def with_reading_flags(command: Callable[..., None]) -> Callable[..., None]:
    """To typer, the command has all these flags in place of its parameter `asked`."""

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        command(asked=_asked({name: arguments.pop(name) for name in _READING_FLAGS}), **arguments)

    keyword, parameters = inspect.Parameter.KEYWORD_ONLY, []
    for own in inspect.signature(command).parameters.values():
        if own.name != "asked":
            parameters.append(own.replace(kind=keyword))
            continue
        for name, flag in _READING_FLAGS.items():
            parameters.append(inspect.Parameter(name, keyword, default=None, annotation=flag))
    vars(wrapper)["__signature__"] = inspect.Signature(parameters)
    wrapper.__annotations__ = {each.name: each.annotation for each in parameters}
    return wrapper


def _asked(flags: dict[str, Any]) -> Asked:
    counts = None if flags["p"] is None else parse_counts(flags["p"])
    sweep = counts if isinstance(counts, list) else None
    columns = {}
    for pair in flags["columns"] or ():
        role, equals, name = pair.partition("=")
        if not equals:
            raise InputError(f"--column takes ROLE=NAME, as in --column site={pair}")
        columns[role.strip().lower().replace("_", "-")] = name.strip() or None
    return Asked(
        Reading.of(flags | {"p": sweep[0] if sweep else counts, "columns": columns}), sweep
    )
