"""The same where sites have capacities, and a plan has flows."""
