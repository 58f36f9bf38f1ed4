"""Certificates as lists of records, to tamper with."""

import numpy as np

import coop
from coop.protocol.wire.certificate import MAGIC, STATUSES, Step, as_integers, encoded, framed
from coop.verifier.records import Records


def records_of(path):
    with path.open("rb") as stream:
        return [(Step(kind), numbers.tolist()) for kind, numbers in Records(stream)]


def verified(problem, records, path):
    path.write_bytes(MAGIC + framed(encoded(step, numbers) for step, numbers in records))
    return coop.verify(problem, path)


def claim(status, bound=-1e307, plan=()):
    return Step.CLAIM, [STATUSES.index(status), *as_integers(bound), *plan]


def bound(slot, multipliers, fixings=(), scale=0):
    return Step.BOUND, [slot, scale, 0, 0, *multipliers, *fixings]


def standing_alone(records, customers):
    """Each BOUND with its multipliers in full, so that a change to it changes no other."""
    last, changed = np.zeros(customers, np.int64), []
    for step, numbers in records:
        if step != Step.BOUND:
            changed.append((step, numbers))
            continue
        slot, scale, shift, kept, *rest = numbers
        last = ((last >> shift) * kept + rest[:customers]) << shift
        changed.append(bound(slot, last.tolist(), rest[customers:], scale))
    return changed


def mutated(records, rng):
    """With a few records lost, repeated, moved or invented, or a few numbers changed."""
    records = [(step, list(numbers)) for step, numbers in records]
    for _ in range(rng.integers(1, 4)):
        place, other = rng.integers(len(records), size=2)
        step, numbers = records[place]
        change = rng.integers(8)
        if change == 0 and len(records) > 1:
            del records[place]
        elif change == 1:
            records.insert(other, (step, list(numbers)))
        elif change == 2:
            records.insert(place, (Step(rng.integers(2, 14)), rng.integers(0, 3, 2).tolist()))
        elif change == 3:
            numbers += rng.integers(0, 8, rng.integers(1, 3)).tolist()
        elif change == 4:
            del numbers[-1:]
        elif numbers:
            spot = rng.integers(min(len(numbers), rng.choice([4, 10**6])))
            wild = rng.choice([0, 1, -1, 60, -1000, 2**40, 2**62 - 1, -(2**62)])
            numbers[spot] = int(wild if change == 5 else numbers[spot] + rng.integers(-3, 4))
    return records
