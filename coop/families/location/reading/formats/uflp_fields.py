"""Problems as JSON or .npz. Both hold the arguments of FacilityLocation under their own names."""

import io
import json
import math
import zipfile
import zlib
from typing import IO, Any

import numpy as np

from coop.families.location import validation
from coop.families.location.distances.tables import Distances
from coop.families.location.model.plants import Plants
from coop.families.location.model.problem import FacilityLocation
from coop.inputs.files import naming
from coop.inputs.json_text import check_version, parse_object
from coop.inputs.limits import check_table_fits, largest_file, size_text
from coop.protocol.contracts.settings import refuse_unknown
from coop.protocol.deadline import check_deadline
from coop.protocol.errors import InputError

_FORMAT, _VERSION = "coop-uflp", 1
_REQUIRED = ("opening_costs", "service_costs")
_OPTIONAL = (
    *("weights", "min_open", "max_open", "forced_open", "forced_closed"),
    *("site_names", "customer_names", "capacities", "demands", "single_source"),
    *("distances", "handling_costs", "min_loads", "plants", "format", "version"),
)
_PLANTS = ("inbound_costs", "capacities", "opening_costs", "handling_costs", "names")
_LONG_ROW = 500  # numbers, which are worth a look at the deadline
_POINTS = {"customer_points": "customers", "site_points": "sites", "distance": "distance"}


def read_json(text: str) -> FacilityLocation:
    fields = parse_object(text)
    for key in (
        *_REQUIRED,
        "weights",
        "demands",
        "customer_points",
        "site_points",
        "distances",
        "handling_costs",
        "min_loads",
    ):
        if key in fields:
            fields[key] = _json_costs(key, fields[key])
    if fields.get("capacities") is not None:  # As in a row of costs, null is infinity.
        fields["capacities"] = _json_costs("capacities", fields["capacities"], depth=1)
    if fields.get("plants") is not None:
        with naming("plants"):
            fields["plants"] = _json_plants(fields["plants"])
    return _from_fields(fields)


def read_npz(content: bytes) -> FacilityLocation:
    fields = {}
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            for entry in archive.infolist():
                if not entry.filename.endswith(".npy"):
                    raise InputError(f"a zip archive with {entry.filename!r}, not a .npz file")
                with archive.open(entry) as stream:
                    name = entry.filename.removesuffix(".npy")
                    fields[name] = _read_array(name, stream, entry.file_size)
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, RuntimeError) as error:
        raise InputError(f"the .npz archive is cut off or damaged: {error}") from None
    return _from_fields(fields)


def write_json(problem: FacilityLocation) -> str:
    fields = {
        key: np.where(np.isinf(array), np.array(None), array.astype(object)).tolist()
        for key, array in _generated_fields(problem).items()
    }
    return json.dumps({"format": _FORMAT, "version": _VERSION} | fields) + "\n"


def write_npz(problem: FacilityLocation) -> bytes:
    buffer = io.BytesIO()
    np.savez_compressed(buffer, format=_FORMAT, version=_VERSION, **_generated_fields(problem))
    return buffer.getvalue()


def _generated_fields(problem: FacilityLocation) -> dict[str, Any]:
    """The fields that a generator sets, which are all that is written."""
    fields = {"opening_costs": problem.opening_costs, "service_costs": problem.service_rows()}
    limits = ("weights", "capacities", "single_source") * (problem.capacities is not None)
    return fields | {key: np.asarray(getattr(problem, key)) for key in limits}


def _from_fields(fields: dict[str, Any]) -> FacilityLocation:
    check_version(fields, _FORMAT, _VERSION)
    refuse_unknown(fields, (*_REQUIRED, *_OPTIONAL, *_POINTS))
    for key in fields.keys() & {"customer_points", "site_points"}:
        fields[key] = validation.points(key, fields[key])
    if points := {_POINTS[key]: fields.pop(key) for key in _POINTS if key in fields}:
        if "service_costs" in fields or "customers" not in points:
            raise InputError("give either service_costs or customer_points")
        fields["service_costs"] = Distances(**points)
    for key in _REQUIRED:
        if key not in fields:
            raise InputError(f"the key {key!r} is missing")
    return FacilityLocation(**{k: v for k, v in fields.items() if k not in ("format", "version")})


def _json_plants(given: object) -> Plants:
    if not (isinstance(given, dict) and "inbound_costs" in given):
        raise InputError("must be an object with 'inbound_costs'")
    refuse_unknown(given, _PLANTS)
    numbers = (key for key in given if key != "names" and given[key] is not None)
    return Plants(
        **given | {key: _json_costs(key, given[key], key == "capacities") for key in numbers}
    )


def _json_costs(place: str, value: Any, depth: int = 0) -> Any:
    """JSON's numbers or rows of them, with infinity for a null or "inf" in a row.

    true is refused, since numpy would take it for 1.
    """
    if isinstance(value, list) and depth < 2:
        if len(value) > _LONG_ROW:
            check_deadline()
        if set(map(type, value)) <= {int, float}:
            return value
        return [_json_costs(f"{place}[{k}]", item, depth + 1) for k, item in enumerate(value)]
    if isinstance(value, bool):
        raise InputError(f"{place} is {json.dumps(value)}: that is not a number")
    return math.inf if depth == 2 and value in (None, "inf") else value


def _read_array(name: str, stream: IO[bytes], size: int) -> Any:
    """Read one .npy entry, after checking its header: numpy allocates whatever that promises."""
    npy: Any = np.lib.format
    old = npy.read_magic(stream) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(stream)
    if dtype.hasobject:
        raise InputError(f"{name} holds pickled objects, which are never loaded; use dtype=str")
    if len(shape) == 2:
        check_table_fits(shape[1], shape[0])
    promised = math.prod(shape) * max(dtype.itemsize, 1)
    if promised > size:
        raise InputError(f"{name} promises shape {shape}, but holds only {size} bytes")
    if promised > largest_file():
        raise InputError(f"{name} holds more than {size_text(largest_file())}")
    stream.seek(0)
    array = npy.read_array(stream, allow_pickle=False)
    array = np.strings.decode(array, "utf-8", "replace") if array.dtype.kind == "S" else array
    return array.item() if array.ndim == 0 else array
