"""Facility location without capacities, and the planners' questions about it."""
