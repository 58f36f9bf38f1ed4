"""`coop export`."""

from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from coop.api.families import statement_of
from coop.cli.options import Asked, with_reading_flags
from coop.cli.text import note, say
from coop.inputs.files import check_distinct, check_writable, content_suffix, naming, write_file
from coop.inputs.models.writing import write_lp, write_mps
from coop.protocol.data.linear_model import LinearModel
from coop.protocol.errors import InputError
from coop.protocol.wording import counted, question_text

_WRITERS = {".mps": write_mps, ".lp": write_lp}
_WIDEST_RATIO = 1e10  # GLPK misses the optimum with costs of 1 and 1e12, and finds it with 1e9.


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
        if not len(model.costs):
            raise InputError("every pair is forbidden, so the model would have no variable")
    write_file(target, _WRITERS[suffix](model, statement.kind))
    _warn_of_magnitudes(model)
    size = f"{counted(len(model.costs), 'variable')}, {counted(model.rows.size, 'row')}"
    others = int((~model.integer).sum())
    kinds = f"{others:,} continuous, so it is for a MIP solver" if others else "all 0-1"
    say(f"wrote {target}: {question_text(statement.kind, statement.terms)}; {size}; {kinds}")
    if model.maximise and suffix == ".mps":
        say(
            "it minimises minus the objective: other solvers negate the optimum; .lp keeps the sign"
        )


def _warn_of_magnitudes(model: LinearModel) -> None:
    for what, numbers in (("costs", model.costs), ("coefficients", model.rows.values)):
        sizes = np.abs(numbers[numbers != 0])
        if sizes.size and sizes.max() > _WIDEST_RATIO * sizes.min():
            note(
                f"warning: the model's {what} run from {sizes.min():g} to {sizes.max():g}, "
                "so other solvers' tolerances may give them a wrong optimum"
            )
