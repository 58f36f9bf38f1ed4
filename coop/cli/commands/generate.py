"""`coop generate`."""

import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from coop.api.families import families
from coop.cli.options import with_flags
from coop.inputs.files import check_writable, content_suffix, naming, write_file
from coop.protocol.errors import InputError

_GENERATORS = {kind: each for family in families() for kind, each in family.generators.items()}
_OPTIONS = {option.name: option for each in _GENERATORS.values() for option in each.options}


def _given(flags: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in flags.items() if value is not None}


@with_flags("given", _OPTIONS.values(), _given)
def generate(
    kind: Annotated[str, Argument(metavar="KIND", help=", ".join(_GENERATORS) + ".")],
    given: dict[str, Any],
    seed: Annotated[int, Option(min=0, metavar="N")] = 0,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="FILE", help=".json, .npz or text. By default, stdout."),
    ] = None,
) -> None:
    """Make a seeded random instance."""
    if kind not in _GENERATORS:
        raise InputError(f"KIND must be one of {', '.join(_GENERATORS)}, not {kind!r}")
    generator, sizes = _GENERATORS[kind], {name for name in given if _OPTIONS[name].kind is int}
    for name, value in given.items():
        if _OPTIONS[name] not in generator.options:
            raise InputError(f"{_OPTIONS[name].flags[0]} does not apply to {kind}")
        if name in sizes and value < 1:
            raise InputError(
                f"{_OPTIONS[name].flags[0]} must be a whole number from 1, not {value}"
            )
    if output:
        check_writable(output)

    problem = generator.make(seed, **given)
    settings = (f"{name}={value}" for name, value in given.items() if name not in sizes)
    title = " ".join([kind, f"seed={seed}", *settings])
    if output:
        with naming(output):
            content = generator.write(problem, content_suffix(output), title)
        write_file(output, content)
    else:
        sys.stdout.write(generator.write(problem, "", title).decode())
