"""HiGHS's MIP solver at work beside an agent, which hears its findings and offers it solutions.

HiGHS listens for a stop only between linear programs, and a large one takes minutes. So a large
model is solved in a process of its own, which can be killed.
"""

import contextlib
import math
import os
import pickle
import queue
import sys
import threading
from collections.abc import Callable, Iterator
from typing import IO, Any, NamedTuple

import numpy as np

from coop.protocol.data.arrays import Floats, Ints
from coop.protocol.data.linear_model import LinearModel
from coop.protocol.deadline import Resumable
from coop.search.child import child_process
from coop.search.linear.highs import running

# With fewer entries a linear program is over in a moment, and starting a process would show.
_ENTRIES_FOR_A_PROCESS = 30_000
# Its presolve can cut off the optimum where another solution misses a row by under its tolerance.
_OPTIONS = {"output_flag": False, "presolve": "off", "mip_rel_gap": 0.0, "mip_abs_gap": 0.0}
_NOISE = 2.0**-40  # of the size of a row: far more than its sums can be off by
_ROW_WISE, _MINIMISE = 2, 1  # in HiGHS's codes


class Offer(NamedTuple):
    """A part of a solution, for HiGHS to complete."""

    columns: Ints
    values: Floats


class Finding(NamedTuple):
    """News from the search. The last has `ended`, and no values if the model is infeasible."""

    bound: float = -math.inf
    values: Floats | None = None  # of the best solution, if it is new or the search has ended
    ended: bool = False
    nodes: int = 0
    failure: str | None = None


def reduced(model: LinearModel) -> LinearModel:
    """The model with the columns that cannot leave 0 fixed there, and all fixed ones moved out.

    A huge number that can never count would hide the others from HiGHS. The columns stay where
    they are, and none may have a negative lower bound.
    """
    rows, lower, upper = model.rows.one_sided(), model.lower, model.upper.copy()
    while True:
        ends = np.where(rows.values > 0, lower[rows.columns], upper[rows.columns])
        sizes = rows.sums(np.abs(rows.values * ends)) + np.abs(rows.upper)
        slacks = rows.spread(rows.upper - rows.sums(rows.values * ends) + _NOISE * sizes)
        too_large = (rows.values > slacks) & (model.integer[rows.columns] | (slacks <= 0))
        barred = rows.columns[too_large & (rows.values > 0) & (ends == 0)]
        if not upper[barred].any():
            break
        upper[barred] = 0
    free, rows = lower < upper, model.rows
    moved = rows.values * np.where(free, 0, lower)[rows.columns]
    shift, noise = rows.sums(moved), _NOISE * rows.sums(np.abs(moved) * (moved % 1 != 0))
    rows = rows._replace(lower=rows.lower - shift - noise, upper=rows.upper - shift + noise)
    return model._replace(
        costs=model.costs * free,
        upper=upper,
        rows=rows.with_entries(free[rows.columns]),
        constant=math.fsum([model.constant, *(model.costs * lower)[~free].tolist()]),
    )


@contextlib.contextmanager
def searching(
    model: LinearModel, offers: "queue.SimpleQueue[Offer]"
) -> Iterator["queue.SimpleQueue[Finding]"]:
    """Minimise the model, less its constant, while the block lasts. Gives the findings."""
    findings = queue.SimpleQueue[Finding]()
    search = _in_thread if len(model.rows.values) < _ENTRIES_FOR_A_PROCESS else _in_process
    with search(model, offers, findings.put):
        yield findings


def latest(findings: "queue.SimpleQueue[Finding]", seconds: float) -> Finding | None:
    """All the news as one finding, after waiting so long for any."""
    try:
        news = findings.get(timeout=seconds)
    except queue.Empty:
        return None
    while not (news.ended or news.failure or findings.empty()):
        later = findings.get()
        keeps_values = later.values is None and not later.ended
        news = later._replace(values=news.values) if keeps_values else later
    if news.failure:
        raise RuntimeError(f"HiGHS {news.failure}")
    return news


