"""A planner's questions about sites and customers, and how each becomes facility location."""
