"""Planners' tables: matrices, lists of pairs and lists of places."""
