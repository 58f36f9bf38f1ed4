"""From a CEDRIC file, JSON or tables to module allocation."""

from pathlib import Path

from coop.families.modules import cedric
from coop.families.modules.generate import FORMAT, VERSION
from coop.families.modules.problem import ModuleAllocation
from coop.families.modules.tables import ROLES, read_allocation
from coop.families.service.options import PROCESSORS
from coop.inputs.json_text import arguments_in, looks_like_json
from coop.inputs.reader import Document, Loaded, Reader, Sureness, Tables
from coop.protocol.contracts.family import Option
from coop.protocol.errors import InputError

_CEDRIC = "CEDRIC module allocation"
_OPTIONS = (
    PROCESSORS,
    Option("links", Path, "TABLE", "For modules: the pairs that communicate, and their costs."),
    Option("execution_costs", Path, "TABLE", "For modules: the cost of each on each processor."),
)
_REQUIRED = ("communication_costs", "sizes", "capacities")
_OPTIONAL = ("execution_costs", "module_names", "processor_names")


def _recognise(document: Document) -> Sureness:
    """CEDRIC's header is like others', so it shows by its number of numbers."""
    if document.has_keys(FORMAT, "communication_costs"):
        return Sureness.OWN
    if document.is_zip or document.numbers is None:
        return Sureness.NO
    if not cedric.fits(document.numbers):
        return Sureness.NO
    if cedric.has_usual_lines(document.text):
        return Sureness.SURE
    # With up to three sites, location's files can have the same length.
    return Sureness.POSSIBLE if document.numbers[0] > 3 else Sureness.NO


def _read(document: Document) -> Loaded:
    if document.reading.format == "cedric" or not (
        document.reading.format or looks_like_json(document.text)
    ):
        return Loaded(cedric.read_cedric(document.text), document.name, _CEDRIC)
    unlimited = "capacities", "execution_costs"
    arguments = arguments_in(document.text, (FORMAT, VERSION), _REQUIRED, _OPTIONAL, unlimited)
    arguments.setdefault("execution_costs", None)
    return Loaded(ModuleAllocation(**arguments), document.name, "JSON")


def _recognise_tables(tables: Tables) -> Sureness:
    return Sureness.OWN if tables.sides.keys() & {"links", "execution_costs"} else Sureness.NO


def _read_tables(tables: Tables) -> Loaded:
    own, links, execution = map(tables.sides.get, ("processors", "links", "execution_costs"))
    if not own or not (links or execution):
        missing = "the links too: give --links" if own else "the capacities too: give --processors"
        raise InputError(f"{tables.name}: module allocation needs {missing} TABLE")
    problem, notes = read_allocation(tables.views[0], own, links, execution)
    return Loaded(problem, tables.name, "modules, processors and links", notes, tables.warnings)


READER = Reader(
    options=_OPTIONS,
    formats={"cedric": _CEDRIC, "modules": "JSON of module allocation"},
    recognise=_recognise,
    read=_read,
    json_keys=("communication_costs",),
    roles=ROLES,
    recognise_tables=_recognise_tables,
    read_tables=_read_tables,
    totals_need_labels=True,
)
