"""The next-best plans, with or without capacities. They come from ordinary solves."""
