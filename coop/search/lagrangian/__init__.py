"""Lagrangian branch-and-bound, whatever the relaxation: the bundle method and the node loop."""
