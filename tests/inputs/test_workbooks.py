"""Every kind of workbook is read as a person sees it: errors, formulas, formats and times."""

import datetime
import io
import itertools
import struct
import zipfile
from typing import NamedTuple

import numpy as np
import pytest
import xlsxwriter
import xlwt

import coop
from tests.inputs.files import read
from tests.inputs.test_sources import rezipped

CODES = {"#DIV/0!": 0x07, "#VALUE!": 0x0F, "#REF!": 0x17}


class Error(NamedTuple):
    text: str
    calculated: bool = False


class Padded(NamedTuple):
    number: int  # shown with three digits


class Uncalculated:
    pass


def xls(rows, hide=False):
    (book := xlwt.Workbook()).add_sheet("Notes").write(0, 0, "none")
    page, results = book.add_sheet("Data"), []
    for r, cells in enumerate(rows):
        for c, cell in enumerate(cells):
            match cell:
                case Error(text, False):
                    page.row(r).set_cell_error(c, CODES[text])
                case Error() | Uncalculated():
                    page.write(r, c, xlwt.Formula("2*10"))
                    results += [CODES[cell.text]] if isinstance(cell, Error) else []
                case Padded(number):
                    page.write(r, c, number, xlwt.easyxf(num_format_str="000"))
                case datetime.timedelta():
                    days = cell / datetime.timedelta(1)
                    page.write(r, c, days, xlwt.easyxf(num_format_str="[h]:mm:ss"))
                case _:
                    page.write(r, c, cell)
    page.row(2).hidden = page.col(2).hidden = hide
    book.save(stream := io.BytesIO())
    content = stream.getvalue()
    for code in results:
        content = content.replace(b"\3\0\0\0\0\0\xff\xff", b"\2\0%c\0\0\0\xff\xff" % code, 1)
    return content


