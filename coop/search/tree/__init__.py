"""Branch-and-bound as a dual agent: its mail, and its open nodes, compiled or in Python."""
