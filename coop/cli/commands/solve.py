"""`coop solve`."""

import contextlib
import functools
import signal
import sys
import time
from dataclasses import replace
from pathlib import Path
from typing import Annotated, NoReturn

import typer
from typer import Option

from coop.api import writing
from coop.api.config import time_limit_of
from coop.api.families import statement_of
from coop.api.ranking import rank
from coop.api.reporting import unread_result
from coop.api.result import Result
from coop.api.solve import Options, solve_until_signalled
from coop.api.sweep import solve_or_sweep
from coop.cli import exits
from coop.cli.options import AsJson, Asked, ProblemFile, with_reading_flags
from coop.cli.outputs import Outputs
from coop.cli.progress import ProgressDisplay
from coop.cli.summary import ranking, summary, trade_off
from coop.cli.text import note, say
from coop.inputs.files import naming
from coop.inputs.reader import Loaded
from coop.inputs.solutions import read_solution
from coop.protocol.answers.result import Alternatives
from coop.protocol.contracts.statement import feasible_start
from coop.protocol.deadline import OutOfTimeError, deadline
from coop.protocol.errors import InputError

_STOP_SIGNALS = [each for each in signal.Signals if each.name in ("SIGINT", "SIGTERM", "SIGHUP")]
_SEARCH, _RECORDS, _ANSWERS = (
    functools.partial(Option, rich_help_panel=heading)
    for heading in ("The search", "Logs, checkpoints and proofs", "Answers")
)


