"""Imported once by the process that every job is forked from, so that no job loads anything."""

import gc
import importlib
import signal

from coop.api.families import SAMPLES
from coop.api.solve import solve

for _module in (
    *("coop.daemon.runner", "coop.report.page", "coop.runtime.transports.tasks"),
    *("openpyxl", "scipy.sparse.csgraph"),
):
    importlib.import_module(_module)
for _samples in SAMPLES.values():
    solve(_samples()[0], transport="inline")

# A service manager signals every process at once; this one must stay to report the jobs' ends.
signal.signal(signal.SIGTERM, signal.SIG_IGN)
gc.freeze()
