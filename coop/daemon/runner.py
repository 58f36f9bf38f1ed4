"""What runs in a job's own process."""

import contextlib
import json
import math
import os
import re
import resource
import signal
import sys
import threading
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

from coop.api import writing
from coop.api.job import Job
from coop.api.loading import reading_options
from coop.api.reporting import unread_result
from coop.api.result import Progress, Result
from coop.api.solve import Options
from coop.api.sweep import can_resume, solve_or_sweep
from coop.daemon.ledger import LOG, RESULT, Ticket, locked
from coop.daemon.orders import Drop, Order, order_of
from coop.daemon.settings import DaemonConfig
from coop.daemon.status import read_progress
from coop.inputs import limits
from coop.inputs.files import naming
from coop.inputs.reader import Loaded
from coop.protocol.deadline import OutOfTimeError, deadline
from coop.protocol.errors import CheckpointError, InputError, StorageError
from coop.runtime.hosting import describe_failure
from coop.runtime.transports.spawning import exit_with_parent

# The exit code of a job that is to be run again, through no fault of its own.
POSTPONED = 75
_PROGRESS_SECONDS = 0.5  # between writes of the figures that `coop status` shows
_CANCEL_SECONDS = 0.1  # between looks for the mark that `coop cancel` leaves
_FULL_DISK_SECONDS = 2.0  # between tries to write a result
_TREE_SHARE = 0.25  # of a job's memory for open subtrees; the rest is the problem's and the agents'


def try_reading(inbox: Path, drop: Drop, config: DaemonConfig) -> None:
    """Reads a drop on trial. Exits with 0 if it reads well, as a half-copied file seldom does."""
    _confine(config)
    try:
        order_of(inbox, drop, config).load()
    except Exception:
        sys.exit(1)


def run_job(ticket: Ticket, config: DaemonConfig) -> None:
    runner = _Runner(ticket, config)
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: runner.terminate())
    _confine(config)
    try:
        # The lock outlasts a process that the last daemon left behind.
        with locked(ticket.lock, math.inf):
            if not ticket.is_finished:
                runner.run()
    except StorageError:
        sys.exit(POSTPONED)
    except Exception as error:
        with contextlib.suppress(OSError):
            ticket.last_words.write_text(describe_failure(error), "utf-8")
        sys.exit(1)


def _confine(config: DaemonConfig) -> None:
    """Ties this process to its parent, silences it, and limits its memory."""
    exit_with_parent()
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # A plug-in's prints are no events.
    allowance, held = config.limits.memory_mb << 20, 0
    with contextlib.suppress(OSError, IndexError):
        held = int(re.findall(r"VmData:\s*(\d+)", Path("/proc/self/status").read_text())[0]) << 10
    with contextlib.suppress(ValueError):  # There is a lower limit already.
        resource.setrlimit(resource.RLIMIT_DATA, (held + allowance,) * 2)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    limits.restrict(allowance)


