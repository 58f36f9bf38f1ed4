"""What the rules' flags have in common."""

import contextlib
import reprlib
from typing import Any

from coop.protocol.contracts.family import Option
from coop.protocol.data import checks
from coop.protocol.errors import InputError


def flag(name: str, metavar: str, help: str) -> Option:
    """A rule's flag, which may be repeated."""
    return Option(name, list[str], metavar, help, heading="Rules")


def parts_of(option: Option, value: Any, mark: str) -> tuple[str, Any]:
    """What stands before the last mark, which may be missing, and what stands after it."""
    before, _, after = value.rpartition(mark) if isinstance(value, str) else ("", "", value)
    if isinstance(after, str) and not after.strip():
        raise misshapen(option, value)
    return before.strip(), after


def number_in(option: Option, given: Any) -> float:
    with contextlib.suppress(ValueError):  # What is no number is refused with the rest.
        given = float(given) if isinstance(given, str) else given
    return checks.amount(option.flags[0], given)


def count_in(option: Option, given: Any) -> int:
    return checks.count(option.flags[0], number_in(option, given), 0)


def misshapen(option: Option, value: Any) -> InputError:
    return InputError(f"{option.flags[0]} takes {option.metavar}, not {reprlib.repr(value)}")
