"""One solve, alone or of one p in a sweep, as rows of tables."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from coop.protocol.answer import Answer, Record
from coop.protocol.result import Result

_FIGURES = ("sense", "status", "stop_reason", "objective", "bound", "gap")


class Outcome(NamedTuple):
    result: Result
    answer: Answer

    def with_p(self, rows: list[Record]) -> list[Record]:
        return rows if self.result.p is None else [{"p": self.result.p} | row for row in rows]


def summaries(outcomes: Sequence[Outcome]) -> list[Record]:
    rows = []
    for outcome in outcomes:
        result = outcome.result.to_dict()
        row = {"problem": result["problem"], **result["terms"]} | {k: result[k] for k in _FIGURES}
        remarks = "; ".join(filter(None, [result["reason"], *result["warnings"]])) or None
        rest = {"seconds": result["seconds"], "remarks": remarks}
        rows += outcome.with_p([row | outcome.answer.figures | rest])
    return rows


def keys_of(rows: Iterable[Record]) -> list[str]:
    return list(dict.fromkeys(key for row in rows for key in row))
