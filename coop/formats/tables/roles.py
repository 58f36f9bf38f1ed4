"""What a column is for, by its usual names."""

import functools
import re

_ID = "(id|name|code|no|nr|num|number|key|label)"
_UNIT = "(km|m|mi|miles|kilomet(er|re)s|met(er|re)s|min|mins|minutes|s|sec|secs|seconds|h|hours)"
_MONEY = "( (eur|usd|gbp|per year|per month))?"
_QUALIFIER = r"( (?!(point|node|area|id|name|zone|type|class)s?\b)\w+)"
_LONGITUDE = (
    "lon|long|lng|longitude?|longitudine|l(ä|ae)ngengrad|lengtegraad|längdgrad"
    "|długość geograficzna|долгота|经度|經度|経度|경도"
)
_LATITUDE = (
    "lat|latitude?|latitudine|breitengrad|breedtegraad|breddgrad"
    "|szerokość geograficzna|широта|纬度|緯度|위도"
)


def _in_degrees(names: str) -> str:
    """As in site_lat, lat_dd, or the census's INTPTLAT."""
    return rf"(\w+ |intpt)?({names})( ?(dd|deg|degrees|dec|decimal|wgs ?84|\d\d))?"


# For each role its names, the surest first. They match a name's words, in lower case.
_NAMES: dict[str, tuple[str, ...]] = {
    "site": (
        rf"(candidate )?(site|facility|facilitie|candidate|depot|warehouse)s?( ?{_ID})?",
        rf"(store|plant|hub|clinic|hospital|station|cent(re|er)|school|supplier|dc)s?( ?{_ID})?",
    ),
    "customer": (
        rf"(customer|client|demand (point|node|area))s?( ?{_ID})?|demand {_ID}",
        rf"(area|(census )?tract|zone|[lm]soa( ?\d+( ?cd)?)?|post ?code|zip|plz|fips"
        rf"|town|city)( ?{_ID})?",
    ),
    "cost": (
        r"((total|travel|drive|driving|walk|walking|network|road|service|transport|shipping) ?)*"
        rf"((unit )?costs?|distance|dist|time|duration|length)( (in )?{_UNIT}| p\d+)?{_MONEY}",
        r"(total |travel )?(km|miles|kilomet(er|re)s|met(er|re)s|mins|minutes|secs|seconds|hours)",
    ),
    "weight": (
        r"(customer |demand )?weights?|((total|annual|yearly|weekly|daily) )?demands?",
        rf"(\w+ )?demand{_QUALIFIER}{{0,3}}",
        # A census figure is no surer than one that the planner has added.
        r"(total )?(population|pop)( ?\d+)?|people|residents|inhabitants"
        r"|patients|students|visits|orders|volume|quantity|qty|pallets|deliveries",
        rf"households|(\w+ )?(weight|population|pop){_QUALIFIER}?",
    ),
    "opening-cost": (
        rf"(opening|open|fixed|set ?up|build|building|facility|site) ?costs?{_MONEY}|cost to open"
        r"|opening co",  # A shapefile keeps ten letters.
        r"(\w+ )*(opening|fixed|set ?up) costs?( \w+)*",
    ),
    "open": (
        r"(must|forced?|keep|always|fixed|already)( be)? ?open|required|mandatory|predefined",
        r"(site )?status|(is )?open|(is )?existing|forced?|must( be)?",
    ),
    "closed": (r"((must|forced?|keep|always|is)( be)? ?)?closed?|excluded?|forbidden",),
    "x": (_LONGITUDE, r"x( ?coord(inate)?)?|(point|coord) x|easting", _in_degrees(_LONGITUDE)),
    "y": (_LATITUDE, r"y( ?coord(inate)?)?|(point|coord) y|northing", _in_degrees(_LATITUDE)),
    "capacity": (r"(\w+ )*(capacity|capacities)( \w+)*|(max )?cap",),
    "job": (rf"(job|task|item|order)s?( ?{_ID})?",),
    "resource": (rf"(resource|agent|machine|worker|server|bin)s?( ?{_ID})?",),
    "usage": (r"(resource )?(usage|use|consumption|requirement)", r"size|load|weight|demand"),
    "profit": (r"profit|benefit|revenue|value",),
    "id": (r"(geo ?)?id", r"name|code|label|key|place|location", rf"\w+ {_ID}|no|nr|number"),
    "counter": (r"(object ?id|(ogc )?fid|oid|index|idx|row|level \d)?",),
    # Whatever the rows of a matrix are called, short of saying that they are customers.
    "zone": (
        r"(origin|destination|from|to|source|target|home|market|region|district|county|ward|parish"
        rf"|village|municipality|commune|neighbou?rhood|block|cell|node|point)s?( ?{_ID})?",
    ),
    # What lists of places say of them that no question needs.
    "fact": (
        r"(\w+ )?(density|rank|ranking|elevation|altitude|year|fips|zips?|time ?zone)"
        r"|(land |water |shape )?area( \w+)?|a(land|water)|shape (leng|length)",
    ),
    "total": (r"(grand )?totals?( costs?)?|sum|mean|average|avg|min|max|minimum|maximum",),
}
_PATTERNS = {role: [re.compile(name) for name in names] for role, names in _NAMES.items()}
# The roles that --column can give.
ROLES = tuple(
    role for role in _NAMES if role not in ("id", "counter", "total", "profit", "zone", "fact")
)
_DEGREES = {
    role: re.compile(f"{names}|{_in_degrees(names)}")
    for role, names in (("x", _LONGITUDE), ("y", _LATITUDE))
}
_LENGTH = re.compile(rf"\b(distance|dist|time|duration|length|{_UNIT})\b")
_ANY_UNIT = re.compile(
    rf"(in )?(k ?|1000 )?({_UNIT}|hrs?|eur|euros?|usd|gbp|chf|t|tons|tonnes|kg|units|pcs|pallets"
    r"|persons|people|deg|degrees)( (per )?\w+)?"
)


