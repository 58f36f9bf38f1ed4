"""Numbers and labels in sentences and cells."""

import itertools
import re
from collections.abc import Mapping, Sequence
from typing import Any

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
# A text in quotes, as repr writes it, or a word.
_PHRASE = re.compile(r"""(?<![\w\\])(['"])(?:\\.|(?!\1)[^\\])*+\1|[^\s'"]+""")
_LONGEST_PHRASE = 200  # Room for a path.
_LONGEST_MESSAGE = 1000  # Room for a list of choices.


def inert(value: Any) -> Any:
    """A CSV cell that no spreadsheet takes for a formula."""
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def shortened(text: str, most: int = _LONGEST_PHRASE) -> str:
    """The text without its middle, if it has more than so many characters."""
    kept = (most - len("...")) // 2
    return text if len(text) <= most else f"{text[:kept]}...{text[-kept:]}"


def concise(message: str) -> str:
    """The message with the users' long texts shortened, so that its place and cause show."""
    return shortened(_PHRASE.sub(lambda phrase: shortened(phrase[0]), message), _LONGEST_MESSAGE)


def first_few(labels: Sequence[object], most: int) -> str:
    more = ", ... (--json or --output gives all)" if len(labels) > most else ""
    return ", ".join(map(str, labels[:most])) + more


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun if count == 1 else plural(noun)}"


def plural(noun: str) -> str:
    return f"{noun}es" if noun.endswith("s") else f"{noun}s"


def rounded(value: float) -> str:
    """A number for people, not for parsers: thousands are grouped, and there are few decimals."""
    if not 1 <= abs(value) < 1e16:
        return f"{value + 0.0:.4g}"
    return f"{value:,.2f}".removesuffix(".00")


def exactly(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(float(value)).removesuffix(".0")


def question_text(kind: str, terms: Mapping[str, float]) -> str:
    """A question in a few words, such as "max-cover, p 3, radius 15"."""
    said = (name if value is True else f"{name} {exactly(value)}" for name, value in terms.items())
    return ", ".join([kind, *(each.replace("_", " ") for each in said)])


def changes(values: Sequence[float | None]) -> list[str]:
    """The change of each value from the one before, in percent."""
    return [
        f"{(value - before) / abs(before):+.1%}" if before and value is not None else ""
        for before, value in itertools.pairwise([None, *values])
    ]


def plainly(value: float) -> str:
    """A figure of the user's in a sentence: with its thousands grouped, and all its decimals."""
    return f"{value + 0.0:,.15g}"


def sized(site: object, size: str | None) -> str:
    """A site with its size, if it has one: "North (large)"."""
    return f"{site} ({size})" if size else str(site)


def enumerated(phrases: Sequence[str], conjunction: str = "and") -> str:
    """Several phrases as one: "a, b and c"."""
    return f" {conjunction} ".join(filter(None, [", ".join(phrases[:-1]), *phrases[-1:]]))