def solved(model: LinearModel, step_seconds: float) -> Resumable[Floats | None]:
    """The values of an optimal solution; None if there is none."""
    with searching(model, queue.SimpleQueue()) as findings:
        while not ((finding := latest(findings, step_seconds)) and finding.ended):
            yield
    return finding.values


def _in_thread(
    model: LinearModel, offers: "queue.SimpleQueue[Any]", report: Callable[[Finding], None]
) -> contextlib.AbstractContextManager[object]:
    highs, bound = _loaded(model), -math.inf

    def tell_bound(event: Any) -> None:
        nonlocal bound
        if event.data_out.mip_dual_bound > bound:
            report(Finding(bound := event.data_out.mip_dual_bound))

    def take_offer(event: Any) -> None:
        if waiting := [offers.get() for _ in range(offers.qsize())]:
            event.data_in.setSolution(waiting[-1].columns.astype(np.int32), waiting[-1].values)
            event.data_in.repairSolution()

    highs.cbMipInterrupt.subscribe(tell_bound)
    highs.cbMipUserSolution.subscribe(take_offer)
    highs.cbMipImprovingSolution.subscribe(
        lambda event: report(Finding(bound, np.array(event.data_out.mip_solution)))
    )
    return running(highs, then=lambda: report(_last_finding(highs)))


def _loaded(model: LinearModel) -> Any:
    import highspy

    highs, rows = highspy.Highs(), model.rows.normalised()
    for name, value in _OPTIONS.items():
        highs.setOptionValue(name, value)
    highs.passModel(
        *(len(model.costs), rows.size, len(rows.values), _ROW_WISE, _MINIMISE, 0.0),
        *(model.costs, model.lower, model.upper, rows.lower, rows.upper),
        *(rows.starts.astype(np.int32), rows.columns.astype(np.int32), rows.values),
        model.integer.astype(np.int32),
    )
    return highs


def _last_finding(highs: Any) -> Finding:
    status, info = highs.getModelStatus(), highs.getInfo()
    if status.name == "kOptimal":
        values = np.array(highs.getSolution().col_value)
        return Finding(info.mip_dual_bound, values, ended=True, nodes=info.mip_node_count)
    if status.name == "kInfeasible":
        return Finding(math.inf, ended=True, nodes=max(info.mip_node_count, 0))
    return Finding(failure=f"ended with the status {highs.modelStatusToString(status)!r}")


@contextlib.contextmanager
def _in_process(
    model: LinearModel, offers: "queue.SimpleQueue[Any]", report: Callable[[Finding], None]
) -> Iterator[None]:
    def feed(pipe: IO[bytes]) -> None:
        with contextlib.suppress(OSError), pipe:
            _send(pipe, model)
            while offer := offers.get():
                _send(pipe, offer)

    def listen(pipe: IO[bytes]) -> None:
        with pipe:
            _pass_on(pipe, report)
        report(Finding(failure="was lost with its process, perhaps for want of memory"))

    with child_process(serve) as child:
        for work, pipe in ((feed, child.stdin), (listen, child.stdout)):
            threading.Thread(target=work, args=[pipe], daemon=True).start()
        try:
            yield
        finally:
            offers.put(None)


def serve() -> None:
    """Search the model that standard input brings, until that is closed."""
    offers, findings = queue.SimpleQueue[Offer](), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Whatever HiGHS prints must not get among the findings.
    with contextlib.suppress(EOFError, pickle.UnpicklingError):
        model = pickle.load(sys.stdin.buffer)
        with _in_thread(model, offers, lambda finding: _send(findings, finding)):
            _pass_on(sys.stdin.buffer, offers.put)
            os._exit(0)


def _send(pipe: IO[bytes], item: object) -> None:
    pickle.dump(item, pipe, protocol=5)
    pipe.flush()


def _pass_on(pipe: IO[bytes], take: Callable[[Any], None]) -> None:
    """Hand over each item from the pipe, until it is closed."""
    with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            take(pickle.load(pipe))
