"""Linear relaxations: HiGHS, safe bounds from its duals, and cuts."""
