"""The primal agent, tabu search, and the local searches that the dual agent borrows."""
