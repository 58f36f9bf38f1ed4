"""The command's exit codes."""

OK = 0
FAULT = 1
BAD_INPUT = 2
INFEASIBLE = 3
NO_SOLUTION = 4
INTERRUPTED = 130  # by Ctrl-C outside the search, or a second one inside it

BY_STATUS = {"optimal": OK, "feasible": OK, "infeasible": INFEASIBLE, "unknown": NO_SOLUTION}
