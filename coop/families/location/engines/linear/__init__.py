"""Branch-and-bound on linear programs, which needs no kernel compiled."""
