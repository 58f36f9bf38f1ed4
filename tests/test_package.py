"""What the package as a whole may import, and how it loads."""

import ast
import subprocess
import sys

import coop
from tests.instances import ROOT

DOCUMENTED = {"os._exit", "numba.core.event"}
UNDOCUMENTED = (
    *("json.decoder", "json.scanner", "multiprocessing.forkserver", "multiprocessing.util"),
    *("multiprocessing.resource_tracker", "numba.core", "llvmlite"),
)


def names_used(path):
    """Dotted, as imported or as spelled out."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Attribute) and "(" not in ast.unparse(node):
            yield ast.unparse(node)


def is_private(name):
    parts = name.split(".")
    foreign = parts[0] in {*sys.stdlib_module_names, "numba"}
    underscored = any(part.startswith("_") and not part.endswith("__") for part in parts)
    return name not in DOCUMENTED and (name.startswith(UNDOCUMENTED) or (foreign and underscored))


def test_one_file_uses_the_internals_of_numba_and_none_those_of_python():
    uses = {path: set(filter(is_private, names_used(path))) for path in ROOT.glob("coop/**/*.py")}
    assert all(
        name.startswith("numba") for name in uses.pop(ROOT / "coop/search/jit/numba_internals.py")
    )
    assert {path: names for path, names in uses.items() if names} == {}


def test_every_public_name_loads_and_is_listed():
    lazy = [name for names in coop._NAMES_BY_MODULE.values() for name in names]
    assert sorted(lazy) == sorted(coop.__all__)
    assert all(hasattr(coop, name) and name in dir(coop) for name in coop.__all__)
    assert not hasattr(coop, "missing")


def test_the_entry_point_imports_nothing_before_it_runs():
    script = "import sys; old = {*sys.modules}; import coop.cli.main; print(*{*sys.modules} - old)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert sorted(loaded.split()) == ["coop", "coop.cli", "coop.cli.main"]
