"""The compiled node loop, and the work between its calls."""
