"""The general engine: HiGHS's MIP solver on the formulation, for any question."""
