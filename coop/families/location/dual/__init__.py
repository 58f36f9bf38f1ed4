"""The dual agent: Lagrangian branch-and-bound."""
