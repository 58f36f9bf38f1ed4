"""A certificate that proves too little, or is damaged, must be refused."""

import contextlib
import io
import struct
import tracemalloc
import zlib

import numpy as np
import pytest

import coop
from coop.families.location.model.problem import changed
from coop.protocol.wire.certificate import MAGIC, Step, as_integers, encoded, framed
from coop.verifier import tree
from coop.verifier.records import Records
from tests.families.location.test_reductions import used  # noqa: F401
from tests.instances import ROOT
from tests.verifier.editing import bound, claim, mutated, records_of, standing_alone, verified
from tests.verifier.instances import CONFIGS, RECIPES

GOLDEN = ROOT / "protocols" / "golden" / "run.certificate"
# Each site serves two of three customers. Half of each would do, at 3, but two sites cost 4.
TRIANGLE = coop.FacilityLocation(2, np.where(np.eye(3), np.inf, 0))
SOME_OR_ALL = pytest.mark.parametrize("step", [12, pytest.param(1, marks=pytest.mark.slow)])
BEGIN, END = (Step.BEGIN, []), (Step.END, [])


@pytest.fixture(scope="module")
def problem():
    return coop.read(GOLDEN.with_name("instance.json"))


@pytest.fixture(scope="module")
def golden(problem):
    """A stored proof, so that nothing here rests on the path of a search."""
    return standing_alone(records_of(GOLDEN), problem.n_customers)


def leaves_of(records):
    """The bounds after which the search leaves a node for good."""
    return [
        place
        for place, (step, numbers) in enumerate(records)
        if step == Step.BOUND and records[place + 1][1][:1] != numbers[:1]
    ]


def replaced(records, place, *new):
    return [*records[:place], *new, *records[place + 1 :]]


def assert_too_weak(problem, records, proof):
    with pytest.raises(
        coop.CertificateError, match=r"proof: .*its claim needs .* but it proves only"
    ):
        verified(problem, records, proof)


def test_the_golden_certificate_proves_the_optimum(problem, golden, proof):
    for proved in (coop.verify(problem, GOLDEN), verified(problem, golden, proof)):
        assert (proved.status, proved.objective) == ("optimal", coop.solve(problem).objective)


@SOME_OR_ALL
def test_each_dropped_leaf_is_refused(problem, golden, step, proof):
    assert len(leaves_of(golden)) > 50
    for leaf in leaves_of(golden)[::step]:
        assert_too_weak(problem, replaced(golden, leaf), proof)


@SOME_OR_ALL
def test_a_weakened_multiplier_at_each_leaf_is_refused(problem, golden, step, proof):
    for leaf in leaves_of(golden)[::step]:
        slot, scale, _, _, *multipliers = golden[leaf][1]
        multipliers[leaf % len(multipliers)] -= 100_000 << scale
        weaker = bound(slot, multipliers, scale=scale)
        assert_too_weak(problem, replaced(golden, leaf, weaker), proof)


def test_a_false_fixing_is_refused(problem, proof):
    """It closes a site that the optimum needs, and a sound proof of the rest follows."""
    best = coop.solve(problem)
    without = (changed(problem, forced_closed=[site]) for site in best.open)
    rest = next(each for each in without if coop.solve(each).objective > best.objective)
    coop.solve(rest, certificate=proof)
    _, begin, *steps = standing_alone(records_of(proof), problem.n_customers)
    fixing = bound(0, [0] * problem.n_customers, [2 * rest.forced_closed.argmax()])
    assert verified(rest, [begin, *steps], proof).status == "optimal"
    assert_too_weak(problem, [begin, fixing, *steps], proof)


