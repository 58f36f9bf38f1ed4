"""The roles and the options that these families share."""

from pathlib import Path

from coop.inputs.sheets.roles import ID, QUALIFIER, Role
from coop.protocol.contracts.family import Option
from coop.protocol.errors import InputError

_PERIOD = "(day|week|month|year)"
_HOW_COUNTED = (
    r"((avg|average|mean|total|peak|expected|est(imated)?|forecast(ed)?|projected|planned"
    r"|daily|weekly|monthly|annual|yearly|(number|num|no) of|\d{4}) )"
)
_COUNTS = (
    "people|residents|inhabitants|patients|students|visits|orders|volume|quantity|qty|pallets"
    "|deliveries|requirements?"
)
WEIGHT = Role(
    "weight",
    "measure",
    (
        r"(customer |demand )?weights?|((total|annual|yearly|weekly|daily) )?demands?",
        rf"{_HOW_COUNTED}*(\w+ )?demand{QUALIFIER}{{0,3}}|bedarf|nachfrage|demand[ea]",
        # A census figure is no surer than one that the planner has added.
        rf"(total )?(population|pop)( ?\d+)?|{_COUNTS}",
        rf"households|(\w+ )?(weight|population|pop){QUALIFIER}?",
        rf"{_HOW_COUNTED}*({_COUNTS}|households|population|weight)( per {_PERIOD}| \d{{4}})?"
        r"|einwohner|habitante?s",
    ),
)
CAPACITY = Role(
    "capacity",
    "measure",
    (
        r"(max(imum)? )?(capacity|capacities)|(max )?cap",
        r"(\w+ )*(capacity|capacities)( \w+)*|(total )?supply|availab(le|ility)"
        r"|(max(imum)? )?throughput|max(imum)? (load|output|supply)"
        r"|kapazit(ä|ae)t|capacidade?|capacit[éeàa]|capaciteit|kapacitet",
    ),
)
SIZE = Role("size", "own", (r"((site|facility|depot|warehouse) )?sizes?( (class|option|name))?",))

INSTANCE = Option(
    "instance", int, "N", "For gap and pmedcap: which one in a file of several, from 1."
)
PENALTY = Option(
    "penalty",
    float,
    "COST",
    "For each unit of weight left unserved, or job unassigned.",
    heading="The question",
)

EVERY_CAPACITY = Option(
    "capacity",
    float,
    "N",
    "Of every site, or every resource.",
    heading="Sites, customers and plants",
)
ROWS = Option(
    "rows",
    str,
    "NOUN",
    "What a matrix's rows are: customers or sites; for gap, jobs or resources.",
    choices=("customers", "sites", "jobs", "resources"),
)

PROCESSOR = Role(
    "processor",
    "own",
    (rf"(processor|host|node|server|machine|hypervisor|broker|floor)s?( ?{ID})?",),
)
PROCESSORS = Option(
    "processors", Path, "TABLE", "For process moves and modules: their names and capacities."
)

# Of the generators.
PROCESSOR_COUNT = Option(
    "processors", int, "N", "By default 25 for process-moves, and 5 for module-allocation."
)
SIZES = (
    Option("sites", int, "N", "By default 100 sites, or 10 resources.", ("--sites", "--resources")),
    Option(
        "customers",
        int,
        "N",
        "By default, as many as sites, or 100 jobs.",
        ("--customers", "--jobs"),
    ),
)
VARIANT = Option("variant", str, "LETTER", "a to c; for gap, a to e.", ("--variant", "--type"))


def checked_variant(given: str, letters: str) -> str:
    if (variant := given.lower()) not in list(letters):
        choices = f"{', '.join(letters[:-1])} or {letters[-1]}"
        raise InputError(f"--variant must be {choices}, not {variant!r}")
    return variant