def xlsb(rows, hide=False):
    def record(kind, layout="", *fields, tail=b""):
        data = struct.pack(f"<{layout}", *fields) + tail
        return (
            bytes([kind] if kind < 128 else [kind % 128 + 128, kind // 128])
            + b"%c" % len(data)
            + data
        )

    def wide(text):
        return struct.pack("<I", len(text)) + text.encode("utf-16-le")

    def stored(c, cell):
        match cell:
            case Error(text, calculated):
                return record(
                    11 if calculated else 3, "IIB", c, 0, CODES[text], tail=bytes(10 * calculated)
                )
            case Uncalculated():
                return record(9, "IId10x", c, 0, 0)
            case Padded(number):
                return record(5, "IId", c, 1, number)
            case datetime.timedelta():
                return record(5, "IId", c, 2, cell / datetime.timedelta(1))
            case str():
                return record(6, "II", c, 0, tail=wide(cell))
        return record(5, "IId", c, 0, cell)

    def links(**targets):
        each = (f'<Relationship Id="{k}" Type="x/{k}" Target="{to}"/>' for k, to in targets.items())
        return f"<Relationships>{''.join(each)}</Relationships>"

    sheet = [record(129), record(148, "4I", 0, len(rows) - 1, 0, len(rows[0]) - 1)]
    sheet += [record(60, "4IH", 2, 2, 9, 0, hide), record(145)]
    for r, cells in enumerate(rows):
        sheet.append(record(0, "IIHBB5x", r, 0, 300, 0, 0x10 * (hide and r == 2)))
        sheet += [stored(c, cell) for c, cell in enumerate(cells)]
    styles = [record(615, "I", 1), record(44, "H", 164, tail=wide("000")), record(616)]
    styles += [record(626, "I", 1), record(47, "HH12x", 0, 0), record(627), record(617, "I", 3)]
    styles += [*(record(47, "HH12x", 0, format) for format in (0, 164, 46)), record(618)]
    book = [record(131), record(156, "II", 0, 1, tail=wide("worksheet") + wide("Data"))]
    book += [record(144), record(157, "3IdIH", 0, 1, 100, 0.001, 1, 1), record(132)]
    return archive(
        {
            "_rels/.rels": links(officeDocument="xl/workbook.bin"),
            "xl/workbook.bin": b"".join(book),
            "xl/_rels/workbook.bin.rels": links(worksheet="worksheets/1.bin", styles="styles.bin"),
            "xl/styles.bin": b"".join(styles),
            "xl/worksheets/1.bin": b"".join([*sheet, record(146), record(130)]),
        }
    )


def ods(rows, hide=False):
    def stored(cell):
        match cell:
            case Error(text):
                return 'office:value-type="string" calcext:value-type="error"', text
            case Uncalculated():
                return 'table:formula="of:=2*10"', None
            case Padded(number):
                return f'office:value-type="float" office:value="{number}"', f"{number:03}"
            case datetime.timedelta():
                hours, minutes = divmod(cell // datetime.timedelta(minutes=1), 60)
                cell = f"PT{hours:02}H{minutes:02}M00S".encode()
            case str():
                return 'office:value-type="string"', cell
        if isinstance(cell, bytes):
            return f'office:value-type="time" office:time-value="{cell.decode()}"', None
        return f'office:value-type="float" office:value="{cell}"', cell

    def element(name, attributes, content=""):
        return f"<table:{name} {attributes}>{content}</table:{name}>"

    def row(cells, attributes):
        runs = [(*own, len(list(run))) for own, run in itertools.groupby(map(stored, cells))]
        parts = (
            element(
                "table-cell",
                f'{own} table:number-columns-repeated="{count}"',
                f"<text:p>{text}</text:p>" if text else "",
            )
            for own, text, count in runs
        )
        return element("table-row", attributes, "".join(parts))

    hidden = 'table:visibility="collapse"' * hide
    body = [element("table-column", hidden * (c == 2)) for c in range(3)]
    body += [row(cells, hidden * (r == 2)) for r, cells in enumerate(rows)]
    pages = {"Before": row([Error("#REF!")], ""), "Data": "".join(body), "After": row([1], hidden)}
    tables = "".join(element("table", f'table:name="{k}"', page) for k, page in pages.items())
    spaces = " ".join(f'xmlns:{k}="urn:{k}"' for k in ("office", "table", "text", "calcext"))
    return archive(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": f"<office:document-content {spaces}>{tables}</office:document-content>",
        }
    )


def xlsx(rows, hide=False):
    with xlsxwriter.Workbook(content := io.BytesIO()) as book:
        page = book.add_worksheet()
        for r, cells in enumerate(rows):
            for c, cell in enumerate(cells):
                match cell:
                    case Error() | Uncalculated():
                        page.write_formula(r, c, "=2*10", None, getattr(cell, "text", 0))
                    case Padded(number):
                        page.write(r, c, number, book.add_format({"num_format": "000"}))
                    case datetime.timedelta():
                        page.write(r, c, cell, book.add_format({"num_format": "[h]:mm:ss"}))
                    case _:
                        page.write(r, c, cell)
        page.set_row(2, options={"hidden": hide})
        page.set_column(2, 2, options={"hidden": hide})
    return content.getvalue()


def strict(rows, hide=False):
    old, new = b"http://schemas.openxmlformats.org/", b"http://purl.oclc.org/ooxml/"
    return rezipped(
        xlsx(rows, hide),
        (old + b"spreadsheetml/2006/main", new + b"spreadsheetml/main"),
        (old + b"officeDocument/2006/relationships", new + b"officeDocument/relationships"),
    )


def archive(parts):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as zipped:
        for name, part in parts.items():
            zipped.writestr(name, part)
    return content.getvalue()


every_kind = pytest.mark.parametrize("book", [xls, xlsb, ods, xlsx, strict])


def matrix(*cells):
    return [["area", "N", "S"], ["a", *cells], ["b", 30, 4]]


@every_kind
@pytest.mark.parametrize("error", [Error("#REF!"), Error("#VALUE!"), Error("#DIV/0!", True)])
def test_an_error_is_no_blank(book, error):
    with pytest.raises(coop.InputError, match=f"row 2, column 'S': '{error.text}' is not a number"):
        read(book(matrix(1, error)), forbid_blanks=True)
    sites = book([["site", "must open"], ["N", "no"], ["S", error]])
    with pytest.raises(coop.InputError, match=f"^sites: row 3, .*{error.text}"):
        read(book(matrix(1, 2)), sites=sites)


@every_kind
def test_a_formula_without_a_result_is_no_blank(book):
    with pytest.raises(coop.InputError, match="row 2, column 'S': this formula was saved without"):
        read(book(matrix(1, Uncalculated())), forbid_blanks=True)
    sites = book([["site", "must open"], ["N", "no"], ["S", Uncalculated()]])
    with pytest.raises(coop.InputError, match=r"^sites: row 3, .*saved without its result"):
        read(book(matrix(1, 2)), sites=sites)


def test_a_spreadsheet_programs_empty_result_is_a_blank():
    protection, calculated_by = b"\x12\0\2\0", b"\xc1\1\2\0"  # The first is a record of no concern.
    content = xls(matrix(1, Uncalculated())).replace(protection, calculated_by, 1)
    assert read(content, forbid_blanks=True).costs == [[1, np.inf], [30, 4]]


@every_kind
def test_an_id_keeps_the_zeros_that_it_is_shown_with(book):
    rows = [["area", Padded(1), Padded(20)], [Padded(7), 5, Padded(6)], [Padded(1234), 30, 4]]
    got = read(book(rows))
    assert (got.sites, got.customers) == (["001", "020"], ["007", "1234"])
    assert got.costs == [[5, 6], [30, 4]]


@every_kind
def test_what_is_hidden_is_said(book):
    warned = read(book(matrix(1, 2), hide=True)).warned
    assert ("hidden row (3)" in warned, "hidden column ('S')" in warned) == (True, True)
    assert "hidden" not in read(book(matrix(1, 2))).warned


@every_kind
def test_a_duration_may_be_longer_than_a_day(book):
    costs = [[30, 1500], [1440, 1440], [6001, 5]]
    times = ([datetime.timedelta(minutes=each) for each in row] for row in costs)
    rows = [["area", "N", "S"], *([name, *row] for name, row in zip("abc", times, strict=True))]
    np.testing.assert_allclose(read(book(rows)).costs, costs)


@pytest.mark.parametrize(
    ("written", "minutes"),
    [(b"P1DT1H", 1500), (b"PT90M", 90), (b"P2D", 2880), (b"PT30H00M01.5S", 1800.025)],
)
def test_ods_may_spell_a_duration_in_any_way(written, minutes):
    got = read(ods([["area", "N", "S"], ["a", written, b"PT1M"], ["b", b"PT2M", b"PT3M"]]))
    np.testing.assert_allclose(got.costs, [[minutes, 1], [2, 3]])


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
@pytest.mark.parametrize("sign", [b"xl/", b"content.xml", b"[Content_Types]"])
def test_an_npz_file_is_no_workbook_whatever_its_numbers_spell(save, sign):
    costs = np.frombuffer(sign.ljust(16, b"A"), np.uint8).reshape(8, 2)
    save(content := io.BytesIO(), opening_costs=[1, 2], service_costs=costs)
    assert coop.read(io.BytesIO(content.getvalue())).service_costs.tolist() == costs.tolist()
