"""Imported once by the process that every job is forked from, so that no job loads anything."""

import gc
import importlib
import signal
import sys
from pickle import UnpicklingError
from types import TracebackType


def _report_unless_cut_off(
    kind: type[BaseException], error: BaseException, trace: TracebackType | None
) -> None:
    """Reports any error but half a request, which a daemon leaves if it is killed while asking."""
    if not isinstance(error, EOFError | UnpicklingError):
        sys.__excepthook__(kind, error, trace)


def _load_everything() -> None:
    from coop.api.families import families, problem_names, samples_named
    from coop.api.solve import solve

    for module in (
        *("coop.daemon.runner", "coop.report.page"),
        *("openpyxl", "scipy.sparse.csgraph"),
    ):
        importlib.import_module(module)
    for name in problem_names():
        solve(samples_named(name)[0], transport="inline")
    for solver in (solver for family in families() for solver in family.further_solvers()):
        solver.load_kernels()


if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # A Ctrl-C meanwhile needs no traceback.
_load_everything()
# A service manager signals every process at once; this one must stay to report the jobs' ends.
signal.signal(signal.SIGTERM, signal.SIG_IGN)
sys.excepthook = _report_unless_cut_off
gc.freeze()
