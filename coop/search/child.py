"""Runs a function of coop's in a Python process of its own, which can be killed at any time."""

import contextlib
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

_PACKAGE_FOLDER = Path(__file__).parents[2]


@contextlib.contextmanager
def child_process(
    function: Callable[..., object], *arguments: str
) -> Iterator[subprocess.Popen[bytes]]:
    """The process, which lasts no longer than the block. Its input and its output are pipes.

    The function should end when its input does, since that is how it hears of our death.
    Unlike multiprocessing, this also works in a worker that is itself a daemon.
    """
    name = function.__name__
    script = f"import sys; from {function.__module__} import {name}; {name}(*sys.argv[1:])"
    paths = os.pathsep.join(filter(None, [str(_PACKAGE_FOLDER), os.environ.get("PYTHONPATH")]))
    child = subprocess.Popen(
        [sys.executable, "-P", "-c", script, *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": paths},
        start_new_session=True,  # A Ctrl-C is for us to act on.
    )
    try:
        yield child
    finally:
        child.kill()
        child.wait()
