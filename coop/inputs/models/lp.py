"""LP files, as CPLEX, GLPK, Gurobi, HiGHS, PuLP and Pyomo write them."""

import math
import re
from collections.abc import Container, Iterator
from itertools import pairwise
from typing import NamedTuple, NoReturn

from coop.inputs.models.draft import (
    OBJECTIVE,
    SEVERAL_OBJECTIVES,
    Draft,
    coefficient_in,
    decimal_sum,
    limit_in,
)
from coop.inputs.sheets.sheet import quoted
from coop.protocol.deadline import check_deadline
from coop.protocol.errors import InputError

_HEAD = 100_000  # characters that tell the format
_C_COMMENT = re.compile(r"/\*.*?(?:\*/|\Z)|//[^\n]*", re.DOTALL)
_LP_SOLVE_OBJECTIVE = re.compile(r"\s*(max|min)(imi[sz]e)?\s*:", re.IGNORECASE)
_LP_SOLVE_REMARK = re.compile(
    r"/\* Objective function \*/\s*(?!(max|min)imize\s+\w)", re.IGNORECASE
)
_RELATIONS = {"<": "<=", "=<": "<=", ">": ">=", "=>": ">=", "==": "="}
_MIRRORED = {"<=": ">=", ">=": "<=", "=": "="}

_SENSES, _LISTS = ("maximise", "minimise"), ("binaries", "integers")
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
_LINES_PER_CHECK = 20_000  # of the deadline


class _Token(NamedTuple):
    kind: str
    text: str
    line: int


def looks_like_lp(head: str) -> bool:
    return _first_section(head[:_HEAD]) in _SENSES or _is_lp_solve(head[:_HEAD])


def read_lp(text: str) -> Draft:
    try:
        return _Reader(text).read()
    except InputError:
        if not _is_lp_solve(text[:_HEAD]):
            raise
    raise InputError(
        "this is lp_solve's own LP format, which coop does not read: save it in CPLEX's LP format"
    )


def _is_lp_solve(head: str) -> bool:
    """Is it lp_solve's LP format, whose statements end in semicolons, under no headings?"""
    bare = _C_COMMENT.sub(" ", head)
    opens = _LP_SOLVE_OBJECTIVE.match(bare) or _LP_SOLVE_REMARK.search(head)
    has_headings = any(_section_named(line) == "constraints" for line in bare.split("\n"))
    return bool(opens and not has_headings and (";" in bare or len(head) == _HEAD))


