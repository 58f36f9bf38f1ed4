"""One solve, alone or as one of several, as rows of tables."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from coop.protocol.answers.answer import Answer, Record
from coop.protocol.answers.result import Result

_FIGURES = ("sense", "status", "stop_reason", "objective", "bound", "gap")


class Outcome(NamedTuple):
    result: Result
    answer: Answer
    plan: int | None = None  # its rank among alternatives

    def keyed(self, rows: list[Record]) -> list[Record]:
        """The rows with a first column, plan or p, that tells them from other outcomes' rows."""
        key = {"plan": self.plan} if self.plan else {"p": self.result.p}
        return rows if None in key.values() else [key | row for row in rows]


def summaries(outcomes: Sequence[Outcome]) -> list[Record]:
    rows = []
    for outcome in outcomes:
        result = outcome.result.to_dict()
        row = {"problem": result["problem"], **result["terms"]} | {k: result[k] for k in _FIGURES}
        said = dict.fromkeys([result["reason"], *result["doubts"], *result["warnings"]])
        remarks = "; ".join(filter(None, said)) or None
        rest = {"seconds": result["seconds"], "remarks": remarks}
        rows += outcome.keyed([row | outcome.answer.figures | rest])
    return rows


def keys_of(rows: Iterable[Record]) -> list[str]:
    return list(dict.fromkeys(key for row in rows for key in row))
