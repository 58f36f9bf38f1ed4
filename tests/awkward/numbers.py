"""Awkward numbers, as exact fractions: huge beside tiny, exact fits, zeros and big-M costs."""

import math
from fractions import Fraction

import numpy as np

_exactly = np.frompyfunc(Fraction, 1, 1)


def exact(values):
    """An array of fractions."""
    return _exactly(np.asarray(values).astype(object))


def floats(values):
    """As a user would pass them."""
    return np.asarray(values).astype(np.float64)


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def amounts(rng, *shape):
    """Sizes or demands, from 0 to 1e12."""
    digits = exact(rng.integers(1, pick(rng, [4, 10, 100]), shape))
    powers = rng.choice(rng.integers(-6, 11, pick(rng, [2, 3, 8])), shape)
    scattered = digits * exact(np.full(shape, 10)) ** powers.astype(object)
    values = pick(
        rng,
        [
            digits,
            digits / pick(rng, [10, 3]),
            exact(rng.integers(10**4, 10**5, shape)),
            digits * 10 ** powers.clip(0).astype(object),
            *[scattered] * 3,
            scattered * exact(rng.random(shape)),
        ],
    )
    return values * (rng.random(shape) >= pick(rng, [0, 0, 0.2]))


def capacities(rng, loads):
    """Most are exactly full with these loads. Others have room to spare, or just too little."""
    whole = all(Fraction(load).denominator == 1 for load in loads)
    short = Fraction(1, 10 ** int(rng.integers(3, 9)))

    def capacity(load):
        nearly = max(load - 1, 0) if whole else load * (1 - short)
        return pick(rng, [*[load] * 6, nearly, 2 * load, load + pick(rng, loads), sum(loads)])

    return exact([capacity(load) for load in loads])


def cost_drawer(rng, negative=True):
    """A function from a shape to costs, so that all those of one instance are of one kind."""
    kind, big = rng.integers(10), 10.0 ** pick(rng, [9, 12, 12, 14, 20])
    powers = rng.integers(-6, 13, pick(rng, [2, 4, 19]))
    base, least = 10.0 ** rng.integers(7, 14), -4 * (negative and rng.random() < 0.2)

    def draw(*shape):
        digits, magnitudes = rng.integers(least, 10, shape) * 1.0, 10.0 ** rng.choice(powers, shape)
        rare = rng.random(shape) < 0.25
        return [
            0 * digits + 0.0,
            digits,
            np.where(rare, big, digits),
            np.where(rare, big, digits / 10),
            base + digits,
            np.where(rare, big, base * (rng.random(shape) < 0.5) + digits),
            digits * magnitudes,
            digits * np.maximum(magnitudes, 1),
            digits * magnitudes * rng.random(shape),
            base * (1 + 1e-6 * rng.random(shape)),
        ][kind]

    return draw


def forbidding(rng, costs):
    return np.where(rng.random(costs.shape) < pick(rng, [0, 0, 0.2]), math.inf, costs)


def are_whole(*arrays):
    return all(np.array_equal(each, np.rint(each)) for each in map(floats, arrays))