def rank(name: str, role: str) -> int | None:
    """0 for the surest names of the role; None if this is not one."""
    words = _words(name)
    return next((k for k, known in enumerate(_PATTERNS[role]) if known.fullmatch(words)), None)


def has_role(name: str, role: str) -> bool:
    return rank(name, role) is not None


def mentions(name: str, role: str) -> bool:
    """Has one of its words the role, as "plant" has in "Plant location"?"""
    return any(has_role(word, role) for word in [name, *words_in(name)])


def words_in(name: str) -> list[str]:
    return _words(name).split()


def names_degrees(name: str, axis: str) -> bool:
    return bool(_DEGREES[axis].fullmatch(_words(name)))


def names_length(name: str) -> bool:
    """A distance or a time, which cannot be negative as a cost can."""
    return bool(_LENGTH.search(" ".join(re.findall(r"[^\W_]+", f"{_words(name)} {name.lower()}"))))


def is_unit(cell: str) -> bool:
    cell = cell.strip()
    bracketed = cell[:1] + cell[-1:] in ("()", "[]") and any(map(str.isalpha, cell))
    symbol = cell[:1] in "$€£¥%°" and not any(map(str.isdigit, cell))
    return bool(cell) and (bracketed or symbol or bool(_ANY_UNIT.fullmatch(_words(cell))))


def is_id_name(name: str) -> bool:
    return any(has_role(name, role) for role in ("id", "site", "customer", "job", "resource"))


def is_sure_id_name(name: str) -> bool:
    """Unlike "Hospital", "Area" or "North Key", which could be a site's name or a measure."""
    return rank(name, "id") in (0, 1) or 0 in (rank(name, "customer"), rank(name, "site"))


@functools.lru_cache(maxsize=1 << 12)
def _words(name: str) -> str:
    """ "TravelTime (min)" becomes "travel time"."""
    bare = re.sub(r"\(.*?\)|\[.*?\]", " ", name[:100]).strip() or name[:100]
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", bare).casefold()))
