"""The daemon's loop: take what has arrived, run it, and publish it."""

import contextlib
import shutil
import signal
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from coop.daemon.inbox import Arrival, Inbox
from coop.daemon.ledger import Folders, Ticket, is_leftover, is_locked, locked
from coop.daemon.processes import Child, ForkServerLostError, start_afresh, warm_up
from coop.daemon.runner import POSTPONED, run_job, try_reading
from coop.daemon.settings import DaemonConfig
from coop.daemon.status import outcome_of
from coop.daemon.waking import Alarm
from coop.protocol.errors import InputError

_BUSY_SECONDS, _IDLE_SECONDS = 0.05, 1.0  # between turns, with jobs at hand and without
_RETRY_SECONDS = 2.0  # before a step that the disk has refused is tried again
# Past its time limit, or after SIGTERM, a job has this long to end before it is killed.
_GRACE_SECONDS = 20.0
_SCAN_SPACING = 5  # times a scan's own length, so that a crowded inbox does not take up a CPU
_LOCK_SECONDS = 0.5  # `coop status` holds the lock for a moment as it looks.

Log = Callable[[str, str], None]  # an event, and its details


@dataclass
class _Job:
    ticket: Ticket
    child: Child | None = None
    not_before: float = 0.0
    trouble: str | None = None  # why it is to be failed, once that can be written


def serve(root: Path, config: DaemonConfig, log: Log) -> None:
    """Runs the daemon on a folder until SIGTERM or Ctrl-C."""
    folders = Folders.under(root.absolute())
    folders.create()
    if Path.cwd().resolve().is_relative_to(folders.inbox.resolve()):
        raise InputError(f"{root}: do not start the daemon in its inbox, where others put files")
    with locked(folders.lock, wait=_LOCK_SECONDS) as alone:
        if not alone:
            raise InputError(f"{root}: another daemon is running on this folder")
        log("starting", "loading the kernels, which the first time takes a minute or two")
        warm_up()
        with Alarm(folders.inbox, config.limits.poll) as alarm:
            Service(folders, config, log).run(alarm)
    if not alarm.stopping:
        start_afresh()


