"""Parquet files and frames, whose columns have types."""

import io
import uuid
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet
import pytest

import coop
from tests.inputs.files import read

COSTS = [[1.125, 20.25], [300.5, 4]]


def parquet(table):
    pyarrow.parquet.write_table(pa.table(table), content := io.BytesIO())
    return content.getvalue()


def matrix(ids=("a", "b"), number=float):
    north, south = ([number(f"{cost:.3f}") for cost in costs] for costs in zip(*COSTS, strict=True))
    return {"area": ids, "N": north, "S": south}


def of_objects(columns):
    return pd.DataFrame(columns, dtype=object)


def backed_by_arrow(columns):
    return pa.table(columns).to_pandas(types_mapper=pd.ArrowDtype)


CONTAINERS = [parquet, of_objects, backed_by_arrow, pl.DataFrame]


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize("number", [Decimal, np.float32])
@pytest.mark.parametrize("decimal", [None, "point", "comma"])
def test_a_typed_number_has_no_decimal_mark(container, number, decimal):
    got = read(container(matrix(number=number)), decimal=decimal)
    assert (got.costs, "--decimal" in got.notes) == (COSTS, False)


@pytest.mark.parametrize("container", CONTAINERS)
def test_a_decimal_id_keeps_all_its_digits(container):
    ids = [str(10**20 + 1), str(10**20 + 2)]
    assert read(container(matrix(list(map(Decimal, ids))))).customers == ids


def test_odd_decimals():
    frame = of_objects(
        matrix([Decimal("12E+2"), Decimal(7)]) | {"N": [Decimal("NaN"), Decimal("0E-9")]}
    )
    got = read(
        frame.assign(S=[Decimal(1), Decimal("Infinity")]),
        forbid_blanks=True,
        columns={"customer": "area"},
    )
    assert (got.customers, got.costs) == (["1200", "7"], [[np.inf, 1], [0, np.inf]])


UUIDS = [uuid.UUID(int=2**127 + 1), uuid.UUID(int=5)]


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize(
    ("stored", "ids"),
    [
        (["Łódź".encode(), b"007"], ["Łódź", "007"]),
        ([each.bytes for each in UUIDS], list(map(str, UUIDS))),
        ([b"\xff\x0a", b"ab"], ["ff0a", "6162"]),
        ([b"\0\x0a", b"\0\x0b"], ["000a", "000b"]),
    ],
)
def test_binary_ids_join_the_same_ids_as_text(container, stored, ids):
    demands = f"area,demand\n{ids[1]},8\n{ids[0]},9\n"
    got = read(container(matrix(stored)), customers=demands)
    assert (got.customers, got.weights) == (ids, [9, 8])


def test_text_that_is_not_the_utf8_it_claims_to_be():
    names = pa.array(["Mölln".encode("cp1252"), b"b"]).view(pa.string())
    assert read(parquet(matrix(names))).customers == ["Mölln", "b"]


FRAME = pd.DataFrame(matrix())
LONGER = pd.concat([FRAME, FRAME.assign(area=["c", "d"])], ignore_index=True)


@pytest.mark.parametrize(
    "table",
    [
        pa.table(LONGER.rename_axis("number")).slice(0, 2),
        pa.concat_tables(pa.table(FRAME[k : k + 1].rename_axis("number")) for k in range(2)),
        pa.table(FRAME.set_axis(["x", "y"]).rename_axis("code")).drop_columns("code"),
        pa.table(FRAME.set_index(["area", pd.Index([8, 3], name="code")])).drop_columns("code"),
        pa.table(FRAME.rename_axis("area")),
        pa.table(matrix(), metadata={"geo": '{"primary_column": "gone", "columns": {"gone": {}}}'}),
    ],
)
def test_a_description_that_no_longer_fits_the_table_is_ignored(table):
    got = read(parquet(table))
    assert (got.customers, got.costs) == (["a", "b"], COSTS)


def test_an_index_that_still_fits_gives_the_ids():
    frame = FRAME.drop(columns="area").set_axis(pd.RangeIndex(10, 30, 10, name="area"))
    assert coop.read(io.BytesIO(frame.to_parquet()), p=1).places.customer_names == ("10", "20")
