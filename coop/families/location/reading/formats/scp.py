"""OR-Library set covering: columns are sites with opening costs, and rows their customers."""

import numpy as np

from coop.families.location.distances.tables import SparseTable
from coop.families.location.model.problem import FacilityLocation
from coop.inputs.words import Words
from coop.protocol.data.arrays import Floats


def fits(numbers: Floats | None) -> bool:
    """Does each row's count lead to the next, and the last to the end?"""
    if numbers is None or len(numbers) < 5 or not all(map(float.is_integer, numbers[:2].tolist())):
        return False
    rows, columns = map(int, numbers[:2])
    if min(rows, columns) < 1:
        return False
    starts, lists = _row_starts(numbers[2:], rows, columns), numbers[2 + columns :]
    complete = len(starts) == rows + 1 and starts[-1] == len(numbers) - 2
    return complete and bool(((lists == np.rint(lists)) & (lists >= 0) & (lists <= columns)).all())


def read_scp(text: str) -> FacilityLocation:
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
    """And the end of the last row that makes sense."""
    starts = [columns]
    while len(starts) <= rows and starts[-1] < len(numbers):
        if not ((count := float(numbers[starts[-1]])).is_integer() and 0 <= count <= columns):
            break
        starts.append(starts[-1] + 1 + int(count))
    return starts
