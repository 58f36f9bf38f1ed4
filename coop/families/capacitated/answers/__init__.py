"""What a planner is told: the flows, what capacity is worth, or why there is no plan."""
