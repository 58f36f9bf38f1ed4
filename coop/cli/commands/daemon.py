"""`coop daemon`, `coop status` and `coop cancel`. They need POSIX, so they import on use."""

import json
import os
import sys
import time
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from coop.cli.options import AsJson
from coop.cli.text import note, number, percent, say, table, with_doubts
from coop.protocol.errors import InputError
from coop.protocol.wording import counted

Folder = Annotated[Path, Argument(metavar="DIR", help="The daemon's folder.")]

_ENDED_SHOWN = 20  # of the done jobs, and of the failed ones; --json gives all
_WATCH_SECONDS = 1.0
_ERROR_SHOWN = 100  # characters, so that a row stays readable


def daemon(
    folder: Folder,
    config: Annotated[
        Path | None, Option(metavar="TOML", help="By default DIR/daemon.toml, if it is there.")
    ] = None,
    jobs: Annotated[
        int | None, Option(metavar="N", help="At once. One per CPU by default.")
    ] = None,
    time_limit: Annotated[float | None, Option(metavar="S", help="The most for a job.")] = None,
    memory_mb: Annotated[int | None, Option(metavar="MB", help="The most for a job.")] = None,
    poll: Annotated[bool, Option("--poll", help="For network shares.")] = False,
) -> None:
    """Solve whatever is dropped in DIR/inbox."""
    if os.name != "posix":
        raise InputError("the daemon needs a POSIX system, such as Linux")
    from coop.daemon.service import serve
    from coop.daemon.settings import load_daemon_config

    def log(event: str, details: str) -> None:
        note(f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} {event:<9} {details}")

    if config is None and (folder / "daemon.toml").exists():
        config = folder / "daemon.toml"
    flags = {"jobs": jobs, "time_limit": time_limit, "memory_mb": memory_mb, "poll": poll or None}
    serve(folder, load_daemon_config(config, **flags), log)


def status(
    folder: Folder,
    as_json: AsJson = False,
    watch: Annotated[bool, Option("--watch", help="Show it anew as it changes.")] = False,
) -> None:
    """Show a daemon's queued, running, done and failed jobs."""
    from coop.daemon.status import status as state_of

    shown = None
    while True:
        if (state := state_of(folder)) != shown:
            if watch and not as_json and sys.stdout.isatty():
                print("\x1b[H\x1b[J", end="")
            for line in [json.dumps(state)] if as_json else _lines(state):
                say(line, flush=watch)
        if not watch:
            return
        shown = state
        time.sleep(_WATCH_SECONDS)


def cancel(
    folder: Folder, name: Annotated[str, Argument(metavar="NAME", help="As status shows it.")]
) -> None:
    """Stop a daemon's job, which keeps its best solution."""
    from coop.daemon.status import cancel as mark

    say(f"cancelling {counted(mark(folder, name), 'job')}")


def _lines(state: Mapping[str, Any]) -> Iterator[str]:
    states = ("running", "queued", "done", "failed")
    counts = ", ".join(f"{len(state[name]):,} {name}" for name in states)
    yield f"the daemon is {'running' if state['daemon'] else 'not running'}: {counts}"
    shown = [
        (name, job)
        for name in states
        for job in (state[name][-_ENDED_SHOWN:] if name in ("done", "failed") else state[name])
    ]
    rows = [
        (
            name,
            job["name"],
            number(job.get("objective")),
            number(job.get("bound")),
            percent(job.get("gap")),
            _remark(job),
        )
        for name, job in shown
    ]
    if rows:
        yield from table(("state", "job", "objective", "bound", "gap", "remark"), rows)
    for _, job in shown:
        yield from (f"doubt in {job['name']}: {doubt}" for doubt in job.get("doubts", ()))


def _remark(job: Mapping[str, Any]) -> str:
    if job.get("status"):
        stop = job["stop_reason"]
        ending = str(job["status"]) + f" ({stop})" * (stop not in ("proved", None))
        return with_doubts(ending, job["doubts"])
    if job.get("seconds"):
        return f"{job['seconds']:.0f} s"
    return "in the inbox" if job.get("in_inbox") else str(job.get("error", ""))[:_ERROR_SHOWN]
