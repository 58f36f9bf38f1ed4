"""A plan in its users' terms: its check, its tables, and the next-best plans."""
