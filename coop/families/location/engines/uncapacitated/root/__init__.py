"""The rounds at the root, and splitting a problem into independent parts."""
