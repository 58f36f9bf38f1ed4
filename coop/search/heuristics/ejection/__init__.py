"""Tabu search over ejection chains, for giving jobs to resources of limited capacity."""
