"""The text format of the two-stage capacitated instances: plants, sites and customers.

After their three counts come the demands; each plant's capacity and opening cost; a row of costs to
the sites for each plant; each site's capacity and opening cost; and a row of costs to the
customers for each site. All those costs are per unit.
"""

import numpy as np

from coop.families.location.model.plants import Plants
from coop.families.location.model.problem import FacilityLocation
from coop.inputs.reader import Document
from coop.inputs.words import Words, check_header_fits

_HEAD = 200  # characters, which are enough for the first two lines


def looks_like_two_stage(document: Document) -> bool:
    """Has it three counts, then a demand on a line of its own, and as many numbers as it must?"""
    lines = [len(line.split()) for line in document.text[:_HEAD].splitlines() if line.strip()]
    if lines[:2] != [3, 1] or (numbers := document.numbers) is None:
        return False
    return len(numbers) == 3 + sum(_lengths(*numbers[:3].tolist()))


def read_two_stage(text: str) -> FacilityLocation:
    words = Words(text)
    counts = [words.count(f"the number of {noun}") for noun in ("plants", "sites", "customers")]
    (plants, sites, customers), lengths = counts, _lengths(*counts)
    check_header_fits(words, sites, plants + customers)
    numbers, total = words.remaining_numbers(), sum(lengths)
    if len(numbers) < total:
        words.fail_at_end(f"the header promises {total:,} numbers, but there are {len(numbers):,}")
    if len(numbers) > total:
        words.fail(f"{len(numbers) - total} more numbers than the header promises", total)
    words.refuse_huge(numbers)
    words.refuse(numbers < 0, "expected a number from 0")
    demands, upstream, inbound, own, outbound = np.split(numbers, np.cumsum(lengths)[:-1])
    return FacilityLocation(
        own[1::2],
        outbound.reshape(sites, customers).T,
        weights=demands,
        capacities=own[::2],
        plants=Plants(inbound.reshape(plants, sites).T, upstream[::2], upstream[1::2]),
    )


def _lengths(plants: int, sites: int, customers: int) -> list[int]:
    return [customers, 2 * plants, plants * sites, 2 * sites, sites * customers]
