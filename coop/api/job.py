"""One solve, from checked options to a result."""

import contextlib
import math
import os
import threading
import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from coop.api import storage
from coop.api.certificates import CertificateFile, check_covered
from coop.api.config import ConfigSource, engine_of, load_config
from coop.api.families import solver_of, statement_of
from coop.api.plugins import AgentSource, plugin_specs
from coop.api.reporting import (
    ProgressReporter,
    problem_fields,
    result_of,
    signed,
    unfinished_fields,
)
from coop.api.result import Progress, Result
from coop.inputs.files import PathLike, check_distinct, check_writable
from coop.protocol.answers.result import HIGHS, LEFT_TO_HIGHS
from coop.protocol.contracts.agent import Cutting
from coop.protocol.contracts.family import Solver
from coop.protocol.contracts.settings import refuse_unknown
from coop.protocol.contracts.statement import feasible_start
from coop.protocol.deadline import OutOfTimeError, deadline
from coop.protocol.errors import InputError
from coop.runtime.coordinator import Coordinator, Found
from coop.runtime.hopeless import HopelessModel
from coop.runtime.hosting import AgentSpec
from coop.runtime.launch import Crew, open_transport
from coop.runtime.log.writer import LogWriter
from coop.runtime.mail import PostOffice
from coop.runtime.run import Observer, Run, relative_gap
from coop.runtime.scheduler import new_scheduler
from coop.runtime.transports.base import Transport

_OVERRIDES = ("time_limit", "gap", "workers", "transport", "seed", "tabu", "engine")
# Presolve may take this long under any time limit, so that a small problem always gets a bound.
_GRACE_SECONDS = 0.2
# What only improves an answer, such as nearer sites in a covering, may outlast a stop by this.
_FINISHING_SECONDS = 0.3


