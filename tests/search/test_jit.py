"""The kernel cache, on a miniature copy of the package so that compiling is quick."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.instances import ROOT

CALLEE = "from coop.search.jit.kernels import routine\n@routine\ndef answer():\n    return {}\n"
CALLER = """
from coop.callee import answer
from coop.search.jit.kernels import kernel, on_first_compilation
@kernel
def ask():
    return answer()
with on_first_compilation(lambda: print("compiling")):
    print(ask())
"""
FACTORY = """
from coop.search.jit.kernels import kernel
def asking(answer):
    return kernel(lambda: answer())
"""


@pytest.fixture
def package(tmp_path):
    no_cache = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "coop/search/jit", tmp_path / "coop/search/jit", ignore=no_cache)
    (tmp_path / "coop/__init__.py").touch()
    (tmp_path / "coop/callee.py").write_text(CALLEE.format(1))
    (tmp_path / "coop/caller.py").write_text(CALLER)
    return tmp_path / "coop"


def run(package, **environment):
    inherited = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    command = [sys.executable, "-B", "-c", "import coop.caller"]
    output = subprocess.check_output(command, cwd=package.parent, env=inherited | environment)
    return output.decode().split()


@pytest.mark.slow
def test_the_cache_is_used_until_a_callee_changes_or_it_is_damaged(package):
    assert run(package) == ["compiling", "1"]
    assert run(package) == ["1"]
    (package / "callee.py").write_text(CALLEE.format(2))
    assert run(package) == ["compiling", "2"]
    [index] = package.rglob("*.nbi")
    index.write_bytes(b"rubbish")
    assert run(package) == ["compiling", "2"]
    assert run(package) == ["2"]


@pytest.mark.slow
def test_a_routine_in_a_closure_counts_even_if_the_kernel_does_not_import_it(package):
    (package / "factory.py").write_text(FACTORY)
    caller = CALLER.replace("@kernel\ndef ask():\n    return answer()", "ask = asking(answer)")
    (package / "caller.py").write_text("from coop.factory import asking" + caller)
    assert run(package) == ["compiling", "1"]
    assert run(package) == ["1"]
    (package / "callee.py").write_text(CALLEE.format(2))
    assert run(package) == ["compiling", "2"]


@pytest.mark.slow
def test_works_without_a_writable_cache_folder(package):
    blocker = package / "__pycache__"
    blocker.touch()
    assert run(package, HOME=str(blocker), XDG_CACHE_HOME=str(blocker)) == ["compiling", "1"]
    assert not list(package.parent.rglob("*.nbi"))


@pytest.mark.slow
def test_code_that_could_not_be_overwritten_is_not_loaded(package):
    run(package)
    [code] = package.rglob("*.nbc")
    outdated = code.read_bytes()
    (package / "callee.py").write_text(CALLEE.format(2))
    run(package)
    code.write_bytes(outdated)  # As if the disk had filled up after the index was written.
    assert run(package) == ["compiling", "2"]


@pytest.mark.slow
def test_a_constant_in_another_folder_counts_and_a_reader_beside_it_does_not(package):
    (package / "family/dual").mkdir(parents=True)
    (package / "family/instance.py").write_text("SLACK = 1")
    (package / "family/dual/bound.py").write_text("from ..instance import SLACK")
    callee = "from coop.family.dual import (\n    bound,\n)\n" + CALLEE.format("bound.SLACK")
    (package / "callee.py").write_text(callee)
    assert run(package) == ["compiling", "1"]
    (package / "family/reading.py").write_text("from coop.family.instance import SLACK")
    assert run(package) == ["1"]
    (package / "family/instance.py").write_text("SLACK = 2")
    assert run(package) == ["compiling", "2"]


@pytest.mark.slow
def test_fields_that_change_places_count_even_if_the_kernel_does_not_import_them(package):
    caller = CALLER.replace("ask():", "ask(pair):").replace("answer()", "pair.low")
    layout = "__import__('coop.layout').layout.Pair(low=1, high=2)"
    (package / "caller.py").write_text(caller.replace("ask()", f"ask({layout})"))
    for fields in ("low high", "high low"):
        pair = f"import collections\nPair = collections.namedtuple('Pair', '{fields}')"
        (package / "layout.py").write_text(pair)
        assert run(package) == ["compiling", "1"]
