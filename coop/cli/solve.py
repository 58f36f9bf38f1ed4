"""`coop solve`."""

import contextlib
import os
import signal
import sys
import time
from pathlib import Path
from typing import Annotated, NoReturn

import typer
from typer import Option

from coop.api.config import time_limit_of
from coop.api.reporting import unfinished_result
from coop.api.result import Result
from coop.api.solve import Options, solve_until_signalled
from coop.cli import exits
from coop.cli.options import AsJson, Count, Distance, Format, Problem, ProblemFile
from coop.cli.progress import ProgressDisplay
from coop.cli.summary import summary
from coop.cli.text import counted, note, say
from coop.formats.files import check_distinct, check_writable, content_suffix, naming, read_text
from coop.formats.instances import FORMATS, read_with_format
from coop.formats.solutions import OUTPUT_SUFFIXES, read_solution, result_json, write_result
from coop.location.problem import FacilityLocation
from coop.protocol.deadline import OutOfTimeError, deadline
from coop.protocol.errors import InputError

_STOP_SIGNALS = [each for each in signal.Signals if each.name in ("SIGINT", "SIGTERM", "SIGHUP")]


def solve(
    file: ProblemFile,
    problem: Problem = None,
    p: Count = None,
    format: Format = None,
    distance: Distance = None,
    time_limit: Annotated[float | None, Option(metavar="S", help="Stop after S seconds.")] = None,
    gap: Annotated[
        float | None, Option(metavar="G", help="Stop at this relative gap: 0.01 is 1%.")
    ] = None,
    workers: Annotated[
        int | None, Option(metavar="N", help="Dual agents. By default, one per core on auto.")
    ] = None,
    transport: Annotated[
        str | None, Option(metavar="NAME", help="auto (the default), inline, async or process.")
    ] = None,
    seed: Annotated[int | None, Option(metavar="N", help="Of all random choices.")] = None,
    config: Annotated[
        Path | None, Option(metavar="TOML", help="Settings. Flags override them.")
    ] = None,
    agent: Annotated[
        list[str] | None,
        Option(metavar="SPEC", help="Add a plug-in: file.py:Class, module:Class or a name."),
    ] = None,
    no_tabu: Annotated[bool, Option("--no-tabu", help="Leave out the tabu agent.")] = False,
    log: Annotated[Path | None, Option(metavar="FILE", help="Record the messages.")] = None,
    checkpoint: Annotated[
        Path | None, Option(metavar="FILE", help="Save the search at intervals and when it stops.")
    ] = None,
    resume: Annotated[Path | None, Option(metavar="FILE", help="Go on from a checkpoint.")] = None,
    start: Annotated[
        Path | None, Option(metavar="SOLUTION", help="Start from a .json or .opt solution.")
    ] = None,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Write a .json or .opt file.")
    ] = None,
    as_json: AsJson = False,
    quiet: Annotated[bool, Option("--quiet", "-q", help="Show no progress.")] = False,
) -> None:
    """Solve an instance and prove the answer optimal."""
    if output:
        _check_output(output)
    check_distinct(
        instance=file, config=config, checkpoint=checkpoint or resume, log=log, output=output
    )
    began, limit = time.perf_counter(), time_limit_of(config, time_limit)
    try:
        with deadline(lambda: time.perf_counter() - began >= limit):
            instance, read_as = read_with_format(
                file, format=format, problem=problem, p=p, distance=distance
            )
    except OutOfTimeError:
        note(f"{file}: the time limit passed while it was being read")
        # The start cannot be read without the instance, so it must not be written over.
        keeps_start = start and output and os.path.realpath(start) == os.path.realpath(output)
        result = unfinished_result("time_limit", time.perf_counter() - began)
        _conclude(result, as_json, None if keeps_start else output, None)
    time_left = max(limit - (time.perf_counter() - began), 0)
    first_solution = _read_start(start, instance) if start else None
    size = f"{counted(instance.n_sites, 'site')}, {counted(instance.n_customers, 'customer')}"

    with (
        ProgressDisplay(f"{file}: {size} ({FORMATS[read_as]})", quiet) as display,
        contextlib.redirect_stdout(sys.stderr),  # What plug-ins print is no part of the result.
    ):
        options = Options(
            time_limit=time_left,
            gap=gap,
            workers=workers,
            transport=transport,
            seed=seed,
            tabu=False if no_tabu else None,
            config=config,
            start=first_solution,
            agents=agent or (),
            log=log,
            checkpoint=checkpoint,
            resume=resume,
            progress=display.show,
        )
        result = solve_until_signalled(instance, _STOP_SIGNALS, options)
        display.warn(result.warnings)

    _conclude(result, as_json, output, instance)


def _conclude(
    result: Result, as_json: bool, output: Path | None, instance: FacilityLocation | None
) -> NoReturn:
    # Neither way out may cost the other: the disk can be full, and the reader gone.
    try:
        if output and not write_result(output, result.to_dict(), instance):
            note(f"{output} was not written: there is no solution")
    finally:
        if as_json:
            sys.stdout.write(result_json(result.to_dict()))
        else:
            for line in summary(result):
                say(line)
    raise typer.Exit(exits.BY_STATUS[result.status])


def _check_output(output: Path) -> None:
    check_writable(output)
    if content_suffix(output) not in OUTPUT_SUFFIXES:
        raise InputError(f"{output}: --output must end in {' or '.join(OUTPUT_SUFFIXES)}")
    if output.is_file() and content_suffix(output) == ".json":
        with naming(output):
            if '"opening_costs"' in read_text(output):
                raise InputError("holds an instance, which --output would overwrite")


def _read_start(path: Path, problem: FacilityLocation) -> list[bool]:
    chosen = set(read_solution(path, problem).open)
    mask = [site in chosen for site in range(problem.n_sites)]
    with naming(path):
        problem.cost(mask)
    return mask
