"""Resolution search, the alternative to branch-and-bound."""