class _Reader:
    def __init__(self, text: str) -> None:
        self._draft = Draft()
        self._tokens = _tokens(text, self._draft.columns)
        self._next = next(self._tokens)
        self._line = self._next.line  # of the token last taken
        self._binaries: dict[str, int] = {}
        self._unused: list[str] = []  # bounded, but in no row: perhaps misspelt
        self._has_odd_name = False

    def read(self) -> Draft:
        draft = self._draft
        try:
            if (sense := self._take("section")) not in _SENSES:
                self._expected("Maximize or Minimize")
            draft.maximise = sense == "maximise"
            self._take("label")
            terms, draft.constant = self._sum()
            self._add(OBJECTIVE, terms)
            if self._next.kind == "label":
                self._line, label = self._next.line, quoted(self._next.text)
                raise InputError(f"Subject To is missing before {label}, or {SEVERAL_OBJECTIVES}")
            while (section := self._need("section", "+, - or the next section")) != "end":
                if section in _SENSES:
                    raise InputError(SEVERAL_OBJECTIVES)
                while self._next.kind != "section":
                    self._read_one(section)
            if self._next.kind != "nothing":
                self._expected("nothing after End")
        except InputError as error:
            raise InputError(f"line {self._line}: {error}") from None
        for name in self._unused[:1]:
            draft.warnings.append(f"the variable {quoted(name)} has a bound, but is in no row")
        self._make_binaries()
        return draft

    def _make_binaries(self) -> None:
        draft = self._draft
        wider = [
            name
            for name, column in self._binaries.items()
            if draft.lower.get(column, 0) <= -1 or draft.upper.get(column, 1) >= 2
        ]
        for name in wider[:1]:
            draft.warnings.append(
                f"the variable {quoted(name)} is listed as binary, but has wider bounds. "
                "It is taken as 0-1; GLPK and HiGHS would keep to the bounds"
            )
        for column in self._binaries.values():
            draft.make_binary(column)

    def _read_one(self, section: str) -> None:
        if section == "constraints":
            self._constraint()
        elif section == "bounds":
            self._bound()
        elif section == "others":
            self._expected("a linear model, with no sets, lazy rows or semi-continuous variables")
        else:
            self._listed(section)

    def _listed(self, section: str) -> None:
        """Read a variable in a list of integers or binaries.

        A heading that passed for a variable would give its section the wrong type.
        """
        draft = self._draft
        if (words := self._take("odd name")) and not self._has_odd_name:
            self._has_odd_name = True
            draft.warnings.append(
                f"line {self._line}: {quoted(words)} is in no row. "
                "It is taken for a variable, not a heading, so those after it are binary too"
            )
        name = self._need("name", "a variable")
        is_new_to_list = name in draft.columns and draft.columns[name] not in draft.integer
        if not is_new_to_list and _section_named(name) in {*_LISTS, "others"} - {section}:
            raise InputError(
                f"{quoted(name)} may be a heading or a variable: "
                "give a heading a line of its own, and a variable another name"
            )
        draft.integer.add(column := draft.column(name))
        if section == "binaries":
            self._binaries[name] = column

    def _constraint(self) -> None:
        draft = self._draft
        name = (labelled := self._take("label")) or f"R{len(draft.row_names) + 1}"
        is_empty = self._next.kind == "relation"
        (terms, constant), relation = self._sum(), self._relation()
        if terms or is_empty:
            sides = [(relation, self._limit())]
        else:  # The side comes first, and there may be a second.
            sides, line = [(_MIRRORED[relation], constant)], self._line
            terms, constant = self._sum()
            if self._next.kind == "relation":
                sides.append((self._relation(), self._limit()))
            if self._line > line and not labelled:
                raise InputError(
                    "a constraint of several lines that starts with a side needs a label"
                )
            if len(sides) == 2 and (sides[0][0] == sides[1][0] or "=" in dict(sides)):
                raise InputError("a constraint with two sides needs <= twice, or >= twice")
        if self._next.line == self._line and self._next.kind in ("sign", "name", "other"):
            self._expected("a new line, since the right side is one number")
        lower = max((side for relation, side in sides if relation != "<="), default=-math.inf)
        upper = min((side for relation, side in sides if relation != ">="), default=math.inf)
        self._add(len(draft.row_names), terms)
        draft.row_names.append(name)
        draft.sides.append((decimal_sum(lower, -constant), decimal_sum(upper, -constant)))

    def _bound(self) -> None:
        limits = []
        if self._next.kind != "name":
            limit = self._limit()
            limits.append((_MIRRORED[self._relation()], limit))
        if (name := self._need("name", "a variable")) not in self._draft.columns:
            self._unused.append(name)
        if not limits and self._next.text.lower() == "free":
            self._take("name")
            limits = [(">=", -math.inf), ("<=", math.inf)]
        elif not limits or self._next.kind == "relation":
            limits.append((self._relation(), self._limit()))
        for relation, limit in limits:
            self._draft.bound(
                name, None if relation == "<=" else limit, None if relation == ">=" else limit
            )

    def _sum(self) -> tuple[dict[int, float], float]:
        """Read a linear expression: its coefficients by column, and its constant."""
        terms: dict[int, float] = {}
        constant, begun = 0.0, False
        while self._next.kind == "sign" or (not begun and self._next.kind in ("number", "name")):
            sign, number, begun = self._sign(), self._take("number"), True
            value = sign * (coefficient_in(number) if number else 1.0)
            if number and self._next.text == "*":
                self._take("other")
            if number and self._next.kind != "name":
                constant = decimal_sum(constant, value)
                continue
            column = self._draft.column(self._need("name", "a number or a variable"))
            terms[column] = decimal_sum(terms[column], value) if column in terms else value
        return terms, constant

    def _add(self, row: int, terms: dict[int, float]) -> None:
        for column, value in terms.items():
            self._draft.add(row, column, value)

    def _sign(self) -> int:
        sign = 1
        while text := self._take("sign"):
            sign *= -1 if text == "-" else 1
        return sign

    def _limit(self) -> float:
        return self._sign() * limit_in(self._need("number", "a number"))

    def _relation(self) -> str:
        text = self._need("relation", "+, -, <=, >= or =")
        return _RELATIONS.get(text, text)

    def _take(self, kind: str) -> str:
        """The next token if it is of this kind, or else nothing."""
        if (token := self._next).kind != kind:
            return ""
        self._next, self._line = next(self._tokens), token.line
        return token.text

    def _need(self, kind: str, wanted: str) -> str:
        return self._take(kind) or self._expected(wanted)

    def _expected(self, wanted: str) -> NoReturn:
        kind, text, self._line = self._next
        if kind == "nothing":
            raise InputError("the file is cut off: there is no End")
        if kind == "objectives":
            raise InputError(SEVERAL_OBJECTIVES)
        if kind == "odd heading":
            raise InputError(f"{quoted(text)} is no section of an LP file, and is in no row")
        if kind == "odd label":
            raise InputError(
                f"the name {quoted(text)} has a character that LP files keep for formulas, "
                "such as = < > + - * or a colon: rename the row"
            )
        if text in ("[", "^"):
            raise InputError("coop reads no quadratic terms: use a solver such as SCIP")
        raise InputError(
            f"expected {wanted}, not {'a section' if kind == 'section' else quoted(text)}"
        )


