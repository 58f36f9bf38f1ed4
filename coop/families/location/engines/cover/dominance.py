"""Row and column dominance: drops the customers and sites of a covering that cannot matter.

A customer is covered anyway if it has all the sites of another. A site is not needed if another
has all its customers. A site must open if it is some customer's only one.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coop.families.location.engines.cover.pattern import Pattern, restricted
from coop.protocol.data.arrays import CLOSED, FREE, OPEN, Bools, Fixings, Indices
from coop.protocol.deadline import Resumable
from coop.search.incumbent import Meter
from coop.search.jit.kernels import kernel, routine, signed

_MOST_ROUNDS = 30  # Each closed site can allow another round, so a chain of them is cut short.
_MOST_BITS = 1 << 26  # in a table of customers by sites. A larger covering is left as it is.
# The work of a round. Each set is held against all others, many to a word.
_OPERATIONS_PER_PAIR, _OPERATIONS_PER_SET, _SETS_PER_OPERATION = 20, 50, 30
_ROUND_OPERATIONS = 20_000
Words = NDArray[np.int64]


class Sets(NamedTuple):
    """Each customer's sites, or each site's customers."""

    starts: Indices
    members: Indices
    bits: Words  # [set, word]: the members again
    alive: Words  # a bit for each set that still matters
    live: Indices  # scratch: some members of one set


def simplified(
    pattern: Pattern, fixed: Fixings, meter: Meter, fix_sites: bool = True
) -> Resumable[Pattern | None]:
    """The residual covering after all three reductions; None if a customer has no site."""
    rest = yield from undominated(pattern, fixed, meter, fix_sites)
    return with_only_sites_open(rest, fixed) if rest and fix_sites else rest


def with_only_sites_open(pattern: Pattern, fixed: Fixings) -> Pattern | None:
    """Open each site that is some customer's only one, and return the residual covering."""
    if not (only := pattern.site_starts[:-1][np.diff(pattern.site_starts) == 1]).size:
        return pattern
    fixed[pattern.sites[only]] = OPEN
    return restricted(pattern, fixed)


def undominated(
    pattern: Pattern, fixed: Fixings, meter: Meter, fix_sites: bool = True
) -> Resumable[Pattern | None]:
    """Drop dominated customers and, with `fix_sites`, close dominated sites in `fixed`."""
    if (rest := restricted(pattern, fixed)) is None:
        return None
    counts = len(rest.site_starts) - 1, len(fixed)
    if counts[0] * counts[1] > _MOST_BITS:
        return rest
    customers = _new_sets(rest.site_starts, rest.sites, np.ones(counts[0], np.bool_), counts[1])
    sites = _new_sets(rest.customer_starts, rest.customers, fixed == FREE, counts[0])
    work = len(rest.sites) * _OPERATIONS_PER_PAIR
    work += sum(count * (count // _SETS_PER_OPERATION + _OPERATIONS_PER_SET) for count in counts)
    for _ in range(_MOST_ROUNDS if fix_sites else 1):
        dropped = _drop_sets(customers, sites, fixed, fix_sites)
        yield from meter.spend(work := 2 * work // 3 + _ROUND_OPERATIONS)  # Fewer sets are left.
        if not dropped:
            break
    needy = np.unpackbits(customers.alive.view(np.uint8), count=counts[0], bitorder="little")
    return restricted(rest, fixed, needy.view(np.bool_))


def _new_sets(starts: Indices, members: Indices, alive: Bools, width: int) -> Sets:
    flags = np.packbits(np.pad(alive, (0, -len(alive) % 64)), bitorder="little").view(np.int64)
    bits = np.zeros((len(alive), -(-width // 64)), np.int64)
    _set_bits(sets := Sets(starts, members, bits, flags, np.zeros(width, np.uint32)))
    return sets


@kernel
def _set_bits(sets: Sets) -> None:
    for row in range(len(sets.bits)):
        for member in sets.members[sets.starts[row] : sets.starts[row + 1]]:
            sets.bits[row, signed(member) >> 6] |= 1 << (signed(member) & 63)


@kernel
def _drop_sets(customers: Sets, sites: Sets, fixed: Fixings, fix_sites: bool) -> bool:
    """Drop dominated customers and then sites, in one round. Were any sites dropped?"""
    dropped = False
    for customer in range(len(customers.bits)):
        if _is_alive(customers, customer):
            members = customers.live[: _list_live(customers, sites, customer)]
            for word in range(len(customers.alive)):
                customers.alive[word] &= ~_supersets(customers, sites, customer, members, word)
    for site in range(len(sites.bits) * fix_sites):
        if _is_alive(sites, site):
            members = sites.live[: _list_live(sites, customers, site)]
            outdone, word = len(members) == 0, 0
            while not outdone and word < len(sites.alive):
                outdone, word = _supersets(sites, customers, site, members, word) != 0, word + 1
            if outdone:
                _strike(sites.alive, site)
                fixed[site], dropped = CLOSED, True
    return dropped


@routine
def _list_live(own: Sets, opposite: Sets, row: int) -> int:
    """List in `own.live` the members of a set that still matter, and return their number."""
    count = 0
    for member in own.members[own.starts[row] : own.starts[row + 1]]:
        own.live[count] = member
        count += _is_alive(opposite, signed(member))
    return count


@routine
def _supersets(own: Sets, opposite: Sets, row: int, members: Indices, word: int) -> int:
    """Among the 64 sets of one word, the other live ones that have all these members."""
    found = signed(own.alive[word]) & ~((word == row >> 6) << (row & 63))
    for member in members:
        if found == 0:
            break
        found &= opposite.bits[member, word]
    return found


@routine
def _is_alive(sets: Sets, row: int) -> bool:
    return bool(sets.alive[row >> 6] >> (row & 63) & 1)


@routine
def _strike(words: Words, row: int) -> None:
    words[row >> 6] &= ~(1 << (row & 63))
