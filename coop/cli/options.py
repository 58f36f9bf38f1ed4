"""The flags that say how to read a problem, which several commands share."""

import functools
import inspect
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer

from coop.api.loading import load, reading_of, reading_options, stands_alone, table_options
from coop.api.sweep import parse_counts
from coop.cli.text import note
from coop.inputs.reader import Loaded
from coop.inputs.reading import Reading
from coop.inputs.sources.opening import split_page
from coop.protocol.contracts.family import Option
from coop.protocol.errors import InputError

Command = Callable[..., None]

ProblemFile = Annotated[
    Path | None,
    typer.Argument(
        metavar="FILE", help="The instance, or a table of costs or points.", readable=False
    ),
]
AsJson = Annotated[
    bool, typer.Option("--json", help="Print one JSON object instead of the summary.")
]


class Asked(NamedTuple):
    """What the reading flags ask for: how to read the problem, and the values of p to sweep."""

    reading: Reading
    sweep: list[int] | None

    def load(self, file: Path | None) -> Loaded:
        """Read the problem, and say on stderr how its tables were read."""
        loaded = load(file, self.reading)
        for line in [*loaded.notes, *(f"warning: {warning}" for warning in loaded.warnings)]:
            note(line)
        return loaded

    def inputs(self, file: Path | None) -> dict[str, Path | None]:
        """All the files that the problem is read from, by their roles."""
        tables = {f"{each.name} table": self.reading[each.name] for each in table_options()}
        given = {"instance": file, **tables}
        return {role: path and Path(split_page(str(path))[0]) for role, path in given.items()}

    def file_and_other(self, files: list[Path], other: str) -> tuple[Path | None, Path]:
        """Split a command's arguments [FILE] OTHER into the two."""
        *file, last = files
        if len(file) > 1 or not (file or stands_alone(self.reading)):
            raise InputError(
                f"give FILE and {other}; FILE may be left out only where a flag names the tables"
            )
        return next(iter(file), None), last

    def single(self) -> "Asked":
        """Refuse a sweep, for a command that takes one question."""
        if self.sweep:
            raise InputError("only `coop solve` takes several values of -p")
        return self


def with_flags(
    parameter: str, options: Iterable[Option], gather: Callable[[dict[str, Any]], object]
) -> Callable[[Command], Command]:
    """A decorator that gives a command a flag for each option, in place of one parameter.

    That parameter gets what `gather` makes of the flags' values.
    """
    keyword = inspect.Parameter.KEYWORD_ONLY
    flags = {
        each.name: inspect.Parameter(each.name, keyword, default=None, annotation=_annotation(each))
        for each in options
    }

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def wrapper(**arguments: Any) -> None:
            gathered = gather({name: arguments.pop(name) for name in flags})
            command(**arguments, **{parameter: gathered})

        parameters: list[inspect.Parameter] = []
        for own in inspect.signature(command).parameters.values():
            parameters += flags.values() if own.name == parameter else [own.replace(kind=keyword)]
        vars(wrapper)["__signature__"] = inspect.Signature(parameters)
        wrapper.__annotations__ = {each.name: each.annotation for each in parameters}
        return wrapper

    return decorate


def _annotation(option: Option) -> Any:
    flag = typer.Option(
        *option.flags,
        metavar=option.metavar or None,
        help=option.help,
        rich_help_panel=option.heading or None,
    )
    return Annotated[option.kind | None, flag]


def _asked(flags: dict[str, Any]) -> Asked:
    counts = None if flags["p"] is None else parse_counts(flags["p"])
    sweep = counts if isinstance(counts, list) else None
    columns = {}
    for pair in flags["columns"] or ():
        role, equals, name = pair.partition("=")
        if not equals:
            raise InputError(f"--column takes ROLE=NAME, not {pair!r}")
        columns[role.strip().lower().replace("_", "-")] = name.strip() or None
    return Asked(
        reading_of(flags | {"p": sweep[0] if sweep else counts, "columns": columns}), sweep
    )


# Here p is text, since it may be a sweep.
_READING = [
    each._replace(kind=str) if each.name == "p" else each for each in reading_options().values()
]
with_reading_flags = with_flags("asked", _READING, _asked)