def _first_section(head: str) -> str | None:
    return _section_named(_COMMENT.sub("", head).lstrip().partition("\n")[0])


def _section_named(words: str) -> str | None:
    heading = _HEADING.match(words)
    return heading.lastgroup if heading else None


def _tokens(text: str, variables: Container[str]) -> Iterator[_Token]:
    """The tokens of an LP file. `variables` are those that the reader has met so far.

    Beside the kinds of `_TOKEN` there are `section`, `nothing` at the end, and three that come
    before a suspect line: `odd label`, `odd heading`, and `odd name` for a heading or a variable.
    """
    number, section, margin, indent = 0, "", 0, 0
    bare = _COMMENT.sub(lambda comment: "\n" * comment[0].count("\n") or " ", text.rstrip())
    for number, line in enumerate(bare.split("\n"), 1):
        if number % _LINES_PER_CHECK == 0:
            check_deadline()
        if not (stripped := line.lstrip()):
            continue
        before, indent = indent, len(line) - len(stripped)
        stands_out = indent <= margin < before  # as a heading does, after indented lines
        heading = _HEADING.match(line)
        if heading and _starts_section(heading, section, variables, stands_out):
            yield _Token("section", section := heading.lastgroup or "", number)
            line, margin = line[heading.end() :], indent
        elif section == "binaries" and indent <= margin and _is_foreign(line, variables):
            yield _Token("odd heading" if stands_out else "odd name", line.strip(), number)
        matches = list(_TOKEN.finditer(line))
        if ":" in line and section != "others" and (label := _odd_label(matches)):
            yield _Token("odd label", label, number)
        for match in matches:
            yield _Token(kind := match.lastgroup or "", match[kind], number)
    yield _Token("nothing", "", number)


def _starts_section(
    heading: re.Match[str], section: str, variables: Container[str], stands_out: bool
) -> bool:
    """Does what looks like a heading start a section? A word such as `bin` may be a variable."""
    kind, rest = heading.lastgroup or "", heading.string[heading.end() :]
    if not section:
        return True
    if kind in _SENSES:
        return section in _SENSES and stands_out and not _AFTER_A_VARIABLE.match(rest)
    if rest and (heading.string[0].isspace() or (kind in _LISTS and _AFTER_A_VARIABLE.match(rest))):
        return False
    if section in _LISTS:
        return heading[kind] not in variables or (stands_out and not rest)
    return kind != section


def _is_foreign(line: str, variables: Container[str]) -> bool:
    """Is it plain words, none of which is a variable?"""
    return bool(_PLAIN_WORDS.fullmatch(line)) and not any(w in variables for w in line.split())


def _odd_label(matches: list[re.Match[str]]) -> str:
    """The label of a line, if it has characters that LP files keep for formulas; or nothing.

    What touches the token before it, or follows a relation, is the end of such a label.
    """
    for previous, match in pairwise(matches):
        ends_label = match.lastgroup == "label" or match[0] == ":"
        if ends_label and (previous.end() == match.start() or previous.lastgroup == "relation"):
            return match.string[: match.end() - 1].strip()
    return ""
