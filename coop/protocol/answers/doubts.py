"""Doubts: the warnings about a reading after which the answer may be to another question."""

from collections.abc import Iterable

_KEY = "_doubts"


class Notice(str):
    """A warning that leaves no doubt, since the evidence or a flag settles what it tells of.

    Every other warning of a reader is a doubt, so that none is overlooked by default.
    """

    __slots__ = ()


def doubts_among(warnings: Iterable[str]) -> list[str]:
    return [*dict.fromkeys(each for each in warnings if not isinstance(each, Notice))]


def attach_doubts(problem: object, doubts: Iterable[str]) -> None:
    """Keep doubts on a new problem of any family, for its results to repeat."""
    if kept := tuple(doubts):
        vars(problem)[_KEY] = kept


def doubts_of(problem: object) -> tuple[str, ...]:
    return getattr(problem, _KEY, ())
