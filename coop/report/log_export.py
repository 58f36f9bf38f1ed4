"""A log's messages as JSON Lines or CSV."""

import csv
import io
import json
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from coop.protocol.wording import inert
from coop.runtime.log.records import Log

_COLUMNS = (
    *("run", "sequence", "time", "sender", "receiver", "type", "superseded", "supersedes"),
    *("objective", "value", "lease", "number", "subtrees", "bound", "budget", "search", "reason"),
    *("solution", "fixed"),
)
_CUT_COLUMNS = ("starts", "columns", "coefficients", "limits")


def json_lines(log: Log) -> Iterator[str]:
    return (json.dumps(row) + "\n" for row in _rows(log))


def csv_lines(log: Log) -> Iterator[str]:
    has_cuts = any(message.type == "cuts" for run in [*log.earlier, log] for message in run)
    yield _csv_line(columns := _COLUMNS + _CUT_COLUMNS * has_cuts)
    for row in _rows(log):
        yield _csv_line([_cell(row.get(column)) for column in columns])


def finite(value: Any) -> Any:
    """The value, or None for one that strict JSON cannot hold, such as infinity."""
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _rows(log: Log) -> Iterator[dict[str, Any]]:
    for number, run in enumerate([*log.earlier, log], start=1):
        for message in run:
            row = {"run": number} | vars(message) | message.fields
            del row["fields"]
            yield {name: _listed(value) for name, value in row.items()}


def _listed(value: Any) -> Any:
    if not isinstance(value, np.ndarray):
        return finite(value)
    return [finite(item) for item in (value.astype(int) if value.dtype == bool else value).tolist()]


def _cell(value: Any) -> Any:
    if isinstance(value, list):
        return json.dumps(value, separators=(",", ":"))
    return inert(value)


def _csv_line(cells: Any) -> str:
    csv.writer(line := io.StringIO(), lineterminator="\n").writerow(cells)
    return line.getvalue()
