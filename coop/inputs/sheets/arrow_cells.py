"""Cells that stay in Arrow's memory, where millions are split, compared and parsed at once."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from coop.inputs.sheets.cells import Cells, Factors, packed
from coop.protocol.data.arrays import Array, Floats

_BLOCK_BYTES = 1 << 20  # Each goes to a thread.


class ArrowCells(Cells):
    frees_interpreter = True

    def __init__(self, strings: Any) -> None:
        """Wrap an array of the type `string`, without nulls."""
        self._strings = strings

    def __len__(self) -> int:
        return len(self._strings)

    @property
    def text(self) -> str:
        return packed(self.split()).text

    def split(self) -> list[str]:
        return list(self._strings.to_pylist())

    def holds(self, character: str) -> bool:
        return bool((self._bytes() == ord(character)).any())

    def has_blank(self) -> bool:
        empty = (np.diff(self._offsets()) == 0).any()
        return bool(empty or pc.any(pc.utf8_is_space(self._strings)).as_py())

    def factors(self) -> Factors:
        encoded = self._strings.dictionary_encode()
        return encoded.dictionary.to_pylist(), values_of(encoded.indices, np.int32)

    def plain_numbers(self) -> Floats:
        strings = self._with_decimal_points() if self.holds(",") else self._strings
        try:
            values = values_of(strings.cast(pa.float64()), np.float64)
        except pa.ArrowInvalid:
            return super().plain_numbers()
        return values if np.isfinite(values).all() else super().plain_numbers()

    def _offsets(self) -> Array:
        strings = self._strings
        return np.frombuffer(strings.buffers()[1], np.int32, len(self) + 1, 4 * strings.offset)

    def _bytes(self) -> Array:
        offsets = self._offsets()
        return np.frombuffer(self._strings.buffers()[2] or b"", np.uint8)[offsets[0] : offsets[-1]]

    def _with_decimal_points(self) -> Any:
        text, offsets = self._bytes().tobytes().replace(b",", b"."), self._offsets()
        buffers = pa.py_buffer(offsets - offsets[0]), pa.py_buffer(text)
        return pa.StringArray.from_buffers(len(self), *buffers)


def split_by_arrow(piece: bytes, delimiter: str) -> list[Cells]:
    """The columns of full rows, a line each; none unless Python's csv would find the same."""
    quoted = b'"' in piece
    if b"\0" in piece or (quoted and b' "' in piece):
        return []
    # Quoted delimiters make these too many, which does no harm.
    most = piece.count(delimiter.encode(), 0, piece.find(b"\n")) + 1
    try:
        table = pyarrow.csv.read_csv(
            pa.py_buffer(piece),
            pyarrow.csv.ReadOptions(block_size=_BLOCK_BYTES, autogenerate_column_names=True),
            pyarrow.csv.ParseOptions(delimiter=delimiter, newlines_in_values=quoted),
            pyarrow.csv.ConvertOptions(column_types={f"f{k}": pa.string() for k in range(most)}),
        )
    except ValueError:
        return []
    if table.num_rows != np.count_nonzero(np.frombuffer(piece, np.uint8) == ord("\n")):
        return []
    return [ArrowCells(column.combine_chunks()) for column in table.columns]


def values_of(array: Any, dtype: type) -> Array:
    """An Arrow array's values. Its own `to_numpy` would first import pandas, if installed."""
    return np.frombuffer(array.buffers()[1], dtype, len(array) + array.offset)[array.offset :]
