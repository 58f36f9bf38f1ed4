"""The usual names of the columns in planners' tables."""

from coop.families.service.options import CAPACITY, SIZE, WEIGHT
from coop.inputs.sheets.roles import ID, MONEY, Role

GOODS = "(unit|item|piece|pc|case|pallet|parcel|order|ton|tonne|t|kg|lb|cwt|m3|lit(re|er))s?"
_CHARGE = "(cost|rate|fee|charge|price)s?"
_FOR_A_UNIT = f"( (per )?{GOODS})"
# Of what the sites' tables may say beside their opening costs and capacities.
THROUGHPUT_ROLES = ("handling-cost", "min-load")

ROLES = (
    Role(
        "site",
        "member",
        (
            rf"(candidate )?(site|facility|facilitie|candidate|depot|warehouse)s?( ?{ID})?",
            rf"(store|plant|hub|clinic|hospital|station|cent(re|er)|school|supplier|dc)s?( ?{ID})?",
        ),
    ),
    Role(
        "customer",
        "member",
        (
            rf"(customer|client|demand (point|node|area))s?( ?{ID})?|demand {ID}",
            rf"(area|(census )?tract|zone|[lm]soa( ?\d+( ?cd)?)?|post ?code|zip|plz|fips"
            rf"|town|city)( ?{ID})?",
        ),
    ),
    WEIGHT,
    Role(
        "opening-cost",
        "measure",
        (
            rf"(opening|open|fixed|set ?up|build|building|facility|site) ?costs?{MONEY}"
            r"|cost to open|opening co",  # A shapefile keeps ten letters.
            r"(\w+ )*(opening|fixed|set ?up) costs?( \w+)*"
            r"|fix(e )?kosten|co[uû]ts? fixes?|c[ou]st[oei]s? fi(j|ss|x)[oi]s?",
        ),
    ),
    Role(
        "open",
        "mark",
        (
            r"(must|forced?|keep|always|fixed|already)( be)? ?open|required|mandatory|predefined",
            r"(site )?status|(is )?open|(is )?existing|forced?|must( be)?",
        ),
    ),
    Role(
        "closed", "mark", (r"((must|forced?|keep|always|is)( be)? ?)?closed?|excluded?|forbidden",)
    ),
    CAPACITY,
    Role("demand", "measure", ()),  # Only by flag, where it is not the weight.
    Role("distance", "measure", ()),  # By flag, or by its name beside a cost: see lanes.py.
    Role(
        "handling-cost",
        "own",
        (
            rf"((unit|variable|site|depot|warehouse|plant) )?handling( {_CHARGE})?"
            rf"{_FOR_A_UNIT}?{MONEY}",
            rf"(unit )?(var(iable)?|processing|throughput|production) costs?{_FOR_A_UNIT}?{MONEY}"
            rf"|unit {_CHARGE}{MONEY}",
        ),
    ),
    Role(
        "min-load",
        "own",
        (
            r"(min|minimum|least) ?(\w+ )?(load|throughput|volume|demand|output|workload)"
            r"( per \w+)?|(load|throughput|volume) min(imum)?",
        ),
    ),
    SIZE,
    Role("product", "own", (rf"(product|sku|commodity)s?( ?({ID}|type|group|family))?",)),
    Role(
        "plant",
        "own",
        (rf"(plant|factory|factorie|supplier|mill)s?( ?{ID})?", rf"(origin|source|from)( ?{ID})?"),
    ),
)
