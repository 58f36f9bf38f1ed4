"""Lagrangian branch-and-bound for sites with capacities."""
