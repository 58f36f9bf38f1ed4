"""Parquet and GeoParquet, and the Arrow tables that they and GDAL's layers are read as."""

import itertools
import json
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from coop.inputs.files import naming
from coop.inputs.limits import check_unpacked, memory
from coop.inputs.sheets.arrow_cells import ArrowCells, values_of
from coop.inputs.sheets.cells import Cells
from coop.inputs.sheets.sheet import SAMPLE_ROWS, Column, Sheet, column_name
from coop.inputs.sources.frames import EXACT_INTEGERS, column_of
from coop.inputs.sources.shapes import centroids, located, shapely
from coop.inputs.systems import DEGREES, is_geographic, system_of
from coop.protocol.deadline import check_deadline
from coop.protocol.errors import InputError

_BLOCK_ROWS = 1 << 18
_BYTES_PER_CELL = 40  # at the peak of reading


def read_parquet(name: str, content: bytes) -> Sheet:
    with naming(name):
        try:
            file = pyarrow.parquet.ParquetFile(pa.BufferReader(content))
            _check_size(file.metadata)
            table, stated = file.read(), file.schema_arrow.metadata or {}
            table = _index_first(table, json.loads(stated.get(b"pandas", "{}")))
            if b"geo" not in stated:
                return sheet_of_arrow(name, table)
            return _layer(name, table, json.loads(stated[b"geo"]))
        except (InputError, MemoryError):
            raise
        except (pa.ArrowException, OSError, ValueError, KeyError, TypeError) as error:
            raise InputError(f"the Parquet file is cut off or damaged: {error}") from None


def sheet_of_arrow(name: str, table: Any) -> Sheet:
    if not table.num_rows:
        raise InputError("there is no table: it is empty")
    pairs = enumerate(zip(table.column_names, table.columns, strict=True))
    columns = [_column(column_name(title), place, values) for place, (title, values) in pairs]
    return Sheet(name, columns, np.arange(1, table.num_rows + 1))


def layer_of_arrow(name: str, table: Any, geometry: str, crs: Any) -> Sheet:
    """The column `geometry` holds WKB, or points as GeoArrow has them."""
    sheet, system = sheet_of_arrow(name, table.drop_columns([geometry])), system_of(crs)
    sheet.row_noun, column = "feature", table[geometry]
    if pa.types.is_struct(getattr(column.type, "storage_type", column.type)):
        shapes = [each and shapely().Point(each["x"], each["y"]) for each in column.to_pylist()]
    else:
        shapes = shapely().from_wkb(np.array(column.to_pylist(), object), on_invalid="ignore")
    return located(sheet, centroids(sheet, shapes, bool(system and is_geographic(system))), system)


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
    """pandas stores the index last, or only its range if it counts."""
    for place, index in enumerate(pandas.get("index_columns", ())):
        if isinstance(index, str):
            table = table.drop_columns([index]).add_column(place, index, table[index])
        elif index["name"] is not None:
            counted = np.arange(index["start"], index["stop"], index["step"])
            table = table.add_column(place, str(index["name"]), pa.array(counted))
    return table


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
    if not (types.is_string(kind) or types.is_large_string(kind)):
        return column_of(name, position, values.to_pylist())
    # The first block is short, since it is split for a sample.
    starts = [0, *range(SAMPLE_ROWS, len(values), _BLOCK_ROWS), len(values)]
    strings = values.fill_null("") if values.null_count else values
    blocks: list[Cells] = [
        ArrowCells(strings[start:end].combine_chunks().cast(pa.string()))
        for start, end in itertools.pairwise(starts)
    ]
    return Column(name, position, blocks)
