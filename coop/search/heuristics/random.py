"""Lehmer's random number generator. Each agent has its own, unlike with numba's global one."""

from typing import Protocol

from coop.search.jit.kernels import routine

RANDOM_MODULUS = 2**31 - 1
_MULTIPLIER = 48271  # that of MINSTD


class Seeded(Protocol):
    random: int  # from 1, and below the modulus


@routine
def draw(state: Seeded, below: int) -> int:
    """A random integer from 0 up to, and without, `below`."""
    state.random = state.random * _MULTIPLIER % RANDOM_MODULUS
    return state.random % below
