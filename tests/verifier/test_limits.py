"""Certificates for rules over the sites, and for capacities with split demand."""

import dataclasses

import pytest

import coop
from benchmarks.cases import read_study
from coop.families.location.generate import cornuejols
from coop.families.location.model.problem import changed
from coop.families.location.model.question import rephrased
from tests.families.location.studies import oracle
from tests.families.location.studies.stating import in_python

ROWS = ("budget", "groups", "spacing", "backup", "sizes", "changes", "limit")
KINDS = [kind for kind in oracle.KINDS if kind != "p-center"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "seeds", [range(15), pytest.param(range(15, 150), marks=pytest.mark.slow)], ids=str
)
def test_what_is_verified_is_the_optimum_by_enumeration(kind, seeds, proof):
    for seed in seeds:
        study = dataclasses.replace(oracle.random_study(seed, kind, ROWS), single=False)
        study.rules = (
            {} if study.capacities is not None and seed % 3 == 0 and study.p else study.rules
        )
        study.owners = study.owners if study.rules else range(4)
        coop.solve(in_python(study), certificate=proof, workers=1)
        verified, best = coop.verify(in_python(study), proof), oracle.optimum(study)
        assert verified.status == ("infeasible" if best is None else "optimal"), study
        assert best is None or verified.objective == pytest.approx(best, rel=1e-6), study


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("rules", ["budget", "spacing", "sizes"])
def test_a_search_with_a_tree_verifies(rules, workers, proof):
    question = read_study(0, rules, 120, 40)
    result = coop.solve(question, certificate=proof, workers=workers, transport="inline")
    verified = coop.verify(question, proof)
    assert verified.status == result.status
    assert (verified.objective or 0) == pytest.approx(coop.solve(question).objective or 0)


def test_a_proof_fails_for_a_looser_question_and_a_plan_for_a_tighter_one(proof):
    places = cornuejols(12, 40, 0)
    coop.solve(places, certificate=proof)
    with pytest.raises(coop.CertificateError, match="proves only"):
        coop.verify(changed(places, capacities=2 * places.capacities), proof)
    with pytest.raises(coop.CertificateError, match="passes a capacity"):
        coop.verify(changed(places, capacities=places.capacities - 1), proof)
    question = coop.Question(
        changed(places, capacities=None), "p-median", rules=[coop.Budget(3000)]
    )
    coop.solve(question, certificate=proof)
    with pytest.raises(coop.CertificateError, match="proves only"):
        coop.verify(rephrased(question, rules=[coop.Budget(5000)]), proof)
    with pytest.raises(coop.CertificateError, match="breaks a rule"):
        coop.verify(rephrased(question, rules=[coop.Budget(1500)]), proof)


def test_a_stopped_search_proves_its_bound_and_can_be_continued(proof, tmp_path):
    places, saved = cornuejols(30, 90, 1), tmp_path / "saved"
    stopped = coop.solve(places, certificate=proof, checkpoint=saved, gap=0.05, workers=1)
    assert coop.verify(places, proof).bound >= stopped.bound * (1 - 1e-7)
    with pytest.raises(coop.InputError, match="of another"):
        coop.solve(places, resume=saved)
    coop.solve(places, certificate=proof, resume=saved)
    assert coop.verify(places, proof).objective == pytest.approx(coop.solve(places).objective)
