"""HiGHS as an agent: a second opinion on any location question, within the limits of a solve."""

import threading

import psutil
import pytest

import coop
from coop.api.families import samples_named
from coop.api.job import Job
from coop.families.location.generate import euclidean, koerkel_ghosh
from coop.families.location.model.question import KINDS
from tests.oracles import assert_same_answer


@pytest.mark.parametrize("name", [*KINDS, "cflp"])
def test_the_second_opinion_agrees_with_the_first(name):
    for problem in samples_named(name):
        first, second = coop.solve(problem), coop.solve(problem, engine="highs")
        assert (first.engine, second.engine) == ("coop", "highs")
        assert_same_answer(second, first)


def test_other_families_and_certificates_refuse_it(tmp_path):
    with pytest.raises(coop.InputError, match="highs is for sites and customers"):
        coop.solve(samples_named("gap")[0], engine="highs")
    with pytest.raises(coop.InputError, match="writes no certificate"):
        coop.solve(samples_named("uflp")[0], engine="highs", certificate=tmp_path / "proof")


@pytest.mark.slow
def test_a_large_model_is_proved_in_a_process_that_then_ends():
    problem, before = euclidean(60, 200, 0), psutil.Process().children()
    assert_same_answer(coop.solve(problem, engine="highs"), coop.solve(problem))
    assert psutil.Process().children() == before


@pytest.mark.slow
@pytest.mark.parametrize("sites", [90, 250])
def test_a_stop_gives_the_start_or_better_and_leaves_nothing_running(sites):
    problem, stop = koerkel_ghosh(sites, sites, 0, variant="b"), threading.Event()
    before = psutil.Process().children()

    def press_ctrl_c(progress):
        if progress.seconds > 0.5:
            stop.set()

    job = Job(problem, engine="highs", transport="inline", start=[0], progress=press_ctrl_c)
    result = job.run(stop)
    assert result.stop_reason == "interrupted"
    assert result.bound <= result.objective <= problem.cost([0])
    assert psutil.Process().children() == before
    assert "HiGHS" not in [thread.name for thread in threading.enumerate()]
