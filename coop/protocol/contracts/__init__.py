"""What the runtime asks of agents, and what the rest of coop asks of a family."""
