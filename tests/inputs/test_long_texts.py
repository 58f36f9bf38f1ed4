"""However long a user's text is, an error about it is short, and keeps its place and cause."""

import json

import pytest

import coop
from tests.inputs.files import read

LONG = {"word": "x" * 5000, "prose": "it's a remark, " * 400, "quotes": "\\' \"" * 2000}


@pytest.mark.parametrize("kind", LONG)
def test_a_quoted_text_is_shortened(kind):
    key = json.dumps(LONG[kind])
    with pytest.raises(coop.InputError, match=r"^source: the key .* appears twice$") as e:
        read(f'{{"opening_costs": [1], {key}: 1, {key}: 2}}\n')
    assert len(str(e.value)) < 300


def test_a_cell_in_doubt_is_shortened_in_each_of_its_readings():
    with pytest.raises(
        coop.InputError, match=r"^source: row 2, column 'N': .*--decimal comma$"
    ) as e:
        read(f"area;N;S\na;1.234{'x' * 5000};1\nb;2;3\nc;4;5\n")
    assert len(str(e.value)) < 600


@pytest.mark.parametrize("kind", LONG)
def test_the_cause_between_two_long_texts_is_kept(kind):
    text = LONG[kind]
    message = str(coop.InputError(f"a.csv: row 2: {text!r} is not among ['b', {text!r}]; add it"))
    assert message.startswith("a.csv: row 2: ")
    assert " is not among ['b', " in message
    assert message.endswith("]; add it")
    assert len(message) < 500
    assert str(coop.InputError(message)) == message


def test_a_bare_text_is_shortened():
    message = str(coop.InputError(f"a.csv: row 2: give --column cost={LONG['prose']} instead"))
    assert (message[:20], message[-8:], len(message)) == ("a.csv: row 2: give -", " instead", 999)


def test_an_ordinary_message_stays_as_it_is():
    message = "o'brien.csv: the sites' " + "names and costs " * 30 + "differ from 'B' and \"it's\""
    assert str(coop.InputError(message)) == message