class Job:
    """Building one refuses bad input and loads the kernels; only `run` is timed."""

    def __init__(
        self,
        problem: object,
        solver: Solver | None = None,
        /,
        *,
        config: ConfigSource = None,
        start: Any = None,
        agents: Iterable[AgentSource] = (),
        log: PathLike | None = None,
        checkpoint: PathLike | None = None,
        resume: PathLike | None = None,
        certificate: PathLike | None = None,
        progress: Callable[[Progress], None] | None = None,
        scheduler: object = None,
        **overrides: object,
    ) -> None:
        refuse_unknown(overrides, _OVERRIDES)
        if scheduler is not None:
            if overrides.get("transport") not in (None, "dask"):
                raise InputError("a scheduler is for the dask transport only")
            overrides["transport"] = "dask"
        self._scheduler = scheduler
        self._statement = statement = statement_of(problem)
        if certificate:
            check_covered(problem)
        engine = engine_of(config, overrides.get("engine"))
        self._solver = solver = solver or solver_of(problem, engine)
        self._config = load_config(config, solver, **overrides)
        self._plugins = plugin_specs(agents, self._config.agents, self._config.run.seed)
        if certificate:
            if not solver.certifying:
                raise InputError(f"the engine {solver.engine} writes no certificate")
            self._solver = solver = solver.certifying(problem, self._config.dual)
            # What a plug-in says that it has proved would not be on record.
            self._plugins = [replace(spec, prover=False) for spec in self._plugins]
        self._reporter = ProgressReporter(progress, statement.sign)
        self._feasible = statement.evident_conflict() is None
        self._known: list[Found] = []  # the solutions from before the search
        if start is not None:
            solution = feasible_start(statement, start)
            self._known.append(Found(solution, statement.cost(solution), "start"))

        check_distinct(checkpoint=checkpoint, log=log, certificate=certificate)
        check_distinct(checkpoint=resume, certificate=certificate)
        for path in filter(None, (log, checkpoint, certificate)):
            check_writable(path)
        self._log, self._seconds_before, self._bound_before = log, 0.0, -math.inf
        self._fingerprint = statement.fingerprint() if log or checkpoint or resume else ""
        # One engine cannot take over another's open subtrees, nor vouch for its bound.
        searched = f"{solver.tree} {self._fingerprint}".lstrip()
        self._resumed = storage.read_checkpoint(resume, searched) if resume else None
        self._earlier = self._resumed.totals if self._resumed else {}
        if self._resumed and self._resumed.incumbent:
            self._known.insert(0, self._resumed.incumbent)
        self._checkpointer = self._certificate = None
        continues = (
            resume and checkpoint and os.path.realpath(resume) == os.path.realpath(checkpoint)
        )
        if certificate:
            displaces = bool(checkpoint and Path(checkpoint).is_file() and not resume)
            self._certificate = CertificateFile(certificate, self._resumed, keep_previous=displaces)
        if checkpoint:
            self._checkpointer = storage.Checkpointer(
                checkpoint,
                searched,
                self._config.run.checkpoint_interval,
                self._earlier,
                keep_previous=not continues,
                certificate_mark=self._certificate.mark if self._certificate else lambda: None,
            )
        if self._feasible:
            solver.load_kernels(self._reporter.compiling)

    def run(
        self, interrupt: threading.Event, within: float = math.inf, after: Result | None = None
    ) -> Result:
        """Search. `within` shortens the time limit, and `after` is a search to go on from."""
        if after:
            self._take_over(after)
        if self._certificate:
            with self._certificate.opened(self._statement):
                result = self._certificate.conclude(*self._search(interrupt, within))
        else:
            result = self._search(interrupt, within)[0]
        had_help = result.stats.get(LEFT_TO_HIGHS) or self._earlier.get(LEFT_TO_HIGHS)
        engine = HIGHS if had_help else self._solver.engine
        return replace(result, engine=engine) if self._feasible else result

    def _take_over(self, earlier: Result) -> None:
        """Start with the plan and the clock of another search, and its bound if as safe."""
        statement, self._seconds_before = self._statement, earlier.seconds
        self._reporter.history += earlier.history
        if earlier.objective is not None:
            solution = statement.encode(earlier)
            self._known.append(Found(solution, statement.cost(solution), earlier.stats["found_by"]))
        if earlier.bound is not None and earlier.engine == self._solver.engine:
            self._bound_before = statement.sign * earlier.bound

    def _search(self, interrupt: threading.Event, within: float) -> tuple[Result, Found | None]:
        run_settings = self._config.run
        limit = min(run_settings.time_limit, within)
        self._config = replace(self._config, run=replace(run_settings, time_limit=limit))
        began = time.perf_counter() - self._seconds_before

        def clock() -> float:
            return time.perf_counter() - began

        def is_stopped() -> bool:
            return interrupt.is_set() or clock() >= max(limit, _GRACE_SECONDS)

        def finishing() -> contextlib.AbstractContextManager[None]:
            until = clock() + _FINISHING_SECONDS
            return deadline(lambda: is_stopped() and clock() >= until)

        with contextlib.ExitStack() as cleanup:
            try:
                with deadline(is_stopped):
                    if first := self._first_plan():
                        self._known.append(first)
                        self._reporter.announce(first, clock())
                    transport = self._open_transport(cleanup)
            except OutOfTimeError:
                reason = "interrupted" if interrupt.is_set() else "time_limit"
                best = min(self._known, key=lambda found: found.objective, default=None)
                with finishing():
                    return self._without_search(best, reason, clock()), best
            log = self._open_log(cleanup, isinstance(transport.model, Cutting))
            run = self._assemble(transport, clock, log)
            crew = Crew(self._config.run, self._dual_spec)
            if not run.coordinator.finished:
                for spec in self._primal_specs():
                    run.add_agent(spec)
                crew(run)
            candidates = crew, self._certificate, log, self._checkpointer, self._reporter
            observers: list[Observer] = [observer for observer in candidates if observer]
            stop_reason = run.until_stopped(interrupt, observers, bool(self._checkpointer))

            if self._checkpointer:
                self._checkpointer.save(run)
            self._reporter.remember(run)
            with finishing():
                result = result_of(run, stop_reason, self._statement, self._reporter.history)
            if self._resumed:
                result.stats["resumed_after"] = dict(self._earlier)
            if log:
                log.finish(run, result.status, stop_reason)
            return result, run.coordinator.incumbent

    def _first_plan(self) -> Found | None:
        if self._known or not self._feasible:
            return None
        if (solution := self._solver.first_plan(self._statement.standard_form)) is None:
            return None
        try:
            return Found(solution, self._statement.cost(solution), "presolve")
        except InputError:
            return None

    def _without_search(self, best: Found | None, stop_reason: str, seconds: float) -> Result:
        """Stopped in presolve. What the solve was given is not lost."""
        statement, resumed = self._statement, self._resumed
        fields = unfinished_fields(stop_reason, seconds) | problem_fields(statement)
        if self._log or (self._checkpointer and not resumed):
            fields["warnings"] = ["stopped before the search began: no log or checkpoint"]
        if best is None:
            return statement.result(None, **fields)
        fields["stats"]["found_by"] = best.finder
        fields |= {"status": "feasible", "objective": signed(statement.sign, best.objective)}
        fields["history"] = self._reporter.history
        if resumed:
            bound = min([best.objective, *(subtree.bound for subtree in resumed.subtrees)])
            fields |= {
                "bound": signed(statement.sign, bound),
                "gap": relative_gap(best.objective, bound),
            }
        return statement.result(best.solution, **fields)

    def _open_transport(self, cleanup: contextlib.ExitStack) -> Transport:
        if self._feasible:
            model, settings = self._solver.model(self._statement.standard_form), self._config.run
            transport = open_transport(settings.transport, model, self._scheduler, settings.workers)
        else:
            transport = open_transport("inline", HopelessModel())
        cleanup.callback(transport.close)
        return transport

    def _assemble(
        self, transport: Transport, clock: Callable[[], float], log: LogWriter | None
    ) -> Run:
        config, resumed = self._config, self._resumed
        post = PostOffice(clock, log.message if log else None)
        subtrees = resumed.subtrees if resumed else None
        if self._bound_before > (root := transport.model.root()).bound:
            subtrees = [replace(root, bound=self._bound_before)]
        coordinator = Coordinator(transport.model, post, config.tree, config.messages, subtrees)
        if log:
            coordinator.on_improvement = lambda found: log.improvement(post.clock(), found)
        for found in self._known:
            coordinator.offer(found.finder, found.solution)
        if resumed and resumed.cuts:
            coordinator.take_cuts("checkpoint", resumed.cuts)
        recorder = self._certificate.recorder if self._certificate else None
        scheduler = new_scheduler(config.scheduler)
        return Run(coordinator, post, scheduler, transport, config.run, recorder)

    def _open_log(self, cleanup: contextlib.ExitStack, cutting: bool) -> LogWriter | None:
        if not self._log:
            return None
        resumed = self._resumed is not None
        header = storage.log_header(
            self._config.as_table(),
            fingerprint=self._fingerprint,
            family=self._solver.name,
            resumed=resumed,
        )
        stream = storage.open_log(self._log, self._fingerprint if resumed else None)
        return LogWriter(cleanup.enter_context(stream), header, cutting)

    def _primal_specs(self) -> list[AgentSpec]:
        solver, config = self._solver, self._config
        if not (solver.primal and config.run.tabu):
            return self._plugins
        tabu = AgentSpec(
            "tabu",
            solver.primal,
            vars(config.primal),
            seed=(config.run.seed, 0),
            built_in=True,
            prepare=solver.load_kernels,
        )
        # Plug-ins first: they are heard even when the tabu search would end the solve at once.
        return [*self._plugins, tabu]

    def _dual_spec(self, number: int) -> AgentSpec:
        return AgentSpec(
            f"dual-{number}",
            self._solver.dual,
            vars(self._config.dual),
            seed=(self._config.run.seed, 2, number),
            dual=True,
            prover=True,
            certifies=bool(self._certificate),
            built_in=True,
            prepare=self._solver.load_kernels,
        )
