import subprocess
import sys

import pytest

from tests.instances import ROOT

# Some libraries turn whatever stops their import into an ImportError.
PRESS_CTRL_C = """
import runpy, signal, sys

class Finder:
    def find_spec(name, *_):
        if name == {library!r}:
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt:
                raise ImportError("it is badly installed")

signal.signal(signal.SIGINT, signal.default_int_handler)
sys.meta_path.insert(0, Finder)
"""
AS_MODULE = "runpy.run_module('coop', run_name='__main__')"
AS_SCRIPT = "from coop.cli.main import main; main()"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("start", "library"), [(AS_MODULE, "numpy"), (AS_SCRIPT, "typer"), (AS_SCRIPT, "numba")]
)
def test_ctrl_c_during_imports_ends_the_command_quietly(start, library):
    script = PRESS_CTRL_C.format(library=library) + start
    command = [sys.executable, "-c", script, "solve", ROOT / "examples/warehouses.txt", "-q"]
    run = subprocess.run(command, capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (130, "")


# The solve ends while a built-in agent is in a long step.
OUTLASTING_STEP = """
import time
from coop.runtime.hosting import AgentSpec
from coop.runtime.transports.local import ThreadTransport

def build(model, rng):
    time.sleep(0.3)
    print("finished")

transport = ThreadTransport(None)
transport.start(AgentSpec("slow", build, built_in=True))
transport.close()
"""


def test_python_does_not_exit_under_a_busy_agent():
    run = subprocess.run([sys.executable, "-c", OUTLASTING_STEP], capture_output=True, text=True)
    assert (run.returncode, run.stdout) == (0, "finished\n")
