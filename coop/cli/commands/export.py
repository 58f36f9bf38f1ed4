"""`coop export`."""

from pathlib import Path
from typing import Annotated

import typer

from coop.api.families import statement_of
from coop.cli.options import Asked, with_reading_flags
from coop.cli.text import say
from coop.inputs.files import check_distinct, check_writable, content_suffix, naming, write_file
from coop.inputs.models.writing import write_lp, write_mps
from coop.protocol.errors import InputError
from coop.protocol.wording import counted, question_text

_WRITERS = {".mps": write_mps, ".lp": write_lp}


@with_reading_flags
def export(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="[FILE] MODEL.mps",
            help="The instance, as for solve, and the .mps or .lp file to write.",
            readable=False,
        ),
    ],
    asked: Asked,
) -> None:
    """Write the question as a linear model, for another solver or to add constraints to."""
    file, target = asked.file_and_other(files, "MODEL.mps")
    if (suffix := content_suffix(target)) not in _WRITERS:
        raise InputError(f"{target}: the name must end in .mps or .lp; add .gz to compress it")
    for role, path in asked.inputs(file).items():
        check_distinct(**{role: path}, model=target)
    check_writable(target)
    statement = statement_of((loaded := asked.single().load(file)).problem)
    with naming(loaded.name):
        model = statement.linear_model()
    write_file(target, _WRITERS[suffix](model, statement.kind))
    size = f"{counted(len(model.costs), 'variable')}, {counted(model.rows.size, 'row')}"
    others = int((~model.integer).sum())
    kinds = f"{others:,} continuous, so it is for a MIP solver" if others else "all 0-1"
    say(f"wrote {target}: {question_text(statement.kind, statement.terms)}; {size}; {kinds}")
    if model.maximise and suffix == ".mps":
        say(
            "it minimises minus the objective: other solvers negate the optimum; .lp keeps the sign"
        )
