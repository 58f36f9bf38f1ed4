"""What the real kernels look like once compiled. test_jit.py has the cache."""

import gc
import re

import numba
import pytest

from coop.api.families import problem_names, solver_named
from tests.instances import ROOT


@pytest.fixture(scope="module")
def kernels():
    """The LLVM module of each, by its name. This way to it also works for one from the cache."""
    for name in problem_names():
        solver_named(name).load_kernels()
    return {
        f"{each.__module__}.{each.__qualname__}": compiled.library._get_module_for_linking()
        for each in gc.get_objects()
        if type(each) is numba.core.registry.CPUDispatcher and each.targetoptions.get("nogil")
        for compiled in each.overloads.values()
        if each.__module__.startswith("coop.")
    }


def mangled(name):
    return "".join(f"{len(part)}{part}" for part in name.split(".")) + "B"


def bodies(module):
    return [function for function in module.functions if not function.is_declaration]


def test_no_other_copy_can_stand_in_for_a_kernels_routines(kernels):
    assert len(kernels) > 5
    for name, module in kernels.items():
        shared = [each.name for each in bodies(module) if each.linkage.name != "internal"]
        assert [symbol for symbol in shared if mangled(name) not in symbol] == []


def test_only_the_vectorised_routines_may_reorder_their_arithmetic(kernels):
    sources = "".join(path.read_text("utf-8") for path in ROOT.glob("coop/**/*.py"))
    allowed = tuple(map(mangled, re.findall(r"@vectorised\ndef (\w+)", sources)))
    loose = re.compile(r"= [a-z ]*\b(fast|reassoc|contract|arcp|afn)\b")
    found = {f.name for module in kernels.values() for f in bodies(module) if loose.search(str(f))}
    assert found
    assert [symbol for symbol in found if not any(name in symbol for name in allowed)] == []
