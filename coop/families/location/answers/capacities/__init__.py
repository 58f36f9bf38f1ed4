"""A plan's check and tables where sites have capacities, so that the plan has flows."""
