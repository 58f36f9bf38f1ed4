"""Replays a certificate, costs its plan, and holds both against its claim."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from coop.protocol.data.arrays import FREE, Ints
from coop.protocol.errors import CertificateError
from coop.verifier.covers import Covers
from coop.verifier.exact import NO_PLAN, ONE, amount, as_float, as_floats, require, total
from coop.verifier.jobs import Jobs
from coop.verifier.limits import LimitedSites, cost_of_flows
from coop.verifier.reading import Reading
from coop.verifier.records import Kind, Records
from coop.verifier.sites import Sites
from coop.verifier.tree import ProofSystem, Tree

_STATUSES = ("unknown", "feasible", "optimal", "infeasible")
_LONGEST_NOTE = 200  # bytes, since it goes into a message


@dataclass(frozen=True)
class Verified:
    """What a certificate proves, in the problem's own sense."""

    status: str  # "optimal", "feasible", "infeasible" or "unknown"
    objective: float | None  # of its plan
    bound: float | None
    records: int
    bytes: int


def verify(reading: Reading, records: Records) -> Verified:
    try:
        bound, weakest, claim = _replay(reading, records)
        require(next(iter(records), None) is None, "something follows the claim")
        require(len(claim) >= 3 and 0 <= claim[0] < len(_STATUSES), "the claim is not valid")
        claimed, claimed_bound = _STATUSES[claim[0]], as_float(*claim[1:3].tolist())
        cost = _cost(reading, claim[3:]) if claimed in ("feasible", "optimal") else NO_PLAN
    except CertificateError as error:
        place = f"record {records.count:,}: " * bool(records.count)
        raise CertificateError(f"{place}{error}") from None

    def reaches(target: int) -> bool:
        is_exact = reading.kind == "p-center" or target == NO_PLAN
        return bound >= target if is_exact else reading.instance.is_close(bound, target)

    def shown(value: int) -> float | None:
        return None if value >= NO_PLAN else reading.sign * float(Fraction(value, ONE)) + 0.0

    is_proof = claimed in ("optimal", "infeasible")
    if not reaches(target := cost if is_proof else amount(claimed_bound)):
        wanted = "an infinite bound" if target == NO_PLAN else f"a bound of {shown(target)}"
        place = f"record {weakest:,}: " * bool(weakest)
        raise CertificateError(
            f"{place}its claim needs {wanted}, but it proves only {shown(bound)}"
        )
    if reaches(cost):
        status, bound = "optimal" if cost < NO_PLAN else "infeasible", cost
    else:
        status = "feasible" if cost < NO_PLAN else "unknown"
    return Verified(status, shown(cost), shown(bound), records.count, records.bytes)


def _replay(reading: Reading, records: Records) -> tuple[int, int, Ints]:
    """The best bound of any tree, the record that holds it back, and the claim."""
    best, trees = (_floor(reading), 0), list[tuple[ProofSystem[Any], Tree]]()
    for kind, numbers in records:
        if kind in (Kind.BEGIN, Kind.COVER, Kind.CLAIM) and trees:
            system, tree = trees.pop()
            bound, record = tree.weakest()
            best = max(best, (system.conclude(bound), record))
        if kind == Kind.CLAIM:
            return *best, numbers
        if kind == Kind.NOTE:
            records.note = numbers[:_LONGEST_NOTE].astype(np.uint8).tobytes()
        elif kind in (Kind.BEGIN, Kind.COVER):
            system = _proof_system(reading, kind, numbers)
            trees.append((system, Tree(system, system.root, records, is_lemma=False)))
        elif trees:
            trees[0][1].apply(kind, numbers)
        else:
            require(kind in (Kind.END, Kind.REWIND), "no tree has begun")
    raise CertificateError("the file is cut off")


def _proof_system(reading: Reading, kind: int, numbers: Ints) -> ProofSystem[Any]:
    instance, is_center = reading.instance, reading.kind == "p-center"
    if reading.usage is not None and reading.capacities is not None:
        require(kind == Kind.BEGIN, "it is for another kind of problem")
        return Jobs(instance, reading.usage, reading.capacities, numbers)
    if reading.limits:
        require(kind == Kind.BEGIN and not len(numbers), "it is for another kind of problem")
        return LimitedSites(instance, reading.limits)
    if kind == Kind.BEGIN:
        require(not is_center and not len(numbers), "it is for another kind of problem")
        return Sites(instance)
    require(len(numbers) >= 2, "the radius is missing")
    if is_center:
        return Covers(instance, as_float(*numbers[:2].tolist()), numbers[2:])
    return Covers(instance.undominated, None, numbers[2:])


def _floor(reading: Reading) -> int:
    instance = reading.instance
    if reading.limits:
        return LimitedSites(instance, reading.limits).plain(instance.states)
    if (floor := instance.floor(instance.states)) < NO_PLAN and reading.kind == "p-center":
        return amount(instance.least().max())
    return floor


def _cost(reading: Reading, plan: Ints) -> int:
    """Check and cost a plan: each job's resource, or 1 for an open site and 0 for a closed one."""
    instance, states = reading.instance, reading.instance.states
    if reading.usage is not None and reading.capacities is not None:
        require(len(plan) == instance.n_customers, "the plan has the wrong length")
        used = instance.only(plan[instance.customers] == instance.sites)
        loads = np.zeros(len(states), np.int64)
        np.add.at(loads, used.sites, reading.usage[used.sites, used.customers])
        require((loads <= reading.capacities).all(), "the plan passes a capacity")
        require(len(used.costs) == len(plan), "the plan has a pair that is not allowed")
        return total(used.costs)
    limits, flows = reading.limits, None
    if limits and limits.capacities is not None:
        mask, flows = np.split(as_floats(plan), [len(states)])
        plan = np.where(np.isin(mask, (0, 1)), mask, FREE).astype(np.int64)
    require(len(plan) == len(states) and np.isin(plan, (0, 1)).all(), "the plan is not valid")
    require(((states == FREE) | (states == plan)).all(), "the plan ignores a forced site")
    require(instance.counts(plan), "the plan opens too many sites, or too few")
    require(not limits or limits.keeps_rules(plan == 1), "the plan breaks a rule")
    if limits and flows is not None:
        return cost_of_flows(instance, limits, plan == 1, flows)
    require((cost := instance.floor(plan)) < NO_PLAN, "the plan leaves a customer unserved")
    return amount(instance.cheapest_at(plan == 1).max()) if reading.kind == "p-center" else cost
