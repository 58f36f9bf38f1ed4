"""Distances and service costs, from tables or from coordinates."""
