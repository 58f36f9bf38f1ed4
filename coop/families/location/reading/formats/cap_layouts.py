"""Tells OR-Library's cap files from others that hold the same numbers in another order.

The evidence is where the lines break. Where that says little, the sizes of the numbers are asked
too: in the right order, the demands are like one another and unlike the costs.
"""

import itertools
from typing import NamedTuple

import numpy as np

from coop.inputs.words import LineBreaks, Words, line_breaks
from coop.protocol.data.arrays import Floats
from coop.protocol.errors import InputError

_SITES, _DEMANDS = "the capacities and opening costs", "all the demands"
_BY_SITE, _BY_CUSTOMER = "a row of costs per site", "a row of costs per customer"
_DIAZ_FERNANDEZ = _BY_CUSTOMER, _DEMANDS, _SITES  # under a header that has the customers first
_AUTHORS: dict[tuple[str, ...], str] = {
    (_SITES, _DEMANDS, _BY_SITE): "Holmberg's and Yang's",
    (_DEMANDS, _SITES, _BY_SITE): "Avella and Boccia's",
    _DIAZ_FERNANDEZ: "Díaz and Fernández's",
}
_ORDERS = dict.fromkeys(
    [
        *_AUTHORS,
        *itertools.permutations((_SITES, _DEMANDS, _BY_SITE)),
        *itertools.permutations((_SITES, _DEMANDS, _BY_CUSTOMER)),
    ]
)
# Twice the logarithm of a likelihood ratio. By custom 6 is strong evidence and 2 is some.
# The smallest files cannot reach 6, so 2 will do where the lines fit a layout too.
_CLEAR_LEAD, _SOME_LEAD = 6.0, 2.0
_NARROW = 2  # numbers a line. Lines as short as the header fit most layouts by chance.
_ADVICE = (
    "rewrite it as an OR-Library cap file, with each customer's demand before its costs, "
    "which are for that whole demand"
)


class _Layout(NamedTuple):
    """An order of a file's parts, with its sizes. Places count the numbers after the header."""

    order: tuple[str, ...]
    sites: int
    customers: int

    def block(self, part: str) -> range:
        """The places of a part's numbers, in steps of one row."""
        sizes = {_SITES: 2 * self.sites, _DEMANDS: self.customers}
        rows = sizes | {_BY_SITE: self.customers, _BY_CUSTOMER: self.sites}
        lengths = [sizes.get(each, self.sites * self.customers) for each in self.order]
        start = sum(lengths[: (position := self.order.index(part))])
        return range(start, start + lengths[position], rows[part])

    @property
    def costs(self) -> range:
        return self.block(_BY_SITE if _BY_SITE in self.order else _BY_CUSTOMER)

    def fits(self, breaks: LineBreaks) -> bool:
        """Does each row start a line, or else each block a paragraph?"""
        blocks = list(map(self.block, self.order))
        rows, starts = np.concatenate(blocks), [block.start for block in blocks if block.start]
        return bool(np.isin(rows, breaks.lines).all() or np.isin(starts, breaks.paragraphs).all())

    def groups(self) -> list[slice]:
        """The places of the demands, capacities and opening costs. Leading sites come in pairs."""
        demands, first = self.block(_DEMANDS), self.block(_SITES).start
        middle, end = first + self.sites, first + 2 * self.sites
        sites = [slice(first, middle), slice(middle, end)] if first else _pairs(self.sites)
        return [slice(demands.start, demands.stop), *sites]

    def __str__(self) -> str:
        whose = f"that of {_AUTHORS[self.order]} instances" if self.order in _AUTHORS else "another"
        return f"{whose} ({', then '.join(self.order)})"


