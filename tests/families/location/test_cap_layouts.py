"""Files with the numbers of an OR-Library cap file, in that order and in others."""

import numpy as np
import pytest

import coop
from coop.families.location.reading.formats.cap_layouts import doubts_about_cap
from tests.instances import DATA, needs_data

SIZES = [(4, 10), (10, 10), (9, 20), (12, 5), (6, 30)]


def layouts(sites, customers):
    """The rows of one instance in each order."""
    rng = np.random.default_rng(sites)
    capacities, opening = rng.integers(100, 200, sites), rng.integers(250, 400, sites)
    demands, costs = rng.integers(5, 36, customers), rng.integers(20, 300, (sites, customers))
    header, pairs = (sites, customers), np.c_[capacities, opening]
    return {
        "cap": [header, *pairs, *np.c_[demands, costs.T]],
        "cap, demands apart": [
            *(header, *pairs),
            *(row for each, own in zip(demands, costs.T, strict=True) for row in ([each], own)),
        ],
        "Holmberg": [header, *pairs, demands, *costs],
        "Avella": [header, demands, capacities, opening, *costs],
        "Díaz": [header[::-1], *costs.T, demands, opening, capacities],
        "another": [header, *pairs, *costs, demands],
    }


def text_of(rows, width=10**6):
    """Each row is wrapped on its own."""
    lines = (row[start : start + width] for row in rows for start in range(0, len(row), width))
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)


def rewrapped(text):
    """With no trace of its rows: all of it, and all but its first line."""
    words = text.split()
    for width in (1, 2, 3, 7, 10, int(words[0]) + 1, len(words)):
        yield text_of([words], width)
        yield text_of([words[:2], words[2:]], max(width, 2))


def said_of(text):
    try:
        return "".join(doubts_about_cap(text))
    except coop.InputError as error:
        return str(error)


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("width", [7, 10, 10**6])
def test_the_lines_tell_the_order(size, width):
    for name, rows in layouts(*size).items():
        text = text_of(rows, width)
        if name.startswith("cap"):
            assert doubts_about_cap(text) == []
        elif width != size[0] + 1:
            assert name in said_of(text)


@pytest.mark.parametrize("name", ["Holmberg", "Avella", "Díaz", "another"])
def test_the_lines_suffice_where_the_numbers_are_all_alike(name):
    header, *rows = layouts(6, 6)[name]
    with pytest.raises(coop.InputError, match="--format cap"):
        doubts_about_cap(text_of([header, *([7] * len(row) for row in rows)]) + "\0\0 1")


@pytest.mark.parametrize("size", SIZES)
def test_without_lines_the_numbers_raise_a_doubt_only_about_other_orders(size):
    texts = {name: text_of(rows) for name, rows in layouts(*size).items()}
    assert {said_of(text) for text in rewrapped(texts["cap"])} == {""}
    for name in ("Holmberg", "Avella"):
        assert all("--format cap" in said_of(text) for text in rewrapped(texts[name]))
        [doubt] = doubts_about_cap("\n".join(texts[name].split()))
        assert name in doubt


def test_where_both_orders_have_the_same_lines_the_numbers_decide():
    texts = {name: text_of(rows) for name, rows in layouts(5, 6).items()}
    assert doubts_about_cap(texts["cap"]) == []
    assert "Holmberg" in doubts_about_cap(texts["Holmberg"])[0]


@pytest.mark.parametrize("text", ["", "2", "2 x", "1 1 5", "1 1 capacity 1 2 3", "1 1 0 0 0 0"])
def test_other_faults_are_left_to_the_reader(text):
    assert doubts_about_cap(text) == []


@needs_data
@pytest.mark.slow
@pytest.mark.parametrize(
    ("files", "name"),
    [
        ("*flp/ORLIB/cap*.txt", ""),
        ("uflp/M/M[OP]?", ""),
        ("sscflp/Holmberg/p*", "Holmberg"),
        ("sscflp/Yang/p*", "Yang"),
        ("cflp/AvellaBoccia/i300_1", "Avella"),
        ("sscflp/DiazFernandez/p?", "Díaz"),
    ],
)
def test_the_libraries_files(files, name):
    paths = sorted(DATA.glob(files))
    assert paths
    for text in (path.read_text("latin-1").partition("\0")[0] for path in paths):
        if not name:
            assert {said_of(each) for each in (text, *rewrapped(text))} == {""}
            continue
        with pytest.raises(coop.InputError, match=name):
            doubts_about_cap(text)
        assert name == "Díaz" or all(map(said_of, rewrapped(text)))


def test_only_the_format_given_by_name_is_beyond_doubt(tmp_path):
    (path := tmp_path / "net").write_text(text := text_of(layouts(4, 10)["Holmberg"]))
    with pytest.raises(coop.InputError, match=r"net: .*Holmberg.*--format cap"):
        coop.read(path)
    assert coop.read(path, format="cap").n_sites == 4
    path.write_bytes("\r\n".join(text.split()).encode())
    with pytest.warns(UserWarning, match=r"net: .*may be that of Holmberg"):
        assert coop.read(path).n_sites == 4
