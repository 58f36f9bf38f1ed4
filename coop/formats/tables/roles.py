"""What a column is for, by its usual names."""

import functools
import re

_ID = "(id|name|code|no|nr|num|number|key|label)"
_UNIT = "(km|m|mi|miles|kilomet(er|re)s|met(er|re)s|min|mins|minutes|s|sec|secs|seconds|h|hours)"
_MONEY = "( (eur|usd|gbp|per year|per month))?"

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
        r"(total )?(population|pop)( ?\d+)?|people|residents|inhabitants",
        r"households|patients|students|visits|orders|volume|quantity|qty"
        r"|(\w+ )?(demand|weight|population|pop)( (?!(point|node|area|id|name)s?\b)\w+)?",
    ),
    "opening-cost": (
        rf"(opening|open|fixed|set ?up|build|building|facility|site) ?costs?{_MONEY}|cost to open",
        r"(\w+ )*(opening|fixed|set ?up) costs?( \w+)*",
    ),
    "open": (
        r"(must|forced?|keep|always|fixed|already)( be)? ?open|required|mandatory|predefined",
        r"(site )?status|(is )?open|(is )?existing|forced?|must( be)?",
    ),
    "closed": (r"((must|forced?|keep|always|is)( be)? ?)?closed?|excluded?|forbidden",),
    "x": (r"lon|long|lng|longitude", r"x( ?coord(inate)?)?|(point|coord) x|easting"),
    "y": (r"lat|latitude", r"y( ?coord(inate)?)?|(point|coord) y|northing"),
    "capacity": (r"(\w+ )*(capacity|capacities)( \w+)*|(max )?cap",),
    "job": (rf"(job|task|item|order)s?( ?{_ID})?",),
    "resource": (rf"(resource|agent|machine|worker|server|bin)s?( ?{_ID})?",),
    "usage": (r"(resource )?(usage|use|consumption|requirement)", r"size|load|weight|demand"),
    "profit": (r"profit|benefit|revenue|value",),
    "id": (r"(geo ?)?id", r"name|code|label|key|place|location", rf"\w+ {_ID}|no|nr|number"),
    "counter": (r"(object ?id|fid|oid|index|idx|row)?",),
    "total": (r"(grand )?totals?( costs?)?|sum|mean|average|avg|min|max|minimum|maximum",),
}
_PATTERNS = {role: [re.compile(name) for name in names] for role, names in _NAMES.items()}
# The roles that --column can give.
ROLES = tuple(role for role in _NAMES if role not in ("id", "counter", "total", "profit"))


def rank(name: str, role: str) -> int | None:
    """0 for the surest names of the role; None if this is not one."""
    words = _words(name)
    return next((k for k, known in enumerate(_PATTERNS[role]) if known.fullmatch(words)), None)


def has_role(name: str, role: str) -> bool:
    return rank(name, role) is not None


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
