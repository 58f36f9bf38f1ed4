"""`coop generate`."""

import inspect
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from coop.assignment.generate import TYPES, classic
from coop.assignment.problem import Assignment
from coop.formats.files import check_writable
from coop.formats.instances import as_text, write
from coop.formats.limits import check_table_fits
from coop.location import generate as recipes
from coop.location.problem import FacilityLocation
from coop.protocol.errors import InputError

_KINDS: dict[str, Callable[..., FacilityLocation | Assignment]] = {
    "koerkel-ghosh": recipes.koerkel_ghosh,
    "euclidean": recipes.euclidean,
    "duality-gap": recipes.duality_gap,
    "gap": classic,
}


def generate(
    kind: Annotated[str, Argument(metavar="KIND", help=", ".join(_KINDS) + ".")],
    sites: Annotated[
        int | None,
        Option(
            "--sites",
            "--resources",
            min=1,
            metavar="N",
            help="By default 100 sites, or 10 resources.",
        ),
    ] = None,
    customers: Annotated[
        int | None,
        Option(
            "--customers",
            "--jobs",
            min=1,
            metavar="N",
            help="By default, as many as sites, or 100 jobs.",
        ),
    ] = None,
    seed: Annotated[int, Option(min=0, metavar="N")] = 0,
    variant: Annotated[
        str | None, Option("--variant", "--type", metavar="LETTER", help="a to c; for gap, a to e.")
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
    sites = sites or (10 if kind == "gap" else 100)
    customers = customers or (100 if kind == "gap" else sites)
    variant, variants = variant and variant.lower(), TYPES if kind == "gap" else TYPES[:3]
    given = {"variant": variant, "symmetric": symmetric or None, "opening_cost": opening_cost}
    options = {name: value for name, value in given.items() if value is not None}
    for name in options.keys() - inspect.signature(_KINDS[kind]).parameters.keys():
        raise InputError(f"--{name.replace('_', '-')} does not apply to {kind}")
    if variant not in (None, *variants):
        letters = f"{', '.join(variants[:-1])} or {variants[-1]}"
        raise InputError(f"--variant must be {letters}, not {variant!r}")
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
        sys.stdout.write(as_text(problem, title))
