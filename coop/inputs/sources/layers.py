"""A layer of a GeoPackage, a shapefile or a FlatGeobuf file, through GDAL."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Mapping
from pathlib import PurePosixPath
from typing import Any

from coop.inputs.extras import from_gis
from coop.inputs.files import naming
from coop.inputs.limits import check_unpacked
from coop.inputs.sheets.sheet import Sheet, quoted
from coop.inputs.sources.pages import choose_page
from coop.protocol.errors import InputError

# The files that go with a .shp: those that it needs, those that are read, and the rest.
_NEEDED = (".shx", ".dbf")
_PARTS = (*_NEEDED, ".prj", ".cpg")
_COMPANION = re.compile(r"(.*?)\.(shx|dbf|prj|cpg|qix|sbn|sbx|qpj|qmd|shp\.xml)", re.I | re.S)
_SHAPEFILE = b"\0\0\x27\x0a"
_GEOPACKAGE = b"SQLite format 3\0"

# Gives the file beside a source that has its name and this ending, if there is one.
Beside = Callable[[str], bytes | None]


def is_layer(content: bytes) -> bool:
    return content.startswith((_SHAPEFILE, _GEOPACKAGE, b"fgb\x03")) or bool(_zipped(content))


def shapefile_stem(name: str) -> str | None:
    """Of the shapefile that a file of this name goes with, if it is of such a kind."""
    return match[1] if (match := _COMPANION.fullmatch(name)) else None


def read_layer(
    name: str, content: bytes, wanted: str | None, beside: Beside, encoding: str | None
) -> Sheet:
    """GDAL sees only these bytes, so a file cannot lead it to another."""
    with naming(name):
        pyogrio = from_gis("pyogrio", "this file")
        from_gis("pyarrow", "this file")
        from coop.inputs.sources.parquet import layer_of_arrow, sheet_of_arrow

        try:
            with warnings.catch_warnings(action="ignore"):
                content, layer, several = _one_layer(pyogrio, name, content, wanted, beside)
                code_page = encoding if content.startswith(b"PK") else None
                stated, table = pyogrio.read_arrow(
                    content, layer=layer if several else None, encoding=code_page, return_fids=True
                )
        except (InputError, MemoryError):
            raise
        except Exception as error:  # GDAL has a class for each of its faults.
            cause = str(error).replace("/vsimem/", "")[:200]
            raise InputError(f"the layer is cut off or damaged: {cause}") from None
        title = name if wanted is None else f"{name}#{layer}"
        if stated["geometry_type"] is None:
            sheet = sheet_of_arrow(title, table)
        else:
            geometry = stated["geometry_name"] or "wkb_geometry"
            sheet = layer_of_arrow(title, table, geometry, stated["crs"])
    if several and wanted is None:
        sheet.remarks.append(f"layer {quoted(layer)}")
    return sheet


def _one_layer(
    pyogrio: Any, name: str, content: bytes, wanted: str | None, beside: Beside
) -> tuple[bytes, str, bool]:
    """What GDAL is to read, the layer's name, and whether there are others in it."""
    if content.startswith(_SHAPEFILE):
        return _as_zip(content, beside), "", False
    if shapefiles := _zipped(content):
        layer = choose_page(name, "layer", list(shapefiles), list(shapefiles), wanted)
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            check_unpacked(sum(entry.file_size for entry in archive.infolist()))
            entries = {entry.lower(): entry for entry in archive.namelist()}

            def part(suffix: str) -> bytes | None:
                entry = entries.get(shapefiles[layer].lower()[:-4] + suffix)
                return archive.read(entry) if entry else None

            return _as_zip(archive.read(shapefiles[layer]), part), layer, False
    if content.startswith(_GEOPACKAGE):  # QGIS leaves it in WAL mode, which needs a real folder.
        content = content[:18] + b"\1\1" + content[20:]
    layers = dict(pyogrio.list_layers(content).tolist())
    likely = [layer for layer, kind in layers.items() if kind] or list(layers)
    return content, choose_page(name, "layer", list(layers), likely, wanted), len(layers) > 1


def _zipped(content: bytes) -> Mapping[str, str]:
    """The shapefiles in a zip archive, by their layers' names."""
    try:
        entries = zipfile.ZipFile(io.BytesIO(content)).namelist() if content[:2] == b"PK" else []
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return {}
    paths = [PurePosixPath(entry) for entry in entries if entry.lower().endswith(".shp")]
    paths = [path for path in paths if not path.name.startswith("._")]  # as macOS adds
    distinct = len({path.stem for path in paths}) == len(paths)
    return {path.stem if distinct else str(path.with_suffix("")): str(path) for path in paths}


def _as_zip(shapes: bytes, beside: Beside) -> bytes:
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("layer.shp", shapes)
        for suffix in _PARTS:
            if (part := beside(suffix)) is not None:
                archive.writestr(f"layer{suffix}", part)
            elif suffix in _NEEDED:
                raise InputError(f"a shapefile needs its {suffix} file beside it")
    return content.getvalue()
