"""Lehmer's generator. Each agent has its own, which numba's global one would not allow."""

from typing import Protocol

from coop.search.jit.kernels import routine

RANDOM_MODULUS = 2**31 - 1


class Seeded(Protocol):
    random: int  # from 1, and below the modulus


@routine
def draw(state: Seeded, below: int) -> int:
    state.random = state.random * 48271 % RANDOM_MODULUS
    return state.random % below
