"""Workbooks of every kind, Parquet, and a router's replies."""

import io
import json
import subprocess
import sys
import zipfile
from math import inf

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
import xlwt

import coop
from coop.inputs.sources import delimited
from tests.inputs.files import read, saved, text, workbook

COSTS = [[1.5, 20], [30, 4], [5, 60]]
WIDE = [["area", "N", "S"], ["007", *COSTS[0]], ["b", *COSTS[1]], ["c", *COSTS[2]]]
LONG = pd.DataFrame(
    [(row[0], site, row[k]) for row in WIDE[1:] for k, site in ((1, "N"), (2, "S"))],
    columns=["customer", "site", "minutes"],
)


def assert_is_the_case(got):
    assert (got.sites, got.customers, got.costs) == (["N", "S"], ["007", "b", "c"], COSTS)


def rezipped(content, *changes):
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(out := io.BytesIO(), "w") as new,
    ):
        for name in old.namelist():
            part = old.read(name)
            for before, after in changes:
                part = part.replace(before, after)
            new.writestr(name, part)
    return out.getvalue()


def by_pandas(engine):
    LONG.set_index(["customer", "site"]).to_excel(content := io.BytesIO(), engine=engine)
    return content.getvalue()


def strict():
    old, new = b"http://schemas.openxmlformats.org/", b"http://purl.oclc.org/ooxml/"
    return rezipped(
        by_pandas("xlsxwriter"),
        (old + b"spreadsheetml/2006/main", new + b"spreadsheetml/main"),
        (old + b"officeDocument/2006/relationships", new + b"officeDocument/relationships"),
    )


def old_excel():
    page = (book := xlwt.Workbook()).add_sheet("Times")
    for row, cells in enumerate([LONG.columns, *LONG.values], 2):
        for column, cell in enumerate(cells, 1):
            if column > 1 or row == 2:
                page.write(row, column, cell)
            elif row % 2:
                page.write_merge(row, row + 1, 1, 1, cell)
    book.save(content := io.BytesIO())
    return content.getvalue()


BOOKS = {
    "xlsx": lambda: by_pandas("openpyxl"),
    "strict": strict,
    "ods": lambda: by_pandas("odf"),
    "xls": old_excel,
}


@pytest.mark.parametrize("kind", BOOKS)
def test_a_merged_cell_holds_for_its_rows_in_every_kind_of_workbook(kind):
    assert_is_the_case(read(content := BOOKS[kind]()))
    with pytest.raises(coop.InputError, match=r"source: .*(cut off|damaged)"):
        read(content[:700])


def test_a_merged_title_is_no_header():
    rows = [["Travel times"], ["area", "Sites"], [None, "N", "S"], *WIDE[1:]]

    def merge(book):
        for cells in ("A1:C1", "A2:A3", "B2:C2"):
            book.active.merge_cells(cells)

    assert_is_the_case(read(workbook(("Data", rows), then=merge)))


def test_what_is_hidden_is_read_and_said():
    def hide(book):
        book["Data"].row_dimensions[3].hidden = book["Data"].column_dimensions["C"].hidden = True
        book["Old"].sheet_state = "hidden"

    name = saved("b.xlsx", workbook(("Data", WIDE), ("Old", WIDE), then=hide))
    assert_is_the_case(got := read(name))
    assert ("hidden row (3)" in got.warned, "hidden column ('S')" in got.warned) == (True, True)
    assert "sheet 'Data', not the hidden 'Old'" in got.notes
    assert "sheet 'Old' is hidden" in read("b.xlsx#Old").warned
    row = b"<table:table-row>"
    filtered = rezipped(by_pandas("odf"), (row, row[:-1] + b' table:visibility="filter">'))
    assert "6 hidden rows" in read(filtered).warned


def with_formulas(results):
    with xlsxwriter.Workbook(content := io.BytesIO()) as book:
        page = book.add_worksheet()
        for row, cells in enumerate(WIDE):
            page.write_row(row, 0, cells)
        for cell, result in results.items():
            page.write_formula(cell, "=2*10", None, result)
    return content.getvalue()


