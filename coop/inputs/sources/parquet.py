"""Parquet and GeoParquet, and the Arrow tables that they and GDAL's layers are read as."""

import itertools
import json
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from coop.inputs.encodings import encoding_of_cells, text_of
from coop.inputs.files import naming
from coop.inputs.limits import check_unpacked, memory
from coop.inputs.sheets.arrow_cells import ArrowCells, values_of
from coop.inputs.sheets.cells import Cells
from coop.inputs.sheets.sheet import SAMPLE_ROWS, Column, Sheet, column_name
from coop.inputs.sources.frames import EXACT_INTEGERS, column_of
from coop.inputs.sources.shapes import centroids, located, parsed, shapely
from coop.inputs.systems import DEGREES, is_geographic, system_of
from coop.protocol.deadline import check_deadline
from coop.protocol.errors import InputError

_BLOCK_ROWS = 1 << 18  # Each block goes to a thread.
_BYTES_PER_CELL = 40  # at the peak of reading


def read_parquet(name: str, content: bytes) -> Sheet:
    with naming(name):
        try:
            file = pyarrow.parquet.ParquetFile(pa.BufferReader(content))
            _check_size(file.metadata)
            table, stated = file.read(), file.schema_arrow.metadata or {}
            table = _index_first(table, json.loads(stated.get(b"pandas", "{}")))
            geo = json.loads(stated.get(b"geo", "{}"))
            if "primary_column" in geo and geo["primary_column"] in table.column_names:
                return _layer(name, table, geo)
            return sheet_of_arrow(name, table)
        except (InputError, MemoryError):
            raise
        except (
            pa.ArrowException,
            OSError,
            ValueError,
            KeyError,
            TypeError,
            OverflowError,
        ) as error:
            raise InputError(f"the Parquet file is cut off or damaged: {error}") from None


def sheet_of_arrow(name: str, table: Any) -> Sheet:
    if not table.num_rows:
        raise InputError("there is no table: it is empty")
    pairs = enumerate(zip(table.column_names, table.columns, strict=True))
    columns = [_column(column_name(title), place, values) for place, (title, values) in pairs]
    return Sheet(name, columns, np.arange(1, table.num_rows + 1))


def layer_of_arrow(name: str, table: Any, geometry: str, crs: Any) -> Sheet:
    """A layer's sheet. The column `geometry` holds WKB, or points as GeoArrow has them."""
    sheet, system = sheet_of_arrow(name, table.drop_columns([geometry])), system_of(crs)
    sheet.row_noun, column = "feature", table[geometry]
    if pa.types.is_struct(getattr(column.type, "storage_type", column.type)):
        shapes = [each and shapely().Point(each["x"], each["y"]) for each in column.to_pylist()]
    else:
        shapes = parsed(shapely().from_wkb, column.to_pylist())
    return located(sheet, centroids(sheet, shapes, is_geographic(system)), system)


def recoded(table: Any, encoding: str) -> Any:
    """A table whose text was taken for Latin-1, in the encoding that it really has."""

    def mended(text: str | None) -> str | None:
        return text and text_of(text.encode("latin-1"), encoding)

    for place, values in enumerate(table.columns):
        if _is_text(values) and not pc.all(pc.string_is_ascii(values)).as_py():
            texts = pa.array(map(mended, values.to_pylist()), values.type)
            table = table.set_column(place, table.field(place), texts)
    return table.rename_columns(list(map(mended, table.column_names)))


def _layer(name: str, table: Any, geo: Any) -> Sheet:
    primary = geo["primary_column"]
    stated = geo["columns"][primary]
    if stated["encoding"] not in ("WKB", "point"):
        raise InputError(f"its geometry is encoded as {stated['encoding']!r}: save it as WKB")
    others = [title for title in geo["columns"] if title != primary and title in table.column_names]
    return layer_of_arrow(name, table.drop_columns(others), primary, stated.get("crs", DEGREES))


def _check_size(metadata: Any) -> None:
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    check_unpacked(sum(group.total_byte_size for group in groups))
    if metadata.num_rows * metadata.num_columns * _BYTES_PER_CELL > memory():
        raise InputError(f"its {metadata.num_rows:,} rows would not fit in memory")


def _index_first(table: Any, pandas: Any) -> Any:
    """The table with a pandas index as its first columns.

    pandas stores the index last, or only its range if it counts.
    Other tools keep its description when they drop rows or columns. It then counts for nothing.
    """
    for index in reversed(pandas.get("index_columns", ())):
        if isinstance(index, str):
            if index in table.column_names:
                table = table.drop_columns([index]).add_column(0, index, table[index])
        elif index["name"] not in (None, *table.column_names):
            ends = index["start"], index["stop"], index["step"]
            if len(range(*ends)) == table.num_rows:
                table = table.add_column(0, str(index["name"]), pa.array(np.arange(*ends)))
    return table


def _is_text(values: Any) -> bool:
    return bool(pa.types.is_string(values.type) or pa.types.is_large_string(values.type))


def _column(name: str, position: int, values: Any) -> Column:
    check_deadline()
    if pa.types.is_dictionary(values.type):
        values = values.cast(values.type.value_type)
    kind, types = values.type, pa.types
    extremes = pc.min_max(values).as_py().values() if types.is_integer(kind) else ()
    exact = all(abs(each or 0) < EXACT_INTEGERS for each in extremes)
    if types.is_floating(kind) or (types.is_integer(kind) and exact):
        numbers = values.cast(pa.float64()).combine_chunks()
        filled = numbers.fill_null(np.nan) if numbers.null_count else numbers
        return Column(name, position, known=values_of(filled, np.float64))
    if not _is_text(values):
        return column_of(name, position, values.to_pylist())
    try:
        values.validate(full=True)
    except pa.ArrowInvalid:  # It should be UTF-8, but GDAL passes on whatever a file holds.
        cells = values.cast(pa.large_binary()).fill_null(b"").to_pylist()
        encoding = encoding_of_cells(cells)
        return column_of(name, position, (text_of(cell, encoding) for cell in cells))
    # The first block is short, since it is split for a sample.
    starts = [0, *range(SAMPLE_ROWS, len(values), _BLOCK_ROWS), len(values)]
    strings = values.fill_null("") if values.null_count else values
    blocks: list[Cells] = [
        ArrowCells(strings[start:end].combine_chunks().cast(pa.string()))
        for start, end in itertools.pairwise(starts)
    ]
    return Column(name, position, blocks)
