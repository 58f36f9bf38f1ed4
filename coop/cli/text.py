"""Words and numbers for the terminal."""

import contextlib
import math
import os
import sys
from collections.abc import Sequence
from typing import TextIO

from coop.protocol.wording import counted


def printable(text: str) -> str:
    """The text with control characters escaped, so that none moves the cursor or adds a line."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def say(line: str, flush: bool = False) -> None:
    print(printable(line), flush=flush)


def note(line: str) -> None:
    """Print a line on stderr, if it is still open: a closed one must not end a solve."""
    try:
        print(printable(line), file=sys.stderr, flush=True)
    except OSError:
        silence(sys.stderr)


def silence(stream: TextIO) -> None:
    """Send all further output nowhere, so that Python's last flush does not fail again."""
    with contextlib.suppress(OSError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def number(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:.0f}" if float(value).is_integer() and abs(value) < 1e16 else f"{value:.12g}"


def percent(share: float | None) -> str:
    return "-" if share is None or math.isinf(share) else f"{100 * share:.3g}%"


def with_doubts(status: str, doubts: Sequence[str]) -> str:
    """A status such as "optimal, with 2 doubts"."""
    return f"{status}, with {counted(len(doubts), 'doubt')}" if doubts else status


def table(heading: Sequence[str], rows: Sequence[Sequence[object]]) -> list[str]:
    """A table as aligned lines, with columns of numbers set to the right."""
    cells = [heading, *([printable(_cell(value)) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    sides = ["<" if rows and isinstance(rows[0][k], str) else ">" for k in range(len(heading))]
    return [
        "  ".join(
            f"{text:{side}{width}}" for text, side, width in zip(row, sides, widths, strict=True)
        ).rstrip()
        for row in cells
    ]


def _cell(value: object) -> str:
    if isinstance(value, float):
        return number(value)
    return f"{value:,}" if isinstance(value, int) else str(value)