class Service:
    """Moves jobs from the inbox through their processes to done/ or failed/."""

    def __init__(self, folders: Folders, config: DaemonConfig, log: Log) -> None:
        self._folders, self._config, self._log = folders, config, log
        self._inbox = Inbox(folders.inbox)
        self._jobs: list[_Job] = []  # in order of arrival
        self._trial: tuple[Arrival, Child] | None = None
        self._next_scan = 0.0
        self._complaints: dict[str, tuple[str, float]] = {}  # by subject, with its time

    def run(self, alarm: Alarm) -> None:
        """Takes turns until it is told to stop, or can start no more processes."""
        self.recover()
        self._log("ready", f"watching {self._folders.inbox}, {self._config.limits.jobs} at a time")
        try:
            while not alarm.stopping:
                self.turn()
                self._try_the_next_arrival()
                self._rest(alarm)
        except ForkServerLostError:
            self._log("trouble", "its temporary files have been removed, so it starts again")
        self._stop()

    def turn(self) -> None:
        self._admit()
        self._tend()
        self._start_some()

    def recover(self) -> None:
        for folder in sorted(self._folders.work.iterdir()):
            with self._attempt(folder.name):
                if is_leftover(folder):
                    shutil.rmtree(folder)
                else:
                    self._jobs.append(_Job(ticket := Ticket.read(folder)))
                    self._log("recovered", ticket.drop.name)

    def _rest(self, alarm: Alarm) -> None:
        children = [job.child for job in self._jobs] + [self._trial and self._trial[1]]
        pause = _BUSY_SECONDS if self._jobs or self._inbox.arrivals else _IDLE_SECONDS
        alarm.wait([child.process.sentinel for child in children if child], pause)

    def _admit(self) -> None:
        if (began := time.monotonic()) < self._next_scan:
            return
        with self._attempt("the inbox"):
            self._folders.create()  # Someone may have cleared one away.
            self._inbox.scan()
        self._next_scan = began + _SCAN_SPACING * (time.monotonic() - began)
        taken = {
            name for job in self._jobs if not job.ticket.has_input for name in job.ticket.inodes
        }
        for name, arrival in sorted(self._inbox.arrivals.items(), key=lambda item: item[1].since):
            ready = arrival.is_whole(self._config.limits) and self._may_retry(name)
            if ready and taken.isdisjoint(arrival.drop.entries):
                with self._attempt(name):
                    self._jobs.append(_Job(Ticket.claim(self._folders, arrival.drop)))
                    taken.update(arrival.drop.entries)
                    del self._inbox.arrivals[name]
                    self._log("queued", name)

    def _try_the_next_arrival(self) -> None:
        if self._trial:
            arrival, child = self._trial
            if (code := child.exit_code()) is not None:
                arrival.reads_well, self._trial = code == 0, None
            elif child.seconds > self._config.limits.settle:
                child.process.kill()
        untried = (
            a for a in self._inbox.arrivals.values() if a.may_go_early and a.reads_well is None
        )
        if self._trial is None and (next_one := next(untried, None)):
            with self._attempt("a new process"):
                child = Child(try_reading, self._folders.inbox, next_one.drop, self._config)
                self._trial = next_one, child

    def _tend(self) -> None:
        for job in list(self._jobs):
            ticket, name = job.ticket, job.ticket.drop.name
            if job.child:
                self._watch(job, job.child)
            if job.child or time.monotonic() < job.not_before:
                continue
            if not ticket.has_input:
                with self._attempt(name):
                    ticket.take_input(self._folders)
                    if ticket.is_void:
                        self._jobs.remove(job)
                        shutil.rmtree(ticket.folder)
                continue
            if ticket.cancel.exists() and not any(ticket.folder.glob("checkpoint*")):
                job.trouble = f"{name}: cancelled before it had a solution"
            if (job.trouble or ticket.is_finished) and not is_locked(ticket.lock):
                job.not_before = time.monotonic() + _RETRY_SECONDS
                with self._attempt(name):
                    self._publish(job)

    def _watch(self, job: _Job, child: Child) -> None:
        overdue = child.seconds > self._config.limits.time_limit + _GRACE_SECONDS
        if (code := child.exit_code()) is None:
            if overdue:
                child.process.kill()
            return
        job.child, ticket, name = None, job.ticket, job.ticket.drop.name
        if not ticket.output.exists():
            job.trouble = f"{name}: its folder under work/ has been removed"
            self._log("trouble", job.trouble)
            return
        if ticket.is_finished:
            return
        if code == POSTPONED:
            job.not_before = time.monotonic() + _RETRY_SECONDS
            self._log("postponed", f"{name}: it was stopped, or the disk is full")
            return
        cause = f"was killed by signal {-code}" if code < 0 else f"exited with code {code}"
        if code == -signal.SIGSEGV:  # Libraries do not all survive an allocation that fails.
            cause += f", perhaps at its limit of {self._config.limits.memory_mb} MB of memory"
        with contextlib.suppress(OSError):
            cause = ticket.last_words.read_text("utf-8")
            ticket.last_words.unlink()
        cause = "did not stop at its time limit" if overdue else cause
        ticket.crashes += 1
        self._log(
            "crashed", f"{name}: it {cause} (try {ticket.crashes} of {self._config.limits.tries})"
        )
        with self._attempt(name):
            ticket.save()
        if ticket.crashes >= self._config.limits.tries:
            job.trouble = f"{name}: given up after {ticket.crashes} tries; the last {cause}"

    def _publish(self, job: _Job) -> None:
        ticket = job.ticket
        if ticket.output.exists():
            if job.trouble and not ticket.is_finished:
                ticket.fail(job.trouble)
            target = ticket.publish(self._folders)
            outcome = outcome_of(target)
            known = (
                key for key in ("error", "status", "objective") if outcome.get(key) is not None
            )
            gist = ", objective ".join(str(outcome[key]) for key in known)
            gist += "".join(f"; doubt: {doubt}" for doubt in outcome.get("doubts", ()))
            self._log(target.parent.name, f"{target.name}: {gist.removeprefix(f'{target.name}: ')}")
        self._jobs.remove(job)

    def _start_some(self) -> None:
        room = self._config.limits.jobs - sum(job.child is not None for job in self._jobs)
        for job in self._jobs:
            waiting = not (job.child or job.trouble or time.monotonic() < job.not_before)
            wanted = waiting and job.ticket.has_input and (room > 0 or job.ticket.cancel.exists())
            if wanted and not job.ticket.is_finished:
                job.not_before = time.monotonic() + _RETRY_SECONDS
                with self._attempt(job.ticket.drop.name):
                    job.child, job.not_before = Child(run_job, job.ticket, self._config), 0.0
                    room -= 1
                    self._log("started", job.ticket.drop.name)

    def _stop(self) -> None:
        running = [(job, job.child) for job in self._jobs if job.child]
        self._log("stopping", f"{len(running)} running")
        if self._trial:
            self._trial[1].process.kill()
        for _, child in running:
            child.process.terminate()
        deadline = time.monotonic() + _GRACE_SECONDS
        for job, child in running:
            child.process.join(max(deadline - time.monotonic(), 0))
            child.process.kill()
            if job.ticket.is_finished:
                with self._attempt(job.ticket.drop.name):
                    self._publish(job)
        self._log("stopped", f"{len(self._jobs)} left for the next start")

    @contextlib.contextmanager
    def _attempt(self, subject: str) -> Iterator[None]:
        """Logs trouble with the disk once, and goes on.

        Whatever it stopped is tried again later.
        """
        try:
            yield
        except (OSError, EOFError, InputError) as error:
            cause = str(getattr(error, "strerror", None) or error)
            gist = cause.rpartition(": ")[2]  # The file's name may differ from try to try.
            if self._complaints.get(subject, ("",))[0] != gist:
                self._log("trouble", f"{subject}: {cause}")
            self._complaints[subject] = gist, time.monotonic()
        else:
            self._complaints.pop(subject, None)

    def _may_retry(self, subject: str) -> bool:
        _, then = self._complaints.get(subject, ("", -_RETRY_SECONDS))
        return time.monotonic() >= then + _RETRY_SECONDS
