"""The primal agent: tabu search over ejection chains."""
