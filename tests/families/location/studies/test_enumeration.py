"""Studies with one to three rules, on every question, against enumeration."""

import json

import pytest

import coop
from coop.api.families import statement_of
from coop.families.service.claims import Plan
from coop.inputs.models.writing import write_lp
from tests.families.binary.instances import highs_value
from tests.families.location.studies import oracle
from tests.families.location.studies.stating import from_tables, in_python

QUICK, MANY = range(12), pytest.param(range(12, 220), marks=pytest.mark.slow)
VARIANTS = {"tabu": True}, {"tabu": False}, {"engine": "highs"}


def close_to(value):
    return pytest.approx(value, rel=1e-6, abs=1e-7)


def assert_solved(study, question, *variants):
    best = oracle.optimum(study)
    for options in variants or [{}]:
        assert_answers(coop.solve(question, workers=1, **options), best, study, question)


def assert_answers(result, best, study, question):
    if best is None:
        assert (result.status, bool(result.reason)) == ("infeasible", True), study
        return
    assert (result.status, result.objective) == ("optimal", close_to(best)), study
    statement = statement_of(question)
    claim = statement.claim_in(json.loads(json.dumps(result.to_dict())))
    for plan in (claim, Plan(claim.open), Plan(claim.open, claim.assignment, claim.shares)):
        verdict = statement.check(plan)
        assert (verdict.violations, verdict.objective) == ([], close_to(best)), study
    assert statement.mismatch(result) is None, study
    assert not result.costs or sum(result.costs.values()) == close_to(best), study


@pytest.mark.parametrize("kind", oracle.KINDS)
@pytest.mark.parametrize("seeds", [QUICK, MANY], ids=str)
def test_from_python(kind, seeds):
    for seed in seeds:
        study = oracle.random_study(seed, kind)
        assert_solved(study, in_python(study), *VARIANTS)


@pytest.mark.parametrize("kind", oracle.KINDS)
@pytest.mark.parametrize("seeds", [QUICK, MANY], ids=str)
def test_from_tables(kind, seeds):
    for seed in seeds:
        study = oracle.random_study(10_000 + seed, kind, oracle.FLAGGED)
        assert_solved(study, from_tables(study, seed))


@pytest.mark.parametrize("kind", oracle.KINDS)
def test_an_exported_study_has_the_same_optimum(kind, tmp_path):
    for seed in range(20_000, 20_010):
        study = oracle.random_study(seed, kind, oracle.FLAGGED)
        if (best := oracle.optimum(study)) is not None:
            model = statement_of(from_tables(study, seed)).linear_model()
            (tmp_path / "model.lp").write_bytes(write_lp(model, kind))
            assert highs_value(tmp_path / "model.lp") == close_to(best), study


@pytest.mark.parametrize("kind", oracle.KINDS)
def test_alternatives_are_the_next_best_choices_of_sites(kind):
    for seed in range(30_000, 30_008):
        study = oracle.random_study(seed, kind, ("sizes", "serve", "plants", "min_loads"))
        if {*study.rules} != {"sizes"}:  # There, plans with idle sites are left out.
            plans = coop.alternatives(from_tables(study, seed), 4)
            assert [plan.objective for plan in plans] == close_to(oracle.ranked(study)[:4]), study
