"""The primal agent: tabu search over the choice of sites."""
