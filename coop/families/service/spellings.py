"""Ids that are spelt so much alike that they may be one."""

import difflib
import itertools
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from coop.inputs.sheets.sheet import quoted
from coop.inputs.tables.members import Members
from coop.inputs.tables.view import View
from coop.protocol.data.arrays import Array
from coop.protocol.wording import counted

# Punctuation tells ids apart only between digits, and leading zeros never do.
_NOISE = re.compile(r"(?<!\d)[\W_]+|[\W_]+(?!\d)|(?<![\d.])0+(?=\d)|\.0+$")
_MOST_NAMES = 100_000  # that are compared
_MOST_RARE = 50  # ids that lack pairs. More show a sparse table, and not a slip.
# How alike two spellings are, from 0 to 1: enough to ask, and as after one slip in five letters.
_ALIKE, _ONE_SLIP = 0.7, 0.8


def _plain(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name).casefold()
    if not letters.isascii():
        letters = "".join(char for char in letters if not "\u0300" <= char <= "\u036f")
    return "-" * name.startswith("-") + _NOISE.sub("", letters)


def twins(members: Members) -> Iterator[str]:
    """A doubt about ids that differ only in case, accents, width, punctuation or leading zeros."""
    groups = defaultdict(list)
    for name in (members.names or [])[:_MOST_NAMES]:
        groups[_plain(name)].append(name)
    found = [group for key, group in groups.items() if len(group) > 1 and _tells(key)]
    more = f" (and {counted(len(found) - 1, 'more such pair')})" * (len(found) > 1)
    if found:
        yield _slightly(members, f"{quoted(found[0][0])} and {quoted(found[0][1])}{more}")


def _tells(key: str) -> bool:
    """Is this a spelling, unlike single letters such as a and A, which are symbols?"""
    return len(key) > 1 or key.isdigit()


def mistyped(view: View, members: Members, own: Array, partners: Array) -> Iterator[str]:
    """Doubts about two like ids, each with just the pairs that the other lacks."""
    names, counts = members.names or [], np.bincount(own)
    lacking = np.flatnonzero(counts < counts.max())
    if len(lacking) > min(_MOST_RARE, len(counts) / 2 + 1):
        return
    for one, other in itertools.combinations(lacking.tolist(), 2):
        short, long = sorted((_plain(names[one]), _plain(names[other])), key=len)
        likeness = difflib.SequenceMatcher(None, short, long).ratio()
        alike = likeness >= _ALIKE or (len(short) > 3 and short in long)
        fit = alike and counts[one] + counts[other] == counts.max()
        if fit and not np.isin(partners[own == one], partners[own == other]).any():
            both = f"{quoted(names[one])} and {quoted(names[other])}"
            one_row_is_off = len(lacking) == 2 and counts.min() == 1 and counts.max() > 2
            if (
                one_row_is_off
                and likeness >= _ONE_SLIP
                and _marks(names[one]) == _marks(names[other])
            ):
                view.sheet.fail(
                    f"{members.noun}s {both} differ only slightly, and each has just the pairs "
                    "that the other lacks: spell them alike if they are one; if they are two, add "
                    "a missing pair with the cost inf"
                )
            if short != long:  # Those are twins.
                yield _slightly(members, both)


def _marks(name: str) -> list[str]:
    """The numbers and single letters by which names such as Depot 2 and Depot B are told apart."""
    return re.findall(r"\d+|\b\w\b", name.casefold())


def _slightly(members: Members, both: str) -> str:
    return f"{members.noun}s {both} differ only slightly, but are taken to be two"
