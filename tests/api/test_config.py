import re

import pytest

import coop
from coop.api.config import load_config
from coop.families.binary.generate import projects
from coop.families.location.generate import koerkel_ghosh
from coop.families.location.solvers.uncapacitated import SOLVER
from coop.families.moves.generate import tight
from tests.instances import ROOT


@pytest.mark.parametrize("preset", sorted((ROOT / "configs").glob("*.toml")), ids=lambda p: p.stem)
def test_every_preset_proves_the_optimum(preset):
    others = {"cannon-hoffman": projects(0, 24, 2), "ordering": tight(0, 8)}
    problem = others.get(preset.stem) or koerkel_ghosh(60, 60, 0, variant="b")
    result = coop.solve(problem, config=preset)
    assert (result.status, result.objective) == ("optimal", coop.solve(problem).objective)


def test_options_override_the_file(tmp_path):
    path = tmp_path / "settings.toml"
    path.write_text("seed = 4\ngap = 0.5\n[dual]\ncache = 7\n", encoding="utf-16")
    config = load_config(path, SOLVER, seed=0, gap=None)
    assert (config.run.seed, config.run.gap, config.dual.cache) == (0, 0.5, 7)
    assert load_config(config.as_table(), SOLVER) == config


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time_limt = 3", "unknown key 'time_limt'; did you mean 'time_limit'?"),
        ("[dual]\nzzz = 3", "unknown key 'dual.zzz'; known: method, branching"),
        ("[duel]", "unknown key 'duel'; did you mean 'dual'?"),
        ("dual = 3", "dual must be a table"),
        ("[dual]\ncache = -1", "dual.cache must be a whole number from 0 to 65535, not -1"),
        ("[dual]\ncache = true", "dual.cache must be a whole number, not True"),
        ("[primal]\nmin_tenure = 11", "primal.min_tenure is 11, above max_tenure 10"),
        ("[tree]\nsearch = 'bfs'", "tree.search must be one of plunge, best-first, depth-first"),
        ("time_limit = nan", "time_limit must be a number from 0, not nan"),
        ("gap = '1%'", "gap must be a number, not '1%'"),
        ("seed = ", "not valid TOML"),
    ],
)
def test_a_bad_setting_is_named(tmp_path, text, message):
    path = tmp_path / "bad.toml"
    path.write_text(text)
    with pytest.raises(coop.InputError, match=re.escape(f"{path}: {message}")):
        load_config(path, SOLVER)
