"""Data frames, told by their methods, so that neither pandas nor polars need be installed."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from coop.formats.tables.sheet import Column, Sheet, number_text, packed
from coop.protocol.errors import InputError

_BLOCK_ROWS = 1 << 14
_EXACT_INTEGERS = 2**53


def is_frame(source: object) -> bool:
    return hasattr(source, "iloc") or hasattr(source, "get_columns")


def read_frame(name: str, frame: Any) -> Sheet:
    if hasattr(frame, "get_columns"):
        series = [(each.name, each) for each in frame.get_columns()]
    else:
        series = _pandas_series(frame.to_frame() if frame.ndim == 1 else frame)
    if not (series and len(frame)):
        raise InputError(f"{name}: there is no table: it is empty")
    columns = [_column(title, place, values) for place, (title, values) in enumerate(series)]
    return Sheet(name, columns, np.arange(len(frame)))


def column_of(name: object, position: int, values: Iterable[object]) -> Column:
    """From Python's own values, of any mix of types."""
    items = list(values)
    texts = list(map(_text, items))
    blocks = [packed(texts[at : at + _BLOCK_ROWS]) for at in range(0, len(texts), _BLOCK_ROWS)]
    known = None
    if any(map(_is_number, items)):
        known = np.array([item if _is_number(item) else np.nan for item in items], np.float64)
    return Column(" ".join(_text(name).split()), position, blocks, known)


def _pandas_series(frame: Any) -> list[tuple[object, Any]]:
    """The index comes first, unless it only counts the rows."""
    index = frame.index
    counts_rows = index.names == [None] and np.array_equal(index, np.arange(len(index)))
    levels = [(title, index.get_level_values(k)) for k, title in enumerate(index.names)]
    return ([] if counts_rows else levels) + [
        ("" if str(title).startswith("Unnamed: ") else title, frame.iloc[:, place])
        for place, title in enumerate(frame.columns)
    ]


def _column(name: object, position: int, series: Any) -> Column:
    array = series.to_numpy()
    exact = array.dtype.kind == "f" or (
        array.dtype.kind in "iu" and max(-int(array.min()), int(array.max())) < _EXACT_INTEGERS
    )
    if exact:
        return Column(" ".join(_text(name).split()), position, known=array.astype(np.float64))
    return column_of(name, position, series.to_list())


def _is_number(value: object) -> bool:
    return isinstance(value, float) or (type(value) is int and abs(value) < _EXACT_INTEGERS)


def _text(value: object) -> str:
    if isinstance(value, float):
        return number_text(float(value))
    text = "" if value is None else str(value)
    return "" if text in ("<NA>", "NaT") else text