@with_reading_flags
def solve(
    asked: Asked,
    file: ProblemFile = None,
    time_limit: Annotated[float | None, _SEARCH(metavar="S", help="Stop after S seconds.")] = None,
    gap: Annotated[
        float | None, _SEARCH(metavar="G", help="Stop at this relative gap: 0.01 is 1%.")
    ] = None,
    engine: Annotated[
        str | None, _SEARCH(metavar="NAME", help="auto (the default), or highs: a second opinion.")
    ] = None,
    workers: Annotated[
        int | None, _SEARCH(metavar="N", help="Dual agents. By default, one per CPU on auto.")
    ] = None,
    transport: Annotated[
        str | None,
        _SEARCH(metavar="NAME", help="auto (the default), inline, async, process or dask."),
    ] = None,
    scheduler: Annotated[
        str | None, _SEARCH(metavar="ADDRESS", help="Of a Dask cluster. By default, a local one.")
    ] = None,
    seed: Annotated[int | None, _SEARCH(metavar="N", help="Of all random choices.")] = None,
    config: Annotated[
        Path | None, _SEARCH(metavar="TOML", help="Settings. Flags override them.")
    ] = None,
    agent: Annotated[
        list[str] | None,
        _SEARCH(metavar="SPEC", help="Add a plug-in: file.py:Class, module:Class or a name."),
    ] = None,
    no_tabu: Annotated[bool, _SEARCH("--no-tabu", help="Leave out the tabu agent.")] = False,
    log: Annotated[Path | None, _RECORDS(metavar="FILE", help="Record the messages.")] = None,
    checkpoint: Annotated[
        Path | None,
        _RECORDS(metavar="FILE", help="Save the search at intervals and when it stops."),
    ] = None,
    resume: Annotated[
        Path | None, _RECORDS(metavar="FILE", help="Go on from a checkpoint.")
    ] = None,
    certificate: Annotated[
        Path | None, _RECORDS(metavar="FILE", help="Write the proof, for coop verify.")
    ] = None,
    start: Annotated[
        Path | None,
        _RECORDS(metavar="SOLUTION", help="Start from a .json, .csv, .xlsx, .opt or .sol plan."),
    ] = None,
    alternatives: Annotated[
        int | None, _ANSWERS(metavar="N", help="The N best plans of a location question.")
    ] = None,
    differ: Annotated[
        int | None, _ANSWERS(metavar="D", help="Alternatives differ in at least D sites.")
    ] = None,
    output: Annotated[
        list[Path] | None,
        _ANSWERS(
            "--output",
            "-o",
            metavar="FILE",
            help="Write .json, .csv, .xlsx, .geojson, .gpkg, .opt or .sol.",
        ),
    ] = None,
    report: Annotated[Path | None, _ANSWERS(metavar="HTML", help="Write a page to show.")] = None,
    as_json: AsJson = False,
    quiet: Annotated[bool, Option("--quiet", "-q", help="Show no progress.")] = False,
) -> None:
    """Solve an instance and prove the answer optimal."""
    if alternatives is None and differ is not None:
        raise InputError("--differ goes with --alternatives N")
    if alternatives is not None and asked.sweep:
        raise InputError("--alternatives takes one value of -p, not a sweep")
    outputs = Outputs(output or [], report, sweep=bool(asked.sweep or alternatives))
    inputs = asked.inputs(file) | {"config": config}
    outputs.check_apart_from(
        inputs, checkpoint=checkpoint or resume, log=log, certificate=certificate
    )
    began, limit = time.perf_counter(), time_limit_of(config, time_limit)
    try:
        with deadline(lambda: time.perf_counter() - began >= limit):
            loaded = asked.load(file)
    except OutOfTimeError:
        name = file or next(filter(None, inputs.values()))
        note(f"{name}: the time limit passed while it was being read")
        if certificate:
            note(f"{certificate} was not written")
        outputs.spare(start)  # It cannot be read without the instance.
        _conclude(unread_result("time_limit", time.perf_counter() - began), as_json, outputs)
    time_left = max(limit - (time.perf_counter() - began), 0)
    statement = statement_of(loaded.problem)
    outputs.check(loaded.problem)
    first_solution = read_solution(start, statement) if start else None
    if start and not asked.sweep:
        with naming(start):
            feasible_start(statement, first_solution)
    heading = f"{loaded.name}: {statement.size} ({loaded.format})"

    with (
        ProgressDisplay(heading, quiet) as display,
        contextlib.redirect_stdout(sys.stderr),  # What plug-ins print is no part of the result.
    ):
        options = Options(
            time_limit=time_left,
            gap=gap,
            engine=engine,
            workers=workers,
            transport=transport,
            scheduler=scheduler,
            seed=seed,
            tabu=False if no_tabu else None,
            config=config,
            start=first_solution,
            agents=agent or (),
            log=log,
            checkpoint=checkpoint,
            resume=resume,
            certificate=certificate,
            progress=display.show,
        )

        def solver(problem: object, own: Options) -> Result:
            result = solve_until_signalled(problem, _STOP_SIGNALS, own)
            display.finish(result.warnings)
            return replace(result, warnings=[*loaded.warnings, *result.warnings])

        if alternatives is None:
            result = solve_or_sweep(solver, loaded.problem, asked.sweep, options)
        else:
            apart = 1 if differ is None else differ
            result = rank(loaded.problem, alternatives, apart, _STOP_SIGNALS, options)
            for each in [result] if isinstance(result, Result) else result:
                each.warnings[:0] = loaded.warnings

    _conclude(result, as_json, outputs, loaded, alternatives or 0)


def _conclude(
    result: Result | list[Result],
    as_json: bool,
    outputs: Outputs,
    loaded: Loaded | None = None,
    plans_asked: int = 0,
) -> NoReturn:
    # Neither way out may cost the other: the disk can be full, and the reader gone.
    try:
        outputs.write(loaded, result)
    finally:
        if as_json:
            sys.stdout.write(writing.as_json(result))
        else:
            for line in _lines(result, loaded, plans_asked):
                say(line)
    results = [result] if isinstance(result, Result) else result
    raise typer.Exit(exits.BY_STATUS[writing.overall_status(results)])


def _lines(result: Result | list[Result], loaded: Loaded | None, plans_asked: int) -> list[str]:
    if isinstance(result, Result):
        return summary(result, statement_of(loaded.problem) if loaded else None)
    return ranking(result, plans_asked) if isinstance(result, Alternatives) else trade_off(result)
