"""Words and numbers for the terminal."""

import math
import sys


def printable(text: str) -> str:
    """Users' text stays text: control characters cannot move the cursor or add a line."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def say(line: str) -> None:
    print(printable(line))


def note(line: str) -> None:
    print(printable(line), file=sys.stderr, flush=True)


def number(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:.0f}" if float(value).is_integer() and abs(value) < 1e16 else f"{value:.12g}"


def percent(share: float | None) -> str:
    return "-" if share is None or math.isinf(share) else f"{100 * share:.3g}%"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
