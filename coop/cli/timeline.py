"""A log's records and statistics as lines of text."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from coop.cli.text import number, table
from coop.protocol.data.arrays import FREE
from coop.protocol.wording import counted
from coop.runtime.log.records import End, Header, Improvement, LoggedMessage, Record


def describe(record: Record) -> str | None:
    match record:
        case Header():
            run = "resumed run" if record.resumed else "run"
            transport, version = record.config.get("transport"), record.versions.get("coop")
            return (
                f"{run} of {record.family} {record.fingerprint[:12]} ({transport}, coop {version})"
            )
        case LoggedMessage():
            route = f"{record.sender} -> {record.receiver}"
            notes = [_content(record.type, record.fields)]
            notes += ["(superseded)"] * record.superseded
            notes += [f"(supersedes #{record.supersedes})"] * (record.supersedes is not None)
            start = f"{record.time:9.4f} {'#' + str(record.sequence):>7}"
            return f"{start}  {route:<26} {record.type:<17} {' '.join(notes)}".rstrip()
        case Improvement():
            news = f"new best {number(record.objective)} by {record.finder}"
            return f"{record.time:9.4f} {'*':>7}  {news}"
        case End():
            values = f"objective {number(record.objective)}, bound {number(record.bound)}"
            return (
                f"{record.time:9.4f} {'end':>7}  {record.status} ({record.stop_reason}): {values}"
            )
    return None


def _content(kind: str, fields: Mapping[str, Any]) -> str:
    scope = "" if fields.get("lease") is None else f" in lease {fields['lease']}"
    match kind:
        case "incumbent" | "guiding_solution":
            claim = "" if fields.get("objective") is None else f"{number(fields['objective'])}, "
            solution = fields["solution"]
            if solution.dtype == np.bool_:
                return f"{claim}{np.count_nonzero(solution)} open"
            return f"{claim}{np.count_nonzero(solution != FREE)} assigned"
        case "partial_solution":
            fixed = fields["fixed"]
            return f"{np.count_nonzero(fixed != FREE)} of {len(fixed)} fixed{scope}"
        case "bound":
            return number(fields["value"]) + scope
        case "lease" | "lease_return" if fields["subtrees"]:
            subtrees = counted(fields["subtrees"], "subtree")
            return f"lease {fields['number']}: {subtrees}, bound {number(fields['bound'])}"
        case "lease_return":
            return f"lease {fields['number']}: finished"
        case "cuts":
            return counted(len(fields["limits"]), "cut")
        case "target":
            return number(fields["value"])
        case "recall":
            return f"lease {fields['number']}"
    return str(fields.get("reason", ""))


def statistics_text(stats: Mapping[str, Any]) -> Iterator[str]:
    end = stats["end"]
    yield (describe(End(**end)) or "").strip() if end else "The run has not ended, or was killed."
    sections = {
        "Messages": table(
            ("sender", "type", "sent", "superseded"), [[*row.values()] for row in stats["messages"]]
        ),
        "Incumbents": table(
            ("seconds", "objective", "found by"),
            [
                (round(row["time"], 4), row["objective"], row["finder"])
                for row in stats["incumbents"]
            ],
        ),
        "Primal to dual": table(
            ("until", "moves", "evaluations", "ratio"),
            [
                (round(row["until"], 4), row["moves"], row["evaluations"], _ratio(row))
                for row in stats["ratio"]
            ],
        ),
        "Agents": table(
            ("agent", "steps", "moves", "nodes", "evaluations", "busy s", "idle s"),
            [
                (
                    name,
                    *(account[key] for key in ("steps", "moves", "nodes", "evaluations")),
                    *(round(account[key], 3) for key in ("busy_seconds", "idle_seconds")),
                )
                for name, account in stats["agents"].items()
            ],
        ),
    }
    for title, lines in sections.items():
        yield from ("", title, *(f"  {line}" for line in lines))


def _ratio(row: Mapping[str, int]) -> str:
    moves, evaluations = row["moves"], row["evaluations"]
    if not (moves and evaluations):
        return "primal only" if moves else "dual only"
    return f"{moves / evaluations:.3g}:1" if moves > evaluations else f"1:{evaluations / moves:.3g}"
