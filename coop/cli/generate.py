"""`coop generate`."""

import inspect
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from coop.formats.files import check_writable
from coop.formats.instances import write
from coop.formats.limits import check_table_fits
from coop.formats.uflp_text import write_simple
from coop.location import generate as recipes
from coop.location.problem import FacilityLocation
from coop.protocol.errors import InputError

_KINDS: dict[str, Callable[..., FacilityLocation]] = {
    "koerkel-ghosh": recipes.koerkel_ghosh,
    "euclidean": recipes.euclidean,
    "duality-gap": recipes.duality_gap,
}


def generate(
    kind: Annotated[str, Argument(metavar="KIND", help=", ".join(_KINDS) + ".")],
    sites: Annotated[int, Option(min=1, metavar="N")] = 100,
    customers: Annotated[
        int | None, Option(min=1, metavar="N", help="By default, as many as sites.")
    ] = None,
    seed: Annotated[int, Option(min=0, metavar="N")] = 0,
    variant: Annotated[
        str | None, Option(metavar="a|b|c", help="Of koerkel-ghosh and duality-gap. Default a.")
    ] = None,
    symmetric: Annotated[bool, Option("--symmetric", help="For koerkel-ghosh.")] = False,
    opening_cost: Annotated[
        float | None, Option(metavar="COST", help="For euclidean, whose square has side 10000.")
    ] = None,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="FILE", help=".json, .npz or text. By default, stdout."),
    ] = None,
) -> None:
    """Make a seeded random instance."""
    if kind not in _KINDS:
        raise InputError(f"KIND must be one of {', '.join(_KINDS)}, not {kind!r}")
    customers = customers or sites
    given = {"variant": variant, "symmetric": symmetric or None, "opening_cost": opening_cost}
    options = {name: value for name, value in given.items() if value is not None}
    for name in options.keys() - inspect.signature(_KINDS[kind]).parameters.keys():
        raise InputError(f"--{name.replace('_', '-')} does not apply to {kind}")
    if variant not in (None, "a", "b", "c"):
        raise InputError(f"--variant must be a, b or c, not {variant!r}")
    if symmetric and sites != customers:
        raise InputError("--symmetric needs as many customers as sites")
    check_table_fits(sites, customers)
    if output:
        check_writable(output)

    problem = _KINDS[kind](sites, customers, seed, **options)
    title = " ".join([kind, f"seed={seed}", *(f"{key}={value}" for key, value in options.items())])
    if output:
        write(output, problem, title)
    else:
        sys.stdout.write(write_simple(problem, title))
