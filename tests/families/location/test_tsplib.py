import io
import itertools
import math

import numpy as np
import pytest

import coop

CELLS = list(itertools.product(range(4), repeat=2))
TABLE = [[0, 3, 5, 8], [3, 0, 13, 21], [5, 13, 0, 34], [8, 21, 34, 0]]


def costs(kind, section, count, **options):
    text = f"NAME: t\nDIMENSION: {count}\nEDGE_WEIGHT_TYPE: {kind}\n{section}\nEOF\n"
    return coop.read(io.StringIO(text), p=1, **options).service_rows()


def nodes(*points):
    return "NODE_COORD_SECTION\n" + "\n".join(f"{k} {x} {y}" for k, (x, y) in enumerate(points, 1))


@pytest.mark.parametrize("half", ["UPPER", "LOWER"])
@pytest.mark.parametrize("diagonal", ["", "DIAG_"])
@pytest.mark.parametrize("order", ["ROW", "COL"])
def test_every_triangle_gives_the_same_table(half, diagonal, order):
    cells = CELLS if order == "ROW" else [cell[::-1] for cell in CELLS]
    kept = [(i, j) for i, j in cells if (diagonal if i == j else (i < j) == (half == "UPPER"))]
    numbers = " ".join(str(TABLE[i][j]) for i, j in kept)
    section = f"EDGE_WEIGHT_FORMAT: {half}_{diagonal}{order}\nEDGE_WEIGHT_SECTION\n{numbers}"
    assert costs("EXPLICIT", section, 4).tolist() == TABLE
    with pytest.raises(coop.InputError, match="ends early"):
        costs("EXPLICIT", section, 5)


def test_a_full_matrix_keeps_its_direction_and_loses_its_diagonal():
    section = "EDGE_WEIGHT_FORMAT: FULL_MATRIX\nEDGE_WEIGHT_SECTION\n9999 1\n2 9999"
    assert costs("EXPLICIT", section, 2).tolist() == [[0, 1], [2, 0]]


@pytest.mark.parametrize(
    ("kind", "distance"), [("ATT", 16), ("CEIL_2D", 51), ("MAN_2D", 70), ("MAX_2D", 40)]
)
def test_planar_metrics(kind, distance):
    assert costs(kind, nodes((0, 0), (30, 40.2)), 2).tolist() == [[0, distance], [distance, 0]]


def test_geo_has_latitudes_first_and_minutes_after_the_point():
    meridian = nodes((-10.30, 5.0), (20.45, 5.0))
    arc = math.radians(10.5 + 20.75)
    assert costs("GEO", meridian, 2).tolist()[0] == [0, int(6378.388 * arc + 1)]
    np.testing.assert_allclose(
        costs("GEO", meridian, 2, distance="haversine")[0, 1], 6371.0088 * arc
    )
