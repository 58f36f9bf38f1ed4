"""What a column is for, by its usual names."""

import functools
import re
from collections.abc import Iterable
from typing import Literal, NamedTuple

LONGEST_NAME = 100  # characters that are looked at, so that a long text cannot slow the patterns
ID = "(id|name|code|no|nr|num|number|key|label)"
_UNIT = "(km|m|mi|miles|kilomet(er|re)s|met(er|re)s|min|mins|minutes|s|sec|secs|seconds|h|hours)"
MONEY = "( (eur|usd|gbp|per year|per month))?"
QUALIFIER = r"( (?!(point|node|area|id|name|zone|type|class)s?\b)\w+)"
_LONGITUDE = (
    "lon|long|lng|longitude?|longitudine|l(ä|ae)ngengrad|lengtegraad|längdgrad"
    "|długość geograficzna|долгота|经度|經度|経度|경도"
)
_LATITUDE = (
    "lat|latitude?|latitudine|breitengrad|breedtegraad|breddgrad"
    "|szerokość geograficzna|широта|纬度|緯度|위도"
)


def _in_degrees(names: str) -> str:
    """A pattern for these names with what may go around them: site_lat, lat_dd or INTPTLAT."""
    return rf"(\w+ |intpt)?({names})( ?(dd|deg|degrees|dec|decimal|wgs ?84|\d\d))?"


# On first use: a solve that reads no table needs none of them.
_pattern = functools.cache(re.compile)


class Role(NamedTuple):
    name: str
    # Ids, numbers, or yes and no. A hint is only evidence: --column cannot give it.
    # A family's own role plays no part in finding a header, or in any other guess about a table.
    kind: Literal["member", "measure", "mark", "hint", "own"]
    names: tuple[str, ...]  # the surest first; they match a name's words, in lower case


class Vocabulary:
    """The roles that columns may have, and the tests of a name against them."""

    def __init__(self, roles: Iterable[Role]) -> None:
        self._roles = {role.name: role for role in roles}
        self.members, self.measures = self._of_kind("member"), self._of_kind("measure")
        self.attributes = [*self.measures, *self._of_kind("mark")]
        self.flaggable = [*self.members, *self.attributes, *self._of_kind("own")]

    def with_roles(self, roles: Iterable[Role]) -> "Vocabulary":
        return Vocabulary([*roles, *self._roles.values()])

    def rank(self, name: str, role: str) -> int | None:
        """How sure a name is for the role, from 0 for the surest; None if it is not one."""
        words, names = phrase_of(name), self._roles[role].names
        return next((k for k, known in enumerate(names) if _pattern(known).fullmatch(words)), None)

    def has_role(self, name: str, *roles: str) -> bool:
        """Is this a usual name of any of these roles?"""
        return any(self.rank(name, role) is not None for role in roles)

    def knows(self, name: str) -> bool:
        """Is this a usual name of any role?"""
        return bool(name.strip()) and self.has_role(name, *self._roles)

    def is_id_name(self, name: str) -> bool:
        return self.has_role(name, "id", *self.members)

    def ends_in_id(self, name: str) -> bool:
        """Is it a name for ids that says so, as "Depot ID" does and "Depot" does not?"""
        return self.is_id_name(name) and name.casefold().endswith("id")

    def is_sure_id_name(self, name: str, *nouns: str) -> bool:
        """Can the name only head ids? "Hospital" or "Area" could be a member or a measure."""
        return self.rank(name, "id") in (0, 1) or any(self.rank(name, noun) == 0 for noun in nouns)

    def _of_kind(self, kind: str) -> list[str]:
        return [name for name, role in self._roles.items() if role.kind == kind]


