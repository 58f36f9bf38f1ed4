"""How kernels write their steps into a certificate.

A bound goes on record with its multipliers rounded to a grid. The search evaluates the rounded ones
itself, and goes on from that bound, so it never relies on more than a verifier will find.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coop.protocol.data.arrays import Floats, Ints
from coop.protocol.wire.certificate import Step
from coop.search.jit.kernels import record, routine

_FULL = 1 << 20  # bytes
_LONGEST_NUMBER = 9  # bytes
# Rounding may cost a node that stays open this share of its gap.
_OPEN_NODE_LOSS = 0.05
# Coarse grids take less room. So the boldness creeps up with each pruning, and falls back when
# rounding spoils one, which is then tried on a grid so many times finer.
_BOLDER, _WARIER, _LEAST_BOLDNESS, _REFINEMENT = 1.01, 0.85, 1e-6, 16


class WriterState:
    on: bool
    is_whole: bool  # Are all costs integers?
    terms: int  # the most that a solution's cost has
    bits: int  # that the sizes in a bound may take, in ticks
    factor: float  # A multiplier is its offset plus this times the kernels' own.
    offset: float  # the sum of the offsets
    fixed_size: float  # the sizes of the offsets and of the negative costs
    spacing: float  # wanted of the grid, in the kernels' scale
    boldness: float  # the spacing for each unit of bound that may be lost
    scale: int  # A tick is 2**-scale, and the grid's points are 2**shift ticks apart.
    shift: int
    last_scale: int
    has_last: bool  # Does the verifier have the last multipliers?
    length: int  # of the data


class ProofWriter(NamedTuple):
    state: WriterState
    data: NDArray[np.uint8]
    offsets: Floats
    points: Ints  # the multipliers on the grid
    last: Ints  # the ones written last, in ticks


def no_writer() -> ProofWriter:
    """A writer that is switched off, for a search without a certificate."""
    none = np.zeros(0, np.int64)
    return ProofWriter(record(WriterState), np.zeros(0, np.uint8), np.zeros(0), none, none)


def new_writer(
    offsets: Floats, factor: float, negatives: float, is_whole: bool, sites: int, fixings: int
) -> ProofWriter:
    """A writer for bounds with one multiplier for each offset, and at most so many `fixings`."""
    count = len(offsets)
    state = record(
        WriterState,
        on=True,
        is_whole=is_whole,
        terms=count + sites,
        bits=min(50, 57 - (sites + 2).bit_length()),
        factor=factor,
        offset=math.fsum(offsets.tolist()),
        fixed_size=np.abs(offsets).sum() + negatives,
        boldness=1 / math.sqrt(count + 1),
    )
    data = np.empty(_FULL + _LONGEST_NUMBER * (count + fixings + 100), np.uint8)
    return ProofWriter(
        state, data, offsets.copy(), np.zeros(count, np.int64), np.zeros(count, np.int64)
    )


@routine
def is_full(writer: ProofWriter) -> bool:
    """Must the data be taken out? If not, one more node fits."""
    return writer.state.length >= _FULL


@routine
def aim(writer: ProofWriter, bound: float, cutoff: float, floor: float) -> None:
    """Set the grid's spacing at which a bound should keep its use: to prune, or to be near that."""
    state = writer.state
    if bound > cutoff:
        state.spacing = state.boldness * (bound - cutoff)
        state.boldness = min(_BOLDER * state.boldness, 1.0)
    else:
        gap = max(min(cutoff - bound, bound - floor), 0.0)
        state.spacing = state.boldness * _OPEN_NODE_LOSS * gap


@routine
def refine(writer: ProofWriter) -> bool:
    """Ask for a finer grid, after rounding has cost a node its pruning. Is there one?"""
    writer.state.boldness = max(_WARIER * writer.state.boldness, _LEAST_BOLDNESS)
    writer.state.spacing = min(writer.state.spacing, spacing_of(writer.state)) / _REFINEMENT
    return writer.state.shift > 0


@routine
def lay_grid(writer: ProofWriter, multipliers: Floats, cutoff: float) -> float:
    """Choose the grid's scale and shift. Returns by how much a verifier's bound may be lower."""
    state, size = writer.state, 0.0
    for multiplier in multipliers:
        size += abs(multiplier)
    size = state.fixed_size + state.factor * max(size, abs(cutoff))
    # Few scales, since a verifier rounds all costs anew for each.
    state.scale = min((state.bits - math.frexp(size)[1]) // 4 * 4, 1000)
    ticks = math.ldexp(state.spacing * state.factor, int(state.scale))
    state.shift = math.frexp(min(max(ticks, 1.0), 2.0 ** (state.bits - 24)))[1] - 1
    if state.is_whole and state.scale >= 0:
        return 0.0
    return 2 * state.terms * math.ldexp(1.0, -int(state.scale)) / state.factor


@routine
def spacing_of(state: WriterState) -> float:
    return math.ldexp(1.0, int(state.shift - state.scale)) / state.factor


@routine
def on_grid(writer: ProofWriter, place: int, multiplier: float, spacing: float) -> float:
    """A multiplier's position on the grid, which may lie between two points."""
    return float((multiplier + writer.offsets[place] / writer.state.factor) / spacing)


@routine
def set_point(writer: ProofWriter, place: int, point: float, spacing: float) -> float:
    """Put a multiplier at a point of the grid, and return its value there."""
    writer.points[place] = int(point)
    return float(point * spacing - writer.offsets[place] / writer.state.factor)


@routine
def last_point(writer: ProofWriter, place: int) -> int:
    """The point that takes least room to write."""
    return int(writer.last[place] >> writer.state.shift) if _keeps_last(writer.state) else 0


@routine
def _keeps_last(state: WriterState) -> bool:
    return state.has_last and state.scale == state.last_scale


@routine
def begin_record(writer: ProofWriter, step: Step, length: int, slot: int) -> None:
    """Write the head of a step, which `length` numbers must follow."""
    put(writer, step.value)
    put(writer, length + 1)
    put(writer, slot)


@routine
def write_step(writer: ProofWriter, step: Step, slot: int, numbers: tuple[int, ...]) -> None:
    if writer.state.on:
        begin_record(writer, step, len(numbers), slot)
        for number in numbers:
            put(writer, number)


@routine
def write_plain(writer: ProofWriter, slot: int) -> None:
    """Record that a node has no solution, or a single one."""
    if writer.state.on:
        begin_record(writer, Step.PLAIN, 0, slot)


@routine
def begin_bound(writer: ProofWriter, slot: int, fixings: int) -> None:
    """Write a bound's points, as changes from the last ones. So many fixings must follow."""
    state = writer.state
    begin_record(writer, Step.BOUND, 3 + len(writer.points) + fixings, slot)
    put(writer, state.scale)
    put(writer, state.shift)
    put(writer, int(_keeps_last(state)))
    for place in range(len(writer.points)):
        put(writer, writer.points[place] - last_point(writer, place))
        writer.last[place] = writer.points[place] << state.shift
    state.has_last, state.last_scale = True, state.scale


@routine
def put(writer: ProofWriter, number: int) -> None:
    """Append a number, as a zigzag varint."""
    rest, end = (number << 1) ^ (number >> 63), writer.state.length
    while rest > 127:
        writer.data[end], rest, end = rest & 127 | 128, rest >> 7, end + 1
    writer.data[end], writer.state.length = rest, end + 1
