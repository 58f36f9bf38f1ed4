import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from coop.inputs import json_text
from coop.protocol.deadline import OutOfTimeError, deadline
from coop.protocol.errors import InputError

SAMPLE = ' { "a" : [ [1, 2.5] ,\n[null], 3 ], "b":[], "c": {"d": [[]]}, "e":[["]"]],"f":"x"} '


def outcome(text, long_text):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(json_text, "_LONG_TEXT", long_text)
        try:
            return json_text.parse_object(text)
        except InputError:
            return "refused"


@given(st.integers(0, len(SAMPLE)), st.integers(0, 2), st.text(' ,:[]{}"a1\f', max_size=2))
def test_by_rows_or_whole_the_same_is_read_and_refused(place, cut, patch):
    text = SAMPLE[:place] + patch + SAMPLE[place + cut :]
    assert outcome(text, long_text=0) == outcome(text, long_text=10**9)


def test_a_long_table_notices_the_time_limit_between_rows():
    looks = iter([False] * 100 + [True])
    with pytest.raises(OutOfTimeError), deadline(lambda: next(looks)):
        json_text.parse_object(json.dumps({"costs": [[1000] * 1000] * 200}))


def test_a_fault_in_a_long_table_is_placed():
    with pytest.raises(InputError, match="line 2, column 5: not valid JSON: Expecting ','"):
        json_text.parse_object('{"costs": [' + " " * 2**20 + "\n[1] [2]]}")
