"""Local searches, which both the primal and the dual agents use."""
