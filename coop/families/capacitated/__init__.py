"""Facility location where sites have capacities, with split demand or single sourcing."""
