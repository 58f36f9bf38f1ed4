"""A logged run in figures."""

from collections import Counter
from itertools import pairwise
from typing import Any

from coop.runtime.log.records import Log, Sample

_RATIO_PERIODS = 8


def statistics(log: Log) -> dict[str, Any]:
    sent = Counter((message.sender, message.type) for message in log)
    superseded = Counter((message.sender, message.type) for message in log if message.superseded)
    samples = log.samples
    return {
        "end": vars(log.end) if log.end else None,
        "messages": [
            {"sender": key[0], "type": key[1], "sent": count, "superseded": superseded[key]}
            for key, count in sorted(sent.items())
        ],
        "incumbents": [
            {"time": found.time, "objective": found.objective, "finder": found.finder}
            for found in log.improvements
        ],
        "ratio": _ratios(samples),
        "agents": samples[-1].agents if samples else {},
    }


def _ratios(samples: list[Sample]) -> list[dict[str, Any]]:
    """Moves and evaluations by period. Samples thin out, so early periods are the shortest."""
    stride = -(-len(samples) // _RATIO_PERIODS) or 1
    marks = [(0.0, 0, 0)] + [
        (sample.time, _total(sample, "moves"), _total(sample, "evaluations"))
        for sample in samples[::-stride][::-1]
    ]
    return [
        {"until": end[0], "moves": end[1] - start[1], "evaluations": end[2] - start[2]}
        for start, end in pairwise(marks)
        if end[1:] != start[1:]
    ]


def _total(sample: Sample, counter: str) -> int:
    return sum(account[counter] for account in sample.agents.values())
