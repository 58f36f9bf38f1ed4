"""Generalized assignment: each job to one resource, within the capacities."""
