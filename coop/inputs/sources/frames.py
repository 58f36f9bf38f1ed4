"""Data frames, told by their methods, so that neither pandas nor polars need be installed."""

import contextlib
import re
import uuid
from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import Any

import numpy as np

from coop.inputs.files import naming
from coop.inputs.sheets.cells import packed
from coop.inputs.sheets.sheet import BLOCK_ROWS, Column, Sheet, column_name, number_text
from coop.inputs.sources.shapes import centroids, located
from coop.inputs.systems import is_geographic, system_of
from coop.protocol.errors import InputError

EXACT_INTEGERS = 2**53
_MOST_DIGITS = 77  # Arrow's widest decimal has 76.
_UUID_BYTES = 16
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f\x7f]")

Named = list[tuple[object, Any]]  # series, each with its name


def is_frame(source: object) -> bool:
    return hasattr(source, "iloc") or hasattr(source, "get_columns")


def read_frame(name: str, frame: Any) -> Sheet:
    shapes, across = None, ""
    if hasattr(frame, "get_columns"):
        series: Named = [(each.name, each) for each in frame.get_columns()]
    else:
        table = frame.to_frame() if frame.ndim == 1 else frame
        series, across = _pandas_series(table), _text(table.columns.names[-1])
        if (shapes := _active_geometry(frame)) is not None:
            series = [each for each in series if each[1].dtype != shapes.dtype]
            series = series or [("id", frame.index)]
    if not (series and len(frame)):
        raise InputError(f"{name}: there is no table: it is empty")
    columns = [_column(title, place, values) for place, (title, values) in enumerate(series)]
    sheet = Sheet(name, columns, np.arange(len(frame)), across=across)
    if shapes is None:
        return sheet
    with naming(name):
        system = system_of(shapes.crs)
        return located(sheet, centroids(sheet, shapes, is_geographic(system)), system)


def column_of(name: object, position: int, values: Iterable[object]) -> Column:
    """A column from Python's own values, of any mix of types."""
    items = list(values)
    spelling = _spelling_of([item for item in items if isinstance(item, bytes)])
    texts = [spelling(item) if isinstance(item, bytes) else _text(item) for item in items]
    blocks = [packed(texts[at : at + BLOCK_ROWS]) for at in range(0, len(texts), BLOCK_ROWS)]
    known = None
    if any(map(_is_number, items)):
        pairs = zip(items, texts, strict=True)
        known = np.array([float(text) if text and _is_number(i) else np.nan for i, text in pairs])
    return Column(column_name(_text(name)), position, blocks, known)


def _active_geometry(frame: Any) -> Any:
    is_geographic_frame = hasattr(type(frame), "__geo_interface__")
    return getattr(frame, "geometry", None) if is_geographic_frame else None


def _pandas_series(frame: Any) -> Named:
    """A frame's series, with the index first unless it only counts the rows."""
    index, titles = frame.index, frame.columns
    counts_rows = index.names == [None] and np.array_equal(index, np.arange(len(index)))
    levels = [(title, index.get_level_values(k)) for k, title in enumerate(index.names)]
    # A pivot table has the name of its values above the names of its columns.
    while titles.nlevels > 1 and titles.get_level_values(0).nunique() == 1:
        titles = titles.droplevel(0)
    own = [(title, frame.iloc[:, place]) for place, title in enumerate(titles)]
    return [*([] if counts_rows else [each for each in levels if each[0] not in titles]), *own]


def _column(name: object, position: int, series: Any) -> Column:
    array = series.to_numpy()
    exact = array.dtype.kind == "f" or (
        array.dtype.kind in "iu" and max(-int(array.min()), int(array.max())) < EXACT_INTEGERS
    )
    if exact:
        return Column(column_name(_text(name)), position, known=array.astype(np.float64))
    return column_of(name, position, series.to_list())


def _is_number(value: object) -> bool:
    if isinstance(value, Decimal):
        return value.is_finite() and abs(value) < EXACT_INTEGERS
    return isinstance(value, float | np.floating) or (
        type(value) is int and abs(value) < EXACT_INTEGERS
    )


def _spelling_of(cells: list[bytes]) -> Callable[[bytes], str]:
    """How a column of bytes is written. Databases store text so, and also UUIDs and hashes."""
    with contextlib.suppress(UnicodeDecodeError):
        if not any(_CONTROL.search(cell.decode()) for cell in cells):
            return bytes.decode
    if all(len(cell) == _UUID_BYTES for cell in cells):
        return lambda cell: str(uuid.UUID(bytes=cell))
    return bytes.hex


def _text(value: object) -> str:
    if isinstance(value, float):
        return number_text(float(value))
    if isinstance(value, Decimal) and abs(value.adjusted()) < _MOST_DIGITS:
        return f"{value:f}"  # 1200, and not 1.2E+3
    text = "" if value is None else str(value)
    return "" if text in ("<NA>", "NaT") else text
