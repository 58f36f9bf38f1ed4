from importlib.util import find_spec
from pathlib import Path

import grimp

from coop.search.jit.sources import sources_of


def file_of(module):
    return Path(find_spec(module).origin)


def test_a_kernels_sources_are_all_that_it_imports_and_no_reader_command_or_report():
    graph = grimp.build_graph("coop", cache_dir=None)
    users = graph.find_modules_that_directly_import("coop.search.jit.kernels")
    compiled = [module for module in users if "@kernel" in file_of(module).read_text()]
    assert compiled
    for module in compiled:
        imported = {module, *graph.find_upstream_modules(module)}
        differing = sources_of(file_of(module)) ^ set(map(file_of, imported))
        assert {path.name for path in differing} <= {"__init__.py"}
        parts = {part for name in imported for part in name.split(".")}
        assert not parts & {"inputs", "formats", "reading", "cli", "report"}
