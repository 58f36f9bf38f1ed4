"""A layer of a GeoPackage, a shapefile or a FlatGeobuf file, through GDAL.

Given a file, GDAL chooses its driver from the content, and some drivers open whatever files or
addresses that content names. pyogrio cannot limit the choice. So GDAL is never given a file: it
gets an address that names the driver, or a folder in which our own names for the files do.
"""

import io
import re
import struct
import warnings
import zipfile
from collections.abc import Mapping
from typing import Any, NamedTuple

from coop.inputs.encodings import LEGACY_REMARK
from coop.inputs.extras import from_gis
from coop.inputs.files import naming
from coop.inputs.sheets.sheet import Sheet, choose_page, quoted
from coop.inputs.sources import shapefiles
from coop.inputs.sources.companions import Beside
from coop.inputs.sources.databases import SQLITE, private_copy
from coop.inputs.sources.shapefiles import SHAPEFILE, Parts, zipped_shapefiles
from coop.protocol.errors import InputError

_FLATGEOBUF = b"fgb\x03"
_COMPANION = re.compile(r"(.*?)\.(shx|dbf|prj|cpg|qix|sbn|sbx|qpj|qmd|shp\.xml)", re.I | re.S)
# The starts of the usual WKB for points, lines and polygons, single or multiple.
_STRAIGHT = {struct.pack("<BI", 1, kind) for kind in range(1, 7)}


class _Layer(NamedTuple):
    table: Any  # Arrow's
    geometry: str | None  # the name of that column
    crs: str | None
    name: str = ""
    remarks: tuple[str, ...] = ()


def is_layer(content: bytes) -> bool:
    return content.startswith((SHAPEFILE, SQLITE, _FLATGEOBUF)) or bool(zipped_shapefiles(content))


def shapefile_stem(name: str) -> str | None:
    """The stem of the shapefile that a file of this name goes with, if it is of such a kind."""
    return match[1] if (match := _COMPANION.fullmatch(name)) else None


def read_layer(
    name: str, content: bytes, wanted: str | None, beside: Beside, encoding: str | None
) -> Sheet:
    with naming(name):
        from_gis("pyogrio", "this file")
        from_gis("pyarrow", "this file")
        from coop.inputs.sources.parquet import layer_of_arrow, sheet_of_arrow

        try:
            with warnings.catch_warnings(action="ignore"):
                layer = _one_layer(name, content, wanted, beside, encoding)
        except (InputError, MemoryError):
            raise
        except IndexError:  # pyogrio asks for the first layer of a folder that has none.
            raise InputError("the layer is cut off or damaged") from None
        except Exception as error:  # GDAL has a class for each of its faults.
            if isinstance(error, OSError) and error.errno:  # such as a full disk
                raise
            cause = re.sub(r"'?/vsi\S*", "it", str(error).partition(";")[0])
            raise InputError(f"the layer is cut off or damaged: {cause}") from None
        title = name if wanted is None else f"{name}#{layer.name}"
        if layer.geometry is None:
            sheet = sheet_of_arrow(title, layer.table)
        else:
            sheet = layer_of_arrow(title, layer.table, layer.geometry, layer.crs)
    sheet.remarks += layer.remarks
    return sheet


def _one_layer(
    name: str, content: bytes, wanted: str | None, beside: Beside, encoding: str | None
) -> _Layer:
    if content.startswith(SQLITE):
        return _from_database(name, content, wanted, beside)
    if content.startswith(_FLATGEOBUF):
        # GDAL takes an archive of one file for that file.
        return _read(_folder({".fgb": content, ".empty": b""}))
    if content.startswith(SHAPEFILE):
        return _from_shapefile(shapefiles.parts_of(content, beside), encoding)
    entries = zipped_shapefiles(content)
    chosen = choose_page(name, "layer", list(entries), list(entries), wanted)
    parts = shapefiles.zipped_parts(content, entries[chosen])
    return _from_shapefile(parts, encoding)._replace(name=chosen)


def _from_database(name: str, content: bytes, wanted: str | None, beside: Beside) -> _Layer:
    import pyogrio

    with private_copy(content, beside) as database:
        path = database.path.as_posix()
        address = f'GPKG:"{path}"' if database.is_geopackage else f"SQLite:{path}"
        layers = dict.fromkeys(database.barred, "unknown")
        if set(database.tables) - layers.keys():  # GDAL opens nothing that has no layer.
            layers |= pyogrio.list_layers(address).tolist()
        likely = [layer for layer, kind in layers.items() if kind] or list(layers)
        chosen = choose_page(name, "layer", list(layers), likely, wanted)
        if chosen in database.barred:
            raise InputError(
                f"layer {quoted(chosen)} is a view or a virtual table that needs more than "
                "this file: export it as an ordinary layer"
            )
        several = len(layers) > 1 and wanted is None
        remarks = (f"layer {quoted(chosen)}",) * several
        return _read(address, chosen)._replace(name=chosen, remarks=remarks)


def _from_shapefile(parts: Parts, given: str | None) -> _Layer:
    from coop.inputs.sources.parquet import recoded

    encoding, guessed = shapefiles.encoding_in(parts, given)
    if encoding is None:
        return _read(_folder({suffix: parts[suffix] for suffix in parts.keys() - {".cpg"}}))
    # Latin-1 keeps every byte, whereas GDAL drops those that a code page leaves out.
    layer = _read(_folder(parts | {".cpg": b"ISO-8859-1"}))
    return layer._replace(table=recoded(layer.table, encoding), remarks=(LEGACY_REMARK,) * guessed)


def _folder(parts: Mapping[str, bytes]) -> bytes:
    """The parts as a zip archive, which GDAL opens as a folder in memory."""
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for suffix, part in parts.items():
            archive.writestr(f"layer{suffix}", part)
    return content.getvalue()


def _read(dataset: str | bytes, layer: str | None = None) -> _Layer:
    import pyarrow
    import pyogrio.raw

    stated, table = pyogrio.read_arrow(dataset, layer=layer, return_fids=True)
    if stated["geometry_type"] is None:
        return _Layer(table, None, None)
    geometry = stated["geometry_name"] or "wkb_geometry"
    if any(shape and shape[:5] not in _STRAIGHT for shape in table[geometry].to_pylist()):
        # Only this way of reading turns arcs into short lines, as shapely needs them.
        _, _, shapes, _ = pyogrio.raw.read(dataset, layer=layer, columns=[], force_2d=True)
        straight = pyarrow.array(shapes, pyarrow.large_binary())
        table = table.drop_columns([geometry]).append_column(geometry, straight)
    return _Layer(table, geometry, stated["crs"])
