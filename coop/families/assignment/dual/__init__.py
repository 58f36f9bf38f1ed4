"""The dual agent: Lagrangian branch-and-bound under a rising target."""
