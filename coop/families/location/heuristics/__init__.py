"""The primal agents, which search for better plans."""