@pytest.mark.parametrize(
    ("question", "steps"),
    [
        (TRIANGLE, [BEGIN, bound(0, [1, 1, 1], [0, 2])]),
        (TRIANGLE, [(Step.COVER, [0, 0, 3, 0, 1, 2]), (Step.BOUND, [0, 0, 0, 2])]),
        (coop.Assignment([[1, 5]], None, 1), [(Step.BEGIN, [1, 1]), bound(0, [1], [0, 1])]),
    ],
    ids=["sites", "covers", "jobs"],
)
def test_fixings_that_leave_no_plan_do_not_prove_that_there_is_none(question, steps, proof):
    assert_too_weak(question, [*steps, (Step.PLAIN, [0]), claim("infeasible")], proof)


def test_a_proof_by_hand_verifies(proof):
    records = [BEGIN, bound(0, [1, 1, 1]), claim("optimal", plan=[1, 1, 0])]
    assert verified(TRIANGLE, records, proof).bound == 4  # 3, and all costs are even
    assert_too_weak(changed(TRIANGLE, opening_costs=[2, 2, 3]), records, proof)


@pytest.mark.parametrize(
    "steps",
    [
        [(Step.SPLIT, [0, 0, 0])],
        [(Step.SPLIT, [0, 1, 0]), (Step.SPLIT, [1, 0, 1])],
        [(Step.PARK, [0, 7])],
        [(Step.PARK, [0, 7]), (Step.TAKE, [0, 7]), (Step.REWIND, [])],
        [(Step.PARK, [0, 7]), (Step.TAKE, [0, 7]), (Step.PARK, [0, 8]), (Step.REWIND, [])],
        [(Step.SPLIT, [0, 1, 0]), (Step.PARK, [0, 7]), (Step.PARK, [1, 7]), END],
        [(Step.REWIND, [])],
        [(Step.REDUCE, [0, *as_integers(-5.0)]), (Step.PLAIN, [0])],
        [(Step.PARTS, [0, 0, 0, 0, 0, 0, 0])],
        [BEGIN],
    ],
)
def test_no_step_loses_a_region(steps, proof):
    assert_too_weak(TRIANGLE, [BEGIN, *steps, claim("optimal", plan=[1, 1, 1])], proof)


@pytest.mark.parametrize(
    ("records", "cause"),
    [
        ([claim("feasible", plan=[1, 0, 0])], "leaves a customer unserved"),
        ([claim("feasible", plan=[1, 2, 0])], "not valid"),
        ([claim("unknown"), END], "follows the claim"),
        ([(Step.PLAIN, [0])], "no tree"),
        ([BEGIN, (Step.PLAIN, [1])], "record 2: there is no such region"),
        ([BEGIN, (Step.SPLIT, [0, 1, 3])], "not on a free site"),
        ([BEGIN, bound(0, [0, 0, 0], [0, 1])], "not of a free site"),
        ([BEGIN, bound(0, [2**61, 0, 0])], "too large"),
        ([BEGIN, bound(0, [1, 1])], "missing"),
        ([BEGIN, (Step.SPLIT, [0, 1, 0]), (Step.REDUCE, [0, 0, 0])], "only region"),
        (
            [BEGIN, (Step.SPLIT, [0, 1, 0]), (Step.PARK, [0, 7]), (Step.TAKE, [0, 7])],
            "out of place",
        ),
        ([(Step.COVER, [0, 0, 3, 0, 1, 2, 0])], "not dominated"),
    ],
)
def test_a_step_against_the_rules_is_named(records, cause, proof):
    with pytest.raises(coop.CertificateError, match=cause):
        verified(TRIANGLE, records, proof)


@pytest.mark.parametrize(
    ("question", "steps", "plan"),
    [
        (coop.FacilityLocation(0, [[1e16, 1e16 + 100]]), [], [0, 1]),
        (coop.FacilityLocation(0, [[1e-30, 1.00001e-30]]), [], [0, 1]),
        (
            coop.FacilityLocation([0, 0, 2e15], [[1.5, 900, -1e15]]),
            [BEGIN, (Step.SPLIT, [0, 1, 2]), (Step.PLAIN, [0]), (Step.PLAIN, [1])],
            [0, 1, 0],
        ),
        (
            coop.Assignment([[1e12, 1.5, 1], [0, np.inf, np.inf]], None, 1, maximise=True),
            [(Step.BEGIN, [1, 1, 1])],
            [2, 0],
        ),
    ],
)
def test_no_huge_or_tiny_cost_widens_the_tolerance(question, steps, plan, proof):
    assert_too_weak(question, [*steps, claim("optimal", plan=plan)], proof)
    best = coop.solve(question, certificate=proof).objective
    assert coop.verify(question, proof).objective == best


