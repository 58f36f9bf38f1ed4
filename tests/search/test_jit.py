"""The kernel cache, on a miniature copy of the package so that compiling is quick."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.instances import ROOT

CALLEE = "from coop.search.jit import routine\n@routine\ndef answer():\n    return {}\n"
CALLER = """
from coop.callee import answer
from coop.search.jit import kernel, on_first_compilation
@kernel
def ask():
    return answer()
with on_first_compilation(lambda: print("compiling")):
    print(ask())
"""


@pytest.fixture
def package(tmp_path):
    for name in ("search/jit.py", "protocol/arrays.py"):
        (tmp_path / "coop" / name).parent.mkdir(parents=True)
        shutil.copy(ROOT / "coop" / name, tmp_path / "coop" / name)
    (tmp_path / "coop/__init__.py").touch()
    (tmp_path / "coop/callee.py").write_text(CALLEE.format(1))
    (tmp_path / "coop/caller.py").write_text(CALLER)
    return tmp_path / "coop"


def run(package, **environment):
    inherited = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    command = [sys.executable, "-B", "-c", "import coop.caller"]
    output = subprocess.check_output(command, cwd=package.parent, env=inherited | environment)
    return output.decode().split()


def test_the_cache_is_used_until_a_callee_changes_or_it_is_damaged(package):
    assert run(package) == ["compiling", "1"]
    assert run(package) == ["1"]
    (package / "callee.py").write_text(CALLEE.format(2))
    assert run(package) == ["compiling", "2"]
    [index] = package.rglob("*.nbi")
    index.write_bytes(b"rubbish")
    assert run(package) == ["compiling", "2"]
    assert run(package) == ["2"]


def test_works_without_a_writable_cache_folder(package):
    blocker = package / "__pycache__"
    blocker.touch()
    assert run(package, HOME=str(blocker), XDG_CACHE_HOME=str(blocker)) == ["compiling", "1"]
    assert not list(package.parent.rglob("*.nbi"))