class _Runner:
    def __init__(self, ticket: Ticket, config: DaemonConfig) -> None:
        self.interrupt = threading.Event()
        self._terminated = threading.Event()
        self._ticket = ticket
        self._config = config
        self._began = time.monotonic()
        self._next_progress = self._began + _PROGRESS_SECONDS
        self._next_look = 0.0
        self._spent = _spent_before(ticket)

    def terminate(self) -> None:
        self._terminated.set()
        self.interrupt.set()

    def run(self) -> None:
        """Runs the job. It leaves a result or an error, unless it is postponed."""
        try:
            self._solve(order_of(self._ticket.input, self._ticket.drop, self._config))
        except StorageError:
            raise
        except InputError as error:
            self._ticket.fail(str(error))
        except MemoryError:
            limit = self._config.limits.memory_mb
            self._ticket.fail(f"{self._ticket.drop.name}: needs more than its {limit} MB of memory")

    def _solve(self, order: Order) -> None:
        ticket, limit = self._ticket, order.options["time_limit"]
        resuming = (
            can_resume(ticket.checkpoint, order.sweep)
            if order.sweep
            else ticket.checkpoint.exists()
        )
        try:
            with deadline(lambda: self._stops_reading(math.inf if resuming else limit, resuming)):
                loaded = order.load()
        except OutOfTimeError:
            reason = "interrupted" if self.interrupt.is_set() else "time_limit"
            self._conclude(None, unread_result(reason, time.monotonic() - self._began), [])
            return
        suffixes = [f".{name}" for name in order.options["output"] if name != "json"]
        for suffix in suffixes:
            with naming("output"):
                writing.check_suits(suffix, loaded.problem, bool(order.sweep))
        not_config = {*reading_options(), "agent", "output"}
        config = {key: value for key, value in order.options.items() if key not in not_config}
        options = Options(
            config={"tree": {"memory_mb": self._config.limits.memory_mb * _TREE_SHARE}} | config,
            time_limit=max(limit - self._elapsed(), 0),
            agents=order.options["agent"],
            log=ticket.output / LOG,
            checkpoint=ticket.checkpoint,
            resume=ticket.checkpoint if resuming else None,
            progress=self._show,
        )

        def solver(problem: object, own: Options) -> Result:
            result = self._job(problem, own).run(self.interrupt)
            return replace(result, warnings=[*loaded.warnings, *result.warnings])

        self._look_for_cancel()
        result = solve_or_sweep(solver, loaded.problem, order.sweep, options)
        self._conclude(loaded, result, suffixes)

    def _job(self, problem: object, options: Options) -> Job:
        try:
            return Job(problem, **options)
        except CheckpointError:  # The daemon's config has changed the problem: start afresh.
            Path(options["resume"] or "").unlink()
            return Job(problem, **options | {"resume": None})

    def _conclude(
        self, loaded: Loaded | None, result: Result | list[Result], suffixes: list[str]
    ) -> None:
        results = [result] if isinstance(result, Result) else result
        if results[-1].stop_reason == "interrupted":
            if not self._ticket.cancel.exists():
                self._save_progress({})
                sys.exit(POSTPONED)
            results[-1] = replace(results[-1], stop_reason="cancelled")
        result = results[0] if isinstance(result, Result) else results
        for suffix in [*suffixes, ".json"]:  # That one last: it says that the job is finished.
            if not writing.lacks_solution(suffix, result):
                self._write(suffix, loaded and loaded.problem, result)

    def _write(self, suffix: str, problem: object, result: Result | list[Result]) -> None:
        """Writes an output, waiting out a full disk, which may have taken no checkpoint either."""
        path = (self._ticket.output / RESULT).with_suffix(suffix)
        while True:
            try:
                return writing.write_as(path, suffix, problem, result, self._ticket.drop.name)
            except StorageError:
                if self._terminated.wait(_FULL_DISK_SECONDS):
                    raise

    def _stops_reading(self, limit: float, resuming: bool) -> bool:
        """Is reading to stop? A cancelled job with a checkpoint reads on, for its best solution."""
        if not resuming:
            self._look_for_cancel()
        return self.interrupt.is_set() or self._elapsed() >= limit

    def _elapsed(self) -> float:
        return self._spent + time.monotonic() - self._began

    def _look_for_cancel(self) -> None:
        if (now := time.monotonic()) >= self._next_look:
            self._next_look = now + _CANCEL_SECONDS
            if self._ticket.cancel.exists() or not self._ticket.output.exists():
                self.interrupt.set()

    def _show(self, progress: Progress) -> None:
        self._look_for_cancel()
        if time.monotonic() >= self._next_progress:
            self._next_progress = time.monotonic() + _PROGRESS_SECONDS
            gap = None if progress.gap == math.inf else progress.gap
            self._save_progress(
                {"objective": progress.objective, "bound": progress.bound, "gap": gap}
            )

    def _save_progress(self, figures: dict[str, Any]) -> None:
        figures = read_progress(self._ticket) | figures | {"seconds": self._elapsed()}
        with contextlib.suppress(OSError):
            draft = self._ticket.progress.with_suffix(".tmp")
            draft.write_text(json.dumps(figures))
            draft.replace(self._ticket.progress)


def _spent_before(ticket: Ticket) -> float:
    """The seconds that a job's earlier runs took of its limit. None count if nothing was saved."""
    saved = any(ticket.folder.glob("checkpoint*"))
    return float(read_progress(ticket).get("seconds", 0)) if saved else 0.0
