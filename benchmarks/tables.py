"""How long a long table takes to read, and how much memory."""

import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import coop
from benchmarks.measure import heading, in_processes, peak_mb, row

_SITES = 500
# The delimiter, the decimal mark, the line ending and the encoding.
_STYLES = {"plain": (",", ".", "\n", "utf-8"), "continental": (";", ",", "\r\n", "utf-8-sig")}


def tables(rows: int) -> Iterator[str]:
    yield heading("Saved as", "Rows", "File MB", "Seconds", "Peak MB")
    for name, style in _STYLES.items():
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "long.csv")
            _write(path, rows // _SITES, *style)
            [(seconds, peak)] = in_processes([partial(_read, path)], warm=False)
            size = path.stat().st_size / 2**20
        yield row(name, f"{rows:,}", f"{size:.0f}", f"{seconds:.1f}", f"{peak:.0f}")


def _write(path: Path, customers: int, comma: str, mark: str, newline: str, encoding: str) -> None:
    """Four columns, with distances to full precision, as routing tools write them."""
    rng = np.random.default_rng(0)
    ends = [f"{comma}06{k:09}{comma}{rng.integers(9000)}\n" for k in range(customers)]
    with path.open("w", encoding=encoding, newline=newline) as file:
        file.write(comma.join(["distance", "site", "customer", "demand"]) + "\n")
        for site in range(_SITES):
            distances = rng.uniform(0, 20_000, customers).tolist()
            pairs = zip(distances, ends, strict=True)
            file.write(
                "".join(f"{d}{comma}Store_{site}{end}" for d, end in pairs).replace(".", mark)
            )


def _read(path: Path) -> tuple[float, float]:
    began = time.perf_counter()
    coop.read(path, p=10)
    return time.perf_counter() - began, peak_mb()
