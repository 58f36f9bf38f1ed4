"""`coop verify`."""

import json
import time
from pathlib import Path
from typing import Annotated

import typer

from coop.api import certificates
from coop.api.families import statement_of
from coop.cli import exits
from coop.cli.options import AsJson, Asked, with_reading_flags
from coop.cli.text import note, number, say
from coop.protocol.errors import CertificateError, InputError
from coop.protocol.wording import counted, question_text

_PROVED = {
    "optimal": "the plan is optimal",
    "feasible": "the plan is feasible, and the bound holds",
    "infeasible": "there is no feasible plan",
    "unknown": "the bound holds; there is no plan to check",
}


@with_reading_flags
def verify(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="[FILE] CERTIFICATE",
            help="The instance, as for solve, and what --certificate wrote.",
            readable=False,
        ),
    ],
    asked: Asked,
    as_json: AsJson = False,
) -> None:
    """Check a proof from solve --certificate, independently of the solver."""
    file, certificate = asked.file_and_other(files, "CERTIFICATE")
    if file and certificates.is_certificate(file):
        raise InputError(f"{file} is a certificate: give the instance first")
    problem, began = asked.single().load(file).problem, time.perf_counter()
    statement = statement_of(problem)
    question = question_text(statement.kind, statement.terms)
    try:
        proved = certificates.verify(problem, certificate)
    except CertificateError as error:
        if as_json:
            print(json.dumps({"verified": False, "reason": str(error)}))
        note(f"refused: {error}")
        raise typer.Exit(exits.FAULT) from None
    seconds = time.perf_counter() - began
    if as_json:
        print(json.dumps({"verified": True, **vars(proved), "seconds": seconds}))
        return
    figures = {"objective": proved.objective, "bound": proved.bound}
    size = f"{counted(proved.records, 'record')}, {counted(proved.bytes, 'byte')}"
    rows = {"problem": question, "verified": _PROVED[proved.status]}
    rows |= {name: number(value) for name, value in figures.items() if value is not None}
    for name, text in (rows | {"time": f"{seconds:.3f} s ({size})"}).items():
        say(f"{name:<10}{text}")
