"""CBC and GLPK, run on a model's file. Each gives the optimum, or None if there is no solution."""

import re
import shutil
import subprocess

import pytest

needs_cbc = pytest.mark.skipif(not shutil.which("cbc"), reason="cbc is missing: install coinor-cbc")
needs_glpk = pytest.mark.skipif(
    not shutil.which("glpsol"), reason="glpsol is missing: install glpk-utils"
)


def run(*command):
    done = subprocess.run(command, capture_output=True, text=True, errors="replace", timeout=60)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def cbc_value(path):
    (solution := path.with_name("cbc.txt")).unlink(missing_ok=True)
    said = run("cbc", path, "solve", "solution", solution)
    assert not re.search(r"###|[1-9]\d* errors", said), said
    status = solution.read_text(errors="replace").partition("\n")[0]
    assert re.match("Optimal|Infeasible|Integer infeasible", status), said
    return float(status.split()[-1]) if status.startswith("Optimal") else None


def glpk_value(path):
    solution = path.with_name("glpk.txt")
    said = run("glpsol", "--lp" if path.suffix == ".lp" else "--freemps", path, "-w", solution)
    *_, status, value = re.search("^s mip .*", solution.read_text(errors="replace"), re.M)[
        0
    ].split()
    assert status in "on", said
    return float(value) if status == "o" else None
