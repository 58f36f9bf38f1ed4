"""Uncapacitated facility location: the problem, its agents and their kernels."""
