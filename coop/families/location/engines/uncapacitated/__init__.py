"""Lagrangian branch-and-bound for sites without capacities."""
