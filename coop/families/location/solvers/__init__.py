"""Pairs each engine with its primal agent and its kernels. Importing one loads numba."""
