import dataclasses

import numpy as np
import pytest

from coop.protocol.wire.messages import Bound, GuidingSolution, Incumbent


def test_a_message_is_frozen_and_keeps_its_own_copy():
    solution = np.array([True, False])
    message = Incumbent(solution)
    solution[1] = True
    assert message.solution.tolist() == [True, False]
    with pytest.raises(ValueError, match="read-only"):
        message.solution[0] = False
    with pytest.raises(dataclasses.FrozenInstanceError):
        message.objective = 1.0


def test_messages_compare_by_type_and_value():
    assert Incumbent([True, False], 3.0) == Incumbent(np.array([True, False]), 3.0)
    assert Incumbent([True, False]) != Incumbent([True, True])
    assert Incumbent([True]) != GuidingSolution([True])
    assert Bound(1.0) != Bound(1.0, lease=2)