def test_a_cover_is_refused_at_a_radius_that_leaves_a_customer_out(proof):
    places = coop.FacilityLocation(0, [[1, 1, 9], [9, 2, 2], [3, 9, 3]])
    coop.solve(coop.Question(places, "set-cover", radius=3), certificate=proof)
    with pytest.raises(coop.CertificateError, match="written for 'set-cover, radius 3"):
        coop.verify(coop.Question(places, "set-cover", radius=2), proof)


def test_a_plan_past_a_capacity_is_refused(proof):
    jobs = coop.Assignment([[1, 5], [1, 5]], None, [1, 1])
    assert verified(jobs, [claim("feasible", plan=[0, 1])], proof).objective == 6
    with pytest.raises(coop.CertificateError, match="passes a capacity"):
        verified(jobs, [claim("optimal", plan=[0, 0])], proof)


def cheaper_by_one_cost(problem, result):
    """Each variant of the problem in which one lowered cost makes another plan win."""
    if isinstance(problem, coop.Assignment):
        for job, resource in enumerate(result.assignment[:6]):
            costs = problem.costs.copy()
            costs[job, (resource + 1) % problem.n_resources] -= 300
            yield coop.Assignment(costs, problem.usage, problem.capacities)
        return
    places = problem.places if isinstance(problem, coop.Question) else problem
    if places is problem:
        for site in np.setdiff1d(range(places.n_sites), result.open)[:6]:
            lowered = np.arange(places.n_sites) == site
            yield changed(places, opening_costs=places.opening_costs - lowered * result.objective)
        return
    for customer, site in np.ndindex(places.n_customers, places.n_sites):
        costs = places.service_rows().copy()
        costs[customer, site] = 0
        terms = {"p": problem.p, "radius": problem.radius if "cover" in problem.kind else None}
        yield coop.Question(changed(places, service_costs=costs), problem.kind, **terms)


def on_a_line(kind, **terms):
    points = np.array([0, 1, 3, 7, 8, 14, 15.5])
    places = coop.FacilityLocation(0, np.abs(points[:, None] - points[[0, 2, 4, 5, 6]]))
    return coop.Question(places, kind, **terms)


@pytest.mark.parametrize(
    "original",
    [
        *(RECIPES["trees"](seed) for seed in range(3)),
        RECIPES["assignment trees"](3),
        on_a_line("p-median", p=2),
        on_a_line("p-center", p=3),
        on_a_line("max-cover", p=2, radius=2),
        on_a_line("set-cover", radius=1.2),
    ],
)
def test_a_sound_proof_fails_where_one_lowered_cost_lets_another_plan_win(original, proof):
    result, refused = coop.solve(original, certificate=proof), 0
    sign = -1 if result.sense == "maximise" else 1
    records = [record for record in records_of(proof) if record[0] != Step.NOTE]
    for other in cheaper_by_one_cost(original, result):
        try:
            objective = verified(other, records, proof).objective
        except coop.CertificateError:
            refused += 1
        else:  # The same plan is still the best.
            assert sign * objective == pytest.approx(sign * coop.solve(other).objective)
    assert refused


