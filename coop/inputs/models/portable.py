"""A linear model in the part of MPS and LP that CBC, GLPK and HiGHS all read alike."""

import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from coop.protocol.data.linear_model import LinearModel

OBJECTIVE_NAME = "objective"
_LONGEST_NAME = 100  # bytes: CBC's limit in LP. In MPS it crashes at about 160.
_TAIL = 30  # bytes at the end of a shortened name, where serve(CUSTOMER,SITE) has its site


class Spelling(NamedTuple):
    """What a format allows in a name."""

    unsafe: re.Pattern[str]  # places that get an underscore
    keywords: re.Pattern[str]
    is_ascii: bool


MPS_SPELLING = Spelling(
    re.compile(r"[^\w.,()#+\-/@&%]|^[-+]$"),  # CBC joins a lone sign to the next field.
    re.compile(r"name|objsense|qsection|qcmatrix|csection|rhs|bounds?|marker", re.IGNORECASE),
    is_ascii=False,
)
LP_SPELLING = Spelling(
    # HiGHS takes the start of `inflow` or `nancy` for a number.
    re.compile(r"[^\w.,()#@&%]|^(?=[\d.]|inf|nan)", re.IGNORECASE | re.ASCII),
    re.compile(
        r"(max|min)(imi[sz]e|imum)?|subject|such|s\.?t\.?|bounds?|free|end|sos[12]?"
        r"|binar(y|ies)|(bin|gen|general|int|integer|semi)s?",
        re.IGNORECASE,
    ),
    is_ascii=True,
)


def portable(model: LinearModel, spelling: Spelling) -> LinearModel:
    """The same question with safe names, no constant, and rows that are plain comparisons."""
    model = _with_plain_rows(_without_constant(model))
    return model._replace(
        column_names=safe_names(model.column_names, spelling),
        row_names=safe_names(model.row_names, spelling, [OBJECTIVE_NAME]),
    )


def safe_names(
    names: Iterable[str], spelling: Spelling = MPS_SPELLING, taken: Iterable[str] = ()
) -> list[str]:
    """Distinct, short, and without blanks or anything else that the format gives a meaning."""
    used, safe = set(taken), []
    for place, name in enumerate(names):
        name = _without_accents(name) if spelling.is_ascii else name
        stem, suffix = spelling.unsafe.sub("_", name) or "_", ""
        while (name := _shortened(stem + suffix)) in used or spelling.keywords.fullmatch(name):
            suffix = f"#{place}" if not suffix else f"#{int(suffix[1:]) + 1}"
        used.add(name)
        safe.append(name)
    return safe


def _without_accents(name: str) -> str:
    if name.isascii():
        return name
    letters = unicodedata.normalize("NFKD", name)
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def _shortened(name: str) -> str:
    if len(encoded := name.encode()) <= _LONGEST_NAME:
        return name
    return (encoded[: _LONGEST_NAME - _TAIL - 2] + b".." + encoded[-_TAIL:]).decode(errors="ignore")


def _without_constant(model: LinearModel) -> LinearModel:
    """It becomes the cost of a column fixed at 1: GLPK reverses it in MPS, and refuses it in LP."""
    if not model.constant:
        return model
    return model._replace(
        costs=np.append(model.costs, model.constant),
        lower=np.append(model.lower, 1),
        upper=np.append(model.upper, 1),
        integer=np.append(model.integer, False),
        column_names=[*model.column_names, "constant"],
        constant=0.0,
    )


def _with_plain_rows(model: LinearModel) -> LinearModel:
    """A row without sides goes. A range is a difference, which would round, so it is two rows."""
    rows, names = model.rows, np.array(model.row_names, object)
    has_lower, has_upper = np.isfinite(rows.lower), np.isfinite(rows.upper)
    kept, ranged = has_lower | has_upper, has_lower & has_upper & (rows.lower != rows.upper)
    again = rows.taken(ranged)._replace(lower=np.full(ranged.sum(), -np.inf))
    rows = rows._replace(upper=np.where(ranged, np.inf, rows.upper)).taken(kept).joined(again)
    return model._replace(rows=rows, row_names=[*names[kept], *(names[ranged] + ".most")])
