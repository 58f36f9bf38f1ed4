"""Ways to run the same agents."""
