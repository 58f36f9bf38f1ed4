"""`coop log show|stats|check|export|plot`."""

import json
import math
import sys
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from coop.api.families import statement_of
from coop.api.storage import read_log
from coop.cli import exits
from coop.cli.options import AsJson, Asked, ProblemFile, with_reading_flags
from coop.cli.text import say
from coop.cli.timeline import describe, statistics_text
from coop.inputs.files import check_distinct, check_writable, content_suffix, naming, write_file
from coop.protocol.contracts.statement import Statement
from coop.protocol.data.arrays import Array
from coop.protocol.errors import InputError
from coop.protocol.wire.messages import MESSAGE_TYPES
from coop.protocol.wording import counted
from coop.report.log_export import csv_lines, json_lines
from coop.report.log_stats import statistics
from coop.runtime.log.audit import audit
from coop.runtime.log.reader import read_records
from coop.runtime.log.records import MAGIC, End, Improvement, LoggedMessage, Record

app = typer.Typer(help="Inspect a message log.", no_args_is_help=True, rich_markup_mode=None)

LogFile = Annotated[Path, Argument(metavar="LOG", help="Written by solve --log.")]

_FOLLOW_SECONDS = 0.1


@app.command()
def show(
    log: LogFile,
    types: Annotated[
        list[str] | None, Option("--type", metavar="TYPE", help=", ".join(MESSAGE_TYPES) + ".")
    ] = None,
    agents: Annotated[
        list[str] | None, Option("--agent", metavar="NAME", help="Only to or from this agent.")
    ] = None,
    since: Annotated[float, Option(metavar="S", help="From this second.")] = 0,
    until: Annotated[float, Option(metavar="S", help="Up to this second.")] = math.inf,
    follow: Annotated[bool, Option("--follow", "-f", help="Wait until the run ends.")] = False,
) -> None:
    """Print the messages as a timeline."""
    for kind in set(types or ()) - MESSAGE_TYPES.keys():
        raise InputError(f"--type must be one of {', '.join(MESSAGE_TYPES)}, not {kind!r}")

    if agents and not follow:
        known = {
            party
            for record in _stored(log)
            if isinstance(record, LoggedMessage)
            for party in (record.sender, record.receiver)
        }
        for agent in set(agents) - known - {"start", "presolve"}:
            raise InputError(f"{log}: no agent is called {agent!r}; try {', '.join(sorted(known))}")

    def wanted(record: Record) -> bool:
        if isinstance(record, LoggedMessage):
            kind, parties = record.type, {record.sender, record.receiver}
        elif isinstance(record, Improvement):
            kind, parties = "incumbent", {record.finder}
        else:
            return not (types or agents) and since <= getattr(record, "time", since) <= until
        chosen = kind in (types or [kind]) and not parties.isdisjoint(agents or parties)
        return chosen and since <= record.time <= until

    for record in filter(wanted, _followed(log) if follow else _stored(log)):
        if line := describe(record):
            say(line, flush=follow)


@app.command()
def stats(log: LogFile, as_json: AsJson = False) -> None:
    """Count messages, incumbents and work."""
    figures = statistics(read_log(log))
    for line in [json.dumps(figures)] if as_json else statistics_text(figures):
        say(line)


@app.command("check")
@with_reading_flags
def check_log(log: LogFile, asked: Asked, file: ProblemFile = None) -> None:
    """Recompute every incumbent and check the protocol's invariants."""
    last = read_log(log)
    statement = statement_of((loaded := asked.single().load(file)).problem)
    runs = [*last.earlier, last]
    if {run.header.fingerprint for run in runs} != {statement.fingerprint()}:
        hint = "did the solve have flags such as -p?"
        raise InputError(f"{log}: the log is of another instance than {loaded.name}; {hint}")
    faults = [fault for run in runs for fault in audit(run, partial(_recompute, statement))]
    for fault in faults:
        say(fault)
    messages, found = sum(map(len, runs)), sum(len(run.improvements) for run in runs)
    verdict = counted(len(faults), "fault") if faults else "ok"
    unfinished = "" if last.end else "; the run has not ended, or was killed"
    say(f"{verdict}: {counted(messages, 'message')}, {counted(found, 'incumbent')}{unfinished}")
    raise typer.Exit(exits.FAULT if faults else exits.OK)


@app.command()
def export(
    log: LogFile,
    format: Annotated[
        str | None, Option(metavar="jsonl|csv", help="By default jsonl, or csv for a .csv file.")
    ] = None,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="By default, stdout.")
    ] = None,
) -> None:
    """Write the messages as JSON Lines or CSV."""
    format = format or ("csv" if output and content_suffix(output) == ".csv" else "jsonl")
    if format not in ("jsonl", "csv"):
        raise InputError(f"--format must be jsonl or csv, not {format!r}")
    check_distinct(log=log, output=output)
    lines = (csv_lines if format == "csv" else json_lines)(read_log(log))
    if output:
        write_file(output, "".join(lines).encode())
    else:
        sys.stdout.writelines(lines)


@app.command()
def plot(
    log: LogFile,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="FILE", help=".png or .svg. By default, LOG.png."),
    ] = None,
) -> None:
    """Draw the bounds over time, above each agent's messages."""
    output = output or Path(f"{log}.png")
    if content_suffix(output) not in (".png", ".svg"):
        raise InputError(f"{output}: --output must end in .png or .svg")
    check_distinct(log=log, output=output)
    content = read_log(log)
    check_writable(output)
    try:
        from coop.report.log_plot import plot as draw
    except ImportError:
        raise InputError("plotting needs matplotlib: install coop's extra, [plot]") from None
    write_file(output, draw(content, content_suffix(output)[1:]))
    say(f"wrote {output}")


def _stored(path: Path) -> Iterator[Record]:
    last = read_log(path)
    for run in (*last.earlier, last):
        yield from (run.header, *run.records)


def _followed(path: Path) -> Iterator[Record]:
    with naming(path):
        while path.stat().st_size < len(MAGIC):
            time.sleep(_FOLLOW_SECONDS)
        with path.open("rb") as stream:
            record = None
            while True:
                for record in read_records(stream):
                    yield record
                if isinstance(record, End):
                    return
                time.sleep(_FOLLOW_SECONDS)


def _recompute(statement: Statement, solution: Array) -> float:
    verdict = statement.check(statement.decode(solution))
    if verdict.objective is None:
        raise InputError(verdict.violations[0])
    return statement.sign * verdict.objective
