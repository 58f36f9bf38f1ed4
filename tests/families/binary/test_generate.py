"""`coop generate binary`."""

import tracemalloc

import pytest

import coop
from coop.api.families import statement_of
from coop.families.binary.generate import projects


def test_a_seed_keeps_its_instance(coop_command):
    coop_command("generate", "binary", "--output", "a.mps")
    problem = coop.read("a.mps")
    assert problem.maximise
    assert statement_of(problem).fingerprint().startswith("b3ccacdc00a5aa7b")


def test_memory_grows_with_the_entries_alone():
    tracemalloc.start()
    try:
        problem = projects(0, 20_000)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert (problem.n_rows, problem.matrix.nnz) == (5 + 6667, 6 * 20_000)
    assert peak < 50 << 20


def test_a_size_past_the_memory_is_refused():
    with pytest.raises(coop.InputError, match="variables by 5 budgets would need"):
        projects(0, 10**13)
