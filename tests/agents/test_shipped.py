import ast

import numpy as np
import pytest

import coop
from coop.api.plugins import load_class
from coop.families.location.generate import koerkel_ghosh
from coop.families.location.model.question import KINDS
from tests.instances import ROOT

SHIPPED = sorted((ROOT / "agents").glob("*.py"))
pytestmark = pytest.mark.parametrize("path", SHIPPED, ids=lambda path: path.stem)


def source(path):
    return f"{path}:{path.stem.capitalize()}"


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_keeps_the_contract(path, kind):
    assert coop.check_agent(source(path), kind) is None


@pytest.mark.parametrize("limits", [{}, {"min_open": 5, "max_open": 5}], ids=["free", "fixed"])
def test_alone_it_comes_close_to_the_optimum(path, limits):
    costs = koerkel_ghosh(50, 80, 0, variant="b")
    problem = coop.FacilityLocation(costs.opening_costs, costs.service_costs, **limits)
    agent = load_class(source(path))(problem, np.random.default_rng(0))
    sent = [message for _ in range(15) for message in agent.step([])]
    best = min(problem.cost(m.solution) for m in sent if isinstance(m, coop.Incumbent))
    assert best <= 1.002 * coop.solve(problem).objective


def test_uses_only_the_public_api(path):
    nodes = list(ast.walk(ast.parse(path.read_text())))
    assert not [n for n in nodes if isinstance(n, ast.ImportFrom) and n.module.startswith("coop")]
    used = {
        n.attr for n in nodes if isinstance(n, ast.Attribute) and ast.unparse(n.value) == "coop"
    }
    assert used <= set(coop.__all__)
