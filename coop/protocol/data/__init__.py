"""The arrays, rows and names that problems are made of, and the checks on them."""
