"""The command's exit codes."""

OK = 0
FAULT = 1
BAD_INPUT = 2
INFEASIBLE = 3
NO_SOLUTION = 4

BY_STATUS = {"optimal": OK, "feasible": OK, "infeasible": INFEASIBLE, "unknown": NO_SOLUTION}
