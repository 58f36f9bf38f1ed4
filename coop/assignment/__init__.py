"""Generalized assignment: the problem, its primal and dual agents, and their kernels."""
