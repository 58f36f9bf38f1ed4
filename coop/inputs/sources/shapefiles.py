"""The files of a shapefile, loose or zipped, and the encoding of its text."""

import codecs
import io
import re
import zipfile
from collections.abc import Mapping
from pathlib import PurePosixPath

from coop.inputs.encodings import LEGACY, encoding_of_cells
from coop.inputs.limits import check_unpacked
from coop.inputs.sources.companions import Beside
from coop.protocol.errors import InputError

SHAPEFILE = b"\0\0\x27\x0a"
_NEEDED, _OPTIONAL = (".shx", ".dbf"), (".prj", ".cpg")
_NUMBERED = re.compile(r"(?:ANSI|OEM|ISO|CP|Windows)?[ _-]?(8859)?[ _-]?(\d+)", re.IGNORECASE)
# In the header of a .dbf: where it ends, its code page, and where the fields' entries start.
_HEADER_LENGTH, _LANGUAGE, _FIELDS = slice(8, 10), slice(29, 30), 32
_ENTRY_BYTES, _NAME_BYTES = 32, 11
_NO_LANGUAGE = (b"\0", b"\x57")  # The second stands for that of whichever computer wrote it.

Parts = dict[str, bytes]  # by their suffixes


def parts_of(shapes: bytes, beside: Beside) -> Parts:
    parts = {".shp": shapes}
    for suffix in (*_NEEDED, *_OPTIONAL):
        if (part := beside(suffix)) is not None:
            parts[suffix] = part
        elif suffix in _NEEDED:
            raise InputError(f"a shapefile needs its {suffix} file beside it")
    return parts


def zipped_shapefiles(content: bytes) -> Mapping[str, str]:
    """The entries of a zip archive that are shapefiles, by their layers' names."""
    try:
        entries = zipfile.ZipFile(io.BytesIO(content)).namelist() if content[:2] == b"PK" else []
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return {}
    paths = [PurePosixPath(entry) for entry in entries if entry.lower().endswith(".shp")]
    paths = [path for path in paths if not path.name.startswith("._")]  # as macOS adds
    distinct = len({path.stem for path in paths}) == len(paths)
    return {path.stem if distinct else str(path.with_suffix("")): str(path) for path in paths}


def zipped_parts(content: bytes, shapefile: str) -> Parts:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_unpacked(sum(entry.file_size for entry in archive.infolist()))
        entries = {entry.lower(): entry for entry in archive.namelist()}

        def beside(suffix: str) -> bytes | None:
            entry = entries.get(shapefile.lower().removesuffix(".shp") + suffix)
            return archive.read(entry) if entry else None

        return parts_of(archive.read(shapefile), beside)


def encoding_in(parts: Parts, given: str | None) -> tuple[str | None, bool]:
    """The encoding of the table, and whether that is a guess. None leaves it to GDAL."""
    table, stated = parts[".dbf"], _code_page(parts.get(".cpg", b""))
    if not (given or stated or table[_LANGUAGE] in _NO_LANGUAGE):
        return None, False
    if stated not in (None, "utf-8"):
        return given or stated, False
    end = int.from_bytes(table[_HEADER_LENGTH], "little")
    names = (table[at : at + _NAME_BYTES] for at in range(_FIELDS, end, _ENTRY_BYTES))
    found = encoding_of_cells([*(name.partition(b"\0")[0] for name in names), table[end:]])
    return (given or LEGACY, not given) if found == LEGACY else (found, False)


def _code_page(content: bytes) -> str | None:
    """Python's name for what a .cpg says, such as "ANSI 1252" or "88592". None for "System"."""
    name = content.decode("utf-8-sig", "replace").strip()
    if numbered := _NUMBERED.fullmatch(name):
        name = f"iso8859-{numbered[2]}" if numbered[1] else f"cp{numbered[2]}"
    try:
        return codecs.lookup(name).name
    except (LookupError, ValueError):
        return None