_COST = (
    r"((total|travel|drive|driving|walk|walking|network|road|service|transport|shipping) ?)*"
    rf"((unit )?costs?|distance|dist|time|duration|length)( (in )?{_UNIT}| p\d+)?{MONEY}",
    r"(total |travel )?(km|miles|kilomet(er|re)s|met(er|re)s|mins|minutes|secs|seconds|hours)",
)
_ON_GLOBE = "gps|wgs ?84|epsg ?4326"
_SYSTEM = rf"({_ON_GLOBE}|epsg ?\d+|utm ?\d*|geo|map|centroid|pos|position|coord|point)"
_X, _Y = (
    (degrees, rf"({_SYSTEM} )?{axis}( ?coord(inate)?)?( {_SYSTEM})?|{grid}", _in_degrees(degrees))
    for degrees, axis, grid in ((_LONGITUDE, "x", "easting"), (_LATITUDE, "y", "northing"))
)
_IDS = (r"(geo ?)?id", r"name|code|label|key|place|location", rf"\w+ {ID}|no|nr|number")
_TOTALS = r"(grand )?totals?( costs?)?|sum|mean|average|avg|min|max|minimum|maximum|all"
# Whatever the rows of a matrix are called, short of saying what they are.
_ZONES = (
    r"(origin|destination|from|to|source|target|home|market|region|district|county|ward|parish"
    rf"|village|municipality|commune|neighbou?rhood|block|cell|node|point)s?( ?{ID})?",
)
# What lists of places say of them that no question needs.
_FACTS = (
    r"(\w+ )?(density|rank|ranking|elevation|altitude|year|fips|zips?|time ?zone)"
    r"|(land |water |shape )?area( \w+)?|a(land|water)|shape (leng|length)",
)
_HINTS = {
    "id": _IDS,
    "counter": (r"(object ?id|(ogc )?fid|oid|index|idx|row|level \d)?",),
    "total": (_TOTALS,),
    "zone": _ZONES,
    "fact": _FACTS,
}
# The roles that any table may have. Each family adds its own.
COMMON = Vocabulary(
    [
        *(Role(name, "measure", names) for name, names in (("cost", _COST), ("x", _X), ("y", _Y))),
        *(Role(name, "hint", names) for name, names in _HINTS.items()),
    ]
)
_DEGREES = {
    role: f"{_in_degrees(names)}|({_ON_GLOBE}) {role}|{role} ({_ON_GLOBE})"
    for role, names in (("x", _LONGITUDE), ("y", _LATITUDE))
}
_LENGTH = re.compile(rf"\b(distance|dist|time|duration|length|{_UNIT})\b")
_SPELLINGS = {
    "km": "kilomet(er|re)s",
    "m": "met(er|re)s",
    "mi": "miles",
    "min": "mins|minutes",
    "s": "secs?|seconds",
    "h": "hours",
}
_ANY_UNIT = re.compile(
    rf"(in )?(k ?|1000 )?({_UNIT}|hrs?|eur|euros?|usd|gbp|chf|t|tons|tonnes|kg|units|pcs|pallets"
    r"|persons|people|deg|degrees)( (per )?\w+)?"
)


def words_in(name: str) -> list[str]:
    return phrase_of(name).split()


def names_degrees(name: str, axis: str) -> bool:
    """Does the name say that this axis is in degrees, if only in brackets as "X (longitude)"?"""
    parts = [name, *re.findall(r"[(\[](.*?)[)\]]", name[:LONGEST_NAME])]
    return any(_pattern(_DEGREES[axis]).fullmatch(phrase_of(part)) for part in parts)


def length_unit(name: str) -> str:
    """The unit of distance or time that a name ends in, as the "km" of North_km; or nothing."""
    *before, last = re.findall(r"[^\W_]+", name.casefold()) or [""]
    return last if before and len(last) > 1 and re.fullmatch(_UNIT, last) else ""


def unit_named(name: str) -> str:
    """One spelling for each unit of distance or time: "km" for "Kilometres" too."""
    word = name.casefold().strip(". ")
    return next((unit for unit, names in _SPELLINGS.items() if re.fullmatch(names, word)), word)


def names_length(name: str) -> bool:
    """Does the name speak of a distance or a time, which cannot be negative as a cost can?"""
    return bool(
        _LENGTH.search(" ".join(re.findall(r"[^\W_]+", f"{phrase_of(name)} {name.lower()}")))
    )


def is_unit(cell: str) -> bool:
    cell = cell.strip()
    bracketed = cell[:1] + cell[-1:] in ("()", "[]") and any(map(str.isalpha, cell))
    symbol = cell[:1] in "$€£¥%°" and not any(map(str.isdigit, cell))
    return bool(cell) and (bracketed or symbol or bool(_ANY_UNIT.fullmatch(phrase_of(cell))))


@functools.lru_cache(maxsize=1 << 12)
def phrase_of(name: str) -> str:
    """A name's words in lower case, without brackets: "travel time" for "TravelTime (min)"."""
    bare = re.sub(r"\(.*?\)|\[.*?\]", " ", name[:LONGEST_NAME]).strip() or name[:LONGEST_NAME]
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", bare).casefold()))
