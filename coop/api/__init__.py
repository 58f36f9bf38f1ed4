"""Wires a family to the runtime: solve, its configuration and its result."""