def test_a_formula_counts_only_with_its_result():
    assert_is_the_case(read(with_formulas({"C2": 20})))
    assert "may be a placeholder" in read(with_formulas({"C2": 20, "C3": 0})).warned
    empty = workbook(("Data", WIDE), then=lambda book: book.active.cell(2, 3, "=2*10"))
    for content in (with_formulas({"C2": 0}), with_formulas({"C2": 0, "C3": 0, "C4": 0}), empty):
        with pytest.raises(coop.InputError, match="row 2, column 'S': this formula was saved"):
            read(content, forbid_blanks=True)


@pytest.mark.parametrize(
    "change",
    [
        lambda frame: frame,
        lambda frame: frame.astype({"site": "category", "minutes": "float32"}),
        lambda frame: frame.set_index(["customer", "site"]),
        lambda frame: frame.pivot(index="customer", columns="site", values="minutes"),
        lambda frame: frame.set_axis([5, 3, 1, 9, 8, 2]),
    ],
)
def test_parquet(change):
    assert_is_the_case(read(change(LONG).to_parquet()))


def test_a_null_in_parquet_is_a_blank():
    with pytest.raises(coop.InputError, match="row 2, column 'minutes': the cell is blank"):
        read(LONG.replace(20, None).astype({"minutes": float}).to_parquet())


def reply(**fields):
    return json.dumps({"code": "Ok"} | fields) + "\n"


def test_a_routers_reply():
    streets = [{"name": name, "location": [7.1, 50 + k]} for k, name in enumerate(["Sum", "Id"])]
    got = read(reply(durations=[[0, None], [5, 0]], sources=streets, destinations=streets[:1] * 2))
    assert (got.customers, got.sites, got.costs) == (["Sum", "Id"], ["0", "1"], [[0, inf], [5, 0]])
    assert coop.write("plan.geojson", got.question, coop.solve(got.question)) is None
    both = reply(durations=[[1], [2]], distances=[[3], [4]], sources=streets)
    with pytest.raises(coop.InputError, match="cost=durations or --column cost=distances"):
        read(both)
    got = read(both, columns={"cost": "distances"}, customers="id,demand\n1,8\n0,9\n")
    assert (got.costs, got.weights) == ([[3], [4]], [9, 8])


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"code": "TooBig", "message": "Too many"}, "it says 'Too many'"),
        ({"durations": [[1, 2], [3]]}, r"durations\[1\] must be a row of 2"),
        ({"durations": [[1, "2"]]}, "not a number"),
        ({"durations": [[1]], "sources": []}, "sources must be a list of 1"),
    ],
)
def test_a_bad_reply_is_explained(fields, message):
    with pytest.raises(coop.InputError, match=message):
        read(reply(**fields))


ODD_LINES = [
    "",
    ' "a;b" ;s;1',
    '"x\ny";s;1',
    '5" pipe;s;1',
    "z;s; 2 ",
    "z;s;1.000,5",
    "z;s;inf",
    'z;"s;1',
    "z;s;1e999",
]
BAD_LINES = ["z;s;", "z;s;oops", "z;s;1;2", "z;s;nan", "z;s;1_0", ";s;1"]


@pytest.mark.parametrize("line", ODD_LINES + BAD_LINES)
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_arrow_reads_and_refuses_just_what_python_does(line, newline, monkeypatch):
    costs = np.random.default_rng(0).uniform(0, 99, 900).round(4)
    rows = [f'c{k // 3};"s{k % 3}";{cost}'.replace(".", ",") for k, cost in enumerate(costs)]
    content = newline.join(["customer;site;km", *rows[:600], line, *rows[600:]])

    def outcome(**sizes):
        for name, size in sizes.items():
            monkeypatch.setattr(delimited, name, size)
        try:
            got = read(content)
        except coop.InputError as error:
            return str(error)
        return got.customers, got.sites, got.costs, got.notes

    by_csv = outcome()
    assert isinstance(by_csv, str) == (line in BAD_LINES)
    assert outcome(_CHUNK=300) == by_csv
    assert outcome(_ARROW_CHUNK=2000) == by_csv


def test_a_small_csv_loads_no_heavy_library():
    name = saved("t.csv", text([["id", "lon", "lat"], ["a", 7.1, 50.2], ["b", 7.3, 50.4]]))
    script = f"import coop, sys; coop.read({name!r}, p=1); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert {"pyarrow", "pyproj", "pyogrio", "shapely", "openpyxl", "numba"}.isdisjoint(loaded)