class _Lines:
    """What the line breaks of a file say."""

    def __init__(self, breaks: LineBreaks, first: int, second: int) -> None:
        self.may_be_cap = breaks.n_words == _count(first, second)
        self.rivals = (
            [_Layout(order, first, second) for order in _ORDERS]
            if self.may_be_cap
            else [_Layout(_DIAZ_FERNANDEZ, second, first)]
        )
        widths = set(np.diff(breaks.lines[breaks.lines >= 2 * first]).tolist())
        # How many numbers a line has, if those after the sites are merely wrapped.
        self.width = widths.pop() if len(widths) == 1 and not breaks.paragraphs.size else None
        is_telling = self.width is None or self.width > _NARROW
        self.fitting = [each for each in self.rivals if is_telling and each.fits(breaks)]
        demands = np.arange(2 * first, breaks.n_words, first + 1)
        self.fit_cap = self.may_be_cap and bool(np.isin(demands, breaks.lines).all())
        has_pairs = bool(np.isin(np.arange(2, 2 * first, 2), breaks.lines).all())
        is_meant = self.width is None or (has_pairs and self.width == first + 1)
        self.show_cap = self.fit_cap and is_meant and not self.fitting


def doubts_about_cap(text: str) -> list[str]:
    """Doubts about a file that is taken for cap unasked. InputError if it shows another layout."""
    words = Words(text := text.partition("\0")[0])  # Holmberg's files end in stray bytes.
    try:
        first, second = words.count("a size"), words.count("a size")
        breaks = line_breaks(text, skipped=2)
        if breaks.n_words not in (_count(first, second), _count(second, first)):
            return []
        if (lines := _Lines(breaks, first, second)).show_cap:
            return []
        numbers = words.remaining_numbers()
    except InputError:
        return []  # The reader names such faults, and only cap has the word `capacity`.
    if lines.may_be_cap:
        return _weighed(lines, _leads(lines.rivals, numbers))
    for layout in lines.fitting:
        raise InputError(f"its layout seems to be {layout}, which coop does not read: {_ADVICE}")
    return []


def _weighed(lines: _Lines, leads: dict[_Layout, float]) -> list[str]:
    """Doubt or refuse a file, by what its lines and the sizes of its numbers say together."""
    likeliest = max(lines.rivals, key=leads.__getitem__)
    fitting = max(lines.fitting, key=leads.__getitem__, default=None)
    is_chance = fitting and lines.width is not None and leads[fitting] < -_CLEAR_LEAD
    if fitting and not lines.fit_cap and not is_chance:
        is_meant = lines.width in (None, fitting.costs.step)
        if is_meant or leads[fitting] > _CLEAR_LEAD:
            raise InputError(
                f"its layout seems to be {fitting if is_meant else likeliest}, which coop does "
                f"not read: {_ADVICE}. Only if it is such a file already, give --format cap"
            )
        return [_doubt(fitting)]
    if fitting and leads[fitting] > _SOME_LEAD:
        return [_doubt(fitting)]
    return [_doubt(likeliest)] if leads[likeliest] > _CLEAR_LEAD else []


def _doubt(layout: _Layout) -> str:
    return (
        "it is read as an OR-Library cap file, with each customer's demand before its costs, "
        f"but its layout may be {layout}. If it is such a cap file, give --format cap"
    )


def _count(sites: int, customers: int) -> int:
    return 2 * sites + customers * (sites + 1)


def _pairs(sites: int) -> list[slice]:
    return [slice(0, 2 * sites, 2), slice(1, 2 * sites, 2)]


def _leads(rivals: list[_Layout], numbers: Floats) -> dict[_Layout, float]:
    """By how much each rival is likelier than cap, if each kind of number has normal ranks."""
    _, which, counts = np.unique(numbers, return_inverse=True, return_counts=True)
    ranks = (counts.cumsum() - counts / 2)[which]  # Ties share theirs.
    ranks = (ranks - ranks.mean()) / (ranks.std() or 1)
    of_all = np.array([len(ranks), 0, ranks @ ranks])

    def likelihood(groups: list[slice]) -> float:
        moments = np.array([(len(r := ranks[each]), r.sum(), r @ r) for each in groups])
        sizes, sums, squares = np.vstack([moments, of_all - moments.sum(axis=0)]).T
        # Each kind gets one more number of the overall spread, so that no variance is 0.
        return -float(sizes @ np.log((squares - sums**2 / sizes + 1) / sizes))

    sites = rivals[0].sites
    of_cap = likelihood([slice(2 * sites, None, sites + 1), *_pairs(sites)])
    return {each: likelihood(each.groups()) - of_cap for each in rivals}
