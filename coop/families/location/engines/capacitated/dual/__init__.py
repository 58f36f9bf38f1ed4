"""The dual agent: Lagrangian branch-and-bound, first on sites and then on pairs."""
