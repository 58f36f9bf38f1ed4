"""Two formats of points with demands, each served by a single site: pmedcap and Coursera's."""

import numpy as np

from coop.families.location.distances.tables import Distances
from coop.families.location.model.problem import FacilityLocation
from coop.inputs.reader import Document
from coop.inputs.words import Words, as_rows
from coop.protocol.data.arrays import Floats, Ints
from coop.protocol.errors import InputError

# How many words their first lines have. Nothing else tells them from OR-Library's other files.
_LAYOUTS = {
    (2, 3, 4): "pmedcap",
    (1, 2, 3): "pmedcap",
    (2, 4, 3): "coursera",
    (2, 4, 4): "coursera",
}


def recognise(document: Document) -> str | None:
    text = document.text
    lines = [line.split() for line in text[:1000].splitlines() if line.strip()]
    format = _LAYOUTS.get(tuple(map(len, lines[:3])))  # type: ignore[arg-type]
    if format is None or (numbers := document.numbers) is None:
        return None
    if format == "coursera":
        last_line = text[-200:].strip().rpartition("\n")[2].split()
        fits = (
            len(numbers) == 2 + 4 * float(numbers[0]) + 3 * float(numbers[1])
            and len(last_line) == 3
        )
        return format if fits else None
    several = len(lines[0]) == 1
    size = 5 + 4 * float(numbers[2 + several])
    fits = len(numbers) > size if several else len(numbers) == size
    return format if fits and numbers[5 + several] == 1 else None


def read_coursera(text: str) -> FacilityLocation:
    """The cost is the distance, whatever the demand."""
    words = Words(text)
    sites, customers = words.count("the number of sites"), words.count("the number of customers")
    numbers = words.remaining_numbers()
    depots = as_rows(words, numbers[: 4 * sites], sites, 4, "site")
    if (extra := len(numbers) - 4 * sites - 3 * customers) > 0:
        words.fail(
            f"{extra} more numbers after the header's {customers} customers", len(numbers) - extra
        )
    homes = as_rows(words, numbers[4 * sites :], customers, 3, "customer")
    _check(words, numbers, amounts=np.r_[1 : 4 * sites : 4, 4 * sites : len(numbers) : 3])
    distances = Distances(homes[:, 1:], depots[:, 2:])
    return FacilityLocation(
        depots[:, 0], distances, capacities=depots[:, 1], demands=homes[:, 0], single_source=True
    )


def read_pmedcap(text: str, instance: int | None) -> FacilityLocation:
    """The cost is the distance rounded down, whatever the demand."""
    words = Words(text)
    count = words.count("the number of instances") if len(words.first_line()) == 1 else 1
    if not 1 <= (1 if instance is None and count == 1 else instance or 0) <= count:
        raise InputError(f"give --instance N, from 1 to {count}: the file holds that many")
    for number in range(1, (instance or 1) + 1):
        words.number(f"the number of instance {number}")
        words.number(f"the best value of instance {number}")
        points, p = words.count("the number of points"), words.count("p")
        if (capacity := words.number("the capacity")) < 0:
            words.fail("the capacity is negative")
        if number < (instance or 1):
            for _ in range(4 * points):
                words.word(f"a point of instance {number}")
    numbers = words.remaining_numbers()
    rows = as_rows(words, numbers if number == count else numbers[: 4 * points], points, 4, "point")
    _check(words, rows.ravel(), amounts=np.r_[3 : rows.size : 4])
    distances = Distances(rows[:, 1:3], distance="floor")
    return FacilityLocation(
        0,
        distances,
        min_open=p,
        max_open=p,
        capacities=capacity,
        demands=rows[:, 3],
        single_source=True,
    )


def _check(words: Words, numbers: Floats, amounts: Ints) -> None:
    words.refuse_huge(numbers)
    for index in amounts[numbers[amounts] < 0][:1].tolist():
        words.fail("a capacity or a demand is negative", index)
