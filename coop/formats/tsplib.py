"""TSPLIB points: every point is a customer and a site."""

import re

import numpy as np

from coop.formats.uflp_text import as_rows
from coop.formats.words import Words
from coop.location.problem import FacilityLocation
from coop.location.tables import Distances
from coop.protocol.checks import LARGEST
from coop.protocol.errors import InputError

_FLAGS = re.IGNORECASE | re.MULTILINE
_FIRST_KEY = re.compile(r"\s*(NAME|COMMENT|TYPE|DIMENSION|EDGE_WEIGHT_TYPE)\s*:", _FLAGS)
_SECTION = re.compile(r"^\s*NODE_COORD_SECTION\s*:?", _FLAGS)
_AFTER_SECTION = re.compile(r"^\s*(EOF|\w+_SECTION)\b", _FLAGS)


def looks_like_tsplib(text: str) -> bool:
    return bool(_FIRST_KEY.match(text))


def read_tsplib(text: str, distance: str | None) -> FacilityLocation:
    section = _SECTION.search(text)
    if not section:
        raise InputError("there is no NODE_COORD_SECTION; only TSPLIB files of points are read")
    header = text[: section.start()]
    count = _value(header, "DIMENSION").count("DIMENSION")
    if distance is None:
        words = _value(header, "EDGE_WEIGHT_TYPE")
        if (kind := words.word("EDGE_WEIGHT_TYPE")).upper() != "EUC_2D":
            words.fail(f"{kind} is not supported; --distance takes the points as planar")
        distance = "round"

    end = _AFTER_SECTION.search(text, section.end())
    words = Words(text[: end.start()] if end else text, section.end())
    rows = as_rows(words, words.remaining_numbers(), count, 3, "point")
    wrong = np.abs(rows) > LARGEST
    wrong[:, 0] = rows[:, 0] != np.arange(1, count + 1)
    if wrong.any():
        index = int(wrong.argmax())
        wanted = "a coordinate" if index % 3 else f"point number {index // 3 + 1}"
        words.fail(f"expected {wanted}, found {rows.flat[index]:g}", index)
    return FacilityLocation(0, Distances(rows[:, 1:], distance=distance))


def _value(header: str, key: str) -> Words:
    if not (line := re.search(rf"^\s*{key}\s*:", header, _FLAGS)):
        raise InputError(f"the header has no {key}")
    return Words(header, line.end())
