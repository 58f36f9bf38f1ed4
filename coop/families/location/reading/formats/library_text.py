"""The text formats of four sets of instances: OR-Library's pmed, scp and pmedcap, and Coursera's.

The last two hold points with demands, each of which is served by a single site.
"""

import numpy as np

from coop.families.location.distances.tables import Distances, SparseTable, blocks
from coop.families.location.model.problem import FacilityLocation
from coop.inputs.reader import Document
from coop.inputs.words import Words, as_rows, check_header_fits
from coop.protocol.data.arrays import Floats, Ints
from coop.protocol.data.checks import LARGEST
from coop.protocol.deadline import check_deadline
from coop.protocol.errors import InputError

# How many words the first lines have. Nothing else tells these two from OR-Library's other files.
_LAYOUTS = {
    (2, 3, 4): "pmedcap",
    (1, 2, 3): "pmedcap",
    (2, 4, 3): "coursera",
    (2, 4, 4): "coursera",
}
_HEAD, _TAIL = 1000, 200  # characters, which are enough for the first three lines and for the last


def recognise_by_lines(document: Document) -> str | None:
    """Which of "pmedcap" and "coursera" a file is, by its lines and length; None for neither."""
    text = document.text
    lines = [line.split() for line in text[:_HEAD].splitlines() if line.strip()]
    format = _LAYOUTS.get(tuple(map(len, lines[:3])))  # type: ignore[arg-type]
    if format is None or (numbers := document.numbers) is None:
        return None
    if format == "coursera":
        last_line = text[-_TAIL:].strip().rpartition("\n")[2].split()
        fits = (
            len(numbers) == 2 + 4 * float(numbers[0]) + 3 * float(numbers[1])
            and len(last_line) == 3
        )
        return format if fits else None
    several = len(lines[0]) == 1
    size = 5 + 4 * float(numbers[2 + several])
    fits = len(numbers) > size if several else len(numbers) == size
    return format if fits and numbers[5 + several] == 1 else None


def fits_scp(numbers: Floats | None) -> bool:
    """Are these the numbers of an scp file, where each row's count leads to the next row?"""
    if numbers is None or len(numbers) < 5 or not all(map(float.is_integer, numbers[:2].tolist())):
        return False
    rows, columns = map(int, numbers[:2])
    if min(rows, columns) < 1:
        return False
    starts, lists = _row_starts(numbers[2:], rows, columns), numbers[2 + columns :]
    complete = len(starts) == rows + 1 and starts[-1] == len(numbers) - 2
    return complete and bool(((lists == np.rint(lists)) & (lists >= 0) & (lists <= columns)).all())


def read_pmed(text: str) -> FacilityLocation:
    """Read a p-median graph: each vertex is a customer and a site, at shortest-path distances."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    words = Words(text)
    vertices = words.count("the number of vertices")
    check_header_fits(words, vertices, vertices)
    edge_count, p = words.count("the number of edges"), words.count("p")
    edges = as_rows(words, words.remaining_numbers(), edge_count, 3, "edge")
    wrong = ~((edges >= 0) & (edges <= LARGEST))
    wrong[:, :2] = ~np.isin(edges[:, :2], np.arange(1, vertices + 1))
    if wrong.any():
        index = int(wrong.argmax())
        wanted = "a length from 0" if index % 3 == 2 else f"a vertex from 1 to {vertices}"
        words.fail(f"expected {wanted}, found {edges.flat[index]:g}", index)

    # Where an edge repeats, in either direction, the last one counts.
    ends, lengths = np.sort(edges[::-1, :2], axis=1).astype(np.int32) - 1, edges[::-1, 2]
    ends, last = np.unique(ends, axis=0, return_index=True)
    graph = csr_array((lengths[last], tuple(ends.T)), shape=(vertices, vertices))
    distances = np.empty((vertices, vertices))
    for sources in blocks(np.arange(vertices), vertices + edge_count // 8):
        if sources[0]:
            check_deadline()
        distances[sources] = dijkstra(graph, directed=False, indices=sources)
    return FacilityLocation(0, distances, min_open=p, max_open=p)


def read_scp(text: str) -> FacilityLocation:
    """Read a set covering problem: columns are sites with opening costs, and rows customers."""
    words = Words(text)
    rows, columns = words.count("the number of rows"), words.count("the number of columns")
    numbers = words.remaining_numbers()
    *starts, end = _row_starts(numbers, rows, columns)
    if end > len(numbers) or (end == len(numbers) and len(starts) < rows):
        words.fail_at_end(f"the header promises {columns} costs and {rows} rows")
    if len(starts) < rows:
        words.fail(f"row {len(starts) + 1} must start with a count from 0 to {columns}", end)
    if end < len(numbers):
        words.fail(f"{len(numbers) - end} more numbers after the header's {rows} rows", end)
    words.refuse_huge(numbers)
    entries = np.delete(np.arange(end), np.r_[:columns, starts])
    for index in entries[~np.isin(numbers[entries], np.arange(1, columns + 1))][:1].tolist():
        words.fail(f"expected a column from 1 to {columns}, found {numbers[index]:g}", index)
    owners = np.searchsorted(starts, entries) - 1
    customers, sites = np.divmod(
        np.unique(owners * columns + numbers[entries].astype(np.int64) - 1), columns
    )
    return FacilityLocation(
        numbers[:columns], SparseTable((rows, columns), customers, sites, np.zeros(len(sites)))
    )


def _row_starts(numbers: Floats, rows: int, columns: int) -> list[int]:
    """Where each row of an scp file starts, and where the last one that makes sense ends."""
    starts = [columns]
    while len(starts) <= rows and starts[-1] < len(numbers):
        if not ((count := float(numbers[starts[-1]])).is_integer() and 0 <= count <= columns):
            break
        starts.append(starts[-1] + 1 + int(count))
    return starts


def read_coursera(text: str) -> FacilityLocation:
    """Read a file of Coursera's. A pair's cost is its distance, whatever the demand."""
    words = Words(text)
    sites, customers = words.count("the number of sites"), words.count("the number of customers")
    numbers = words.remaining_numbers()
    depots = as_rows(words, numbers[: 4 * sites], sites, 4, "site")
    if (extra := len(numbers) - 4 * sites - 3 * customers) > 0:
        words.fail(
            f"{extra} more numbers after the header's {customers} customers", len(numbers) - extra
        )
    homes = as_rows(words, numbers[4 * sites :], customers, 3, "customer")
    _check_amounts(words, numbers, amounts=np.r_[1 : 4 * sites : 4, 4 * sites : len(numbers) : 3])
    distances = Distances(homes[:, 1:], depots[:, 2:])
    return FacilityLocation(
        depots[:, 0], distances, capacities=depots[:, 1], demands=homes[:, 0], single_source=True
    )


def read_pmedcap(text: str, instance: int | None) -> FacilityLocation:
    """Read a pmedcap file. A pair's cost is its distance rounded down, whatever the demand."""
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
    _check_amounts(words, rows.ravel(), amounts=np.r_[3 : rows.size : 4])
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


def _check_amounts(words: Words, numbers: Floats, amounts: Ints) -> None:
    words.refuse_huge(numbers)
    for index in amounts[numbers[amounts] < 0][:1].tolist():
        words.fail("a capacity or a demand is negative", index)
