"""The words of an LP file, and which of them are the headings of its sections."""

import re
from collections.abc import Container, Iterator
from itertools import pairwise
from typing import NamedTuple

from coop.protocol.deadline import check_deadline

SENSES, LISTS = ("maximise", "minimise"), ("binaries", "integers")
_SECTIONS = {
    "maximise": r"max(imi[sz]e|imum)?",
    "minimise": r"min(imi[sz]e|imum)?",
    "constraints": r"subject\s+to|such\s+that|s\.t\.|st\.?",
    "bounds": r"bounds?",
    "binaries": r"binar(y|ies)|bins?",
    "integers": r"gen(eral)?s?|int(eger)?s?",
    "others": r"semi(-continuous|s)?|sos|lazy\s+constraints|user\s+cuts|general\s+constraints",
    "end": r"end",
}
_HEADING = re.compile(
    r"\s*(?:"
    + "|".join(f"(?P<{name}>{words})" for name, words in reversed(_SECTIONS.items()))
    + r")(?:\s*:?\s*$|\s+(?![\s:<>=]))",
    re.IGNORECASE,
)
_PLAIN_WORDS = re.compile(r"\s*[a-z][a-z .]+:?\s*", re.IGNORECASE)
_AFTER_A_VARIABLE = re.compile(r"[-+]|free\b", re.IGNORECASE)
_COMMENT = re.compile(r"\\\*(?:[^*\\]|\*(?!\\))*+\*\\|\\.*")
_NAME = r"[^\s\d.:<>=+\-*^\[\]](?:[^\s:<>=+\-*^\[\]]|\[[^\[\]*^]*\])*+"
_TOKEN = re.compile(
    r"(?P<objectives>multi-objectives?\s*$)"
    rf"|(?P<label>(?:{_NAME}|\d[\w.]*+))\s*:"
    r"|(?P<number>(?:\d++\.?\d*+|\.\d++)(?:e[-+]?\d+)?|inf(?:inity)?(?![^\s<>=]))"
    rf"|(?P<name>{_NAME})|(?P<sign>[-+])|(?P<relation>[<>]=?|=[<>=]?)|(?P<other>\S)",
    re.IGNORECASE,
)


class Token(NamedTuple):
    kind: str
    text: str
    line: int


def first_section(head: str) -> str | None:
    return section_named(_COMMENT.sub("", head).lstrip().partition("\n")[0])


def section_named(words: str) -> str | None:
    heading = _HEADING.match(words)
    return heading.lastgroup if heading else None


def tokens(text: str, variables: Container[str]) -> Iterator[Token]:
    """`variables` are those that the reader has met so far.

    Beside the kinds of `_TOKEN` there are `section`, `nothing` at the end, and three that come
    before a suspect line: `odd label`, `odd heading`, and `odd name` for a heading or a variable.
    """
    number, section, margin, indent = 0, "", 0, 0
    bare = _COMMENT.sub(lambda comment: "\n" * comment[0].count("\n") or " ", text.rstrip())
    for number, line in enumerate(bare.split("\n"), 1):
        if number % 20_000 == 0:
            check_deadline()
        if not (stripped := line.lstrip()):
            continue
        before, indent = indent, len(line) - len(stripped)
        stands_out = indent <= margin < before  # as a heading does, after indented lines
        heading = _HEADING.match(line)
        if heading and _starts_section(heading, section, variables, stands_out):
            yield Token("section", section := heading.lastgroup or "", number)
            line, margin = line[heading.end() :], indent
        elif section == "binaries" and indent <= margin and _is_foreign(line, variables):
            yield Token("odd heading" if stands_out else "odd name", line.strip(), number)
        matches = list(_TOKEN.finditer(line))
        if ":" in line and section != "others" and (label := _odd_label(matches)):
            yield Token("odd label", label, number)
        for match in matches:
            yield Token(kind := match.lastgroup or "", match[kind], number)
    yield Token("nothing", "", number)


def _starts_section(
    heading: re.Match[str], section: str, variables: Container[str], stands_out: bool
) -> bool:
    """A word such as `bin` may also be a variable."""
    kind, rest = heading.lastgroup or "", heading.string[heading.end() :]
    if not section:
        return True
    if kind in SENSES:
        return section in SENSES and stands_out and not _AFTER_A_VARIABLE.match(rest)
    if rest and (heading.string[0].isspace() or (kind in LISTS and _AFTER_A_VARIABLE.match(rest))):
        return False
    if section in LISTS:
        return heading[kind] not in variables or (stands_out and not rest)
    return kind != section


def _is_foreign(line: str, variables: Container[str]) -> bool:
    """Is it plain words, none of which is a variable?"""
    return bool(_PLAIN_WORDS.fullmatch(line)) and not any(w in variables for w in line.split())


def _odd_label(matches: list[re.Match[str]]) -> str:
    """A label that touches what is before it, or follows a relation, is the end of a longer one."""
    for previous, match in pairwise(matches):
        ends_label = match.lastgroup == "label" or match[0] == ":"
        if ends_label and (previous.end() == match.start() or previous.lastgroup == "relation"):
            return match.string[: match.end() - 1].strip()
    return ""
