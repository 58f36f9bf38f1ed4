import threading
import time

import highspy
import pytest

from coop.search.linear.highs import running


def test_ctrl_c_stops_the_interior_point_method():
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("solver", "ipm")
    highs.setOptionValue("presolve", "off")
    x, y = (highs.addVariable(ub=1, obj=-1) for _ in range(2))
    highs.addConstr(2 * x + 3 * y <= 4)
    pressed = threading.Event()
    highs.cbIpmInterrupt.subscribe(lambda _: pressed.wait() and time.sleep(0.05))

    def press_ctrl_c():
        with running(highs):
            pressed.set()
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        press_ctrl_c()
    assert highs.getModelStatus().name == "kInterrupt"
