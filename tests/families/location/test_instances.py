import bz2
import contextlib
import gzip
import io
import lzma
import re
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import coop
from coop.inputs import files, json_text, words
from coop.protocol.deadline import OutOfTimeError, deadline
from tests.instances import random_problem, write

# Two sites by three customers, so that a transposed reader is caught.
SIMPLE = "FILE: städte\n2 3 0\n1 10 1 2 3\n2 20.5 4 5 inf\n"
CAP = " 2 3\n capacity 10.\n 99 20.5\n 7\n 1 4\n 7\n 2 5\n 7\n 3 inf\n"
JSON = '{"opening_costs": [10, 20.5], "service_costs": [[1, 4], [2, 5], [3, null]]}'


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "instance"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return coop.read(path, **options)

    return read


def assert_is_the_sample(problem):
    assert problem.opening_costs.tolist() == [10, 20.5]
    assert problem.service_costs.tolist() == [[1, 4], [2, 5], [3, np.inf]]


def npz(**arrays):
    np.savez(buffer := io.BytesIO(), **arrays)
    return buffer.getvalue()


@pytest.mark.parametrize("text", [SIMPLE, CAP, JSON], ids=["simple", "cap", "json"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", " \t\n\n"])
def test_any_encoding_line_ending_and_compression(read, text, newline):
    text = text.replace("\n", newline).rstrip()
    for encoding in ("utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-be", "utf-32", "utf-32-le"):
        for pack in (bytes, gzip.compress, bz2.compress, lzma.compress):
            assert_is_the_sample(read(pack(text.encode(encoding))))


@pytest.mark.parametrize("text", [SIMPLE.partition("\n")[2], CAP, CAP.replace("capacity", "0")])
@pytest.mark.parametrize("separator", [" ", "\n"])
def test_line_breaks_carry_no_meaning(read, text, separator):
    assert_is_the_sample(read(separator.join(text.split())))


def test_long_files_are_read_in_pieces(read, monkeypatch):
    monkeypatch.setattr(words, "_CHUNK", 3)
    assert_is_the_sample(read(SIMPLE))
    with pytest.raises(coop.InputError, match="line 4, column 10: 'x'"):
        read(SIMPLE.replace(" 5 ", " x "))


@pytest.mark.parametrize("name", ["a.txt", "a.json", "a.npz", "a.json.gz", "a.xz"])
def test_what_is_written_reads_back_exactly(tmp_path, name):
    for seed in range(30):
        problem = random_problem(seed)
        write(tmp_path / name, problem, "title")
        again = coop.read(tmp_path / name)
        assert np.array_equal(again.opening_costs, problem.opening_costs)
        assert np.array_equal(again.service_costs, problem.service_costs)


def test_json_and_npz_hold_every_argument(read):
    extras = {"weights": [1, 2, 3], "min_open": 2, "site_names": ["a", "b"], "forced_open": ["b"]}
    as_json = JSON[:-1] + ", " + repr(extras).replace("'", '"')[1:]
    as_npz = npz(opening_costs=[10, 20.5], service_costs=[[1, 4], [2, 5], [3, np.inf]], **extras)
    for problem in (read(as_json), read(as_npz)):
        assert_is_the_sample(problem)
        assert (problem.weights.tolist(), problem.min_open) == ([1, 2, 3], 2)
        assert (problem.site_names, problem.forced_open.tolist()) == (("a", "b"), [False, True])


def npz_promising(shape):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": shape}
    )
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("service_costs.npy", header.getvalue())
    return buffer.getvalue()


BAD_FILES = [
    ("", "the file is empty"),
    ("site cost\n", "line 1, column 1: 'site' starts no known format"),
    (bytes(range(256)), "binary data"),
    ("FILE: a\n", "line 1: the file ends early: the number of sites is missing"),
    (SIMPLE[:-7], "line 4: the file ends early: the header promises 2 sites, but site 2 has 3 of"),
    (SIMPLE + "1 2\n", "line 5, column 1: 2 more numbers after the header's 2 sites"),
    (SIMPLE.replace("2 3 0", "3 2 0"), "line 3, column 10: expected site number 2, found 3"),
    (SIMPLE.replace("2 3 0", "2 3 4"), "line 2, column 5: the header must end in 0"),
    (SIMPLE.replace("2 3 0", "-2 3 0"), "line 2, column 1: the number of sites must be a whole"),
    (SIMPLE.replace("2 3 0", "9999999 9999999 0"), "line 2, column 9: .* GiB of memory"),
    (SIMPLE.replace(" 5 ", " five "), "line 4, column 10: 'five' is not a number"),
    (SIMPLE.replace(" 5 ", " NaN "), "line 4, column 10: 'NaN' is not a number"),
    (SIMPLE.replace(" 5 ", " 1_0 "), "line 4, column 10: '1_0' is not a number"),
    (SIMPLE.replace(" 5 ", " 1e999 "), "line 4, column 10: '1e999' is too large"),
    (SIMPLE.replace(" 5 ", " -inf "), "line 4, column 10: -inf is past the limit"),
    (SIMPLE.replace("20.5", "inf"), "line 4, column 3: .*only a service cost may be inf"),
    (SIMPLE.replace("20.5", "20,5"), "line 4, column 3: .*write decimals with a point"),
    (CAP.replace("99", "many"), "line 3, column 2: the capacity of site 2: 'many'"),
    (CAP.replace("2 5", "2 capacity"), "line 7, column 4: 'capacity' is not a number"),
    (CAP[:12], "the opening cost of site 1 of 2 is missing|'capaci' is not a number"),
    (CAP.replace(" 2 3", " 2 4", 1), "promises 4 customers, but customer 4 has 0 of its 3"),
    (JSON[:-9], "line 1, column 67: not valid JSON: the file ends early"),
    ("[1, 2]", "must be one object"),
    ("[" * 100_000, "nested too deeply"),
    (JSON.replace("null", "NaN"), r"service_costs\[2, 1\] is nan"),
    (JSON.replace("null", "true"), r"service_costs\[2\]\[1\] is true"),
    (JSON.replace("20.5", "20.5, 3"), "its transpose would fit"),
    (JSON.replace("opening_costs", "opening_cost"), "did you mean 'opening_costs'"),
    (JSON.replace("service_costs", "opening_costs"), "'opening_costs' appears twice"),
    ('{"opening_costs": [1]}', "'service_costs' is missing"),
    ('{"version": 2}', "format version 2 is unknown"),
    (gzip.compress(SIMPLE.encode())[:-9], "the .gz data is cut off"),
    (b"BZh9" + bytes(40), "the .bz2 data is damaged"),
    (SIMPLE.encode("utf-16")[:-1], "cut off or not valid utf-16"),
    (npz(opening_costs=[1], service_costs=[[1]])[:-30], "cut off or damaged"),
    (npz(version=[1, 2]), "format version .* is unknown"),
    (npz(site_names=np.array([{}])), "pickled objects"),
    (npz_promising((1000, 1000)), r"promises shape \(1000, 1000\), but holds only"),
    (npz_promising((10**7, 10**7)), "GiB of memory"),
]


@pytest.mark.parametrize(("content", "message"), BAD_FILES, ids=[row[1] for row in BAD_FILES])
def test_a_bad_file_gets_one_line_with_its_name_place_and_cause(read, tmp_path, content, message):
    with pytest.raises(coop.InputError, match=message) as caught:
        read(content)
    assert re.fullmatch(re.escape(str(tmp_path / "instance")) + ": .+", str(caught.value))


def test_missing_files_and_folders_are_named(tmp_path):
    with pytest.raises(coop.InputError, match="nothing: No such file"):
        coop.read(tmp_path / "nothing")
    with pytest.raises(coop.InputError, match="Is a directory"):
        coop.read(tmp_path)


def test_a_file_that_unpacks_past_the_limit_is_refused(read, monkeypatch):
    monkeypatch.setattr(files, "largest_file", lambda: 10_000)
    with pytest.raises(coop.InputError, match="the limit for this memory"):
        read(gzip.compress(b" " * 20_000))


def test_a_named_format_overrides_recognition(read):
    with pytest.raises(coop.InputError, match="'FILE:' is not a number"):
        read(SIMPLE, format="cap")
    with pytest.raises(coop.InputError, match="format must be one of"):
        read(SIMPLE, format="csv")


SAMPLES = [SIMPLE.encode(), CAP.encode(), JSON.encode(), npz(opening_costs=1, service_costs=[[1]])]


@given(st.sampled_from(SAMPLES), st.floats(0, 1), st.integers(0, 3), st.binary(max_size=3))
def test_damage_gives_a_problem_or_an_input_error(tmp_path_factory, sample, where, cut, patch):
    path, place = tmp_path_factory.getbasetemp() / "damaged", int(where * len(sample))
    path.write_bytes(sample[:place] + patch + sample[place + cut :])
    with contextlib.suppress(coop.InputError):
        assert coop.read(path).n_sites >= 1


def test_long_json_is_read_by_rows_with_the_same_results(read, monkeypatch):
    monkeypatch.setattr(json_text, "_LONG_TEXT", 0)
    assert_is_the_sample(read(JSON))
    with pytest.raises(coop.InputError, match="the file ends early"):
        read(JSON[:-9])
    with pytest.raises(OutOfTimeError), deadline(lambda: True):
        read(JSON)
