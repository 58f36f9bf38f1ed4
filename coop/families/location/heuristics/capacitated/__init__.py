"""The primal agents of location with capacities."""