@pytest.mark.usefixtures("used")
@pytest.mark.parametrize("recipe", RECIPES)
@pytest.mark.parametrize(
    "seeds", [range(1), pytest.param(range(1, 15), marks=pytest.mark.slow)], ids=["few", "many"]
)
def test_no_mutation_proves_a_bound_past_the_optimum(recipe, seeds, proof):
    accepted = 0
    for seed in seeds:
        problem, rng = RECIPES[recipe](seed), np.random.default_rng(seed)
        result = coop.solve(problem, certificate=proof, config=CONFIGS[2 + seed % 2])
        records, sign = records_of(proof)[:-1], -1 if result.sense == "maximise" else 1
        optimum = np.inf if result.objective is None else sign * result.objective
        for attempt in [records, *(mutated(records[:60], rng) for _ in range(30))]:
            with contextlib.suppress(coop.CertificateError):
                proved = verified(problem, [*attempt, claim("unknown")], proof).bound
                accepted += 1
                assert (np.inf if proved is None else sign * proved) <= optimum + 1e-9 * abs(
                    optimum
                )
    assert accepted


def test_a_file_cut_off_anywhere_is_refused(problem, golden, proof):
    whole = GOLDEN.read_bytes()
    frames = [framed([encoded(*record)]) for record in golden]
    pieces = [whole[:end] for end in (*range(40), *range(40, len(whole), 997), len(whole) - 1)]
    for piece in pieces + [MAGIC + b"".join(frames[:end]) for end in range(0, len(frames), 29)]:
        proof.write_bytes(piece)
        with pytest.raises(coop.CertificateError, match=r"cut off|not a coop|version"):
            coop.verify(problem, proof)


def test_any_changed_byte_is_refused(problem, proof):
    whole, rng = GOLDEN.read_bytes(), np.random.default_rng(0)
    for place in [*range(40), *rng.integers(len(whole), size=60)]:
        damaged = bytearray(whole)
        damaged[place] ^= int(rng.integers(1, 256))
        proof.write_bytes(damaged)
        with pytest.raises(coop.CertificateError):
            coop.verify(problem, proof)


def frame_of(packed):
    return struct.pack("<II", len(packed), zlib.crc32(packed)) + packed


def test_the_parser_takes_any_bytes_behind_a_right_checksum():
    rng, outcomes = np.random.default_rng(0), set()
    for _ in range(3000):
        data = rng.integers(0, rng.choice([3, 130, 256]), rng.integers(40), np.uint8).tobytes()
        packed = zlib.compress(data, wbits=-15) if rng.random() < 0.8 else data
        try:
            records = list(Records(io.BytesIO(MAGIC + frame_of(packed))))
        except coop.CertificateError as error:
            outcomes.add(str(error))
        else:
            assert sum(2 + len(numbers) for _, numbers in records) == sum(b < 128 for b in data)
    assert len(outcomes) == 5


def test_every_number_survives_the_codec():
    numbers = [
        0,
        *(sign * 2**bits + by for sign in (1, -1) for bits in range(62) for by in (-1, 0)),
    ]
    [(_, read)] = Records(io.BytesIO(MAGIC + framed([encoded(Step.NOTE, numbers)])))
    assert read.tolist() == numbers


@pytest.mark.parametrize(
    "content",
    [
        struct.pack("<II", 2**32 - 1, 0),
        frame_of(zlib.compress(bytes(30_000_000), wbits=-15)),
        frame_of(zlib.compress(b"\x14" + b"\xfe" * 8 + b"\x7f", wbits=-15)),
    ],
    ids=["a long frame", "a frame that swells", "a long record"],
)
def test_an_oversized_file_is_refused_in_little_memory(content, problem, proof):
    coop.verify(problem, GOLDEN)  # So that the compiler's memory does not count.
    proof.write_bytes(MAGIC + content)
    tracemalloc.start()
    try:
        with pytest.raises(coop.CertificateError, match="frame"):
            coop.verify(problem, proof)
        assert tracemalloc.get_traced_memory()[1] < 5_000_000
    finally:
        tracemalloc.stop()


def test_too_many_open_regions_are_refused(problem, proof, monkeypatch):
    monkeypatch.setattr(tree, "_MOST_BYTES", 5000)
    splits = [(Step.SPLIT, [site, site + 1, site]) for site in range(20)]
    with pytest.raises(coop.CertificateError, match="open regions take more"):
        verified(problem, [BEGIN, *splits], proof)
