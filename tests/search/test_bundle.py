import numpy as np
import pytest

from coop.search.jit.vectors import padded
from coop.search.lagrangian.bundle import (
    absorb,
    average_primal,
    new_bundle,
    promised_gain,
    propose,
    restart,
    solve_master,
)


def climb(scale, first_step, capacity):
    """Maximise -|x - peak|_1 from the origin. The relaxed solution marks the rising coordinates."""
    peak = scale * np.array([3.0, -1.0, 0.5, 2.0, -4.0])
    bundle = new_bundle(capacity, 5, 5)
    bundle.metric[:5], bundle.state.step = 1, first_step

    def oracle(point):
        slope = np.zeros(padded(5), np.float32)
        slope[:5] = np.where(point < peak, 1, -1)
        return -np.abs(point - peak).sum(), slope, np.float32(point < peak)

    restart(bundle, *oracle(bundle.centre))
    for _ in range(300):
        propose(bundle)
        if bundle.state.value > -1e-3 * scale and promised_gain(bundle.state, 1) < 1e-3 * scale:
            break
        absorb(bundle, *oracle(bundle.trial), capacity)
        cuts = bundle.state.cuts
        slopes = bundle.slopes[:cuts].astype(float)
        assert bundle.gram[:cuts, :cuts] == pytest.approx(slopes @ slopes.T, abs=1e-4)
        at_peak = bundle.state.value + bundle.errors[:cuts] + slopes[:, :5] @ (peak - bundle.centre)
        assert at_peak.min() > -1e-4 * scale
    return bundle


@pytest.mark.parametrize("scale", [1e-6, 1.0, 1e9])
@pytest.mark.parametrize("capacity", [3, 12])
def test_finds_the_peak_from_a_step_that_is_far_too_short(scale, capacity):
    assert climb(scale, 1e-8 * scale, capacity).state.value > -0.05 * scale


def test_the_averaged_solution_balances_the_kinks():
    average = np.zeros(5, np.float32)
    average_primal(climb(1.0, 1.0, 12), average)
    assert average == pytest.approx(0.5, abs=0.1)


def test_the_master_problem_nears_its_optimum_and_stays_on_the_simplex():
    rng = np.random.default_rng(0)
    for _ in range(30):
        slopes, errors = rng.normal(size=(6, 10)), rng.random(6)
        gram, weights = slopes @ slopes.T, np.eye(6)[0]
        for _ in range(10):
            solve_master(gram, errors, 0.7, weights, np.zeros(6))
        gradient = 0.7 * gram @ weights + errors
        assert weights.min() >= 0
        assert weights.sum() == pytest.approx(1)
        assert gradient.min() >= 0.9 * gradient @ weights
